use aura_axum::admin::permissions::*;
use aura_axum::admin::{Permission, Role};
use aura_axum::chrono::TimeDelta;
use aura_axum::{Clock, MailKind, Password, UserId};
use aura_tests::{Env, PASSWORD, admin};
use serde_json::json;

use super::{CY, Office, Person, each, hire, items};
use crate::devices::{Passkey, Totp};
use crate::{ADA, BOB, DAY, NEW_PASSWORD};

aura_tests::everywhere![a_user_is_created_shown_disabled_and_deleted];

aura_tests::on_each_database![
    users_are_searched_and_paged,
    a_suspension_ends_by_itself_and_lifts_no_later_one,
    an_action_that_cannot_be_recorded_does_not_happen,
];

aura_tests::on_both_adapters![
    each_action_has_its_own_permission,
    a_locked_out_user_is_helped_and_told,
    an_old_password_does_not_pass_when_its_user_is_enabled_meanwhile,
    no_user_is_created_for_a_session_that_has_ended_meanwhile,
    bad_input_is_named_and_changes_nothing,
];

async fn a_user_is_created_shown_disabled_and_deleted(env: Env) {
    let office = Office::open(env).await;
    let ada = &office.ada;
    let create = office.post("admin/users", json!({"name": "Cy", "email": CY})).bearer(&ada.token);
    assert_eq!(create.race(2).await, [201, 409]);
    let welcome = office.mail().await;
    assert!(welcome.content.subject.contains("Your account is ready"));
    office.reset(welcome.token().unwrap(), PASSWORD).await.expect(200);
    let token = office.login(CY, PASSWORD).header("user-agent", "Phone").await.token();
    let cy = &Person { id: office.user(CY).await.id, token };

    let shown = office.on(ada, "GET", cy, "").await.expect(200);
    assert_eq!(
        (&shown.json["email"], &shown.json["accounts"][0]["provider"]),
        (&json!(CY), &json!("credential"))
    );
    assert_eq!(each(shown.json["sessions"].as_array().unwrap(), "user_agent"), ["Phone"]);
    assert!(
        !shown.text.contains("hash")
            && !shown.text.contains('$')
            && !shown.text.contains(&cy.token)
    );
    office.on(ada, "DELETE", cy, "/sessions").await.expect(204);
    assert!(!office.is_live(&cy.token).await && office.is_live(&ada.token).await);

    let session = office.sign_in(CY).await;
    let disable = office.on(ada, "POST", cy, "/disable").json(json!({"reason": " Spam é\n"}));
    assert_eq!(disable.await.expect(200).json["disabled"], true);
    assert!(!office.is_live(&session).await);
    assert!(!office.login(CY, PASSWORD).await.fails(403, "user_disabled").text.contains("Spam"));
    let suspension = json!({"reason": "Spam é", "until": null});
    assert_eq!(office.on(ada, "GET", cy, "").await.json["suspension"], suspension);
    assert_eq!(office.on(ada, "POST", cy, "/enable").await.expect(200).json["disabled"], false);
    office.sign_in(CY).await;

    assert_eq!(office.on(ada, "DELETE", cy, "").race(2).await, [204, 404]);
    office.on(ada, "GET", cy, "").await.fails(404, "user_not_found");
    let by_ada = office.log(&format!("user_id={}&actor_id={}", cy.id, ada.id)).await;
    let done = ["user_deleted", "user_enabled", "user_disabled", "sessions_revoked", "signed_up"];
    assert_eq!((each(&by_ada, "event"), each(&by_ada, "email")), (done.into(), vec![CY; 5]));
}

async fn users_are_searched_and_paged(env: Env) {
    let office = Office::open(env).await;
    for (name, email) in [("Zoë 100%", "z_1@example.org"), ("Zed", "zx1@example.org")] {
        office
            .post("admin/users", json!({"name": name, "email": email}))
            .bearer(&office.ada.token)
            .await
            .expect(201);
    }
    let list = |query: &str| office.get(&format!("admin/users?{query}")).bearer(&office.ada.token);
    for (search, found) in [
        ("+EXAMPLE.org+", &["z_1@example.org", "zx1@example.org"][..]),
        ("z_1", &["z_1@example.org"]),
        ("%25", &["z_1@example.org"]),
        ("zo%C3%AB", &["z_1@example.org"]),
        ("'%20OR%201=1--", &[]),
        ("%5C", &[]),
        (&office.bob.id.to_string(), &[BOB]),
    ] {
        assert_eq!(
            each(&items(list(&format!("search={search}"))).await, "email"),
            found,
            "{search}"
        );
    }
    let first = list("limit=3&search=").await.expect(200).json;
    assert_eq!(
        (&first["items"][0]["email"], &first["items"][0]["roles"]),
        (&json!(ADA), &json!(["admin"]))
    );
    let rest = list(&format!("limit=3&after={}", first["next"].as_str().unwrap())).await.json;
    assert_eq!((&rest["items"][0]["name"], &rest["next"]), (&json!("Zed"), &json!(null)));
}

