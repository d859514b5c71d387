use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use aura_core::{InvalidValue, ResponseHeaders, Result, UserId};
use aura_manager::{SignInOptions, SignedIn, UserManager};

use crate::pipeline::Call;
use crate::request::{RequestAuth, find_param};

/// A request that has passed all that its route declares. `C` is what its guard hands over.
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
    /// With `for_session`, writes depend on the session that the guard looked up, if it did.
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

    /// The manager, acting for this request's client. If a session passed the guard, a write is made
    /// only while that session is live.
    pub fn manager(&self) -> &UserManager {
        &self.manager
    }

    /// Parses the segment that stands for `{name}` in the route's path.
    ///
    /// # Errors
    ///
    /// `Validation` when it does not parse, and `Config` when the path has no such parameter.
    pub fn param<T: FromStr>(&self, name: &str) -> Result<T> {
        let malformed = |_| InvalidValue::new("value_error", "Not a valid value").at(name).into();
        find_param(&self.params, name)?.parse().map_err(malformed)
    }

    /// Options under which a new session replaces the one that this request presented.
    pub fn sign_in_options(&self) -> SignInOptions {
        self.auth.sign_in_options()
    }

    /// Has the response hand a new session to the client, for a handler that does not answer with the
    /// [`SignedIn`] itself. If it is an impersonation, a browser keeps its own session for later.
    pub fn set_session(&self, signed_in: &SignedIn) {
        self.auth.set_session(signed_in);
    }

    /// Ends the request's session, as `POST logout` does.
    ///
    /// # Errors
    ///
    /// `Storage`.
    pub async fn sign_out(&self) -> Result<()> {
        self.auth.logout().await
    }

    /// Adds a header to the response, be that an error or not. Call it after any call that sets or ends a
    /// session. A value with a line break makes the response a 500.
    pub fn add_header(&self, name: &'static str, value: impl Into<String>) {
        let mut headers = ResponseHeaders::default();
        headers.append(name, value);
        self.auth.state.add_headers(&headers);
    }

    /// Ends the request's session if it is an impersonation, and says of whom. A browser is handed its
    /// own session again, if that is still live.
    ///
    /// # Errors
    ///
    /// `Storage`.
    pub async fn stop_impersonating(&self) -> Result<Option<UserId>> {
        self.auth.stop_impersonating().await
    }

    /// The name and the English title of each event that a plugin [declares](super::Registry::event).
    pub fn event_titles(&self) -> &[(&'static str, &'static str)] {
        &self.auth.state.auth.0.event_titles
    }
}

impl<C> fmt::Debug for Request<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request").finish_non_exhaustive()
    }
}
