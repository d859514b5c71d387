use std::str::FromStr;
use std::sync::Arc;

use aura_core::{InvalidValue, Result, SessionToken, User};
use aura_manager::{Authenticated, SignInOptions, SignedIn, UserManager};
use aura_transport::CookieTransport;

use crate::request::{Head, Need, RequestAuth, Response};
use crate::wire::answers::{AuthResponse, NewSession, UserView};
use crate::wire::bodies::{Body, Remember};
use crate::wire::shape::Maybe;

/// A request as a handler sees it.
#[derive(Clone)]
pub(crate) struct Call<'a> {
    pub(crate) auth: RequestAuth,
    pub(crate) head: Head<'a>,
    pub(crate) body: Vec<u8>,
    #[cfg(feature = "pages")]
    pub(crate) page: super::pages::PageState,
}

impl Call<'_> {
    pub(crate) fn manager(&self) -> &UserManager {
        self.auth.manager()
    }

    pub(crate) async fn current(&self) -> Result<Arc<Authenticated>> {
        self.auth.state.require(self.head, Need::User).await
    }

    pub(crate) fn body<B: Body>(&self) -> Result<B> {
        B::read(self.json(), self.manager().schema())
    }

    /// The body without the byte order mark that some editors and shells put at the start of a
    /// file.
    pub(crate) fn json(&self) -> &[u8] {
        self.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.body)
    }

    /// A path segment, counted from the end because the app chooses the prefix.
    pub(crate) fn segment(&self, from_end: usize) -> &str {
        self.head.path.rsplit('/').nth(from_end).unwrap_or_default()
    }

    /// The first value of a parameter of the query.
    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        let mut pairs = url::form_urlencoded::parse(self.head.query.as_bytes());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value.into_owned())
    }

    /// Parses the path's `{id}`, or returns a 422 if it is malformed.
    pub(crate) fn path_id<T: FromStr<Err = InvalidValue>>(
        &self,
        name: &str,
    ) -> Result<T, Response> {
        self.head
            .param("id")
            .unwrap_or_default()
            .parse()
            .map_err(|fault: InvalidValue| Response::invalid("path", &[fault.at(name)]))
    }

    pub(crate) fn options(&self, Remember(remember): Remember) -> SignInOptions {
        let mut options = self.auth.sign_in_options();
        options.remember = remember;
        options
    }

    pub(crate) fn user(&self, user: &User) -> Response {
        Response::json(200, &UserView::new(user, self.manager().schema()))
    }

    /// Adds a token to the trusted-browser cookie, which may also hold other users' tokens.
    pub(crate) fn with_trust(
        &self,
        mut response: Response,
        token: Option<SessionToken>,
    ) -> Response {
        let config = self.manager().config();
        if let Some((token, seconds)) = token.zip(config.trusted_browser_lifetime_seconds) {
            let tokens = [vec![token], self.auth.sign_in_options().trust_tokens].concat();
            let max_age = std::time::Duration::from_secs(seconds);
            CookieTransport::for_trust(config).set_list(&tokens, max_age, &mut response.headers);
        }
        response
    }

    pub(crate) fn signed_in(&self, status: u16, signed_in: &SignedIn) -> Response {
        self.auth.set_session(signed_in);
        let session = NewSession {
            id: signed_in.session.id,
            token: Maybe(self.manager().config().token_in_body.then(|| signed_in.token.expose())),
            expires_at: signed_in.session.expires_at,
            impersonated_by: Maybe(signed_in.session.impersonated_by()),
        };
        let user = UserView::new(&signed_in.user, self.manager().schema());
        Response::json(status, &AuthResponse { user, session })
    }
}

/// Unwraps an `Ok`, or returns early from the handler with the response in the `Err`.
macro_rules! or_answer {
    ($outcome:expr) => {
        match $outcome {
            Ok(value) => value,
            Err(response) => return Ok(response),
        }
    };
}
pub(crate) use or_answer;

/// The response of every route that must not reveal whether an email address is registered (account
/// enumeration).
pub(crate) fn accepted() -> Response {
    Response::detail(202, "If there is anything to send to this address, it is on its way")
}
