//! What the pages show to whom. `js/pages/forms.js` puts each of their forms through a browser.

use aura_axum::Config;
use aura_testkit::TestUser;
use aura_tests::{Env, PASSWORD};
use serde_json::json;

use super::{Acme, DEE};
use crate::pages::pages;
use crate::pages::tab::Tab;
use crate::plugins::all;
use crate::{ADA, BOB};

aura_tests::on_both_adapters![
    the_link_leads_each_visitor_to_their_next_step,
    a_page_offers_what_its_member_may_do_and_shows_names_as_text,
    a_key_is_confined_from_its_form,
];

async fn open(env: Env) -> Acme {
    Acme::build(env, |it: Config| pages(it).bearer_transport(true).totp(true), all).await
}

fn tab(acme: &Acme, who: &TestUser) -> Tab {
    Tab::new(*acme.app, Some(who.token.expose()))
}

/// Where the link with this text leads.
fn link(html: &str, text: &str) -> String {
    let (before, _) = html.split_once(&format!(">{text}</a>")).unwrap();
    let href = before.rsplit_once("href=\"").unwrap().1.trim_end_matches('"');
    href.replace("&#x2f;", "/").replace("&amp;", "&")
}

async fn the_link_leads_each_visitor_to_their_next_step(env: Env) {
    let acme = open(env).await;
    let token = acme.invite(&acme.bob, DEE, "member").await;
    let (url, join) =
        (format!("accept-invitation?token={token}"), format!("action=join&token={token}"));
    let mut other = tab(&acme, &acme.cy);
    let page = other.open(&url).await.expect(200).text;
    for text in ["another email address", "cy@example.com", DEE, BOB, "Create an account and join"]
    {
        assert!(page.contains(text), "{text}");
    }
    assert!(
        other.send(&url, &join).await.expect(403).text.contains("is for another email address")
    );

    let session = acme.sign_up(DEE).await;
    let mut unproven = Tab::new(*acme.app, Some(&session));
    let confirm = link(&unproven.open(&url).await.text, "Confirm your email address");
    assert!(unproven.open(&confirm).await.expect(200).text.contains(&token));
    acme.auth.manager().mark_email_verified(acme.user(DEE).await.id).await.unwrap();

    let sign_in = link(&other.open(&url).await.text, "Sign in to accept");
    other.open(&sign_in).await.expect(200);
    let back = other.send(&sign_in, &format!("email={DEE}&password={PASSWORD}")).await.expect(200);
    assert!(back.text.contains("Accept the invitation"));
    assert!(other.send(&url, &join).await.expect(200).text.contains("You have joined"));
    assert!(other.open(&url).await.expect(400).text.contains("This link no longer works"));
}

async fn a_page_offers_what_its_member_may_do_and_shows_names_as_text(env: Env) {
    let acme = open(env).await;
    let Acme { ada, bob, cy, .. } = &acme;
    acme.on(ada, "PATCH", "").json(json!({"name": "<img src=x>"})).await.expect(200);
    acme.patch_me(json!({"name": "<img src=y>"})).bearer(bob.token.expose()).await.expect(200);
    let token = acme.invite(ada, DEE, "owner").await;
    let offers = [
        "save-organization",
        "require-factor",
        "delete-organization",
        "set-role",
        "hand-over",
        "remove-member",
        "Send an invitation",
        "resend-invitation",
    ];
    for (who, expected) in [(ada, "11111111"), (bob, "10010110"), (cy, "00000000")] {
        let (mut tab, mut html) = (tab(&acme, who), String::new());
        let accept = format!("accept-invitation?token={token}");
        for url in [
            "account",
            "organizations",
            "organizations/acme",
            "organizations/acme/members",
            "organizations/acme/invitations",
            "api-keys/new",
            &accept,
        ] {
            html += &tab.open(url).await.text;
        }
        assert_eq!(
            String::from_iter(offers.map(|it| if html.contains(it) { '1' } else { '0' })),
            expected
        );
        assert!(!html.contains("<img") && html.contains("&lt;img src=x") && html.contains(ADA));
    }
    let form = tab(&acme, ada).open("organizations/acme/invitations").await.text;
    assert!(form.contains(r#"value="member" selected"#));
    let refused = tab(&acme, ada).send("organizations/acme/leave", "").await.expect(409);
    assert!(refused.text.contains("hand it over or delete it first"));
    let anonymous = Tab::new(*acme.app, None).open("organizations/acme/members").await;
    assert!(anonymous.text.contains("Forgot password?"));
}

async fn a_key_is_confined_from_its_form(env: Env) {
    let acme = open(env).await;
    let mut tab = tab(&acme, &acme.cy);
    for (chosen, count) in [(String::new(), 0), (acme.cy.organization.id.to_string(), 1)] {
        assert!(tab.open("api-keys/new").await.text.contains("Only in acme"));
        tab.send("api-keys/new", &format!("name=CI&scopes=notes:read&organization_id={chosen}"))
            .await
            .expect(200);
        assert_eq!(tab.open("account").await.text.matches("Only in acme").count(), count);
    }
}
