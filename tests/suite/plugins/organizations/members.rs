use aura_axum::organizations::{NewOrganization, OrganizationManager};
use aura_axum::{AuraError, SessionToken};
use aura_testkit::{member, signed_in};
use aura_tests::Env;
use serde_json::json;

use super::{Acme, CY, DEE, each, items};
use crate::plugins::all;
use crate::{ADA, BOB};

aura_tests::everywhere![
    an_organization_is_created_renamed_and_deleted,
    an_owner_remains_however_one_goes,
];

aura_tests::on_both_adapters![
    a_bad_name_or_slug_is_refused_by_field,
    one_grants_and_removes_only_what_one_holds,
    handing_over_swaps_both_roles_or_neither,
    lists_are_paged,
    every_change_is_an_event_and_in_the_audit_log,
    the_apps_own_code_acts_for_a_user_with_the_same_checks,
];

aura_tests::on_each_database![the_app_joins_the_tables_and_refers_to_them];

async fn an_organization_is_created_renamed_and_deleted(env: Env) {
    let acme = Acme::open(env).await;
    let Acme { ada, bob, cy, .. } = &acme;
    let made = acme
        .create(cy, json!({"name": " Café Ünïcode ", "role": "member", "id": "x"}))
        .await
        .expect(201)
        .json;
    assert_eq!(
        [&made["name"], &made["slug"], &made["role"]],
        ["Café Ünïcode", "cafe-unicode", "owner"]
    );
    for (name, start) in [("ACME", "acme-"), ("株式会社", "org-")] {
        let made = acme.create(cy, json!({"name": name})).await.expect(201).json;
        assert!(made["slug"].as_str().unwrap().starts_with(start), "{made}");
    }
    acme.create(cy, json!({"name": "Other", "slug": "Acme"})).await.fails(409, "field_taken");
    let own = items(acme.get("organizations").bearer(cy.token.expose())).await;
    assert_eq!(each(&own, "role"), ["member", "owner", "owner", "owner"]);
    assert_eq!(own[0]["permissions"], json!(["organization:members:read"]));

    let rename = |who, body| acme.on(who, "PATCH", "").json(body);
    rename(cy, json!({"name": "Mine"})).await.fails(403, "permission_denied");
    rename(cy, json!({})).await.fails(403, "permission_denied");
    rename(bob, json!({"name": "Lost", "slug": "cafe-unicode"})).await.fails(409, "field_taken");
    assert_eq!(rename(bob, json!({"slug": "acme-2"})).await.expect(200).json["name"], "acme");
    rename(bob, json!({"name": "Acme 2"})).await.expect(200);
    let got = acme.get("organizations/acme-2").bearer(cy.token.expose()).await.expect(200).json;
    assert_eq!([&got["name"], &got["id"]], [&json!("Acme 2"), &json!(ada.organization.id)]);
    acme.visit(cy, "acme/report").await.expect(404);

    let link = acme.invite(bob, DEE, "member").await;
    acme.on(bob, "DELETE", "").await.fails(403, "permission_denied");
    acme.on(ada, "DELETE", "").await.expect(204);
    acme.on(ada, "GET", "").await.fails(404, "organization_not_found");
    assert!(!acme.is_open(&link).await);
    assert_eq!(
        [acme.db.count("organization_members").await, acme.db.count("organization_owners").await],
        [3, 3]
    );
    acme.delete("me").bearer(ada.token.expose()).await.expect(204);
}

async fn a_bad_name_or_slug_is_refused_by_field(env: Env) {
    let acme = Acme::open(env).await;
    let (long, id) = ("a".repeat(101), acme.ada.organization.id);
    for name in ["", " ", "a\r\nBcc: x", "a\0", "\u{202e}emcA", "a\u{2028}b", "\u{200b}", &long] {
        assert_eq!(
            acme.create(&acme.cy, json!({"name": name})).await.bad_fields(),
            ["name"],
            "{name:?}"
        );
    }
    for slug in [
        "",
        "a b",
        "-a",
        "a--b",
        "a/b",
        "..",
        "\u{430}cme",
        "\u{212a}",
        &long,
        &id.to_string(),
        &id.simple().to_string(),
    ] {
        let reply = acme.on(&acme.ada, "PATCH", "").json(json!({"name": "", "slug": slug})).await;
        assert_eq!(reply.bad_fields(), ["name", "slug"], "{slug:?}");
    }
    assert_eq!(acme.create(&acme.cy, json!({"slug": 7})).await.bad_fields(), ["name", "slug"]);
    assert_eq!(acme.db.count("organizations").await, 1);
}

