//! What a session began dies with it.

use aura_tests::{App, Env, PASSWORD, Request};
use serde_json::json;

use super::{EVE, ask_to_move, everything};
use crate::devices::{Passkey, Totp};
use crate::mock_provider::{Vouching, come_back, depart};
use crate::{ADA, DAY, NEW_PASSWORD};

aura_tests::on_each_database![
    a_request_in_flight_when_its_session_is_revoked_changes_nothing,
    a_pending_change_of_address_dies_with_its_session_however_that_ends,
];

aura_tests::on_both_adapters![
    a_ceremony_is_finished_only_by_the_session_that_began_it,
    a_backend_with_no_conditional_writes_takes_a_late_account_or_session_back,
];

/// Holds a request at a write, revokes its session, and expects it to fail with nothing changed.
async fn revoke_during(
    app: &App,
    session: &str,
    request: Request,
    write: &'static str,
    status: u16,
) {
    let (manager, id) = (app.auth.manager(), app.user(ADA).await.id);
    let paused = app.probe.pause(write);
    let reply = tokio::spawn(request.bearer(session).into_future());
    let resume = paused.await.unwrap();
    app.post("logout", json!({})).bearer(session).await.expect(200);
    let state = async || {
        let (accounts, sessions) =
            (manager.list_accounts(id).await, manager.list_sessions(id).await);
        (app.user(ADA).await, accounts.unwrap(), sessions.unwrap())
    };
    let before = state().await;
    drop(resume);
    assert_eq!((reply.await.unwrap().status, state().await), (status, before), "{write}");
}

async fn a_request_in_flight_when_its_session_is_revoked_changes_nothing(env: Env) {
    let settings = |config| everything(config).oauth_return_urls(["https://app.test/"]);
    let app = env.build(settings, |parts| parts.provider(Vouching::default())).await;
    let owner = app.sign_up_verified(ADA).await;
    let passkey = Passkey::register(&app, &owner).await.unwrap();
    let owners = app.get("/session").bearer(&owner).await.text;
    let code = come_back(&app, depart(&app).await, EVE).await;
    for (request, write) in [
        (app.change_password(PASSWORD, NEW_PASSWORD), "change_credentials"),
        (app.post("reauthenticate", json!({"password": PASSWORD})), "create_session"),
        (app.patch_me(json!({"name": "Eve"})), "update_user"),
        (app.delete("me"), "delete_user"),
        (app.delete("sessions"), "delete_sessions_by_user"),
        (app.delete(&format!("sessions/{owners}")), "delete_session"),
        (app.delete(&passkey.path), "change_credentials"),
        (app.request("PATCH", &passkey.path).json(json!({"name": "x"})), "replace_account_data"),
        (app.post("oauth/link", code), "create_account"),
    ] {
        revoke_during(&app, &app.sign_in(ADA).await, request, write, 401).await;
    }
    let session = app.sign_in(ADA).await;
    let (_, finish) = Passkey::begin(&app, &session).await.unwrap();
    revoke_during(&app, &session, finish, "create_account", 401).await;
    let session = app.sign_in(ADA).await;
    let confirm = app.spend("email/verify", &ask_to_move(&app, &session, EVE).await);
    revoke_during(&app, &session, confirm, "change_credentials", 400).await;

    let session = app.sign_in(ADA).await;
    Totp::turn_on(&app, &session).await.unwrap();
    let reissue = app.request("POST", "totp/recovery-codes");
    revoke_during(&app, &session, reissue, "replace_account_data", 401).await;
}

async fn a_pending_change_of_address_dies_with_its_session_however_that_ends(env: Env) {
    let app = env.with(|config| config.session_lifetime_seconds(DAY / 2)).await;
    app.sign_up_verified(ADA).await;
    for ending in 0..5 {
        let (owner, stolen) = (app.sign_in(ADA).await, app.sign_in(ADA).await);
        let id = app.get("/session").bearer(&stolen).await.text;
        let link = ask_to_move(&app, &stolen, EVE).await;
        match ending {
            0 => drop(app.delete("sessions").bearer(&owner).await.expect(204)),
            1 => drop(app.delete(&format!("sessions/{id}")).bearer(&owner).await.expect(204)),
            2 => drop(app.post("logout", json!({})).bearer(&stolen).await.expect(200)),
            3 => app.db.execute("DELETE FROM sessions").await,
            _ => app.wait(DAY / 2),
        }
        app.spend("email/verify", &link).await.fails(400, "invalid_token");
    }
    assert!(app.mails().await.is_empty());
}

async fn a_ceremony_is_finished_only_by_the_session_that_began_it(env: Env) {
    let app = env.with(everything).await;
    let (first, other) = (app.sign_up_verified(ADA).await, app.sign_in(ADA).await);
    let (_, finish) = Passkey::begin(&app, &first).await.unwrap();
    finish.clone().bearer(&other).await.fails(400, "invalid_token");
    finish.bearer(&first).await.expect(201);
}

async fn a_backend_with_no_conditional_writes_takes_a_late_account_or_session_back(env: Env) {
    let app = env.with(everything).await;
    app.probe.drop_conditional_writes();
    let session = app.sign_up_verified(ADA).await;
    let (_, finish) = Passkey::begin(&app, &session).await.unwrap();
    revoke_during(&app, &session, finish, "create_account", 401).await;
    let again = app.post("reauthenticate", json!({"password": PASSWORD}));
    revoke_during(&app, &app.sign_in(ADA).await, again.clone(), "create_session", 401).await;
    // Revoked while the password is being checked.
    let change = app.change_password(PASSWORD, NEW_PASSWORD);
    revoke_during(&app, &app.sign_in(ADA).await, change, "get_account", 401).await;

    let old = app.sign_in(ADA).await;
    let new = again.bearer(&old).await.expect(200).token();
    assert_eq!([app.is_live(&old).await, app.is_live(&new).await], [false, true]);
}
