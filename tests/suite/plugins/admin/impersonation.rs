use aura_axum::admin::AdminManager;
use aura_axum::admin::permissions::DISABLE_USERS;
use aura_axum::{Config, SessionToken};
use aura_tests::{Env, PASSWORD, TestDb, admin};
use serde_json::json;

use super::{CY, Office, Person, each, grant, hire, items};
use crate::plugins::{all, ask_for_key, keys};
use crate::{ADA, BOB, NEW_PASSWORD};

aura_tests::everywhere![it_is_flagged_names_its_actor_and_has_a_way_back];

aura_tests::on_both_adapters![
    it_has_a_fixed_end_and_takes_no_place_of_the_users,
    it_changes_no_way_in_and_does_not_nest,
    it_ends_when_its_actor_could_no_longer_begin_it,
    its_cookie_adds_nothing_to_the_request_of_a_key,
    an_intruders_ends_when_the_admin_resets_their_password,
];

async fn act_as(office: &Office, actor: &Person, user: &Person) -> Person {
    Person {
        id: user.id,
        token: office.on(actor, "POST", user, "/impersonate").await.expect(200).token(),
    }
}

async fn it_is_flagged_names_its_actor_and_has_a_way_back(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    let begun = office.on(ada, "POST", bob, "/impersonate").await.expect(200);
    assert_eq!(
        (&begun.json["user"]["email"], &begun.json["session"]["impersonated_by"]),
        (&json!(BOB), &json!(ada.id))
    );
    let token = begun.token();
    let current =
        office.auth.manager().resolve(&SessionToken::parse(&token).unwrap()).await.unwrap();
    assert_eq!(current.unwrap().session.impersonated_by(), Some(ada.id));
    assert!(office.get("sessions").bearer(&bob.token).await.text.contains(&ada.id.to_string()));

    office.events.take();
    office.patch_me(json!({"name": "Robert"})).bearer(&token).await.expect(200);
    let stop = office.request("POST", "impersonation/stop");
    stop.clone().bearer(&ada.token).await.fails(409, "not_impersonating");
    stop.bearer(&token).await.expect(204);
    assert!(
        !office.is_live(&token).await
            && office.is_live(&ada.token).await
            && office.is_live(&bob.token).await
    );
    assert_eq!(each(&office.events.take(), "actor_id"), [&ada.id.to_string(); 2]);
    let log = office.log(&format!("actor_id={}", ada.id)).await;
    assert_eq!(each(&log, "event"), ["signed_out", "user_updated", "impersonation_started"]);
    assert_eq!((each(&log, "actor_email"), &log[1]["impersonated"]), (vec![ADA; 3], &json!(true)));

    let as_bob = act_as(&office, ada, bob).await;
    office.login(BOB, "a wrong guess").bearer(&as_bob.token).await.expect(401);
    office.post("password/forgot", json!({"email": BOB})).bearer(&as_bob.token).await.expect(202);
    office.mails().await;
    let log = office.log(&format!("limit=2&actor_id={}", ada.id)).await;
    assert_eq!(each(&log, "event"), ["password_reset_requested", "sign_in_failed"]);

    let own = items(office.get("events?limit=3").bearer(&bob.token)).await;
    assert_eq!((each(&own, "ip_address"), each(&own, "actor_email")), (vec!["-"; 3], vec!["-"; 3]));
}

async fn it_has_a_fixed_end_and_takes_no_place_of_the_users(env: Env) {
    let sliding = |it: Config| {
        it.session_idle_seconds(3000).session_renew_interval_seconds(1).max_sessions_per_user(1)
    };
    let office = Office::with(env, sliding, admin().impersonation_lifetime_seconds(70 * 60)).await;
    let as_bob = act_as(&office, &office.ada, &office.bob).await;
    let mut lasted = 0;
    while office.is_live(&as_bob.token).await {
        assert!(
            office.is_live(&office.bob.token).await
                && office.is_live(&office.ada.token).await
                && lasted < 70
        );
        office.wait(600);
        lasted += 10;
    }
    assert_eq!(lasted, 50, "it does not outlast the session that began it, as that then stood");

    let office = Office::with(env, |it| it, admin().impersonation_lifetime_seconds(300)).await;
    let as_bob = act_as(&office, &office.ada, &office.bob).await;
    office.wait(299);
    assert!(office.is_live(&as_bob.token).await);
    office.wait(1);
    assert!(!office.is_live(&as_bob.token).await);
}

