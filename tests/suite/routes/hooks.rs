use aura_axum::{
    AuraError, Clock, DeleteAttempt, Event, EventKind, Hooks, ManagerHooks, Result, SignInAttempt,
    SignUpAttempt, UserChanges, UserManager, async_trait,
};
use aura_tests::{Env, PASSWORD};
use serde_json::json;

use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::everywhere![
    a_hook_that_refuses_or_panics_stops_the_step_and_nothing_else,
    every_step_of_an_accounts_life_is_an_event,
];

aura_tests::on_both_adapters![
    an_event_names_the_user_the_address_and_the_agent,
    a_hook_can_refuse_a_deletion_by_any_way,
];

aura_tests::on_each_database![a_hook_reaches_the_manager_and_cannot_loop_for_ever,];

/// Refuses or panics, as the address asks.
struct Moody;

fn mood(step: &str, local_part: &str) -> Result<()> {
    match local_part.strip_prefix(step) {
        Some("-refuse") => Err(AuraError::refused("Not today")),
        Some("-panic") => panic!("on purpose"),
        _ => Ok(()),
    }
}

#[async_trait]
impl Hooks for Moody {
    async fn before_sign_up(&self, attempt: &mut SignUpAttempt<'_>) -> Result<()> {
        mood("up", attempt.user.email.local_part())
    }

    async fn before_sign_in(&self, attempt: &mut SignInAttempt<'_>) -> Result<()> {
        mood("in", attempt.user.email.local_part())
    }

    async fn before_user_deletion(&self, attempt: &DeleteAttempt<'_>) -> Result<()> {
        mood("delete", attempt.user.email.local_part())
    }

    async fn on_event(&self, event: &Event) {
        let _ = event.email.as_ref().map(|email| mood("event", email.local_part()));
    }
}

async fn a_hook_that_refuses_or_panics_stops_the_step_and_nothing_else(env: Env) {
    let settings = |config: aura_axum::Config| config.magic_link(true).passwordless_sign_up(true);
    let app = env.build(settings, |parts| parts.hooks(Moody)).await;
    for (how, status, code) in [("refuse", 403, "refused"), ("panic", 500, "internal_error")] {
        for step in ["up", "in"] {
            let email = format!("{step}-{how}@example.com");
            let reply = app.register(&email).await.fails(status, code);
            assert_eq!(reply.json["detail"] == "Not today", how == "refuse");
            let link = app.mailed_token("magic-link", &email).await;
            app.spend("magic-link/verify", &link).await.fails(status, code);
        }
    }
    assert_eq!(
        (app.db.count("users WHERE email LIKE 'up%'").await, app.db.count("sessions").await),
        (0, 0)
    );
    assert!(app.is_live(&app.sign_up("event-panic@example.com").await).await);
}

async fn a_hook_can_refuse_a_deletion_by_any_way(env: Env) {
    let app = env.build(|config| config, |parts| parts.hooks(Moody)).await;
    for (how, status, code) in [("refuse", 403, "refused"), ("panic", 500, "internal_error")] {
        let email = format!("delete-{how}@example.com");
        let session = app.sign_up(&email).await;
        app.delete("me").bearer(&session).await.fails(status, code);
        let by_app = app.auth.manager().delete_user(app.user(&email).await.id).await;
        assert_eq!(by_app.unwrap_err().code(), code);
        assert!(app.is_live(&session).await);
    }
    app.delete("me").bearer(&app.sign_up(ADA).await).await.expect(204);
}

/// Keeps one session for each user, and answers each change of a name with another.
struct Busy;

#[async_trait]
impl ManagerHooks for Busy {
    async fn before_sign_up(&self, manager: &UserManager, _: &mut SignUpAttempt<'_>) -> Result<()> {
        match manager.find_user(&ADA.parse()?).await? {
            Some(_) => Err(AuraError::refused("We are full")),
            None => Ok(()),
        }
    }

    async fn on_event(&self, manager: &UserManager, event: &Event) {
        let Some(id) = event.user_id else { return };
        match event.kind {
            EventKind::SignedIn { session_id, .. } => {
                manager.revoke_sessions(id, Some(session_id)).await.unwrap();
            }
            EventKind::UserUpdated => {
                let name = format!("{}!", manager.get_user(id).await.unwrap().name);
                manager
                    .update_user(
                        id,
                        UserChanges::default().name(aura_axum::Name::parse(&name).unwrap()),
                    )
                    .await
                    .unwrap();
            }
            _ => {}
        }
    }
}

async fn a_hook_reaches_the_manager_and_cannot_loop_for_ever(env: Env) {
    let app = env.build(|config| config, |parts| parts.manager_hooks(Busy)).await;
    let (first, second) = (app.sign_up(ADA).await, app.sign_in(ADA).await);
    assert!(!app.is_live(&first).await);
    app.register(BOB).await.fails(403, "refused");
    app.patch_me(json!({"name": "A"})).bearer(&second).await.expect(200);
    assert_eq!(app.user(ADA).await.name.as_str(), "A!!!!!!!!");
}

async fn an_event_names_the_user_the_address_and_the_agent(env: Env) {
    let app = env.app().await;
    app.sign_up_verified(ADA).await;
    app.events.take();
    app.login(ADA, NEW_PASSWORD).header("user-agent", "Phone/1").await.expect(401);
    let expected = json!({
        "event": "sign_in_failed",
        "method": "password",
        "reason": "invalid_credentials",
        "at": app.clock.now(),
        "user_id": app.user(ADA).await.id,
        "email": ADA,
        "ip_address": "127.0.0.1",
        "user_agent": "Phone/1",
    });
    assert_eq!(app.events.take(), [expected]);
}

async fn every_step_of_an_accounts_life_is_an_event(env: Env) {
    let app = env.app().await;
    let heard = async |expected: &[&str]| {
        app.auth.manager().flush_mail().await;
        let mut names = app.events.names();
        names.sort();
        assert_eq!(names, expected);
    };
    let token = app.sign_up(ADA).await;
    heard(&["signed_in", "signed_up", "verification_issued"]).await;
    let token =
        app.post("reauthenticate", json!({"password": PASSWORD})).bearer(&token).await.token();
    app.patch_me(json!({"name": "A"})).bearer(&token).await;
    app.delete("sessions").bearer(&token).await;
    app.change_password(PASSWORD, NEW_PASSWORD).bearer(&token).await;
    app.request("POST", "logout").bearer(&token).await;
    heard(&[
        "password_changed",
        "reauthenticated",
        "sessions_revoked",
        "signed_out",
        "user_updated",
    ])
    .await;
    let link = app.mailed_token("password/forgot", ADA).await;
    assert_eq!(
        [app.reset(&link, PASSWORD).await.status, app.reset(&link, PASSWORD).await.status],
        [200, 400]
    );
    heard(&[
        "email_verified",
        "password_reset",
        "token_rejected",
        "unproven_access_removed",
        "verification_issued",
    ])
    .await;

    let (manager, id) = (app.auth.manager(), app.user(ADA).await.id);
    let session =
        app.login(ADA, PASSWORD).await.json["session"]["id"].as_str().unwrap().parse().unwrap();
    manager.revoke_session(id, session).await.unwrap();
    manager.set_email(id, BOB.parse().unwrap(), true).await.unwrap();
    manager.disable_user(id).await.unwrap();
    manager.enable_user(id).await.unwrap();
    manager.delete_user(id).await.unwrap();
    heard(&[
        "email_changed",
        "session_revoked",
        "signed_in",
        "user_deleted",
        "user_disabled",
        "user_enabled",
    ])
    .await;
}
