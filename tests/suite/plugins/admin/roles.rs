use std::panic::{AssertUnwindSafe, catch_unwind};

use aura_axum::admin::permissions::READ_USERS;
use aura_axum::admin::{Admin, AdminManager, HasPermission, HasRole, Permission, Rights, Role};
use aura_axum::{ApiKeys, AuraAuth, AuraAuthExt, Scope, SessionToken};
use aura_tests::{Env, PASSWORD, READ_POSTS, TestDb, admin};
use serde_json::json;

use super::{CY, Office, Person, grant, hire};
use crate::devices::Totp;
use crate::{ADA, BOB};

aura_tests::everywhere![a_grant_and_a_removal_hold_on_the_next_request_on_every_instance];

aura_tests::on_each_database![
    two_admins_who_remove_each_other_at_once_leave_one,
    grants_made_at_once_are_all_kept,
    a_decision_is_made_anew_when_its_actor_or_its_user_has_changed,
];

aura_tests::on_both_adapters![
    one_grants_only_what_one_holds_to_those_one_covers,
    only_a_declared_role_is_granted_and_only_by_its_route,
    the_last_admin_stays_over_http_and_not_in_code,
    a_role_that_is_no_longer_declared_gives_nothing_and_protects_its_holder,
    a_key_has_a_permission_only_with_its_scope,
    the_app_can_demand_a_second_factor_of_admins,
    a_mistyped_name_stops_the_start,
];

async fn a_grant_and_a_removal_hold_on_the_next_request_on_every_instance(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    let other =
        env.reopen(TestDb::at(office.db.url.clone()), |it| it, |it| it.plugin(admin())).await;
    let (posts, editors) = (other.get("/posts"), other.get("/editors/plain"));
    posts.clone().await.fails(401, "not_authenticated");
    let (posts, editors) = (posts.bearer(&bob.token), editors.bearer(&bob.token));
    posts.clone().await.fails(403, "permission_denied");

    office.on(ada, "PUT", bob, "/roles/reader").await.expect(204);
    other.probe.calls();
    assert_eq!(posts.clone().await.expect(200).text, "read");
    assert_eq!(other.probe.calls(), ["resolve_session"]);
    editors.clone().await.fails(403, "permission_denied");
    office.on(ada, "PUT", bob, "/roles/editor").await.expect(204);
    assert_eq!(posts.clone().await.expect(200).text, "publish");
    editors.clone().await.expect(200);
    let rights =
        json!({"roles": ["reader", "editor"], "permissions": ["posts:publish", "posts:read"]});
    assert_eq!(other.get("rights").bearer(&bob.token).await.expect(200).json, rights);

    office.on(ada, "DELETE", bob, "/roles/reader").await.expect(204);
    posts.clone().await.expect(200);
    for _ in 0..2 {
        office.on(ada, "DELETE", bob, "/roles/editor").await.expect(204);
    }
    posts.await.fails(403, "permission_denied");
    editors.await.fails(403, "permission_denied");
    other.get("/editors/plain").bearer(&ada.token).await.expect(200);
}

async fn one_grants_only_what_one_holds_to_those_one_covers(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    let cy = &hire(&office, CY, &["support"]).await;
    for (user, role) in [(cy, "admin"), (bob, "admin"), (bob, "editor"), (ada, "reader")] {
        office.on(cy, "PUT", user, &format!("/roles/{role}")).await.fails(403, "permission_denied");
    }
    office.on(bob, "PUT", bob, "/roles/reader").await.fails(403, "permission_denied");
    office.on(cy, "PUT", bob, "/roles/reader").await.expect(204);
    office.on(cy, "DELETE", bob, "/sessions").await.expect(204);

    grant(&office, BOB, "editor").await;
    for user in [ada, bob] {
        for action in [
            "POST /disable",
            "POST /enable",
            "POST /impersonate",
            "DELETE /sessions",
            "DELETE /roles/admin",
            "DELETE /roles/reader",
        ] {
            let (method, rest) = action.split_once(' ').unwrap();
            office.on(cy, method, user, rest).await.fails(403, "permission_denied");
        }
        office.on(cy, "GET", user, "").await.expect(200);
    }
    office.wait(600);
    for method in ["PUT", "DELETE"] {
        office.on(ada, method, bob, "/roles/reader").await.fails(403, "reauthentication_required");
    }
}

async fn only_a_declared_role_is_granted_and_only_by_its_route(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    for role in
        ["nonsense", "editor,admin", "editor%20admin", "Admin", "admin%20", "%00", &"a".repeat(999)]
    {
        for method in ["PUT", "DELETE"] {
            let reply = office.on(ada, method, bob, &format!("/roles/{role}")).await.expect(422);
            assert_eq!(reply.json["detail"][0]["loc"], json!(["path", "role"]));
        }
    }
    let body = |email| {
        json!({
            "name": "", "email": email, "password": PASSWORD, "email_verified": true,
            "role": "admin", "roles": ["admin"], "admin_roles": "admin", "impersonated_by": ada.id,
        })
    };
    let made = office.post("admin/users", body(CY)).bearer(&ada.token).await.expect(201).json;
    assert_eq!((&made["roles"], &made["email_verified"]), (&json!([]), &json!(false)));
    let registered = office.post("register", body("di@example.com")).await.expect(201);
    assert!(!registered.text.contains("admin") && !registered.text.contains(&ada.id.to_string()));
    office.patch_me(body(BOB)).bearer(&bob.token).await;
    assert_eq!(office.db.count("users WHERE admin_roles IS NOT NULL").await, 1);
}

