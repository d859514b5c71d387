//! The pages at which users consent and sign out, and those for connected apps and for clients.

mod apps;
mod authorization_request;
mod authorize;
mod clients;
mod device;
mod logout;

use aura_app::plugin::{Anyone, Redirect, Registry, Request, Route, Unparsed, View};
use aura_app::serde_json::{Value, json};
use aura_app::url::form_urlencoded;
use aura_app::{Authenticated, Result, SameSite};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::access::Access;
use crate::errors::invalid_request;
use crate::guards::Visitor;
use crate::manager::OAuthServerManager;
use crate::metadata::{GrantType, OAuthClient};
use crate::redirect_uri::with_query;
use crate::resource::KEEPS_ACCESS;
use crate::routes::protocol;
use crate::state::State;

macro_rules! templates {
    ($($name:literal)*) => { [$((concat!($name, ".html"), include_str!(concat!("../../templates/", $name, ".html")))),*] };
}

const TEMPLATES: [(&str, &str); 8] = templates!(
    "connected-apps" "oauth-bounce" "oauth-client" "oauth-clients" "oauth-consent" "oauth-device" "oauth-done" "oauth-sign-out"
);
/// A posted request becomes a query string, so it must fit in a URL that servers and proxies
/// accept.
const MAX_POSTED_BYTES: usize = 6000;

pub(crate) fn declare(registry: &mut Registry, state: &State) {
    for (name, source) in TEMPLATES {
        registry.template(name, source);
    }
    authorize::declare(registry);
    device::declare(registry);
    logout::declare(registry);
    apps::declare(registry);
    if let Some(guard) = &state.settings.managers {
        clients::declare(registry, guard);
    }
    for page in ["ui/authorize", "ui/end-session"] {
        registry.route_with(state.url(page), protocol(Route::post(page, Anyone)), as_get);
    }
}

/// Redirects a posted request to the same page as a GET. OpenID Connect lets a client POST a form,
/// but browsers send a `SameSite=Lax` cookie only with the GET.
async fn as_get(page: String, _: Request<()>, input: Unparsed<()>) -> Result<Redirect> {
    let query = form_urlencoded::Serializer::new(String::new())
        .extend_pairs(form_urlencoded::parse(input.body()))
        .finish();
    if query.len() > MAX_POSTED_BYTES {
        return Err(invalid_request("The request is too long").into());
    }
    Ok(Redirect::to(format!("{page}?{query}")))
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Decision {
    Allow,
    Deny,
}

/// Browsers do not send a `SameSite=Strict` cookie on a cross-site navigation. If such a request
/// has no session, this returns a page that repeats it from this site, with the cookie.
fn bounce(request: &Request<Visitor>, page: &str, query: &str) -> Option<View> {
    const MARK: &str = "same_site=true";
    let is_strict = request.manager().config().cookie_samesite == SameSite::Strict;
    let is_due = is_strict
        && request.caller.is_from_elsewhere
        && request.caller.current.is_none()
        && query.split('&').all(|pair| pair != MARK);
    is_due
        .then(|| View::new("oauth-bounce.html", json!({ "url": format!("{page}?{query}&{MARK}") })))
}

/// What the consent page shows. Its form posts to `action`, which is under `ui/`.
fn consent_data(
    server: &OAuthServerManager,
    current: &Authenticated,
    (client, access): (&OAuthClient, &Access),
    action: &str,
) -> Value {
    let here = server.state.url(&format!("ui/{action}"));
    let mut scopes = access.in_words(&server.state);
    if client.may_use(GrantType::RefreshToken) && !access.has("offline_access") {
        scopes.push(KEEPS_ACCESS.into());
    }
    json!({
        "client": client.metadata.name,
        "verified": !client.is_self_registered(),
        "scopes": scopes,
        "resource": access.resource,
        "email": current.user.email,
        "action": action,
        "switch": sign_in_page(&here),
    })
}

/// The page that asks for a sign-in even if there is a session, and then goes on to `next`.
fn sign_in_page(next: &str) -> String {
    with_query("sign-in?again=true", &[("next", Some(next))])
}
