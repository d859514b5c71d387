//! Forward auth: lets a reverse proxy ask which user sent a request. The proxy decides which paths
//! to protect.

use aura_app::plugin::{Json, OrRedirect, Redirect, Registry, Request, Route};
use aura_app::uuid::Uuid;
use aura_app::{
    Admits, AuraAuth, AuraError, ConfigError, ErrorCode, Guard, GuardRequest, Principal, Result,
    async_trait,
};
use schemars::JsonSchema;
use serde::Serialize;

use crate::guards::{APP_GUARD_ERRORS, AppGuard};
use crate::manager::OAuthServerManager;
use crate::redirect_uri::with_query;

/// The sign-in page ignores a `next` URL that is longer than this.
const MAX_URL_BYTES: usize = 2048;

pub(super) fn declare(registry: &mut Registry, guard: &AppGuard) {
    let summary = "Tell a reverse proxy who is signed in. The headers X-Auth-User-Id, X-Auth-Email and \
                   X-Auth-Email-Verified say the same as the body.";
    let route =
        Route::get("forward-auth", guard.clone()).builtin_errors(APP_GUARD_ERRORS).summary(summary);
    registry.route(route, async |request, ()| Ok(identify(&request, &request.caller)));

    let summary = "The same, but a browser with no session is sent to sign in. It returns to the URL in \
                   X-Forwarded-Proto, X-Forwarded-Host and X-Forwarded-Uri, if that origin is trusted.";
    let route = Route::get("forward-auth/browser", OrSignIn(guard.clone()))
        .builtin_errors(APP_GUARD_ERRORS);
    registry.route(route.summary(summary), for_browser);
}

#[derive(Serialize, JsonSchema)]
struct Identity {
    /// The user's id.
    user_id: Uuid,
    /// Their email address.
    email: String,
    /// Whether their email address is verified.
    email_verified: bool,
}

/// Always sets every header, so that a proxy that copies them overwrites any that the client
/// forged.
fn identify<C>(request: &Request<C>, caller: &Principal) -> Json<Identity> {
    let user = caller.user();
    request.add_header("x-auth-user-id", user.id.to_string());
    request.add_header("x-auth-email", user.email.as_str());
    request.add_header("x-auth-email-verified", user.email_verified.to_string());
    Json(Identity {
        user_id: user.id.uuid(),
        email: user.email.to_string(),
        email_verified: user.email_verified,
    })
}

async fn for_browser(request: Request<Caller>, _: ()) -> Result<OrRedirect<Json<Identity>>> {
    let next = match &*request.caller {
        Caller::Known(caller) => return Ok(OrRedirect::Answer(identify(&request, caller))),
        Caller::Stranger(next) => next.as_deref(),
    };
    let page = OAuthServerManager::of(request.manager())?.state.url("ui/sign-in");
    Ok(OrRedirect::Redirect(Redirect::to(with_query(&page, &[("next", next)]))))
}

enum Caller {
    Known(Principal),
    /// Not signed in. It holds the URL requested from the proxy, which the sign-in page validates
    /// to prevent an open redirect.
    Stranger(Option<String>),
}

struct OrSignIn(AppGuard);

#[async_trait]
impl Guard for OrSignIn {
    type Output = Caller;

    async fn check(&self, request: GuardRequest<'_>) -> Result<Caller> {
        let header =
            |name| request.headers().all(name).first().and_then(|value| str::from_utf8(value).ok());
        match self.0.check(request).await {
            Err(AuraError::NotAuthenticated)
                if header("accept").is_some_and(|it| it.contains("text/html")) =>
            {
                let url = || {
                    let (scheme, host) =
                        (header("x-forwarded-proto")?, header("x-forwarded-host")?);
                    Some(format!("{scheme}://{host}{}", header("x-forwarded-uri").unwrap_or("/")))
                };
                Ok(Caller::Stranger(url().filter(|url| url.len() <= MAX_URL_BYTES)))
            }
            caller => caller.map(Caller::Known),
        }
    }

    fn admits(&self) -> Admits {
        self.0.admits()
    }

    fn errors(&self) -> Vec<ErrorCode> {
        self.0.errors()
    }

    fn check_setup(&self, auth: &AuraAuth) -> Result<(), ConfigError> {
        self.0.check_setup(auth)
    }
}
