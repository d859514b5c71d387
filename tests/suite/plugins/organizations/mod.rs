//! Organizations, their members and their invitations.

mod guard;
mod invitations;
mod isolation;
mod keys;
mod members;
mod pages;
mod races;
mod settings;

use std::ops::Deref;

use aura_axum::organizations::{OrganizationManager, Organizations};
use aura_axum::plugin::{Paging, Record, RecordTable};
use aura_axum::{AuraAuthBuilder, Config};
use aura_testkit::{TestMember, TestUser, member};
use aura_tests::{App, Env, Request, organizations};
use serde_json::{Value, json};

use crate::{ADA, BOB};

const CY: &str = "cy@example.com";
const DEE: &str = "dee@example.com";

/// An app with the organization `acme`, of which Ada is the owner, Bob an admin and Cy a member.
struct Acme {
    app: App,
    ada: TestMember,
    bob: TestMember,
    cy: TestMember,
}

impl Deref for Acme {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}

impl Acme {
    async fn open(env: Env) -> Self {
        Self::with(env, organizations()).await
    }

    async fn with(env: Env, plugin: Organizations) -> Self {
        Self::build(env, |config| config, |parts| parts.plugin(plugin)).await
    }

    async fn build(
        env: Env,
        settings: impl FnOnce(Config) -> Config,
        parts: impl FnOnce(AuraAuthBuilder) -> AuraAuthBuilder,
    ) -> Self {
        let app = env.build(settings, parts).await;
        let ada = member(&app.auth, ADA, "acme", "owner").await;
        let bob = member(&app.auth, BOB, "acme", "admin").await;
        let cy = member(&app.auth, CY, "acme", "member").await;
        app.events.take();
        Self { app, ada, bob, cy }
    }

    fn manager(&self) -> OrganizationManager {
        OrganizationManager::of(self.auth.manager()).unwrap()
    }

    /// A request to `rest` under the organization's own route.
    fn on(&self, actor: &TestUser, method: &str, rest: &str) -> Request {
        let path = format!("organizations/{}{rest}", self.ada.organization.id);
        self.request(method, &path).bearer(actor.token.expose())
    }

    fn set_role(&self, actor: &TestUser, whom: &TestUser, role: &str) -> Request {
        self.on(actor, "PATCH", &format!("/members/{}", whom.user.id)).json(json!({"role": role}))
    }

    fn remove(&self, actor: &TestUser, whom: &TestUser) -> Request {
        self.on(actor, "DELETE", &format!("/members/{}", whom.user.id))
    }

    fn transfer_ownership(&self, actor: &TestUser, to: &TestUser) -> Request {
        self.on(actor, "POST", "/transfer-ownership").json(json!({"user_id": to.user.id}))
    }

    fn ask_to_invite(&self, actor: &TestUser, email: &str, role: &str) -> Request {
        self.on(actor, "POST", "/invitations").json(json!({"email": email, "role": role}))
    }

    /// Gives the mailed token.
    async fn invite(&self, actor: &TestUser, email: &str, role: &str) -> String {
        self.mails().await;
        self.ask_to_invite(actor, email, role).await.expect(201);
        self.mail().await.token().unwrap().to_owned()
    }

    fn accept(&self, who: &TestUser, token: &str) -> Request {
        self.spend("invitations/accept", token).bearer(who.token.expose())
    }

    async fn is_open(&self, token: &str) -> bool {
        self.spend("invitations/preview", token).await.status == 200
    }

    fn create(&self, who: &TestUser, body: Value) -> Request {
        self.post("organizations", body).bearer(who.token.expose())
    }

    /// One of the app's own routes under `/orgs`.
    fn visit(&self, who: &TestUser, path: &str) -> Request {
        self.get(&format!("/orgs/{path}")).bearer(who.token.expose())
    }

    /// Each member's name and role, in the order of joining.
    async fn roster(&self) -> String {
        let members = self.manager().members(self.ada.organization.id, Paging::default()).await;
        let members = members.unwrap().items.into_iter();
        Vec::from_iter(members.map(|it| format!("{}:{}", it.name, it.role))).join(" ")
    }

    /// Every row of the plugin's tables.
    async fn rows(&self) -> Vec<Record> {
        let mut rows = Vec::new();
        for name in [
            "organizations",
            "organization_members",
            "organization_owners",
            "organization_invitations",
        ] {
            let all =
                self.auth.manager().records().list(RecordTable::new(name).all(), Paging::default());
            rows.extend(all.await.unwrap().items);
        }
        rows
    }
}

async fn items(request: Request) -> Vec<Value> {
    request.await.expect(200).json["items"].as_array().unwrap().clone()
}

fn each<'a>(items: &'a [Value], key: &str) -> Vec<&'a str> {
    items.iter().map(|item| item[key].as_str().unwrap_or("-")).collect()
}