async fn a_suspension_ends_by_itself_and_lifts_no_later_one(env: Env) {
    let office = Office::open(env).await;
    let (manager, Office { ada, bob, .. }) = (office.auth.manager(), &office);
    let for_an_hour = async || {
        let until = json!({"until": office.clock.now() + TimeDelta::hours(1)});
        office.on(ada, "POST", bob, "/disable").json(until).await.expect(200);
    };
    for_an_hour().await;
    office.wait(3599);
    office.login(BOB, PASSWORD).await.fails(403, "user_disabled");
    office.wait(1);
    assert_eq!(office.login(BOB, PASSWORD).race(3).await, [200; 3]);
    assert_eq!(each(&office.log("event=user_enabled").await, "actor_id"), ["-"]);

    for_an_hour().await;
    office.wait(3600);
    manager.sweep().await.unwrap();
    assert_eq!(office.db.count("users WHERE disabled").await, 0);

    for replaces_it_in_code in [true, false] {
        for_an_hour().await;
        match replaces_it_in_code {
            true => drop(manager.disable_user(bob.id).await.unwrap()),
            false => drop(office.on(ada, "POST", bob, "/disable").await.expect(200)),
        }
        office.wait(3600);
        manager.sweep().await.unwrap();
        office.login(BOB, PASSWORD).await.fails(403, "user_disabled");
    }

    for_an_hour().await;
    office.wait(3600);
    let held = office.probe.pause("update_user");
    let signing_in = tokio::spawn(office.login(BOB, PASSWORD).into_future());
    let resume = held.await.unwrap();
    manager.disable_user(bob.id).await.unwrap();
    drop(resume);
    assert!(signing_in.await.unwrap().status > 400 && office.user(BOB).await.disabled);
}

async fn an_old_password_does_not_pass_when_its_user_is_enabled_meanwhile(env: Env) {
    let office = Office::open(env).await;
    let (manager, bob) = (office.auth.manager(), office.bob.id);
    let as_checked = manager.disable_user(bob).await.unwrap();
    manager.set_password(bob, &Password::new(NEW_PASSWORD)).await.unwrap();
    manager.enable_user(bob).await.unwrap();
    let opened = manager.open_session(as_checked, "password", Default::default()).await;
    assert_eq!(opened.unwrap_err().code(), "user_disabled");
}

async fn no_user_is_created_for_a_session_that_has_ended_meanwhile(env: Env) {
    let office = Office::open(env).await;
    let held = office.probe.pause("create_user");
    let create = office.post("admin/users", json!({"email": CY})).bearer(&office.ada.token);
    let (creating, resume) = (tokio::spawn(create.into_future()), held.await.unwrap());
    office.auth.manager().revoke_sessions(office.ada.id, None).await.unwrap();
    drop(resume);
    creating.await.unwrap().fails(401, "not_authenticated");
    assert_eq!(office.db.count("users").await, 2);
}

/// Each action's permission, method and path. `@` stands for the user's own path.
const ACTIONS: [(Permission, &str, &str); 16] = [
    (READ_USERS, "GET", "admin/users"),
    (READ_USERS, "GET", "@"),
    (READ_EVENTS, "GET", "admin/events"),
    (INVITE_USERS, "GET", "admin/invitations"),
    (EXPORT_EVENTS, "GET", "admin/events.csv"),
    (CREATE_USERS, "POST", "admin/users"),
    (INVITE_USERS, "POST", "admin/invitations"),
    (IMPERSONATE_USERS, "POST", "@/impersonate"),
    (REVOKE_SESSIONS, "DELETE", "@/sessions"),
    (RESET_PASSWORDS, "POST", "@/password-reset"),
    (REMOVE_FACTORS, "DELETE", "@/totp"),
    (GRANT_ROLES, "PUT", "@/roles/reader"),
    (GRANT_ROLES, "DELETE", "@/roles/reader"),
    (DISABLE_USERS, "POST", "@/disable"),
    (DISABLE_USERS, "POST", "@/enable"),
    (DELETE_USERS, "DELETE", "@"),
];

fn ask(
    office: &Office,
    (_, method, path): (Permission, &str, &str),
    new: &str,
) -> aura_tests::Request {
    let request =
        office.request(method, &path.replace('@', &format!("admin/users/{}", office.bob.id)));
    if method == "POST" { request.json(json!({"email": new})) } else { request }
}

async fn each_action_has_its_own_permission(env: Env) {
    let only = |permission: Permission| {
        Role::new(permission.name().replace(':', "-").leak(), vec![permission].leak())
            .includes(&[aura_tests::READER])
    };
    let roles = ACTIONS.map(|action| only(action.0));
    let office = Office::with(
        env,
        |it| it.totp(true),
        roles.into_iter().fold(admin(), |it, role| it.role(role)),
    )
    .await;
    Totp::turn_on(&office, &office.bob.token).await.unwrap();
    for (at, (action, role)) in ACTIONS.into_iter().zip(roles).enumerate() {
        let (holder, new) = (
            hire(&office, &format!("{at}@example.com"), &[role.name()]).await,
            format!("{at}@example.org"),
        );
        ask(&office, action, &new).await.fails(401, "not_authenticated");
        for other in ACTIONS.into_iter().filter(|other| other.0 != action.0) {
            ask(&office, other, &new).bearer(&holder.token).await.fails(403, "permission_denied");
        }
        let reply = ask(&office, action, &new).bearer(&holder.token).await;
        assert!(reply.status < 300, "{action:?}: {reply:?}");
    }
}

