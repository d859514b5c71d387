use std::time::Duration;

use aura_core::{
    AuraError, InvalidValue, Result, SameSite, SessionToken, Transport, VerificationToken,
};
use aura_manager::OAuthRequest;
use aura_transport::CookieTransport;
use url::form_urlencoded;

use crate::pipeline::Query;
use crate::pipeline::{Call, or_answer};
use crate::request::Response;
use crate::wire::answers::AccountView;
use crate::wire::bodies::{ExchangeCode, LinkProvider};

pub(super) const START_QUERY: Query = &[
    (
        "next",
        "Where to return: a URL of this app or of a trusted origin; for a code, a listed URL.",
    ),
    ("link", "`true` links the provider to the signed-in user."),
    ("code_challenge", "The SHA-256 of a verifier, in unpadded base64url, for a one-time code."),
];

/// Bounds the depth of the search in `leads_to_linking`.
const MAX_NEXT_BYTES: usize = 2048;
pub(super) const ROUND_TRIP: Duration = Duration::from_secs(600);

pub(super) async fn start(call: &Call<'_>) -> Result<Response> {
    depart(call).await.or_else(|error| show_on_page(call, error))
}

/// With the ready-made pages on, a browser sees a failure there rather than as JSON.
pub(super) fn show_on_page(call: &Call<'_>, error: AuraError) -> Result<Response> {
    let (state, is_browser) = (&call.auth.state, call.head.is_navigation());
    let home = state.own_url("/").filter(|_| is_browser);
    let Some(page) = home.and_then(|home| state.page_link("returned", &home)) else {
        return Err(error);
    };
    Response::log(&error);
    Ok(Response::redirect(&format!("{page}&error={}", error.code())))
}

async fn depart(call: &Call<'_>) -> Result<Response> {
    let inner = &call.auth.state.auth.0;
    let bad =
        |name, why| Response::invalid("query", &[InvalidValue::new("value_error", why).at(name)]);
    let (challenge, current) =
        (call.parameter("code_challenge").map(VerificationToken::parse), call.current());
    let next = call
        .parameter("next")
        .filter(|next| challenge.is_some() || may_be_sent_on(call, next))
        .unwrap_or_else(|| default_next(call, challenge.is_some()).into());
    // With a PKCE challenge, `next` may have any origin. The manager checks it against
    // `oauth_return_urls`, which prevents an open redirect.
    let for_a_code = || challenge.as_ref().and_then(|_| next.parse().ok());
    let next = inner.cross_site.redirect_target(&next).or_else(for_a_code);
    let next = or_answer!(
        next.ok_or_else(|| bad("next", "Must be a URL of this app or of a trusted origin"))
    );

    let linking = match (&challenge, call.parameter("link").as_deref()) {
        (None, Some("true")) => {
            // This GET ends in linking an account, so it gets a write's CSRF check. Neither another
            // site nor a link in a mail (`Sec-Fetch-Site: none`) may trigger it.
            if call.head.headers.all("sec-fetch-site").contains(&b"none".as_slice()) {
                return Err(AuraError::CrossSiteRequest);
            }
            let mut as_write = call.head;
            as_write.method = "POST";
            call.auth.state.refuse_cross_site(as_write)?;
            Some(current.await?)
        }
        _ => None,
    };
    let request = match (&challenge, &linking) {
        (Some(Some(challenge)), _) => OAuthRequest::Code(challenge),
        (None, Some(current)) => OAuthRequest::Link(current),
        (None, None) if inner.transport.is_ambient(call.head.headers) => OAuthRequest::SignIn,
        _ => {
            return Ok(bad(
                "code_challenge",
                "Must be the SHA-256 of a verifier, in unpadded base64url",
            ));
        }
    };

    // All of a browser's tabs share one cookie value, so a second sign-in does not invalidate the
    // first.
    let cookie = CookieTransport::for_oauth(call.manager().config());
    let browser = cookie
        .get_tokens(call.head.headers)
        .into_iter()
        .next()
        .map_or_else(SessionToken::generate, Ok)?;
    let url = match call.manager().start_oauth(call.segment(0), &browser, &next, request).await {
        Err(AuraError::Validation(faults)) => return Ok(Response::invalid("query", &faults)),
        url => url?,
    };
    let mut response = Response::redirect(url.expose());
    cookie.set_token(&browser, Some(ROUND_TRIP), &mut response.headers);
    Ok(response)
}

/// Whether `next` is safe to follow. With a `SameSite=Strict` cookie, the browser reaches `next`
/// from a page of ours, so that request looks same-site. An attacker's link must not gain that
/// trust (CSRF), above all for a request that links a provider.
fn may_be_sent_on(call: &Call<'_>, next: &str) -> bool {
    let is_cross_site = call.head.headers.all("sec-fetch-site").contains(&b"cross-site".as_slice());
    !has_strict_cookie(call)
        || !(is_cross_site || next.len() > MAX_NEXT_BYTES || leads_to_linking(next))
}

/// Whether the URL links a provider, directly or through a nested `next`. Control characters are
/// removed first, because URL parsers ignore tabs and line breaks.
fn leads_to_linking(url: &str) -> bool {
    let url = url.replace(char::is_control, "");
    let mut pairs = form_urlencoded::parse(url.split_once('?').unwrap_or_default().1.as_bytes());
    pairs.any(|(name, value)| {
        (name == "link" && value.starts_with("true")) || leads_to_linking(&value)
    })
}

pub(super) fn has_strict_cookie(call: &Call<'_>) -> bool {
    let config = call.manager().config();
    config.cookie_transport && config.cookie_samesite == SameSite::Strict
}

/// The default `next`: the app's root, which may be under a path. A single-use code may go only to
/// a URL in `oauth_return_urls`, so if the app's root is not listed, the site's root is tried.
fn default_next(call: &Call<'_>, for_a_code: bool) -> &'static str {
    let (listed, policy) =
        (&call.manager().config().oauth_return_urls, &call.auth.state.auth.0.cross_site);
    let is_listed =
        |next| listed.iter().any(|url| url.parse().ok() == policy.redirect_target(next));
    if for_a_code && !is_listed("./") { "/" } else { "./" }
}

pub(super) async fn exchange(call: &Call<'_>, body: ExchangeCode) -> Result<Response> {
    let options = call.options(body.remember);
    Ok(call.signed_in(
        200,
        &call.manager().exchange_oauth_code(&body.code, &body.code_verifier, options).await?,
    ))
}

pub(super) async fn link(call: &Call<'_>, body: LinkProvider) -> Result<Response> {
    let current = call.current().await?;
    let account = call.manager().link_oauth_code(&current, &body.code, &body.code_verifier).await?;
    Ok(Response::json(201, &AccountView::from(&account)))
}
