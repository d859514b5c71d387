use aura_axum::organizations::{IsMember, Membership, Permission, Role};
use aura_axum::{Config, Guard, Principal, Scope};
use aura_testkit::{member, signed_in};
use aura_tests::{Env, PASSWORD, organizations};
use serde_json::json;

use super::{Acme, DEE, each, items};
use crate::devices::Totp;
use crate::plugins::all;
use crate::{ADA, BOB};

aura_tests::everywhere![the_path_names_the_tenant_and_a_removal_holds_at_once];

aura_tests::on_both_adapters![
    a_guard_can_demand_a_role_or_a_permission,
    an_organization_can_require_a_second_factor,
    an_impersonator_sees_and_changes_nothing_more,
    code_can_make_the_guards_check,
];

async fn the_path_names_the_tenant_and_a_removal_holds_at_once(env: Env) {
    let acme = Acme::open(env).await;
    let (Acme { ada, bob, cy, .. }, id) = (&acme, acme.ada.organization.id);
    member(&acme.auth, BOB, "globex", "owner").await;
    for (name, place) in [
        (id.to_string(), "admin of acme"),
        ("globex".into(), "owner of globex"),
        ("ACME".into(), "admin of acme"),
        ("%61cme".into(), "admin of acme"),
        (id.to_string().to_uppercase(), "admin of acme"),
    ] {
        let reply = acme.visit(bob, &format!("{name}/report")).await.expect(200);
        assert_eq!((&*reply.text, reply.header("cache-control")), (place, Some("private")));
    }
    let (long, nil) = ("a".repeat(300), aura_axum::uuid::Uuid::nil().to_string());
    for name in [
        "globex",
        "nothing",
        "acme%20",
        "acme%00",
        "%2561cme",
        "acm%C3%A9",
        "'%20OR%201=1",
        &long,
        &nil,
    ] {
        acme.visit(cy, &format!("{name}/report")).await.fails(404, "organization_not_found");
        acme.get(&format!("/orgs/{name}/report")).await.fails(401, "not_authenticated");
    }
    acme.remove(ada, bob).await.expect(204);
    for name in [&*id.to_string(), "acme"] {
        acme.visit(bob, &format!("{name}/report")).await.fails(404, "organization_not_found");
    }
    acme.visit(bob, "globex/report").await.expect(200);
    acme.probe.fail(true);
    acme.visit(ada, "acme/report").await.fails(503, "storage_unavailable");
}

async fn a_guard_can_demand_a_role_or_a_permission(env: Env) {
    let acme = Acme::build(env, |config| config, all).await;
    let Acme { ada, bob, cy, .. } = &acme;
    let dee = member(&acme.auth, DEE, "acme", "billing").await;
    for (who, admins, invoices) in
        [(ada, 200, 200), (bob, 200, 403), (cy, 403, 403), (&dee, 403, 200)]
    {
        acme.visit(who, "acme/admins").await.expect(admins);
        acme.visit(who, "acme/invoices").await.expect(invoices);
    }
    acme.set_role(ada, bob, "member").await.expect(200);
    acme.visit(bob, "acme/admins").await.fails(403, "permission_denied");

    // Neither a role of the whole app, nor a stored name that the app does not declare, gives anything.
    crate::plugins::admin::grant(&acme, BOB, "admin").await;
    acme.db
        .execute("UPDATE organization_members SET role = 'owner,admin' WHERE role = 'member'")
        .await;
    acme.visit(bob, "acme/report").await.expect(200);
    acme.visit(bob, "acme/admins").await.fails(403, "permission_denied");
    acme.on(bob, "GET", "/members").await.fails(403, "permission_denied");
    acme.set_role(ada, bob, "admin").await.expect(200);
    acme.remove(bob, cy).await.fails(403, "permission_denied");

    for (guard, named) in [
        (IsMember::new().role(Role::new("admin", &[])), "the role `admin`"),
        (
            IsMember::new().permission(Permission::new("invoices:py")),
            "the permission `invoices:py`",
        ),
        (IsMember::new().scope(Scope::new("notes:raed")), "the scope `notes:raed`"),
    ] {
        assert!(guard.check_setup(&acme.auth).unwrap_err().to_string().contains(named));
    }
    let error = IsMember::new().check_setup(&env.app().await.auth).unwrap_err();
    assert!(error.to_string().contains("Organizations::new()"));
}

/// Turns TOTP on for a session's user, and gives a session that has shown it.
pub(super) async fn with_second_factor(acme: &Acme, session: &str) -> String {
    let totp = Totp::turn_on(acme, session).await.unwrap();
    acme.post("reauthenticate", json!({"code": totp.next_code(acme)})).bearer(session).await.token()
}

