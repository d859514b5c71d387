//! API keys that belong to an organization.

use aura_axum::organizations::permissions::{INVITE, READ_MEMBERS};
use aura_axum::uuid::Uuid;
use aura_axum::{AuraAuthBuilder, Config};
use aura_testkit::{TestMember, member};
use aura_tests::{Env, PAY, READ_POSTS, Request, admin, organizations};
use serde_json::{Value, json};

use super::guard::with_second_factor;
use super::{Acme, DEE, each, items};
use crate::plugins::keys;
use crate::{ADA, BOB};

aura_tests::everywhere![a_key_works_only_in_its_organization_and_goes_with_the_membership];

aura_tests::on_both_adapters![
    a_key_does_no_more_than_its_scopes_and_its_maker_allow,
    where_a_second_factor_is_required_a_key_must_have_been_made_with_one,
];

fn plugins(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    let permissions = [PAY, READ_MEMBERS, INVITE, READ_POSTS];
    let keys = permissions.into_iter().fold(keys(), |keys, it| keys.scope(it.scope(), it.name()));
    parts.plugin(keys).plugin(admin()).plugin(organizations())
}

fn ask(acme: &Acme, session: &str, organization: Value, scopes: &[&str]) -> Request {
    acme.post("api-keys", json!({"name": "CI", "scopes": scopes, "organization_id": organization}))
        .bearer(session)
}

async fn key_of(acme: &Acme, maker: &TestMember, scopes: &[&str]) -> String {
    let made = ask(acme, maker.token.expose(), json!(maker.organization.id), scopes)
        .await
        .expect(201)
        .json;
    assert_eq!(made["organization_id"], json!(maker.organization.id));
    made["key"].as_str().unwrap().to_owned()
}

async fn a_key_works_only_in_its_organization_and_goes_with_the_membership(env: Env) {
    let acme = Acme::build(env, |config| config, plugins).await;
    let (Acme { ada, bob, cy, .. }, elsewhere) =
        (&acme, member(&acme.auth, BOB, "globex", "owner").await);
    crate::plugins::admin::grant(&acme, BOB, "admin").await;
    for foreign in [elsewhere.organization.id, Uuid::now_v7()] {
        ask(&acme, cy.token.expose(), json!(foreign), &[]).await.fails(404, "not_a_member");
    }
    let scopes = ["notes:read", "posts:read"];
    let (key, other, cys) = (
        key_of(&acme, bob, &scopes).await,
        key_of(&acme, &elsewhere, &scopes).await,
        key_of(&acme, cy, &scopes).await,
    );
    let own = ask(&acme, bob.token.expose(), json!(null), &scopes).await.json["key"]
        .as_str()
        .unwrap()
        .to_owned();
    let status = async |key: &str, path: &str| acme.get(path).bearer(key).await.status;
    let by_id = format!("/orgs/{}/notes", elsewhere.organization.id);
    for (path, confined, unconfined) in [
        ("/orgs/acme/notes", 200, 200),
        ("/orgs/globex/notes", 404, 200),
        (&by_id, 404, 200),
        ("/api/notes", 403, 200),
        ("/posts", 403, 200),
        ("/orgs/acme/report", 401, 401),
        ("organizations", 401, 401),
    ] {
        assert_eq!(
            [status(&key, path).await, status(&own, path).await],
            [confined, unconfined],
            "{path}"
        );
    }
    acme.get("/api/notes").bearer(&key).await.fails(403, "outside_organization");

    acme.remove(ada, bob).await.expect(204);
    assert_eq!(status(&own, "/orgs/acme/notes").await, 404);
    acme.manager().add_member(ada.organization.id, &bob.user, "admin").await.unwrap();
    assert_eq!(
        [status(&key, "/orgs/acme/notes").await, status(&cys, "/orgs/acme/notes").await],
        [401, 200]
    );
    acme.on(ada, "DELETE", "").await.expect(204);
    assert_eq!(
        [status(&cys, "/orgs/acme/notes").await, status(&other, "/orgs/globex/notes").await],
        [401, 200]
    );
    assert_eq!(acme.db.count("api_keys").await, 2);
}

async fn a_key_does_no_more_than_its_scopes_and_its_maker_allow(env: Env) {
    let acme = Acme::build(env, |config| config, plugins).await;
    let dee = member(&acme.auth, DEE, "acme", "billing").await;
    let (pays, reads) = (
        key_of(&acme, &dee, &["invoices:pay"]).await,
        key_of(&acme, &dee, &[READ_MEMBERS.name()]).await,
    );
    acme.get("/orgs/acme/invoices").bearer(&pays).await.expect(200);
    acme.get("/orgs/acme/invoices").bearer(&reads).await.fails(403, "insufficient_scope");
    acme.get("/orgs/acme/notes").bearer(&pays).await.fails(403, "insufficient_scope");
    assert_eq!(
        each(&items(acme.get("organizations/acme/members").bearer(&reads)).await, "email")[0],
        ADA
    );
    acme.set_role(&acme.ada, &dee, "member").await.expect(200);
    acme.get("/orgs/acme/invoices").bearer(&pays).await.fails(403, "permission_denied");

    let owners = key_of(&acme, &acme.ada, &[INVITE.name()]).await;
    acme.get("organizations/acme/invitations").bearer(&owners).await.expect(200);
    let invite = acme.post(
        "organizations/acme/invitations",
        json!({"email": "eve@example.com", "role": "owner"}),
    );
    invite.bearer(&owners).await.fails(401, "not_authenticated");
}

async fn where_a_second_factor_is_required_a_key_must_have_been_made_with_one(env: Env) {
    let acme = Acme::build(env, |it: Config| it.totp(true), plugins).await;
    let [owners, members] =
        [&acme.ada, &acme.cy].map(|maker| key_of(&acme, maker, &["notes:read"]));
    let (owners, members) = (owners.await, members.await);
    let session = with_second_factor(&acme, acme.ada.token.expose()).await;
    let rule =
        acme.request("PATCH", "organizations/acme").json(json!({"require_second_factor": true}));
    rule.bearer(&session).await.expect(200);
    acme.get("/orgs/acme/notes").bearer(&members).await.fails(403, "second_factor_missing");
    acme.get("/orgs/acme/notes").bearer(&owners).await.fails(403, "second_factor_missing");
    let made = acme.post("api-keys", json!({"name": "New", "scopes": ["notes:read"]}));
    let owners = made.bearer(&session).await.expect(201).json["key"].as_str().unwrap().to_owned();
    acme.get("/orgs/acme/notes").bearer(&owners).await.expect(200);
    acme.delete("totp").bearer(&session).await.expect(204);
    acme.get("/orgs/acme/notes").bearer(&owners).await.fails(403, "second_factor_missing");
}