const REMOVALS: [(&str, &str); 3] =
    [("DELETE", "/roles/admin"), ("POST", "/disable"), ("DELETE", "")];

async fn the_last_admin_stays_over_http_and_not_in_code(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    grant(&office, BOB, "admin").await;
    office.on(ada, "POST", bob, "/disable").await.expect(200);
    for (method, rest) in REMOVALS {
        office.on(ada, method, ada, rest).await.fails(409, "last_admin");
    }
    office.delete("me").bearer(&ada.token).await.fails(409, "last_admin");
    assert!(office.is_live(&ada.token).await && office.log("event=role_revoked").await.is_empty());

    office.on(ada, "POST", bob, "/enable").await.expect(200);
    office.delete("me").bearer(&ada.token).await.expect(204);
    assert!(
        AdminManager::of(office.auth.manager()).unwrap().revoke(bob.id, "admin").await.unwrap()
    );
}

async fn two_admins_who_remove_each_other_at_once_leave_one(env: Env) {
    let app = env.build(|it| it, |it| it.plugin(admin())).await;
    let console = AdminManager::of(app.auth.manager()).unwrap();
    let remove = |actor: &Person, user: &Person, way: usize| {
        let request = match REMOVALS.get(way) {
            Some((method, rest)) => app.request(method, &format!("admin/users/{}{rest}", user.id)),
            None => app.delete("me"),
        };
        request.bearer(&actor.token).into_future()
    };
    for round in 0..24 {
        let one = hire(&app, &format!("{round}a@example.com"), &["admin"]).await;
        let other = hire(&app, &format!("{round}b@example.com"), &["admin"]).await;
        let (first, second) = if round % 2 == 0 { (&other, &one) } else { (&one, &other) };
        let replies =
            tokio::join!(remove(&one, first, round / 2 % 4), remove(&other, second, round / 6));
        assert!(replies.0.status < 500 && replies.1.status < 500, "{replies:?}");
        assert!(replies.0.status < 300 || replies.1.status < 300, "{replies:?}");
        let admins = "users WHERE admin_roles = 'admin' AND NOT disabled";
        assert_eq!(app.db.count(admins).await, 1, "{round}: {replies:?}");
        for left in [one, other] {
            let _ = console.revoke(left.id, "admin").await;
        }
    }
}

async fn grants_made_at_once_are_all_kept(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    let grant = |role| office.on(ada, "PUT", bob, &format!("/roles/{role}")).race(2);
    let statuses = futures_util::future::join_all(["reader", "editor", "support"].map(grant)).await;
    assert_eq!(statuses.concat(), [204; 6]);
    assert_eq!(office.on(ada, "GET", bob, "").await.json["roles"].as_array().unwrap().len(), 3);
    assert_eq!(office.log(&format!("event=role_granted&user_id={}", bob.id)).await.len(), 3);
    assert_eq!(office.on(ada, "POST", bob, "/disable").race(4).await, [200; 4]);
}

async fn a_decision_is_made_anew_when_its_actor_or_its_user_has_changed(env: Env) {
    let office = Office::open(env).await;
    let (console, cy) =
        (AdminManager::of(office.auth.manager()).unwrap(), hire(&office, CY, &["support"]).await);
    for promotes_user in [true, false] {
        let held = office.probe.pause("change_credentials");
        let disabling = tokio::spawn(office.on(&cy, "POST", &office.bob, "/disable").into_future());
        let resume = held.await.unwrap();
        match promotes_user {
            true => console.grant(office.bob.id, "admin").await.unwrap(),
            false => console.revoke(cy.id, "support").await.unwrap(),
        };
        drop(resume);
        disabling.await.unwrap().fails(403, "permission_denied");
        console.revoke(office.bob.id, "admin").await.unwrap();
    }
    assert!(
        office.is_live(&office.bob.token).await
            && office.log("event=user_disabled").await.is_empty()
    );
}

async fn a_role_that_is_no_longer_declared_gives_nothing_and_protects_its_holder(env: Env) {
    let office = Office::open(env).await;
    let Office { ada, bob, .. } = &office;
    let cy = hire(&office, CY, &["support"]).await;
    office
        .db
        .execute(&format!(
            "UPDATE users SET admin_roles = 'gone editor,admin' WHERE email = '{BOB}'"
        ))
        .await;
    office.get("/posts").bearer(&bob.token).await.fails(403, "permission_denied");
    office.on(&cy, "POST", bob, "/disable").await.fails(403, "permission_denied");
    office.on(ada, "DELETE", bob, "/roles/gone").await.expect(204);
    assert_eq!(office.on(ada, "GET", bob, "").await.json["roles"], json!(["editor,admin"]));
}

