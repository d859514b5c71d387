//! Handles double clicks. The browser submits the form twice and shows only the second response. So
//! the first response is stored briefly and replayed to the second request, cookies included.

use std::time::Duration;

use aura_core::{ResponseHeaders, Result, Transport, UserId, VerificationToken};
use aura_pages::STAMP_FIELD;
use aura_transport::CookieTransport;
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};

use crate::pipeline::Call;
use crate::request::Response;

/// Long enough for an impatient click on a slow connection. After that, the same form counts as a
/// new request.
const KEPT_FOR: Duration = Duration::from_secs(30);

/// The hidden field that is added to a page's forms, with a new nonce each time the page is
/// rendered.
pub(super) struct Stamp {
    pub(super) nonce: VerificationToken,
    /// The user who was signed in when the page was rendered.
    pub(super) user: Option<UserId>,
}

impl Stamp {
    pub(super) fn add_to(response: &mut Response, call: &Call<'_>) -> Result<()> {
        if response.is_html() {
            let user =
                call.auth.state.resolved_session().map(|current| current.user.id.to_string());
            let value =
                format!("{}.{}", VerificationToken::generate()?.expose(), user.unwrap_or_default());
            response.body =
                call.site()?.stamp(&String::from_utf8_lossy(&response.body), &value).into();
        }
        Ok(())
    }

    /// Removes the field from a submitted form, whose handler does not expect it, and parses it.
    pub(super) fn take_from(form: &mut Vec<u8>) -> Option<Self> {
        let prefix = format!("{STAMP_FIELD}=");
        let (stamps, rest): (Vec<_>, Vec<_>) =
            form.split(|byte| *byte == b'&').partition(|pair| pair.starts_with(prefix.as_bytes()));
        let value = String::from_utf8_lossy(stamps.first()?.get(prefix.len()..)?).into_owned();
        *form = rest.join(&b'&');
        let (nonce, user) = value.split_once('.')?;
        Some(Self { nonce: VerificationToken::parse(nonce)?, user: user.parse().ok() })
    }
}

/// A response, as it is kept between requests.
#[derive(Serialize, Deserialize)]
pub(super) struct Stored {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
}

impl Stored {
    pub(super) fn of(response: &Response) -> Self {
        let headers = response.headers.iter().map(|(name, value)| (name.into(), value.into()));
        let body = String::from_utf8_lossy(&response.body).into_owned();
        Self { status: response.status, headers: headers.collect(), body }
    }

    /// Whether this response sets the cookie of a session that has since ended. It is then not
    /// replayed: a user who signs out and resubmits the sign-in form wants a new session.
    async fn sets_ended_session(&self, call: &Call<'_>) -> Result<bool> {
        let (manager, cookies) =
            (call.manager(), self.headers.iter().filter(|it| it.0 == "set-cookie"));
        let cookie = CookieTransport::new(manager.config());
        match cookies.flat_map(|(_, set)| cookie.get_tokens(&[("cookie", set)])).next() {
            Some(token) => Ok(manager.resolve(&token).await?.is_none()),
            None => Ok(false),
        }
    }

    pub(super) fn into_response(self) -> Response {
        let mut response = Response::empty(self.status);
        (response.headers, response.body) = (ResponseHeaders::default(), self.body.into_bytes());
        for (name, value) in self.headers {
            response.headers.append(name, value);
        }
        response
    }
}

/// Runs `work` once for the request that `name` identifies. If this browser has just made the same
/// request, or it is still running, returns that request's response instead.
pub(super) async fn once(
    call: &Call<'_>,
    name: &[&str],
    work: BoxFuture<'_, Result<Response>>,
) -> Result<Response> {
    let Some(browser) = &call.page.browser else { return work.await };
    if !call.manager().count_stored_form().await? {
        return work.await;
    }
    let stash = call.manager().stash(&[&["answer", browser.expose()], name].concat());
    let first = async {
        if let Some(earlier) = stash.get::<Stored>().await?
            && !earlier.sets_ended_session(call).await?
        {
            return Ok(earlier.into_response());
        }
        let mut response = work.await?;
        for (name, value) in call.auth.state.finish(&[("cache-control", "no-store")]).iter() {
            response.headers.append(name, value);
        }
        // The change has been made, so its response is sent even if it cannot be stored.
        if response.status < 500
            && super::fits(call, response.body.len())
            && let Err(error) = stash.put(&Stored::of(&response), KEPT_FOR).await
        {
            tracing::warn!(%error, "could not store the answer to a form");
        }
        Ok(response)
    };
    stash.exclusively(Box::pin(first)).await
}
