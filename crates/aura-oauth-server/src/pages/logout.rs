//! Logout that a client asks for (OpenID Connect RP-Initiated Logout).

use aura_app::plugin::{Registry, Request, Route, Unparsed, View};
use aura_app::serde_json::{Value, json};
use aura_app::{RateLimit, Result};
use serde::Deserialize;

use super::bounce;
use crate::errors::BAD_LOGOUT;
use crate::grants::session_claim;
use crate::guards::{MaybeSignedIn, Visitor};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::params::Params;
use crate::redirect_uri::{matches, with_query};

pub(super) fn declare(registry: &mut Registry) {
    let limited =
        |route: Route<_>| route.rate_limit(RateLimit::per_minute(300)).counted_as("oauth logout");
    // Clients may POST to `end-session`, so the confirmation form posts to `sign-out` instead.
    for page in ["end-session", "sign-out"] {
        registry.route(limited(Route::page(page, MaybeSignedIn)), async |request, input| {
            answer(request, input, false).await
        });
    }
    registry.route(limited(Route::form("sign-out", MaybeSignedIn)), async |request, input| {
        answer(request, input, true).await
    });
}

#[derive(Deserialize)]
struct Fields {
    id_token_hint: Option<String>,
    client_id: Option<String>,
    post_logout_redirect_uri: Option<String>,
    state: Option<String>,
}

#[derive(Default)]
struct Logout {
    client: Option<OAuthClient>,
    /// The claims of the `id_token_hint`.
    hint: Option<Value>,
    id_token: Option<String>,
    /// A post-logout redirect URI that the client has registered.
    redirect_uri: Option<String>,
    state: Option<String>,
}

impl Logout {
    /// Parses the request, or returns `None` if any part of it is invalid.
    async fn read(server: &OAuthServerManager, query: &str) -> Result<Option<Self>> {
        let Ok(fields) = Params::parse(query.as_bytes()).read::<Fields>() else { return Ok(None) };
        let hint = match &fields.id_token_hint {
            Some(hint) => server.read_id_token(hint).await?,
            None => None,
        };
        let audience = hint.as_ref().and_then(|claims| claims["aud"].as_str());
        let id = fields.client_id.as_deref().or(audience);
        let client = match id {
            Some(id) => server.find_client(id).await?,
            None => None,
        };
        let registered = client.iter().flat_map(|it| &it.metadata.post_logout_redirect_uris);
        let is_registered = |asked: &str| registered.clone().any(|own| matches(own, asked));
        let is_valid = (fields.id_token_hint.is_none() || (audience.is_some() && audience == id))
            && id.is_some() == client.is_some()
            && fields.post_logout_redirect_uri.as_deref().is_none_or(is_registered);
        Ok(is_valid.then_some(Self {
            client,
            hint,
            id_token: fields.id_token_hint,
            redirect_uri: fields.post_logout_redirect_uri,
            state: fields.state,
        }))
    }

    fn confirmation(&self, email: &str) -> Value {
        let (id, state) = (self.client.as_ref().map(|it| &*it.id), self.state.as_deref());
        let pairs = [
            ("client_id", id),
            ("id_token_hint", self.id_token.as_deref()),
            ("post_logout_redirect_uri", self.redirect_uri.as_deref()),
            ("state", state),
        ];
        json!({ "email": email, "action": with_query("sign-out", &pairs) })
    }
}

/// Handles a logout request. To prevent logout CSRF the user must confirm, unless the ID token
/// belongs to the current session.
async fn answer(
    request: Request<Visitor>,
    input: Unparsed<()>,
    is_confirmed: bool,
) -> Result<View> {
    if let Some(page) = bounce(&request, "end-session", input.query()).filter(|_| !is_confirmed) {
        return Ok(page);
    }
    let server = OAuthServerManager::of(request.manager())?;
    let logout = Logout::read(&server, input.query()).await?;
    let Some(logout) = logout else {
        let current = request.caller.current.as_deref().ok_or(BAD_LOGOUT)?;
        let data = Logout::default().confirmation(current.user.email.as_str());
        return Ok(View::with_error("oauth-sign-out.html", data, BAD_LOGOUT.into()));
    };
    if let Some(current) = request.caller.current.as_deref() {
        let is_this_session = |(client, claims): (&OAuthClient, &Value)| {
            claims["sid"] == session_claim(&client.id, current.session.id.uuid())
        };
        if !is_confirmed
            && !logout.client.as_ref().zip(logout.hint.as_ref()).is_some_and(is_this_session)
        {
            return Ok(View::new(
                "oauth-sign-out.html",
                logout.confirmation(current.user.email.as_str()),
            ));
        }
    }
    if let Some(client) = &logout.client {
        // The ID token's session may since have been replaced, or have expired.
        let hinted = logout
            .hint
            .iter()
            .filter_map(|it| Some((it["sub"].as_str()?.parse().ok()?, it["sid"].as_str()?.into())));
        let present = request
            .caller
            .current
            .iter()
            .map(|it| (it.user.id, session_claim(&client.id, it.session.id.uuid())));
        let mut sessions = Vec::from_iter(hinted.chain(present));
        sessions.dedup();
        for (user, sid) in sessions {
            server.end_grants_of_session(user, client, &sid).await?;
        }
    }
    if request.caller.current.is_some() {
        request.sign_out().await?;
    }
    let is_vouched_for = is_confirmed
        || logout.hint.is_some()
        || logout.client.is_some_and(|it| !it.is_self_registered());
    Ok(match logout.redirect_uri.filter(|_| is_vouched_for) {
        Some(uri) => {
            View::redirect_external(with_query(&uri, &[("state", logout.state.as_deref())]))
        }
        None => View::new("oauth-done.html", json!({ "outcome": "signed-out" })),
    })
}
