//! Keeps a form that was refused for want of a sign-in, and takes it up again afterwards.
//!
//! It is kept for the browser that sent it and no other, or whoever has stolen a session could leave
//! a change for its owner to confirm unawares.

use std::time::Duration;

use aura_core::{AuraError, Result, UserId, VerificationToken};
use aura_manager::{SignedIn, Stash};
use serde::{Deserialize, Serialize};
use url::form_urlencoded;

use super::{PageState, attempt, other_user, own_url, page_of, replay, shown};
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
    /// Who sent it. A form from nobody is shown again and not sent: anyone at the browser could have
    /// left it there.
    user: Option<UserId>,
}

/// Keeps the request's form, and gives the `next` that takes it up.
pub(super) async fn keep(route: &Route, call: &Call<'_>, error: &AuraError) -> Result<String> {
    let (site, current) = (call.site()?, call.auth.state.resolved_session());
    let user =
        current.filter(|_| !matches!(error, AuraError::NotAuthenticated)).map(|it| it.user.id);
    let fields = form_urlencoded::parse(&call.body);
    let fields = fields.filter(|(name, _)| user.is_some() || !aura_pages::is_secret(name));
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish();
    let pending = Pending { route: route.path.clone(), url: own_url(route, call), form, user };

    let id = VerificationToken::generate()?;
    let place = match &call.page.browser {
        Some(_) => of_browser(call, id.expose())
            .zip(Some(site.link(&format!("resume?id={}", id.expose()), ""))),
        None => of_session(call).filter(|_| user.is_some()).zip(Some(String::new())),
    };
    if let Some((stash, next)) = place
        && call.manager().count_stored_form().await?
        && stash.put(&pending, KEPT_FOR).await?
    {
        return Ok(next);
    }
    Ok(site.link(&page_of(route, call), ""))
}

/// The page `resume`, which a sign-in leads to.
pub(crate) async fn resume(call: &Call<'_>) -> Result<Response> {
    let (id, account) =
        (call.parameter("id").unwrap_or_default(), call.site()?.link("account", ""));
    let user = call.current().await?.user.id;
    let Some(stash) = of_browser(call, &id).filter(|_| call.head.method == "GET") else {
        return Ok(Response::redirect(&account));
    };
    replay::once(
        call,
        &["resume", &id],
        Box::pin(async {
            let lost =
                || AuraError::refused("We could not finish your change. Please make it again.");
            let pending = stash.take::<Option<Pending>>().await?.ok_or_else(lost)?;
            // Back leads here once more, and must not say that the change was lost.
            stash.put(&None::<Pending>, KEPT_FOR).await?;
            match pending {
                Some(pending) if pending.user.is_some_and(|sender| sender != user) => {
                    Err(other_user())
                }
                Some(pending) => take_up(pending, call).await,
                None => Ok(Response::redirect(&account)),
            }
        }),
    )
    .await
}

/// A client that keeps no cookie but its session's is known by that session. Its form is finished by
/// the request that re-authenticates, while that still presents the old token.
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
    let (method, body, unsaved) = match pending.user {
        Some(_) => ("POST", form, None),
        None => ("GET", Vec::new(), Some(form)),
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

fn of_browser<'a>(call: &'a Call<'_>, id: &str) -> Option<Stash<'a>> {
    Some(call.manager().stash(&["pending", call.page.browser.as_ref()?.expose(), id]))
}

fn of_session<'a>(call: &'a Call<'_>) -> Option<Stash<'a>> {
    let (current, tokens) =
        (call.auth.state.resolved_session()?, call.auth.state.tokens(call.head));
    let token = tokens.iter().find(|token| token.digest() == current.session.token_hash)?;
    Some(call.manager().stash(&["pending in session", token.expose()]))
}
