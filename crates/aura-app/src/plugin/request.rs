use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use aura_core::{InvalidValue, ResponseHeaders, Result, UserId};
use aura_manager::{SignInOptions, SignedIn, UserManager};

use crate::pipeline::Call;
use crate::request::{RequestAuth, find_param};

/// The first parameter of a plugin's handler: a request that has passed its route's guard and rate
/// limits. `C` is the guard's output.
///
/// ```
/// use aura_app::plugin::Request;
/// use aura_app::{AuraError, Authenticated, Result, User, UserId};
///
/// // Handles `GET profiles/{id}`.
/// async fn profile(request: Request<Authenticated>, _: ()) -> Result<User> {
///     let id: UserId = request.param("id")?;
///     if id != request.caller.user.id {
///         return Err(AuraError::refused("This is not your profile"));
///     }
///     request.manager().get_user(id).await
/// }
/// ```
#[non_exhaustive]
pub struct Request<C> {
    /// What the guard found: an [`Authenticated`](crate::Authenticated) for a
    /// [`Need`](crate::Need), a [`Principal`](crate::Principal) for a [`Scope`](crate::Scope).
    pub caller: Arc<C>,
    manager: UserManager,
    auth: RequestAuth,
    params: Vec<(String, String)>,
}

impl<C> Request<C> {
    /// With `for_session`, writes succeed only while the session that the guard looked up, if any,
    /// is still valid.
    pub(crate) fn new(call: &Call<'_>, caller: Arc<C>, for_session: bool) -> Self {
        let current = call.auth.state.resolved_session().filter(|_| for_session);
        let manager = call.manager();
        Self {
            caller,
            manager: current
                .map_or_else(|| manager.clone(), |current| manager.for_session(current)),
            auth: call.auth.clone(),
            params: call.head.params.to_vec(),
        }
    }

    /// The manager, with this request's IP address and user agent. If a session passed the guard,
    /// writes succeed only while that session is valid, so a request cannot outlast its revocation.
    pub fn manager(&self) -> &UserManager {
        &self.manager
    }

    /// Parses the path parameter `{name}`.
    ///
    /// # Errors
    ///
    /// `AuraError::Validation` (422) if it does not parse, and `AuraError::Config` if the path has
    /// no such parameter.
    pub fn param<T: FromStr>(&self, name: &str) -> Result<T> {
        let malformed = |_| InvalidValue::new("value_error", "Not a valid value").at(name).into();
        find_param(&self.params, name)?.parse().map_err(malformed)
    }

    /// The options to sign in with. They make the new session replace the one that this request
    /// presented, which prevents session fixation.
    pub fn sign_in_options(&self) -> SignInOptions {
        self.auth.sign_in_options()
    }

    /// Sends a new session's token to the client, for a handler that does not return the
    /// [`SignedIn`] itself. If the session is an impersonation, a browser keeps its own session in
    /// a second cookie.
    pub fn set_session(&self, signed_in: &SignedIn) {
        self.auth.set_session(signed_in);
    }

    /// Signs the user out, as `POST logout` does.
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if the session cannot be deleted. The cookie is then kept.
    pub async fn sign_out(&self) -> Result<()> {
        self.auth.logout().await
    }

    /// Adds a header to the response, even if that is an error. Call it after any call that sets or
    /// ends a session. A value with a line break makes the response a 500.
    pub fn add_header(&self, name: &'static str, value: impl Into<String>) {
        let mut headers = ResponseHeaders::default();
        headers.append(name, value);
        self.auth.state.add_headers(&headers);
    }

    /// If the request's session is an impersonation, ends it and returns the impersonated user's
    /// id. A browser gets the impersonator's own session back, if that is still valid.
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if a session cannot be read or deleted.
    pub async fn stop_impersonating(&self) -> Result<Option<UserId>> {
        self.auth.stop_impersonating().await
    }

    /// The name and the English title of each event that a plugin
    /// [declares](super::Registry::event).
    pub fn event_titles(&self) -> &[(&'static str, &'static str)] {
        &self.auth.state.auth.0.event_titles
    }
}

impl<C> fmt::Debug for Request<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").finish_non_exhaustive()
    }
}
