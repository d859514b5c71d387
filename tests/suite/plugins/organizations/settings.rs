//! What the app declares: roles, fields, hooks and limits.

use aura_axum::organizations::permissions::INVITE;
use aura_axum::organizations::{
    Change, MEMBER, Organization, OrganizationChanges, OrganizationField, OrganizationHooks,
    Organizations, Role,
};
use aura_axum::{AuraAuth, AuraError, Config, Result, UserId, UserManager, async_trait};
use aura_testkit::{member, signed_in};
use aura_tests::{Env, PASSWORD, TestDb};
use serde_json::json;

use super::{Acme, DEE};
use crate::{ADA, BOB};

aura_tests::on_each_database![fields_are_columns_and_can_be_added_later];

aura_tests::on_both_adapters![
    the_apps_own_roles_replace_the_default_ones,
    a_hook_can_refuse_each_change,
    limits_come_from_the_apps_plan,
    a_user_makes_300_changes_an_hour,
];

const SEATS: OrganizationField<i64> = OrganizationField::new("seats", || 3).public();
const SITE: OrganizationField<Option<String>> =
    OrganizationField::optional("site").public().writable();
const CUSTOMER: OrganizationField<Option<String>> = OrganizationField::optional("customer");

async fn fields_are_columns_and_can_be_added_later(env: Env) {
    let before = Acme::with(env, Organizations::new().field(SITE)).await;
    let plugin = Organizations::new().field(SEATS).field(CUSTOMER).field(SITE);
    let app = env.reopen(TestDb::at(before.db.url.clone()), |it| it, |it| it.plugin(plugin)).await;
    let (session, id) = (before.ada.token.expose(), before.ada.organization.id);
    let patch = |body| app.request("PATCH", "organizations/acme").json(body).bearer(session);
    let changed =
        patch(json!({"site": "a.example", "seats": 99, "customer": "mine"})).await.expect(200).json;
    assert_eq!(
        (&changed["site"], &changed["seats"], changed.get("customer")),
        (&json!("a.example"), &json!(3), None)
    );
    for bad in [json!(7), json!("a\0")] {
        assert_eq!(patch(json!({"site": bad})).await.bad_fields(), ["site"]);
    }
    let manager = aura_axum::organizations::OrganizationManager::of(app.auth.manager()).unwrap();
    manager
        .update(
            id,
            OrganizationChanges::default().with(SEATS, 8).with(CUSTOMER, Some("c_1".into())),
        )
        .await
        .unwrap();
    assert_eq!(
        app.db
            .count("organizations WHERE seats = 8 AND customer = 'c_1' AND site = 'a.example'")
            .await,
        1
    );
    assert_eq!(patch(json!({"site": null})).await.expect(200).json["site"], json!(null));
    let made = app
        .post("organizations", json!({"name": "B", "site": "b.example", "seats": 99}))
        .bearer(session);
    assert_eq!(made.await.expect(201).json["site"], "b.example");
    assert_eq!(manager.get("b").await.unwrap().get(SEATS).unwrap(), 3);

    let start = async |plugin| {
        let auth = AuraAuth::builder(before.db.config()).plugin(plugin).build().await?;
        auth.create_tables().await
    };
    start(Organizations::new().field(SITE).field(CUSTOMER).field(SEATS)).await.unwrap();
    let error = start(Organizations::new().field(SITE).field(SEATS)).await.unwrap_err();
    assert!(error.to_string().contains("declare `organizations.customer` again"), "{error}");
}

async fn the_apps_own_roles_replace_the_default_ones(env: Env) {
    const GUEST: Role = Role::new("guest", &[]);
    const HOST: Role = Role::new("host", &[INVITE]).includes(&[GUEST]);
    let app = env.build(|it| it, |it| it.plugin(Organizations::new().roles([HOST]))).await;
    let (ada, bob) =
        (member(&app.auth, ADA, "inn", "owner").await, member(&app.auth, BOB, "inn", "host").await);
    let invite = |role| {
        app.post("organizations/inn/invitations", json!({"email": DEE, "role": role}))
            .bearer(bob.token.expose())
    };
    assert!(invite("member").await.expect(422).text.contains("owner, host, guest"));
    invite("guest").await.expect(201);
    app.get("organizations/inn/members")
        .bearer(bob.token.expose())
        .await
        .fails(403, "permission_denied");
    app.post("organizations/inn/transfer-ownership", json!({"user_id": bob.user.id}))
        .bearer(ada.token.expose())
        .await
        .expect(204);
    assert_eq!(app.get("/orgs/inn/report").bearer(ada.token.expose()).await.text, "host of inn");
}

#[tokio::test]
async fn a_mistake_in_the_settings_stops_the_start() {
    let new = Organizations::new;
    let field = |name| new().field(OrganizationField::new(name, || 0));
    for (plugin, named) in [
        (new().role(Role::new("member", &[])), "two different roles named `member`"),
        (new().roles([MEMBER, Role::new("owner", &[])]), "two different roles named `owner`"),
        (new().role(Role::unlimited("root")), "unlimited role `root`"),
        (new().roles([]), "1 to 99 roles"),
        (field("slug"), "`slug` that is declared twice"),
        (field("role"), "built-in field"),
        (field("Plan"), "column `Plan`"),
        (new().max_members(0), "`max_members`"),
        (new().max_per_user(401), "`max_per_user`"),
        (new().invitation_days(0), "`invitation_days`"),
        (new().invitations_per_hour(0), "`invitations_per_hour`"),
        (new().invitation_path("//x.test"), "`invitation_path`"),
    ] {
        let error =
            AuraAuth::builder(aura_testkit::config()).plugin(plugin).build().await.unwrap_err();
        assert!(error.to_string().contains(named), "{error}");
    }
}

