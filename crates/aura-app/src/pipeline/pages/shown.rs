//! Post/redirect/get: a form's result page is stored, and the browser is redirected to fetch it.

use std::time::Duration;

use aura_core::{Result, SessionId, VerificationToken};
use aura_manager::Stash;

use super::replay::Stored;
use super::{may_store, own_url};
use crate::pipeline::{Call, Route};
use crate::request::Response;

/// Short, because a stored page may show a secret such as recovery codes.
const KEPT_FOR: Duration = Duration::from_secs(600);

/// Where a page is stored. Its id is in a URL, and so leaks into logs and browser history. Reading
/// the page therefore also takes this browser's cookie and the session that it was rendered for.
fn stash<'a>(call: &'a Call<'_>, id: &str, session: Option<SessionId>) -> Option<Stash<'a>> {
    let session = session.map(|id| id.to_string()).unwrap_or_default();
    Some(call.manager().stash(&["shown", call.page.browser.as_ref()?.expose(), id, &session]))
}

/// Stores a page and returns a redirect to it at `url`. If it cannot be stored, returns the page
/// itself.
pub(super) async fn by_redirect(response: Response, url: &str, call: &Call<'_>) -> Response {
    let store = async {
        if !response.is_html()
            || response.status >= 500
            || !may_store(call, response.body.len()).await?
        {
            return Ok(None);
        }
        let id = VerificationToken::generate()?;
        let Some(stash) = stash(call, id.expose(), remaining_session(call).await?) else {
            return Ok(None);
        };
        let separator = if url.contains('?') { '&' } else { '?' };
        let location = format!("{}{separator}shown={}", call.site()?.link(url, ""), id.expose());
        Result::<_>::Ok(stash.put(&Stored::of(&response), KEPT_FOR).await?.then_some(location))
    };
    match store.await.inspect_err(|error| tracing::warn!(%error, "could not store a page")) {
        Ok(Some(location)) => Response::redirect(&location),
        _ => response,
    }
}

/// The stored page that the `shown` parameter names. If it is gone, redirects to the same URL
/// without that parameter.
pub(super) async fn find(route: &Route, call: &Call<'_>) -> Result<Option<Response>> {
    let Some(id) = call.head.query.split('&').find_map(|pair| pair.strip_prefix("shown=")) else {
        return Ok(None);
    };
    let session = call.auth.state.current(call.head).await?.map(|current| current.session.id);
    let stored: Option<Stored> = match stash(call, id, session) {
        Some(stash) => stash.get().await?,
        None => None,
    };
    let plain = call.site()?.link(&own_url(route, call), "");
    Ok(Some(stored.map_or_else(|| Response::redirect(&plain), Stored::into_response)))
}

/// The request's session, unless its form has just ended it.
async fn remaining_session(call: &Call<'_>) -> Result<Option<SessionId>> {
    let Some(current) = call.auth.state.resolved_session() else { return Ok(None) };
    let stored = call.manager().backend().get_session_by_token(&current.session.token_hash).await?;
    Ok(stored.map(|session| session.id))
}
