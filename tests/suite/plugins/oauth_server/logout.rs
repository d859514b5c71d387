//! Logout that a client asks for.

use aura_tests::{Env, Request};

use super::{Pairs, Site, encode};
use crate::ADA;

aura_tests::on_both_adapters![
    only_this_sessions_id_token_signs_out_unasked_and_only_to_a_registered_uri
];

const BYE: (&str, &str) = ("post_logout_redirect_uri", "https://wiki.test/bye");

fn end_session(site: &Site, fields: Pairs<'_>) -> Request {
    site.get(&format!("ui/end-session?{}", encode(&[], fields)))
}

async fn only_this_sessions_id_token_signs_out_unasked_and_only_to_a_registered_uri(env: Env) {
    let site = Site::open(env).await;
    let [online, offline] = ["openid notes:read", "notes:read offline_access"]
        .map(async |it| site.connect(&[("scope", it)]).await);
    let (online, offline, jwt) =
        (online.await, offline.await, site.connect(&[("scope", "reports:run")]).await);
    let (hint, wiki, other_session) =
        (("id_token_hint", &*online.id), ("client_id", "wiki"), site.sign_in(ADA).await);
    let tampered = online.id.replacen('.', ".e30", 1);
    let faults: [Pairs<'_>; 5] = [
        &[hint, ("post_logout_redirect_uri", "https://wiki.test/callback")],
        &[hint, BYE, ("client_id", "spa")],
        &[("id_token_hint", &tampered), BYE, wiki],
        &[("id_token_hint", &jwt.access), BYE],
        &[BYE],
    ];
    for fields in faults {
        end_session(&site, fields).await.expect(400);
        let page = end_session(&site, fields).cookie(&site.ada).await.expect(400).text;
        assert!(page.contains("Do you want to sign out?") && !page.contains("wiki.test"));
    }
    end_session(&site, &[wiki, BYE]).cookie(&site.ada).await.expect(200);
    end_session(&site, &[hint, BYE]).cookie(&other_session).await.expect(200);
    let confirm = site
        .request("POST", &format!("ui/sign-out?{}", encode(&[], &[wiki, BYE])))
        .cookie(&other_session);
    confirm.clone().cross_site().await.expect(403);
    assert!(site.is_live(&site.ada).await && site.is_live(&other_session).await);
    assert_eq!(confirm.await.header("location"), Some(BYE.1));
    assert!(!site.is_live(&other_session).await && site.works(&online.access).await);

    let posted = site
        .request("POST", "ui/end-session")
        .body(encode(&[], &[hint, BYE, ("state", "a b")]))
        .cross_site()
        .await;
    let again = site
        .get(posted.header("location").unwrap().strip_prefix("https://app.test").unwrap())
        .cookie(&site.ada);
    for _ in ["signed in", "no longer"] {
        assert_eq!(again.clone().await.header("location"), Some("https://wiki.test/bye?state=a+b"));
    }
    assert!(
        !site.is_live(&site.ada).await
            && !site.works(&online.access).await
            && site.works(&offline.access).await
    );

    // The user has signed in anew since, and confirms.
    let [older, newer] = [site.sign_in(ADA).await, site.sign_in(ADA).await];
    let code = super::code_in(&super::consent(*site.app, &older, &[("scope", "openid")]).await);
    let tokens = super::Tokens::of(site.redeem(&code.unwrap(), &[]).await);
    let page = end_session(&site, &[("id_token_hint", &tokens.id)]).cookie(&newer).await.text;
    let query =
        page.split_once("sign-out?").unwrap().1.split('"').next().unwrap().replace("&amp;", "&");
    site.request("POST", &format!("ui/sign-out?{query}")).cookie(&newer).await.expect(200);
    site.refresh(&tokens.refresh, &[]).await.expect(400);

    // The client's user signs out long after the session has ended.
    let later = site.sign_in(ADA).await;
    let code = super::code_in(&super::consent(*site.app, &later, &[("scope", "openid")]).await);
    let tokens = super::Tokens::of(site.redeem(&code.unwrap(), &[]).await);
    site.wait(8 * crate::DAY);
    end_session(&site, &[("id_token_hint", &tokens.id), BYE]).await.expect(303);
    site.refresh(&tokens.refresh, &[]).await.expect(400);
}
