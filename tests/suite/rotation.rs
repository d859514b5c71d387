//! A provider's tokens through a change of `secret`. TOTP's seed is in `routes/totp.rs`.

use aura_axum::Config;
use aura_tests::{App, Env, TestDb};

use crate::ADA;
use crate::mock_provider::{Vouching, come_back, depart};

aura_tests::on_each_database![a_kept_refresh_token_moves_to_the_new_secret_or_is_dropped];

const SECRETS: [&str; 3] = [
    "the first secret, of enough characters",
    "the second secret, of enough characters",
    "the third secret, of enough characters",
];

async fn sign_in(
    env: Env,
    db: TestDb,
    secrets: impl FnOnce(Config) -> Config,
    has_granted: bool,
) -> App {
    let settings = |config| secrets(config).oauth_return_urls(["https://app.test/"]);
    let app = env.reopen(db, settings, |parts| parts.provider(Vouching { has_granted })).await;
    app.post("oauth/exchange", come_back(&app, depart(&app).await, ADA).await).await.expect(200);
    app
}

async fn a_kept_refresh_token_moves_to_the_new_secret_or_is_dropped(env: Env) {
    let token = async |app: &App| {
        app.auth.manager().provider_access_token(app.user(ADA).await.id, "idp").await
    };
    let app =
        sign_in(env, TestDb::new(env.engine).await, |config| config.secret(SECRETS[0]), false)
            .await;
    let app = sign_in(
        env,
        app.db,
        |config| config.secret(SECRETS[1]).previous_secrets([SECRETS[0]]),
        true,
    )
    .await;
    let app = sign_in(env, app.db, |config| config.secret(SECRETS[1]), true).await;
    assert_eq!(token(&app).await.unwrap().expose(), "bought with refresh");
    let app = sign_in(env, app.db, |config| config.secret(SECRETS[2]), true).await;
    assert_eq!(token(&app).await.unwrap_err().code(), "provider_refused");
}
