//! The signing keys.

use aura_axum::{Config, Secret};
use aura_tests::oauth_server::plugin;
use aura_tests::{App, Env};
use futures_util::future::join_all;

use super::{Site, Tokens, decode};
use crate::DAY;
use crate::pages::pages;

aura_tests::on_each_database![instances_that_start_together_share_one_key];

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_next_key_is_published_before_it_signs_and_the_last_one_after() {
    let site = Site::with(ON_SQLITE, plugin().key_rotation_days(7).refresh_token_days(365)).await;
    let mut tokens = site.connect(&[("scope", "openid")]).await;
    let (first, mut seen) = (signer(&tokens), Vec::new());
    for days in [6, 1, 1] {
        site.wait(days * DAY);
        tokens = Tokens::of(site.refresh(&tokens.refresh, &[]).await);
        let published = published(&site).await;
        assert!(published.contains(&signer(&tokens)));
        seen.push((signer(&tokens) == first, published.len()));
    }
    assert_eq!(seen, [(true, 1), (true, 2), (false, 2)]);
    site.wait(29 * DAY);
    assert!(!published(&site).await.contains(&first));

    site.manager().replace_signing_keys().await.unwrap();
    let replaced = Tokens::of(site.refresh(&tokens.refresh, &[]).await);
    assert!(published(&site).await == [signer(&replaced)] && signer(&replaced) != signer(&tokens));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_key_opens_only_with_the_apps_secret_and_a_new_secret_stops_nothing() {
    let site = Site::open(ON_SQLITE).await;
    let tokens = site.connect(&[("scope", "openid")]).await;
    assert_eq!(site.db.count("oauth_signing_keys WHERE encrypted_key LIKE 'v1.%'").await, 1);
    let old = site.auth.config().secret.clone().unwrap();
    let mut signers = Vec::new();
    for previous in [vec![old], vec![]] {
        let settings = |mut config: Config| {
            config.previous_secrets = previous;
            pages(config).secret(Secret::new("another secret for tests, which protects nothing"))
        };
        let later = ON_SQLITE
            .reopen(aura_tests::TestDb::at(site.db.url.clone()), settings, |parts| {
                parts.plugin(plugin())
            })
            .await;
        signers.push(signer(&Tokens::of(super::refresh(*later, &tokens.refresh, &[]).await)));
    }
    assert!(signers[0] == signer(&tokens) && signers[1] != signers[0]);
    // The instance that still has the old secret makes no third key.
    assert_eq!(published(&site).await, [&*signers[1], &signers[0]]);
}

const ON_SQLITE: Env =
    Env { adapter: aura_tests::Adapter::Axum, engine: aura_tests::Engine::Sqlite };

fn signer(tokens: &Tokens) -> String {
    decode(&tokens.id)[0]["kid"].as_str().unwrap().to_owned()
}

async fn published(app: &App) -> Vec<String> {
    let keys = app.get("oauth2/jwks").await.expect(200).json["keys"].as_array().unwrap().clone();
    assert!(keys.iter().all(|key| key.get("d").is_none()));
    keys.iter().map(|key| key["kid"].as_str().unwrap().to_owned()).collect()
}

async fn instances_that_start_together_share_one_key(env: Env) {
    let site = Site::open(env).await;
    let other = env
        .reopen(aura_tests::TestDb::at(site.db.url.clone()), pages, |parts| parts.plugin(plugin()))
        .await;
    assert_eq!(site.db.count("oauth_signing_keys").await, 0);
    let seen = join_all([&site.app, &other].repeat(4).into_iter().map(published)).await;
    assert!(seen.iter().all(|keys| keys.len() == 1 && *keys == seen[0]), "{seen:?}");
}
