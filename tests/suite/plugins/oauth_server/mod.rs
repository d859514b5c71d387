//! The OAuth 2.1 and OpenID Connect server.

mod authorize;
mod clients;
mod device;
mod discovery;
mod forward_auth;
mod keys;
mod logout;
mod other_clients;
mod tokens;

use std::collections::BTreeMap;
use std::ops::Deref;

use aura_axum::oauth_server::{OAuthServer, OAuthServerManager};
use aura_axum::url::form_urlencoded;
use aura_axum::{AuraAuthBuilder, Config};
use aura_tests::oauth_server::{CALLBACK, CHALLENGE, SECRET, VERIFIER, plugin};
use aura_tests::{App, Client, Env, Reply, Request};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde_json::Value;

use crate::ADA;
use crate::pages::pages;

const ISSUER: &str = "https://app.test/auth";

type Pairs<'a> = &'a [(&'a str, &'a str)];

/// `changes` replace the usual pairs of their names.
fn encode(usual: Pairs<'_>, changes: Pairs<'_>) -> String {
    let kept = usual.iter().filter(|(name, _)| changes.iter().all(|(other, _)| name != other));
    form_urlencoded::Serializer::new(String::new()).extend_pairs(kept.chain(changes)).finish()
}

/// By default `wiki` asks to read notes.
fn query(changes: Pairs<'_>) -> String {
    let usual = [
        ("response_type", "code"),
        ("client_id", "wiki"),
        ("redirect_uri", CALLBACK),
        ("scope", "notes:read"),
        ("state", "s &="),
        ("code_challenge", CHALLENGE),
        ("code_challenge_method", "S256"),
    ];
    encode(&usual, changes)
}

/// The parameters with which a reply sends the browser to a client.
#[track_caller]
fn returned(reply: Reply) -> BTreeMap<String, String> {
    let reply = reply.expect(303);
    let (to, query) = reply.header("location").unwrap().split_once('?').unwrap();
    assert!(!to.starts_with('/'), "{to}");
    form_urlencoded::parse(query.as_bytes()).into_owned().collect()
}

/// As `wiki`, unless the fields name a client.
pub(crate) fn call(app: Client, route: &str, fields: Pairs<'_>) -> Request {
    let is_other = fields.iter().any(|(name, _)| *name == "client_id");
    let wiki = [("client_id", "wiki"), ("client_secret", SECRET)];
    app.request("POST", &format!("oauth2/{route}"))
        .body(encode(if is_other { &[] } else { &wiki }, fields))
}

pub(crate) fn consent(app: Client, session: &str, changes: Pairs<'_>) -> Request {
    app.request("POST", &format!("ui/consent?{}", query(changes)))
        .cookie(session)
        .body("decision=allow")
}

/// `None` if the user was sent to sign in.
pub(crate) fn code_in(reply: &Reply) -> Option<String> {
    Some(reply.header("location")?.split_once("?code=")?.1.split('&').next()?.to_owned())
}

pub(crate) fn redeem(app: Client, code: &str, more: Pairs<'_>) -> Request {
    let usual = [("grant_type", "authorization_code"), ("code", code), ("code_verifier", VERIFIER)];
    let kept = usual.into_iter().filter(|(name, _)| more.iter().all(|(other, _)| name != other));
    call(app, "token", &Vec::from_iter(kept.chain(more.iter().copied())))
}

pub(crate) fn refresh(app: Client, token: &str, more: Pairs<'_>) -> Request {
    call(
        app,
        "token",
        &[&[("grant_type", "refresh_token"), ("refresh_token", token)], more].concat(),
    )
}

#[track_caller]
fn refused(reply: Reply, status: u16, error: &str) -> Reply {
    assert_eq!(
        (reply.status, reply.json["error"].as_str()),
        (status, Some(error)),
        "{}",
        reply.text
    );
    reply
}

#[derive(Clone)]
pub(crate) struct Tokens {
    pub(crate) access: String,
    pub(crate) refresh: String,
    pub(crate) id: String,
    json: Value,
}

impl Tokens {
    #[track_caller]
    pub(crate) fn of(reply: Reply) -> Self {
        let json = reply.expect(200).json;
        let [access, refresh, id] = ["access_token", "refresh_token", "id_token"]
            .map(|name| json[name].as_str().unwrap_or_default().to_owned());
        Self { access, refresh, id, json }
    }
}

/// A JWT's header and claims, unchecked.
fn decode(jwt: &str) -> [Value; 2] {
    [0, 1].map(|at| {
        serde_json::from_slice(&URL_SAFE_NO_PAD.decode(jwt.split('.').nth(at).unwrap()).unwrap())
            .unwrap()
    })
}

/// An app with the server on, at which Ada is signed in.
struct Site {
    app: App,
    ada: String,
}

impl Deref for Site {
    type Target = App;

    fn deref(&self) -> &App {
        &self.app
    }
}

impl Site {
    async fn open(env: Env) -> Self {
        Self::with(env, plugin()).await
    }

    async fn with(env: Env, server: OAuthServer) -> Self {
        Self::build(env, |config| config, |parts| parts.plugin(server)).await
    }

    async fn build(
        env: Env,
        settings: impl FnOnce(Config) -> Config,
        parts: impl FnOnce(AuraAuthBuilder) -> AuraAuthBuilder,
    ) -> Self {
        let app = env.build(|config| settings(pages(config).bearer_transport(true)), parts).await;
        let ada = app.sign_up(ADA).await;
        app.mails().await;
        app.events.take();
        Self { app, ada }
    }

    fn manager(&self) -> OAuthServerManager {
        OAuthServerManager::of(self.auth.manager()).unwrap()
    }

    fn ask_anonymously(&self, changes: Pairs<'_>) -> Request {
        self.get(&format!("ui/authorize?{}", query(changes)))
    }

    fn ask(&self, changes: Pairs<'_>) -> Request {
        self.ask_anonymously(changes).cookie(&self.ada)
    }

    async fn code(&self, changes: Pairs<'_>) -> String {
        returned(consent(*self.app, &self.ada, changes).await)["code"].clone()
    }

    fn call(&self, route: &str, fields: Pairs<'_>) -> Request {
        call(*self.app, route, fields)
    }

    fn redeem(&self, code: &str, more: Pairs<'_>) -> Request {
        redeem(*self.app, code, more)
    }

    fn refresh(&self, token: &str, more: Pairs<'_>) -> Request {
        refresh(*self.app, token, more)
    }

    /// The whole flow, for `wiki` or a public client.
    async fn connect(&self, changes: Pairs<'_>) -> Tokens {
        let client =
            Vec::from_iter(changes.iter().copied().filter(|(name, _)| *name == "client_id"));
        Tokens::of(self.redeem(&self.code(changes).await, &client).await)
    }

    async fn works(&self, token: &str) -> bool {
        super::key_works(self, token).await
    }
}
