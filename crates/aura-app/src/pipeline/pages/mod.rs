//! Serves the ready-made pages, which are in `aura-pages`, and those of plugins.
//!
//! Double clicks, reloads and expired sessions are handled here, so that no handler has to:
//!
//! - `replay`: a form that is submitted twice runs once, and both requests get the same response.
//! - `shown`: a form's result page is reached by a redirect, so Reload and Back do not resubmit it.
//! - `resume`: a form that needs a sign-in first is stored, and finished afterwards.

mod replay;
mod resume;
mod shown;
mod visitor;

use aura_core::{AuraError, Result, SessionToken, Transport, UserId};
use aura_transport::CookieTransport;

use self::replay::Stamp;
pub(crate) use self::resume::{resume, resume_without_cookies};
use super::endpoint::admit;
use super::{Call, Route};
use crate::request::Response;

const MAX_ANONYMOUS_BYTES: usize = 12 * 1024;

/// What the pages know of a request besides its head and body.
#[derive(Clone, Default)]
pub(crate) struct PageState {
    /// The secret from the cookie that identifies this browser. Stored responses are bound to it.
    browser: Option<SessionToken>,
    /// A form that was submitted after its session had ended. The page is prefilled with it.
    unsaved: Option<Vec<u8>>,
    /// The user who was signed in when the submitted form was rendered.
    shown_to: Option<UserId>,
}

pub(super) async fn serve(route: &Route, mut call: Call<'_>) -> Result<Response> {
    let cookie = CookieTransport::for_pages(call.manager().config());
    let presented = cookie.get_tokens(call.head.headers).into_iter().next();
    // Only browsers get the cookie, and with it redirects and stored responses. A browser's POST
    // has `Sec-Fetch-Dest`; a script's does not, and gets its response directly.
    let may_be_browser =
        route.method == "GET" || !call.head.headers.all("sec-fetch-dest").is_empty();
    let new = (presented.is_none() && may_be_browser).then(SessionToken::generate).transpose()?;
    call.page.browser = presented.or(new.clone());

    let stamp = Stamp::take_from(&mut call.body);
    call.page.shown_to = stamp.as_ref().and_then(|stamp| stamp.user);
    let answer = match route.method {
        "GET" => Box::pin(view(route, &call)).await,
        _ => Box::pin(submit(route, &call, stamp)).await,
    };
    let mut response = answer.or_else(|error| call.dead_end(error))?;
    Stamp::add_to(&mut response, &call)?;
    if let Some(new) = new {
        cookie.set_token(&new, None, &mut response.headers);
    }
    Ok(response)
}

async fn view(route: &Route, call: &Call<'_>) -> Result<Response> {
    match shown::find(route, call).await? {
        Some(response) => Ok(response),
        None => attempt(route, call).await,
    }
}

async fn submit(route: &Route, call: &Call<'_>, stamp: Option<Stamp>) -> Result<Response> {
    let Some(stamp) = stamp.filter(|_| call.page.browser.is_some()) else {
        return attempt(route, call).await;
    };
    let (url, form) = (own_url(route, call), String::from_utf8_lossy(&call.body));
    let work = Box::pin(async {
        let signed_in = call.auth.state.current(call.head).await?.map(|current| current.user.id);
        let response = match stamp.user.zip(signed_in) {
            Some((shown_to, signed_in)) if shown_to != signed_in => call.dead_end(other_user())?,
            _ => attempt(route, call).await?,
        };
        Ok(shown::by_redirect(response, &page_of(route, call), call).await)
    });
    match route.repeatable {
        true => work.await,
        false => replay::once(call, &[stamp.nonce.expose(), &url, &form], work).await,
    }
}

/// Runs a route. If it fails, redirects to the page that can resolve the error, such as sign-in, or
/// else shows the error.
async fn attempt(route: &Route, call: &Call<'_>) -> Result<Response> {
    let run = async {
        // Every page needs the user, to choose its language and to fill in its forms' hidden field.
        call.auth.state.current(call.head).await?;
        (route.handler)(admit(route, call.clone()).await?).await
    };
    let error = match run.await {
        Ok(response) => return Ok(response),
        Err(error) => error,
    };
    let Some((page, more)) = call.auth.state.mending_page(&error) else {
        return call.dead_end(error);
    };
    let site = call.site()?;
    let detour = |next: &str| {
        Response::redirect(&(site.link(page, next) + if next.is_empty() { "" } else { more }))
    };
    match route.method {
        "GET" => Ok(detour(&site.link(&own_url(route, call), ""))),
        _ => resume::keep(route, call, &error, detour).await,
    }
}

/// Whether this many bytes may be stored for the request. Anyone can submit a form, so size and
/// rate limits keep an attacker from filling the database.
async fn may_store(call: &Call<'_>, bytes: usize) -> Result<bool> {
    Ok(fits(call, bytes) && call.manager().count_stored_form().await?)
}

fn fits(call: &Call<'_>, bytes: usize) -> bool {
    // A page has the logo twice, and it may be a `data:` image.
    let logos = call.manager().config().logo_url.as_ref().map_or(0, |logo| 3 * logo.len());
    call.auth.state.resolved_session().is_some() || bytes <= MAX_ANONYMOUS_BYTES + logos
}

fn other_user() -> AuraError {
    AuraError::refused(
        "Someone else has signed in since this page was opened, so nothing was changed.",
    )
}

/// The request's path after `ui/`, and its query without the `shown` parameter.
fn own_url(route: &Route, call: &Call<'_>) -> String {
    let ends = Vec::from_iter(call.head.path.rsplit('/').take(route.path.matches('/').count()));
    let path = Vec::from_iter(ends.into_iter().rev()).join("/");
    let kept =
        call.head.query.split('&').filter(|pair| !pair.is_empty() && !pair.starts_with("shown="));
    match Vec::from_iter(kept).join("&").as_str() {
        "" => path,
        query => format!("{path}?{query}"),
    }
}

/// The URL of the page that a form is on: the form's own URL if that serves a page, or else the
/// account page.
fn page_of(form: &Route, call: &Call<'_>) -> String {
    call.page_route("GET", &form.path).map_or("account".into(), |_| own_url(form, call))
}