async fn an_organization_can_require_a_second_factor(env: Env) {
    let plain = Acme::open(env).await;
    let rule = |on| json!({"require_second_factor": on});
    assert_eq!(
        plain.on(&plain.ada, "PATCH", "").json(rule(true)).await.bad_fields(),
        ["require_second_factor"]
    );

    let acme = Acme::build(env, |it: Config| it.totp(true), |it| it.plugin(organizations())).await;
    let Acme { ada, bob, cy, .. } = &acme;
    let change = |session: &str, body| {
        acme.request("PATCH", "organizations/acme").json(body).bearer(session)
    };
    change(ada.token.expose(), rule(true)).await.fails(403, "second_factor_missing");
    let unguarded = member(&acme.auth, "eve@example.com", "acme", "admin").await;
    let (kept, lost) = (
        acme.invite(bob, DEE, "member").await,
        acme.invite(&unguarded, "flo@example.com", "member").await,
    );
    let [owner, admin] = [ada, bob].map(|who| with_second_factor(&acme, who.token.expose()));
    let (owner, admin) = (owner.await, admin.await);
    change(&admin, rule(true)).await.fails(403, "permission_denied");
    change(&admin, json!({"name": "A", "require_second_factor": true}))
        .await
        .fails(403, "permission_denied");
    assert_eq!(change(&owner, rule(true)).await.expect(200).json["require_second_factor"], true);

    assert!(acme.is_open(&kept).await && !acme.is_open(&lost).await);
    acme.get("/orgs/acme/report").bearer(&admin).await.expect(200);
    acme.visit(cy, "acme/report").await.fails(403, "second_factor_missing");
    acme.on(cy, "GET", "/members").await.fails(403, "second_factor_missing");
    acme.visit(&signed_in(&acme.auth, DEE).await, "acme/report").await.expect(404);
    let weak = member(&acme.auth, "weak@example.com", "acme", "owner").await;
    acme.remove(&weak, cy).await.fails(403, "second_factor_missing");
    change(weak.token.expose(), rule(false)).await.fails(403, "second_factor_missing");
    assert_eq!(
        each(&items(acme.get("organizations").bearer(cy.token.expose())).await, "slug"),
        ["acme"]
    );
    acme.remove(cy, cy).await.expect(204);

    acme.wait(600);
    change(&owner, rule(false)).await.fails(403, "reauthentication_required");
    acme.manager()
        .update(
            ada.organization.id,
            aura_axum::organizations::OrganizationChanges::default().require_second_factor(false),
        )
        .await
        .unwrap();
    acme.visit(&weak, "acme/report").await.expect(200);
}

async fn an_impersonator_sees_and_changes_nothing_more(env: Env) {
    let acme = Acme::build(env, |config| config, all).await;
    let staff = acme.sign_up_verified(DEE).await;
    crate::plugins::admin::grant(&acme, DEE, "admin").await;
    let begin =
        acme.request("POST", &format!("admin/users/{}/impersonate", acme.user(ADA).await.id));
    let (token, before) = (begin.bearer(&staff).await.token(), acme.rows().await);
    acme.get("/orgs/acme/report").bearer(&token).await.expect(200);
    let cy = format!("organizations/acme/members/{}", acme.cy.user.id);
    let body = json!({"name": "Mine", "email": DEE, "role": "admin", "password": PASSWORD});
    for (method, path) in [
        ("POST", "organizations"),
        ("PATCH", "organizations/acme"),
        ("POST", "organizations/acme/invitations"),
        ("PATCH", &cy),
        ("DELETE", &cy),
    ] {
        acme.request(method, path)
            .json(body.clone())
            .bearer(&token)
            .await
            .fails(403, "impersonation_restricted");
    }
    assert_eq!(acme.rows().await, before);
}

async fn code_can_make_the_guards_check(env: Env) {
    let acme = Acme::open(env).await;
    let globex = member(&acme.auth, BOB, "globex", "owner").await.organization.id;
    let key = |of: &aura_testkit::TestUser| Principal::new("key", globex, of.user.clone(), vec![]);
    let role = async |caller: Principal, name| {
        let found = Membership::of(acme.auth.manager(), &caller, name).await;
        found.map_or_else(|error| error.code().to_owned(), |it| it.role().to_owned())
    };
    assert_eq!(role(key(&acme.bob), "acme").await, "admin");
    assert_eq!(role(key(&acme.cy), "globex").await, "organization_not_found");
    assert_eq!(role(key(&acme.bob).with_tenant(Some(globex)), "globex").await, "owner");
    assert_eq!(
        role(key(&acme.bob).with_tenant(Some(globex)), "acme").await,
        "organization_not_found"
    );
    acme.db.execute("UPDATE organizations SET require_second_factor = TRUE").await;
    assert_eq!(role(key(&acme.bob), "acme").await, "second_factor_missing");
}
