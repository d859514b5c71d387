//! The mechanism for plugins, and the plugins that come with Aura.

pub(crate) mod admin;
mod api_keys;
mod migrations;
pub(crate) mod oauth_server;
mod organizations;
mod pages;
mod pipeline;
mod start;
mod usernames;

use aura_axum::plugin::{Plugin, Registry};
use aura_axum::{ApiKeys, AuraAuthBuilder, Usernames};
use aura_tests::{App, READ_NOTES, Request, WRITE_NOTES};
use serde_json::json;

/// A plugin that a test writes in place.
pub(crate) struct Inline(pub(crate) &'static str, pub(crate) fn(&mut Registry));

impl Plugin for Inline {
    fn name(&self) -> &'static str {
        self.0
    }

    fn build(&self, registry: &mut Registry) {
        self.1(registry);
    }
}

pub(crate) fn keys() -> ApiKeys {
    ApiKeys::new().scope(READ_NOTES, "Read your notes").scope(WRITE_NOTES, "Write notes")
}

pub(crate) fn all(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    let parts = parts.plugin(Usernames::new()).plugin(keys()).plugin(aura_tests::admin());
    parts.plugin(aura_tests::organizations())
}

pub(crate) fn ask_for_key(app: &App, session: &str) -> Request {
    app.post("api-keys", json!({"name": "CI", "scopes": ["notes:read"]})).bearer(session)
}

async fn new_key(app: &App, session: &str) -> String {
    ask_for_key(app, session).await.expect(201).json["key"].as_str().unwrap().to_owned()
}

pub(crate) async fn key_works(app: &App, key: &str) -> bool {
    let reply = app.get("/api/notes").bearer(key).await;
    assert!(matches!(reply.status, 200 | 401), "{reply:?}");
    reply.status == 200
}