async fn one_grants_and_removes_only_what_one_holds(env: Env) {
    let acme = Acme::open(env).await;
    let (Acme { ada, bob, cy, .. }, before) = (&acme, acme.rows().await);
    for refused in [
        acme.set_role(bob, bob, "owner"),
        acme.set_role(bob, cy, "owner"),
        acme.set_role(bob, cy, "billing"),
        acme.set_role(bob, ada, "member"),
        acme.remove(bob, ada),
        acme.transfer_ownership(bob, cy),
        acme.ask_to_invite(bob, DEE, "owner"),
        acme.set_role(cy, cy, "admin"),
        acme.remove(cy, bob),
        acme.ask_to_invite(cy, DEE, "member"),
        acme.on(cy, "GET", "/invitations"),
    ] {
        refused.await.fails(403, "permission_denied");
    }
    for role in ["nonsense", "owner,admin", "Owner", "admin ", ""] {
        assert_eq!(acme.set_role(ada, cy, role).await.bad_fields(), ["role"]);
        assert_eq!(acme.ask_to_invite(ada, DEE, role).await.bad_fields(), ["role"]);
    }
    acme.set_role(ada, &signed_in(&acme.auth, DEE).await, "member")
        .await
        .fails(404, "member_not_found");

    acme.wait(600);
    for stale in [
        acme.set_role(ada, cy, "owner"),
        acme.transfer_ownership(ada, cy),
        acme.ask_to_invite(ada, DEE, "owner"),
        acme.on(ada, "DELETE", ""),
        acme.remove(ada, ada),
    ] {
        stale.await.fails(403, "reauthentication_required");
    }
    assert_eq!(acme.rows().await, before);
    assert_eq!(acme.set_role(bob, cy, "admin").await.expect(200).json["role"], "admin");
    acme.remove(cy, bob).await.expect(204);
    assert_eq!(acme.roster().await, "ada:owner cy:admin");
}

async fn an_owner_remains_however_one_goes(env: Env) {
    let acme = Acme::build(env, |config| config, all).await;
    let Acme { ada, bob, cy, .. } = &acme;
    crate::plugins::admin::grant(&acme, CY, "admin").await;
    member(&acme.auth, ADA, "globex", "admin").await;
    let before = acme.rows().await;
    for last in [
        acme.remove(ada, ada),
        acme.set_role(ada, ada, "admin"),
        acme.delete("me").bearer(ada.token.expose()),
        acme.delete(&format!("admin/users/{}", ada.user.id)).bearer(cy.token.expose()),
    ] {
        last.await.fails(409, "last_owner");
    }
    assert_eq!(
        acme.auth.manager().delete_user(ada.user.id).await.unwrap_err().code(),
        "last_owner"
    );
    let removal = acme.manager().remove_member(ada.organization.id, ada.user.id).await;
    assert_eq!(removal.unwrap_err().code(), "last_owner");
    let without_plugin = env.at(acme.db.url.clone()).await;
    assert!(matches!(
        without_plugin.auth.manager().delete_user(ada.user.id).await,
        Err(AuraError::UserInUse)
    ));
    assert_eq!(acme.rows().await, before);

    acme.set_role(ada, bob, "owner").await.expect(200);
    acme.events.take();
    acme.delete("me").bearer(ada.token.expose()).await.expect(204);
    assert_eq!(acme.roster().await, "bob:owner cy:member");
    let events = acme.events.take();
    let removals = Vec::from_iter(
        events.into_iter().filter(|it| it["event"] == "organization_member_removed"),
    );
    assert_eq!(
        (each(&removals, "role"), each(&removals, "email")),
        (vec!["owner", "admin"], vec![ADA; 2])
    );
    acme.remove(bob, bob).await.fails(409, "last_owner");
}

async fn handing_over_swaps_both_roles_or_neither(env: Env) {
    let acme = Acme::with(env, aura_tests::organizations().max_per_user(1)).await;
    let Acme { ada, bob, cy, .. } = &acme;
    acme.create(bob, json!({"name": "Bob's"})).await.expect(201);
    acme.transfer_ownership(ada, bob).await.fails(409, "too_many_organizations");
    assert_eq!(acme.transfer_ownership(ada, ada).await.bad_fields(), ["user_id"]);
    acme.auth.manager().disable_user(bob.user.id).await.unwrap();
    assert_eq!(acme.transfer_ownership(ada, bob).await.bad_fields(), ["user_id"]);
    assert_eq!(acme.roster().await, "ada:owner bob:admin cy:member");

    acme.transfer_ownership(ada, cy).await.expect(204);
    assert_eq!(acme.roster().await, "ada:admin bob:admin cy:owner");
    acme.transfer_ownership(ada, cy).await.fails(403, "permission_denied");
    acme.on(cy, "POST", "/transfer-ownership")
        .json(json!({"user_id": ada.user.id, "role": "billing"}))
        .await
        .expect(204);
    assert_eq!(acme.roster().await, "ada:owner bob:admin cy:billing");
    acme.delete("me").bearer(cy.token.expose()).await.expect(204);
}