/// Refuses whatever a user asks for in `acme`, or in a new organization, with the kind of the change.
struct Refuse;

#[async_trait]
impl OrganizationHooks for Refuse {
    async fn before_change(
        &self,
        manager: &UserManager,
        organization: &Organization,
        change: Change<'_>,
    ) -> Result<()> {
        let is_guest = |email: &aura_axum::Email| email.as_str().starts_with("guest");
        match change {
            Change::Invite { email, .. } if is_guest(email) => return Ok(()),
            Change::AddMember { email, .. } if is_guest(email) => {}
            _ if manager.actor().is_none() => return Ok(()),
            _ => assert_ne!(organization.name, "panic"),
        }
        Err(AuraError::refused(format!("{change:?}").split(' ').next().unwrap()))
    }
}

async fn a_hook_can_refuse_each_change(env: Env) {
    let acme = Acme::with(env, Organizations::new().hooks(Refuse)).await;
    let (Acme { ada, cy, .. }, guest) = (&acme, signed_in(&acme.auth, "guest@example.com").await);
    let (known, new) = (
        acme.invite(ada, "guest@example.com", "member").await,
        acme.invite(ada, "guest2@example.com", "member").await,
    );
    let (id, before) = (
        super::items(acme.on(ada, "GET", "/invitations")).await[0]["id"].clone(),
        acme.rows().await,
    );
    acme.events.take();
    for (request, change) in [
        (acme.create(ada, json!({"name": "New"})), "Create"),
        (acme.on(ada, "PATCH", "").json(json!({"name": "New"})), "Update"),
        (acme.on(ada, "DELETE", ""), "Delete"),
        (acme.accept(&guest, &known), "AddMember"),
        (
            acme.post("invitations/register", json!({"token": new, "password": PASSWORD})),
            "AddMember",
        ),
        (acme.set_role(ada, cy, "admin"), "SetRole"),
        (acme.transfer_ownership(ada, cy), "SetRole"),
        (acme.remove(cy, cy), "RemoveMember"),
        (acme.ask_to_invite(ada, DEE, "member"), "Invite"),
        (
            acme.on(ada, "DELETE", &format!("/invitations/{}", id.as_str().unwrap())),
            "WithdrawInvitation",
        ),
    ] {
        assert_eq!(request.await.fails(403, "refused").json["detail"], change);
    }
    acme.create(ada, json!({"name": "panic"})).await.fails(500, "internal_error");
    assert!(
        acme.rows().await == before
            && acme.events.take().is_empty()
            && acme.mails().await.is_empty()
    );
}

struct Plan;

#[async_trait]
impl OrganizationHooks for Plan {
    async fn max_members(
        &self,
        _: &UserManager,
        organization: &Organization,
    ) -> Result<Option<u32>> {
        Ok(organization.get(SEATS)?.try_into().ok())
    }

    async fn max_per_user(&self, manager: &UserManager, user: UserId) -> Result<Option<u32>> {
        Ok((manager.get_user(user).await?.name == "cy").then_some(0))
    }
}

async fn limits_come_from_the_apps_plan(env: Env) {
    let acme = Acme::with(env, Organizations::new().field(SEATS).hooks(Plan)).await;
    let (Acme { ada, bob, cy, .. }, dee) = (&acme, signed_in(&acme.auth, DEE).await);
    let buy = async |seats: i64| {
        acme.manager()
            .update(ada.organization.id, OrganizationChanges::default().with(SEATS, seats))
            .await
            .unwrap()
    };
    acme.ask_to_invite(ada, DEE, "member").await.fails(409, "too_many_members");
    buy(4).await;
    let token = acme.invite(ada, DEE, "member").await;
    buy(1).await;
    acme.accept(&dee, &token).await.fails(409, "too_many_members");
    acme.set_role(ada, cy, "admin").await.expect(200);
    buy(4).await;
    acme.accept(&dee, &token).await.expect(200);

    acme.create(cy, json!({"name": "Cy's"})).await.fails(409, "too_many_organizations");
    acme.set_role(ada, cy, "owner").await.fails(409, "too_many_organizations");
    acme.create(bob, json!({"name": "Bob's"})).await.expect(201);
}

async fn a_user_makes_300_changes_an_hour(env: Env) {
    let acme =
        Acme::build(env, |it: Config| it.rate_limit(true), |it| it.plugin(Organizations::new()))
            .await;
    let rename =
        |who, name: usize| acme.on(who, "PATCH", "").json(json!({"name": name.to_string()}));
    for name in 0..300 {
        rename(&acme.bob, name).await.expect(200);
    }
    rename(&acme.bob, 0).await.fails(429, "rate_limited");
    rename(&acme.ada, 0).await.expect(200);
}
