//! The device flow.

use aura_axum::Config;
use aura_tests::oauth_server::plugin;
use aura_tests::{Env, Request};

use super::{Site, Tokens, refused};
use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::everywhere![a_device_waits_and_gets_its_tokens_once];

aura_tests::on_both_adapters![
    it_can_be_denied_expire_or_be_ended_by_a_reset,
    a_code_is_bound_to_the_session_that_typed_it_and_guesses_are_limited,
];

const CLI: (&str, &str) = ("client_id", "cli");

/// The device code and the user code.
async fn start(site: &Site) -> [String; 2] {
    let started = site.call("device", &[CLI, ("scope", "notes:read")]).await.expect(200).json;
    assert_eq!(started["verification_uri"], "https://app.test/auth/ui/device");
    ["device_code", "user_code"].map(|name| started[name].as_str().unwrap().to_owned())
}

fn poll(site: &Site, code: &str) -> Request {
    site.call(
        "token",
        &[
            CLI,
            ("grant_type", "urn:ietf:params:oauth:grant-type:device_code"),
            ("device_code", code),
        ],
    )
}

fn answer(site: &Site, session: &str, code: &str, decision: &str) -> Request {
    site.request("POST", "ui/device")
        .cookie(session)
        .body(format!("user_code={code}&decision={decision}"))
}

fn look(site: &Site, session: &str, code: &str) -> Request {
    site.get(&format!("ui/device?user_code={code}")).cookie(session)
}

async fn a_device_waits_and_gets_its_tokens_once(env: Env) {
    let site = Site::open(env).await;
    refused(site.call("device", &[]).await, 400, "unauthorized_client");
    refused(site.call("device", &[CLI, ("scope", "root")]).await, 400, "invalid_scope");
    let [device, user] = start(&site).await;
    for (wait, error) in [
        (0, "authorization_pending"),
        (1, "slow_down"),
        (5, "slow_down"),
        (15, "authorization_pending"),
    ] {
        site.wait(wait);
        refused(poll(&site, &device).await, 400, error);
    }
    // An earlier consent does not spare the question.
    site.connect(&[CLI, ("redirect_uri", "")]).await;
    let page =
        look(&site, &site.ada, &user.to_lowercase().replace('-', "+")).await.expect(200).text;
    assert!(page.contains(&user) && page.contains("Read your notes"));
    answer(&site, &site.ada, &user, "allow").cross_site().await.expect(403);
    answer(&site, &site.ada, &user, "allow").await.expect(200);
    answer(&site, &site.ada, &user, "deny").await.expect(422);
    refused(site.redeem(&device, &[CLI]).await, 400, "invalid_grant");

    let replies =
        futures_util::future::join_all((0..10).map(|_| poll(&site, &device).into_future())).await;
    let granted =
        Vec::from_iter(replies.into_iter().filter(|reply| reply.status != 400).map(Tokens::of));
    assert!(granted.len() == 1 && site.works(&granted[0].access).await);
    site.refresh(&granted[0].refresh, &[CLI]).await.expect(200);
}

async fn it_can_be_denied_expire_or_be_ended_by_a_reset(env: Env) {
    let site = Site::open(env).await;
    let (denied, late) = (start(&site).await, start(&site).await);
    answer(&site, &site.ada, &denied[1], "deny").await.expect(200);
    refused(poll(&site, &denied[0]).await, 400, "access_denied");
    site.wait(600);
    answer(&site, &site.ada, &late[1], "allow").await.expect(422);
    refused(poll(&site, &late[0]).await, 400, "expired_token");

    let stolen = start(&site).await;
    answer(&site, &site.ada, &stolen[1], "allow").await.expect(200);
    site.reset(&site.mailed_token("password/forgot", ADA).await, NEW_PASSWORD).await.expect(200);
    refused(poll(&site, &stolen[0]).await, 400, "invalid_grant");
}

async fn a_code_is_bound_to_the_session_that_typed_it_and_guesses_are_limited(env: Env) {
    let site =
        Site::build(env, |it: Config| it.rate_limit(true), |parts| parts.plugin(plugin())).await;
    let ([device, user], bob, elsewhere) =
        (start(&site).await, site.sign_up(BOB).await, site.sign_in(ADA).await);
    for _ in 0..11 {
        look(&site, &site.ada, &user).await.expect(200);
    }
    look(&site, &bob, &user).await.expect(422);
    for session in [&bob, &elsewhere] {
        answer(&site, session, &user, "allow").await.expect(422);
    }
    refused(poll(&site, &device).await, 400, "authorization_pending");
    look(&site, &elsewhere, &user).await.expect(200);
    answer(&site, &site.ada, &user, "allow").await.expect(422);
    answer(&site, &elsewhere, &user, "allow").await.expect(200);

    for _ in 0..8 {
        look(&site, &bob, "BBBB-BBBB").await.expect(422);
    }
    look(&site, &bob, &start(&site).await[1]).await.expect(429);
}