async fn lists_are_paged(env: Env) {
    let acme = Acme::open(env).await;
    let first = acme.on(&acme.cy, "GET", "/members?limit=2").await.expect(200).json;
    let members = first["items"].as_array().unwrap();
    assert_eq!([each(members, "email"), each(members, "name")], [[ADA, BOB], ["ada", "bob"]]);
    assert_eq!(members[1]["user_id"], json!(acme.bob.user.id));
    acme.remove(&acme.bob, &acme.bob).await.expect(204);
    let rest = acme.on(
        &acme.cy,
        "GET",
        &format!("/members?limit=2&after={}", first["next"].as_str().unwrap()),
    );
    assert_eq!(each(&items(rest).await, "email"), [CY]);
    assert_eq!(acme.on(&acme.cy, "GET", "/members?limit=101").await.bad_fields(), ["limit"]);
}

async fn every_change_is_an_event_and_in_the_audit_log(env: Env) {
    let acme = Acme::build(env, |config| config, all).await;
    let (Acme { ada, bob, cy, .. }, dee) = (&acme, signed_in(&acme.auth, DEE).await);
    crate::plugins::admin::grant(&acme, ADA, "admin").await;
    acme.events.take();
    acme.on(bob, "PATCH", "").json(json!({"name": "Acme", "slug": "acme"})).await.expect(200);
    let sent = acme.ask_to_invite(bob, "eve@example.com", "member").await.json;
    acme.on(bob, "DELETE", &format!("/invitations/{}", sent["id"].as_str().unwrap()))
        .await
        .expect(204);
    acme.accept(&dee, &acme.invite(bob, DEE, "member").await).await.expect(200);
    for _ in 0..2 {
        acme.set_role(bob, cy, "admin").await.expect(200);
    }
    acme.remove(ada, cy).await.expect(204);
    acme.on(ada, "DELETE", "").await.expect(204);
    acme.create(cy, json!({"name": "New"})).await.expect(201);

    let (events, bobs) = (acme.events.take(), bob.user.id.to_string());
    let names = "updated invitation_sent invitation_withdrawn invitation_sent member_added role_changed member_removed deleted created";
    let names = Vec::from_iter(names.split(' ').map(|name| format!("organization_{name}")));
    assert_eq!(each(&events, "event"), names);
    assert_eq!(each(&events[..8], "organization_id"), [&ada.organization.id.to_string(); 8]);
    assert_eq!(
        [&events[0]["changed"], &events[1]["email"], &events[4]["invited_by"]],
        ["name", "eve@example.com", &bobs]
    );
    assert_eq!(
        ["email", "actor_id", "previous_role", "role"].map(|key| &events[5][key]),
        [CY, &bobs, "member", "admin"]
    );
    let mut log = items(acme.get("admin/events?limit=9").bearer(ada.token.expose())).await;
    log.reverse();
    assert_eq!(each(&log, "event"), names);
    assert_eq!([&log[5]["actor_email"], &log[5]["details"]["role"]], [BOB, "admin"]);
}

async fn the_apps_own_code_acts_for_a_user_with_the_same_checks(env: Env) {
    let acme = Acme::open(env).await;
    let (Acme { ada, bob, .. }, manager) = (&acme, acme.auth.manager());
    let (id, dee) = (ada.organization.id, member(&acme.auth, DEE, "globex", "owner").await);
    let acting = async |token: &SessionToken| {
        OrganizationManager::acting(manager, &manager.resolve(token).await.unwrap().unwrap())
            .unwrap()
    };
    let (owner, outsider) = (acting(&ada.token).await, acting(&dee.token).await);
    let codes = [
        owner.add_member(id, &dee.user, "member").await.unwrap_err(),
        owner.create(&bob.user, NewOrganization::new("Bob's")).await.unwrap_err(),
        owner.list(bob.user.id, Default::default()).await.unwrap_err(),
        outsider.get("acme").await.unwrap_err(),
        outsider.members(id, Default::default()).await.unwrap_err(),
        acme.manager().add_member(id, &bob.user, "member").await.unwrap_err(),
        acme.manager().invite(id, &dee.user.email, "member").await.unwrap_err(),
    ];
    let expected = [
        ["permission_denied"; 3].as_slice(),
        &["organization_not_found"; 2],
        &["already_member", "misconfigured"],
    ];
    assert_eq!(codes.map(|error| error.code()).as_slice(), expected.concat());
    manager.logout(&ada.token).await.unwrap();
    assert!(matches!(owner.remove_member(id, bob.user.id).await, Err(AuraError::NotAuthenticated)));
}

async fn the_app_joins_the_tables_and_refers_to_them(env: Env) {
    let acme = Acme::open(env).await;
    let id = env.engine.uuid_type();
    let table = format!(
        "CREATE TABLE notes (organization_id {id}, FOREIGN KEY (organization_id) REFERENCES organizations (id))"
    );
    acme.db.execute(&table).await;
    acme.db.execute("INSERT INTO notes SELECT id FROM organizations").await;
    let joined = "notes n JOIN organization_members m ON m.organization_id = n.organization_id \
                  JOIN users u ON u.id = m.user_id WHERE m.role = 'admin' AND u.name = 'bob'";
    let before = acme.rows().await;
    assert_eq!(acme.db.count(joined).await, 1);
    acme.on(&acme.ada, "DELETE", "").await.fails(409, "conflict");
    assert_eq!(acme.rows().await, before);
}
