//! Roles, the console, the audit log and the sign-up policy.

mod audit;
mod console;
mod impersonation;
mod pages;
mod roles;
mod sign_up;

use std::ops::Deref;

use aura_axum::admin::{Admin, AdminManager};
use aura_axum::{Config, UserId};
use aura_tests::{App, Env, Request, admin};
use serde_json::Value;

use crate::{ADA, BOB};

const CY: &str = "cy@example.com";

/// A user who is signed in.
#[derive(Clone)]
pub(crate) struct Person {
    id: UserId,
    token: String,
}

/// An app in which Ada is the admin, and Bob has no role.
struct Office {
    app: App,
    ada: Person,
    bob: Person,
}

impl Deref for Office {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}

impl Office {
    async fn open(env: Env) -> Self {
        Self::with(env, |config| config, admin()).await
    }

    async fn with(env: Env, settings: impl FnOnce(Config) -> Config, plugin: Admin) -> Self {
        Self::of(env.build(settings, |parts| parts.plugin(plugin)).await).await
    }

    async fn of(app: App) -> Self {
        let (ada, bob) = (hire(&app, ADA, &["admin"]).await, hire(&app, BOB, &[]).await);
        Self { app, ada, bob }
    }

    /// A request of `actor` to the console's route `rest` for `user`.
    fn on(&self, actor: &Person, method: &str, user: &Person, rest: &str) -> Request {
        self.request(method, &format!("admin/users/{}{rest}", user.id)).bearer(&actor.token)
    }

    /// The log, newest first.
    async fn log(&self, query: &str) -> Vec<Value> {
        items(self.get(&format!("admin/events?{query}")).bearer(&self.ada.token)).await
    }
}

pub(crate) async fn grant(app: &App, email: &str, role: &str) {
    AdminManager::of(app.auth.manager())
        .unwrap()
        .grant(app.user(email).await.id, role)
        .await
        .unwrap();
}

/// Whatever the sign-up policy.
async fn hire(app: &App, email: &str, roles: &[&str]) -> Person {
    let new = aura_axum::NewUser::new(Default::default(), email.parse().unwrap()).verified();
    let password = aura_axum::Password::new(aura_tests::PASSWORD);
    let id = app.auth.manager().create_user(new, Some(&password)).await.unwrap().id;
    for role in roles {
        grant(app, email, role).await;
    }
    Person { id, token: app.sign_in(email).await }
}

async fn items(request: Request) -> Vec<Value> {
    request.await.expect(200).json["items"].as_array().unwrap().clone()
}

fn each<'a>(items: &'a [Value], key: &str) -> Vec<&'a str> {
    items.iter().map(|item| item[key].as_str().unwrap_or("-")).collect()
}
