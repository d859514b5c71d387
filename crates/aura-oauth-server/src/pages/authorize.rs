//! The authorization endpoint, which is also the consent page.

use aura_app::plugin::{Form, Registry, Request, Route, Unparsed, View};
use aura_app::{AuraError, Authenticated, Need, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::authorization_request::{AuthorizationRequest, Callback};
use super::{Decision, bounce, consent_data, sign_in_page};
use crate::errors::{ACCESS_DENIED, CONSENT_REQUIRED, LOGIN_REQUIRED};
use crate::grants::{Approval, CodeRequest};
use crate::guards::{MaybeSignedIn, Visitor};
use crate::manager::OAuthServerManager;
use crate::params::Params;
use crate::redirect_uri::destination;

/// A client may POST to `authorize` from its own site, so the consent form posts to `consent`
/// instead. `GET consent` is where the user returns if their session ended before they submitted.
pub(super) fn declare(registry: &mut Registry) {
    for page in ["authorize", "consent"] {
        registry.route(
            Route::page(page, MaybeSignedIn),
            async |request: Request<Visitor>, input: Unparsed<()>| match bounce(
                &request,
                "authorize",
                input.query(),
            ) {
                Some(page) => Ok(page),
                None => {
                    answer(&request, request.caller.current.as_deref(), input.query(), None).await
                }
            },
        );
    }
    // A repeated submission gets a new code. The first code may have been redeemed, and using it
    // again would revoke its grant.
    registry.route(Route::form("consent", Need::User).repeatable(), decide);
}

#[derive(Deserialize, JsonSchema)]
struct ConsentForm {
    decision: Decision,
}

async fn decide(
    request: Request<Authenticated>,
    input: Unparsed<Form<ConsentForm>>,
) -> Result<View> {
    let ConsentForm { decision } = Params::parse(input.body()).read()?;
    answer(&request, Some(&request.caller), input.query(), Some(decision)).await
}

/// Handles an authorization request. The consent form carries the whole request, which is validated
/// again, so nothing is stored until the user consents.
async fn answer<C>(
    request: &Request<C>,
    current: Option<&Authenticated>,
    query: &str,
    decision: Option<Decision>,
) -> Result<View> {
    let (server, params) =
        (OAuthServerManager::of(request.manager())?, Params::parse(query.as_bytes()));
    let (client, callback) = Callback::find(&server, &params).await?;
    let asked = match AuthorizationRequest::read(&server, client, &callback, &params).await {
        Err(AuraError::Custom(error)) => return Ok(callback.refuse(error)),
        asked => asked?,
    };
    if decision == Some(Decision::Deny) {
        return Ok(callback.refuse(ACCESS_DENIED));
    }
    let current = match current.filter(|current| asked.is_recent_enough(current)) {
        Some(current) if asked.is_for(current) => current,
        None if !asked.is_silent => {
            let page = asked.after_sign_in(server.manager.now()).page("ui/authorize");
            return Ok(View::redirect(sign_in_page(&server.state.url(&page))));
        }
        _ => return Ok(callback.refuse(LOGIN_REQUIRED)),
    };
    match current.require_own_session() {
        Err(_) if asked.is_silent => return Ok(callback.refuse(LOGIN_REQUIRED)),
        own => own?,
    }

    let approval = match decision {
        Some(_) => Some(Approval::Given),
        None if asked.wants_consent || !is_identified(&asked.code) => None,
        None if asked.code.client.metadata.trusted => Some(Approval::Trusted),
        None => Some(Approval::Remembered),
    };
    if let Some(approval) = approval
        && let Some(code) = server.make_code(&asked.code, (current, approval)).await?
    {
        return Ok(callback.grant(code.expose()));
    }
    if asked.is_silent {
        return Ok(callback.refuse(CONSENT_REQUIRED));
    }
    let CodeRequest { client, access, redirect_uri, .. } = &asked.code;
    let mut data = consent_data(&server, current, (client, access), &asked.page("consent"));
    data["destination"] = destination(redirect_uri).into();
    data["is_local"] = (!redirect_uri.starts_with("https:")).into();
    Ok(View::new("oauth-consent.html", data))
}

/// Whether only the real client can redeem the code, so that the user need not be asked each time.
///
/// Any app on a device can impersonate a public client, by listening on loopback or claiming its
/// scheme and using its published `client_id` (RFC 8252, section 8.6). A self-registered client's
/// id is not published: it belongs to one installation.
fn is_identified(request: &CodeRequest) -> bool {
    request.client.is_confidential()
        || request.redirect_uri.starts_with("https:")
        || request.client.is_self_registered()
}
