//! Stores a form that was rejected because the user must sign in first, and resumes it afterwards.
//!
//! Reading the stored form takes a new cookie, which is set in the response to that form. Otherwise
//! an attacker who has copied a browser's cookies could plant a change, which the user would
//! confirm unknowingly by signing in.

use std::time::Duration;

use aura_core::{AuraError, Result, SessionToken, UserId};
use aura_manager::{SignedIn, Stash};
use aura_transport::CookieTransport;
use serde::{Deserialize, Serialize};
use url::form_urlencoded;

use super::{PageState, attempt, may_store, other_user, own_url, page_of, replay, shown};
use crate::pipeline::endpoint::params;
use crate::pipeline::{Call, Route};
use crate::request::{Head, Response};

const KEPT_FOR: Duration = Duration::from_secs(900);

#[derive(Serialize, Deserialize)]
struct Pending {
    /// The path of its route, as that is declared.
    route: String,
    url: String,
    form: String,
    /// The user who submitted the form, if known.
    user: Option<UserId>,
    /// Whether the form came with a session. If not, it is shown again rather than submitted,
    /// because anyone with access to the browser could have left it there.
    had_session: bool,
}

/// Stores the request's form, and returns a redirect. `detour` builds that redirect from the `next`
/// URL that will resume the form.
pub(super) async fn keep(
    route: &Route,
    call: &Call<'_>,
    error: &AuraError,
    detour: impl Fn(&str) -> Response,
) -> Result<Response> {
    let (site, had_session) = (call.site()?, !matches!(error, AuraError::NotAuthenticated));
    let user = call.auth.state.resolved_session().map(|it| it.user.id).or(call.page.shown_to);
    let fields = form_urlencoded::parse(&call.body);
    let fields = fields.filter(|(name, _)| had_session || !aura_pages::is_secret(name));
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    let pending =
        Pending { route: route.path.clone(), url: own_url(route, call), form, user, had_session };

    let key = SessionToken::generate()?;
    let (stash, response) = if call.page.browser.is_some() {
        let finish =
            if had_session { format!("&finish={}", action_of(&call.body)) } else { String::new() };
        let mut response =
            detour(&site.link(&format!("resume?id={}{finish}", key.digest().to_hex()), ""));
        let cookie = CookieTransport::for_pending(call.manager().config());
        let keys = [vec![key.clone()], cookie.get_list(call.head.headers)].concat();
        cookie.set_list(&keys, KEPT_FOR, &mut response.headers);
        (Some(of_key(call, &key)), response)
    } else {
        (of_session(call).filter(|_| had_session), detour(""))
    };
    match stash {
        Some(stash)
            if may_store(call, pending.form.len() + pending.url.len()).await?
                && stash.put(&pending, KEPT_FOR).await? =>
        {
            Ok(response)
        }
        _ => Ok(detour(&site.link(&page_of(route, call), ""))),
    }
}

/// Serves the `resume` page, which finishes the stored form after a sign-in. With the `cancel`
/// parameter, it discards the form.
pub(crate) async fn resume(call: &Call<'_>) -> Result<Response> {
    let (id, user) = (call.parameter("id").unwrap_or_default(), call.current().await?.user.id);
    let lost = || AuraError::refused("We could not finish your change. Please make it again.");
    let keys = CookieTransport::for_pending(call.manager().config()).get_list(call.head.headers);
    let key = keys.iter().find(|key| key.digest().to_hex() == id && call.head.method == "GET");
    let account = Response::redirect(&call.site()?.link("account", ""));
    if call.parameter("cancel").is_some() {
        if let Some(key) = key {
            of_key(call, key).take::<Option<Pending>>().await?;
        }
        return Ok(account);
    }
    let key = key.ok_or_else(lost)?;
    let finish = async {
        let stash = of_key(call, key);
        let pending = stash.take::<Option<Pending>>().await?.ok_or_else(lost)?;
        // The Back button returns here, and must not report that the change was lost.
        stash.put(&None::<Pending>, KEPT_FOR).await?;
        match pending {
            Some(pending) if pending.user.is_some_and(|sender| sender != user) => Err(other_user()),
            Some(pending) => take_up(pending, call).await,
            None => Ok(account),
        }
    };
    replay::once(call, &["resume", key.expose()], Box::pin(finish)).await
}

/// Resumes the form of a client that keeps only its session cookie. Such a client is identified by
/// its session, IP address and user agent. The request that re-authenticates finishes the form,
/// because it still has the old token.
pub(crate) async fn resume_without_cookies(
    call: &Call<'_>,
    signed_in: &SignedIn,
) -> Result<Option<Response>> {
    let Some(stash) = of_session(call).filter(|_| call.page.browser.is_none()) else {
        return Ok(None);
    };
    let Some(pending) = stash.take::<Pending>().await? else { return Ok(None) };
    let auth = call.auth.with_session(&signed_in.token).await?;
    take_up(pending, &Call { auth, ..call.clone() }).await.map(Some)
}

async fn take_up(pending: Pending, call: &Call<'_>) -> Result<Response> {
    let form = pending.form.into_bytes();
    let (method, body, unsaved) = match pending.had_session {
        true => ("POST", form, None),
        false => ("GET", Vec::new(), Some(form)),
    };
    let (route, url) = match call.page_route(method, &pending.route) {
        Some(route) => (route, pending.url.as_str()),
        None => {
            (call.page_route("GET", "ui/account").ok_or(AuraError::NotAuthenticated)?, "account")
        }
    };
    let (path, query) = url.split_once('?').unwrap_or((url, ""));
    let params = params(route, path);
    let head = Head { method: route.method, path, query, params: &params, ..call.head };
    let page = PageState { unsaved, ..call.page.clone() };
    let call = Call { auth: call.auth.clone(), head, body, page };
    let response = Box::pin(attempt(route, &call)).await?;
    Ok(shown::by_redirect(response, &page_of(route, &call), &call).await)
}

/// The form's `action`, by which the sign-in page describes the pending change. If the field is
/// repeated, the last one counts, as it does in the handler.
fn action_of(form: &[u8]) -> String {
    let actions = form_urlencoded::parse(form).filter(|(name, _)| name == "action");
    let is_name =
        |it: &String| it.len() < 32 && it.bytes().all(|b| b.is_ascii_lowercase() || b == b'-');
    actions.last().map(|(_, value)| value.into_owned()).filter(is_name).unwrap_or("other".into())
}

fn of_key<'a>(call: &'a Call<'_>, key: &SessionToken) -> Stash<'a> {
    call.manager().stash(&["pending", key.expose()])
}

fn of_session<'a>(call: &'a Call<'_>) -> Option<Stash<'a>> {
    let (current, tokens) =
        (call.auth.state.resolved_session()?, call.auth.state.tokens(call.head));
    let token = tokens.iter().find(|token| token.digest() == current.session.token_hash)?;
    let client = call.manager().client();
    let (address, agent) = (client.address()?.to_string(), client.user_agent().unwrap_or_default());
    Some(call.manager().stash(&["pending in session", token.expose(), &address, agent]))
}