async fn a_key_has_a_permission_only_with_its_scope(env: Env) {
    let scopes = [
        "notes:read",
        "notes:write",
        READ_POSTS.name(),
        READ_USERS.name(),
        "admin:roles:grant",
        "editor",
    ];
    let keys = scopes.into_iter().fold(ApiKeys::new(), |keys, it| keys.scope(Scope::new(it), "It"));
    let office = Office::of(env.build(|it| it, |it| it.plugin(admin()).plugin(keys)).await).await;
    let key = async |owner: &Person, scopes: &[&str]| {
        let made =
            office.post("api-keys", json!({"name": "CI", "scopes": scopes})).bearer(&owner.token);
        Person { id: owner.id, token: made.await.expect(201).json["key"].as_str().unwrap().into() }
    };
    let (narrow, wide) = (key(&office.ada, &scopes[..1]).await, key(&office.ada, &scopes).await);
    let bobs = key(&office.bob, &scopes).await;
    for path in ["/posts", "admin/users"] {
        office.get(path).bearer(&narrow.token).await.fails(403, "insufficient_scope");
        office.get(path).bearer(&bobs.token).await.fails(403, "permission_denied");
        office.get(path).bearer(&wide.token).await.expect(200);
    }
    assert_eq!(office.get("/posts").bearer(&wide.token).await.text, "read");
    office.on(&wide, "POST", &bobs, "/disable").await.fails(403, "insufficient_scope");
    office.on(&wide, "PUT", &bobs, "/roles/reader").await.fails(401, "not_authenticated");
    office.get("/editors/plain").bearer(&wide.token).await.fails(401, "not_authenticated");
}

async fn the_app_can_demand_a_second_factor_of_admins(env: Env) {
    let office = Office::with(env, |it| it.totp(true), admin().require_second_factor(true)).await;
    grant(&office, BOB, "editor").await;
    for path in ["admin/users", "/editors/plain", "/posts"] {
        office.get(path).bearer(&office.ada.token).await.fails(403, "second_factor_missing");
    }
    office.get("/editors/plain").bearer(&office.bob.token).await.expect(200);
    let totp = Totp::turn_on(&office, &office.ada.token).await.unwrap();
    let first = office.login(ADA, PASSWORD).await;
    let strong =
        crate::devices::second_step(&office, &first, &totp.next_code(&office)).await.token();
    office.get("admin/users").bearer(&strong).await.expect(200);
}

async fn a_mistyped_name_stops_the_start(env: Env) {
    const MISTYPED: Permission = Permission::new("post:read");
    const TWIN: Role = Role::new("editor", &[READ_POSTS]);
    let panic_of = |guard: &dyn Fn()| {
        *catch_unwind(AssertUnwindSafe(guard)).unwrap_err().downcast::<String>().unwrap()
    };
    let (office, plain) =
        (Office::open(env).await, env.build(|it| it, |it| it.plugin(super::super::keys())).await);
    assert!(
        panic_of(&|| drop(office.auth.guard(HasPermission(MISTYPED))))
            .contains("`post:read` is not declared")
    );
    assert!(
        panic_of(&|| drop(office.auth.guard(HasRole(TWIN)))).contains("`editor` is not declared")
    );
    assert!(panic_of(&|| drop(plain.auth.guard(HasRole(TWIN)))).contains("`admin` is not on"));
    assert!(panic_of(&|| drop(plain.auth.guard(Scope::new("note:read")))).contains("`note:read`"));

    let manager = office.auth.manager();
    let current =
        manager.resolve(&SessionToken::parse(&office.ada.token).unwrap()).await.unwrap().unwrap();
    let rights = Rights::of(manager, &current).unwrap();
    assert_eq!(rights.can(MISTYPED).unwrap_err().code(), "misconfigured");

    let unguarded = AuraAuth::builder(aura_testkit::config().passkeys(true));
    let error = unguarded.plugin(admin().require_second_factor(true)).build().await.unwrap_err();
    assert!(error.to_string().contains("`passkeys_guard_changes`"), "{error}");
    for (plugin, problem) in [
        (admin().role(TWIN), "two different roles named `editor`"),
        (Admin::new().role(Role::new("admin", &[])), "two different roles named `admin`"),
        (Admin::new().retention_days(0), "`retention_days`"),
        (Admin::new().impersonation_lifetime_seconds(0), "`impersonation_lifetime_seconds`"),
        (Admin::new().max_logged_failures_per_hour(0), "`max_logged_failures_per_hour`"),
        (Admin::new().require_second_factor(true), "`totp` or `passkeys`"),
        (Admin::new().invitation_path("//elsewhere"), "`invitation_path`"),
        (Admin::new().sign_up("invitation".parse().unwrap()), "needs a mailer"),
    ] {
        let error =
            AuraAuth::builder(aura_testkit::config()).plugin(plugin).build().await.unwrap_err();
        assert!(error.to_string().contains(problem), "{error}");
    }
}
