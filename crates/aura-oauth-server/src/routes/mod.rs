//! The routes that are not pages.

mod apps;
mod clients;
mod discovery;
mod forward_auth;
mod registration;
mod token;
mod token_use;

use std::sync::Arc;

use aura_app::plugin::{Anyone, Registry, Request, Route, Unparsed};
use aura_app::{AuraError, Result};

use crate::clients::ClientCredentials;
use crate::errors::{self, INVALID_CLIENT, MALFORMED};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::params::Params;
use crate::state::State;

pub(crate) fn declare(registry: &mut Registry, state: &Arc<State>) {
    discovery::declare(registry, state);
    token::declare(registry);
    token_use::declare(registry);
    apps::declare(registry);
    forward_auth::declare(registry, &state.settings.forward_auth);
    if state.settings.dynamic_registration {
        registration::declare(registry, state.settings.registrations_per_hour);
    }
    if let Some(guard) = &state.settings.managers {
        clients::declare(registry, guard);
    }
}

/// Marks an OAuth protocol route: it reads no cookie, and returns errors in the RFC 6749 format.
pub(crate) fn protocol(route: Route<Anyone>) -> Route<Anyone> {
    route.sessionless().error_envelope(errors::envelope())
}

/// Declares a protocol route that requires client authentication.
fn for_clients(path: &str, summary: &'static str) -> Route<Anyone> {
    protocol(Route::post(path, Anyone)).summary(summary).error(INVALID_CLIENT).error(MALFORMED)
}

/// Authenticates a request's client, before anything else in it is looked at.
async fn client_of<D>(
    request: &Request<()>,
    input: &Unparsed<D>,
) -> Result<(OAuthServerManager, OAuthClient, Params)> {
    let (server, params) =
        (OAuthServerManager::of(request.manager())?, Params::parse(input.body()));
    let client = async {
        server.authenticate(&ClientCredentials::read(input.authorization(), &params)?).await
    };
    match client.await {
        Err(AuraError::Custom(INVALID_CLIENT)) => Err(refuse_client(request)),
        client => Ok((server, client?, params)),
    }
}

fn refuse_client(request: &Request<()>) -> AuraError {
    request.add_header("www-authenticate", r#"Basic realm="oauth""#);
    INVALID_CLIENT.into()
}