async fn it_changes_no_way_in_and_does_not_nest(env: Env) {
    let office = Office::of(env.build(|it| it.totp(true).passkeys(true), all).await).await;
    let Office { ada, bob, .. } = &office;
    let (cy, key) =
        (hire(&office, CY, &[]).await, ask_for_key(&office, &bob.token).await.expect(201).json);
    grant(&office, BOB, "admin").await;
    office.on(ada, "POST", ada, "/impersonate").await.fails(403, "permission_denied");
    let as_bob = act_as(&office, ada, bob).await;
    let before = office.on(ada, "GET", bob, "").await.json;
    let [account, session] =
        [&before["accounts"][0], &before["sessions"][1]].map(|it| it["id"].as_str().unwrap());
    for request in [
        office.change_password(PASSWORD, NEW_PASSWORD),
        office.post("reauthenticate", json!({"password": PASSWORD})),
        office.post("email/change", json!({"new_email": "other@example.com"})),
        office.request("POST", "totp/enroll"),
        office.request("POST", "passkeys/register/options"),
        office.request("PUT", "username").json(json!({"username": "robert"})),
        office.post("api-keys", json!({"name": "CI", "scopes": []})),
        office.delete(&format!("api-keys/{}", key["id"].as_str().unwrap())),
        office.delete(&format!("accounts/{account}")),
        office.delete(&format!("sessions/{session}")),
        office.delete("sessions"),
        office.delete("me"),
        office.get("admin/users"),
        office.request("POST", &format!("admin/users/{}/impersonate", cy.id)),
    ] {
        request.bearer(&as_bob.token).await.fails(403, "impersonation_restricted");
    }
    assert_eq!(office.on(ada, "GET", bob, "").await.json, before);
    office.get("/editors/plain").bearer(&as_bob.token).await.expect(200);
    office.get("/fresh/plain").bearer(&as_bob.token).await.fails(403, "impersonation_restricted");
    office.on(ada, "POST", &cy, "/disable").await.expect(200);
    office.on(ada, "POST", &cy, "/impersonate").await.fails(403, "user_disabled");
}

async fn it_ends_when_its_actor_could_no_longer_begin_it(env: Env) {
    let office = Office::open(env).await;
    let (manager, bob) = (office.auth.manager(), &office.bob);
    let console = AdminManager::of(manager).unwrap();
    for cause in 0..7 {
        let email = format!("{cause}@example.com");
        let actor = hire(&office, &email, &["support"]).await;
        let as_bob = act_as(&office, &actor, bob).await;
        assert!(office.is_live(&as_bob.token).await);
        match cause {
            0 => {
                office.on(&office.ada, "DELETE", &actor, "/roles/support").await.expect(204);
                grant(&office, &email, "support").await;
                assert_eq!(manager.list_sessions(bob.id).await.unwrap().len(), 1);
            }
            1 => {
                office
                    .db
                    .execute(&format!(
                        "UPDATE users SET admin_roles = NULL WHERE email = '{email}'"
                    ))
                    .await
            }
            2 => drop(manager.disable_user(actor.id).await.unwrap()),
            3 => manager.delete_user(actor.id).await.unwrap(),
            4 => drop(office.request("POST", "logout").bearer(&actor.token).await.expect(200)),
            5 => {
                let without_plugin =
                    env.reopen(TestDb::at(office.db.url.clone()), |it| it, |it| it).await;
                assert!(!without_plugin.is_live(&as_bob.token).await);
                continue;
            }
            _ => {
                console.grant(bob.id, "editor").await.unwrap();
                console.revoke(bob.id, "editor").await.unwrap();
            }
        }
        assert!(!office.is_live(&as_bob.token).await, "{cause}");
    }
    assert_eq!(manager.list_sessions(bob.id).await.unwrap().len(), 1);
    let ended = office.log("event=session_revoked").await;
    assert!(ended.len() == 7 && !each(&ended, "actor_id").contains(&"-"), "{ended:?}");
}

async fn its_cookie_adds_nothing_to_the_request_of_a_key(env: Env) {
    let keys = keys().scope(DISABLE_USERS.scope(), "Disable users");
    let both = |it: Config| it.cookie_transport(true).bearer_transport(true);
    let office = Office::of(env.build(both, |it| it.plugin(admin()).plugin(keys)).await).await;
    let (cy, as_bob) =
        (hire(&office, CY, &["admin"]).await, act_as(&office, &office.ada, &office.bob).await);
    let wanted = json!({"name": "CI", "scopes": [DISABLE_USERS.name()]});
    let key = office.post("api-keys", wanted).bearer(&cy.token).await.expect(201).json;
    let by_key = Person { id: cy.id, token: key["key"].as_str().unwrap().into() };
    office.on(&by_key, "POST", &office.bob, "/disable").cookie(&as_bob.token).await.expect(200);
    let recorded = &office.log("event=user_disabled").await[0];
    assert_eq!((&recorded["actor_id"], &recorded["actor_email"]), (&json!(cy.id), &json!(CY)));
}

async fn an_intruders_ends_when_the_admin_resets_their_password(env: Env) {
    let office = Office::open(env).await;
    let intruder = Person { id: office.ada.id, token: office.sign_in(ADA).await };
    let as_bob = act_as(&office, &intruder, &office.bob).await;
    office
        .post("admin/invitations", json!({"email": CY}))
        .bearer(&intruder.token)
        .await
        .expect(201);
    let invitation = office.mail().await.token().unwrap().to_owned();

    office
        .reset(&office.mailed_token("password/forgot", ADA).await, NEW_PASSWORD)
        .await
        .expect(200);
    assert!(!office.is_live(&as_bob.token).await);
    let join = json!({"token": invitation, "name": "Cy", "password": PASSWORD});
    office.post("register/invited", join).await.fails(400, "invalid_token");
}