async fn an_action_that_cannot_be_recorded_does_not_happen(env: Env) {
    let office = Office::with(env, |it| it.totp(true), admin()).await;
    let Office { ada, bob, .. } = &office;
    Totp::turn_on(&office, &bob.token).await.unwrap();
    office.on(ada, "PUT", bob, "/roles/editor").await.expect(204);
    let (before, _) = (office.on(ada, "GET", bob, "").await.json, office.mails().await);
    office.db.execute("ALTER TABLE admin_events RENAME TO elsewhere").await;
    for action in ACTIONS[4..].iter().filter(|it| !it.2.ends_with("enable")) {
        let path = if action.1 == "DELETE" {
            action.2.replace("reader", "editor")
        } else {
            action.2.into()
        };
        let reply = ask(&office, (action.0, action.1, &path), CY).bearer(&ada.token).await;
        assert!(reply.status >= 500, "{action:?}: {reply:?}");
    }
    assert_eq!(office.on(ada, "GET", bob, "").await.json, before);
    assert_eq!(
        (office.db.count("users").await, office.db.count("admin_invitations").await),
        (2, 0)
    );
    assert!(office.mails().await.is_empty());
    // Users' own doings do not wait for the log.
    office.sign_in(ADA).await;
}

async fn a_locked_out_user_is_helped_and_told(env: Env) {
    let office =
        Office::with(env, |it| it.totp(true).passkeys(true).rate_limit(true), admin()).await;
    let Office { ada, bob, .. } = &office;
    let passkey = Passkey::register(&office, &bob.token).await.unwrap();
    Totp::turn_on(&office, &bob.token).await.unwrap();
    let accounts =
        office.on(ada, "GET", bob, "").await.json["accounts"].as_array().unwrap().clone();
    assert_eq!(each(&accounts, "provider"), ["credential", "passkey", "totp"]);
    let remove = |at: usize| {
        office.on(ada, "DELETE", bob, &format!("/passkeys/{}", each(&accounts, "id")[at]))
    };
    remove(0).await.fails(404, "account_not_found");
    office.mails().await;
    for removal in [remove(1), office.on(ada, "DELETE", bob, "/totp")] {
        assert_eq!(removal.race(2).await, [204, 404]);
        let notice = office.mail().await;
        assert!(
            notice.to.as_str() == BOB && !notice.content.text.contains("127.0.0.1"),
            "{notice:?}"
        );
    }
    assert!(!office.is_live(&bob.token).await && passkey.sign_in(&office).await.status == 401);
    assert_eq!(office.log("event=account_unlinked").await.len(), 2);

    let reset = office.on(ada, "POST", bob, "/password-reset");
    assert!(reset.clone().await.expect(204).text.is_empty());
    office.sign_in(BOB).await;
    let mail = office.mails().await.into_iter().find(|it| it.kind == MailKind::Plugin).unwrap();
    office.reset(mail.token().unwrap(), NEW_PASSWORD).await.expect(200);
    assert_eq!(reset.race(5).await, [204, 204, 204, 204, 429]);
    office.wait(DAY);
    office.on(ada, "DELETE", bob, "/totp").await.fails(403, "reauthentication_required");
    office.on(ada, "DELETE", bob, "").await.fails(403, "reauthentication_required");
}

async fn bad_input_is_named_and_changes_nothing(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    for (field, value) in [
        ("reason", json!("é".repeat(501))),
        ("reason", json!("a\0")),
        ("reason", json!(1)),
        ("until", json!(office.clock.now())),
        ("until", json!("tomorrow")),
        ("until", json!("+10000-01-01T00:00:00Z")),
    ] {
        assert_eq!(
            office.on(ada, "POST", bob, "/disable").json(json!({field: value})).await.bad_fields(),
            [field]
        );
    }
    let create = |body| office.post("admin/users", body).bearer(&ada.token);
    assert_eq!(create(json!({"name": "a\0", "email": "no"})).await.bad_fields(), ["name", "email"]);
    create(json!({"email": CY, "password": "short"})).await.fails(400, "weak_password");
    for query in [
        "users?limit=0",
        "users?limit=",
        &format!("users?search={}", "a".repeat(257)),
        &format!("events?event={}", "a".repeat(256)),
        "events?user_id=",
        "events?since=",
        "users?after=1",
        "users?search=%00",
        "users/1",
        "events?user_id=1",
        "events?since=1",
        "events?ip_address=a",
        "events?event=%00",
        "events.csv?limit=x",
    ] {
        office.get(&format!("admin/{query}")).bearer(&ada.token).await.expect(422);
    }
    let nobody = Person { id: UserId::generate(), token: String::new() };
    office.on(ada, "POST", &nobody, "/disable").await.fails(404, "user_not_found");
    assert!(office.log(&format!("actor_id={}", ada.id)).await.is_empty());
}
