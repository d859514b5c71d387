//! The OAuth callback, to which a provider returns the browser by a redirect or a posted form.

use aura_core::{
    AuraError, OAuthCallback, Result, Secret, SessionToken, Transport, VerificationToken,
};
use aura_manager::{OAuthOutcome, OAuthReturn};
use aura_transport::CookieTransport;
use url::{Url, form_urlencoded};

use super::oauth::{ROUND_TRIP, has_strict_cookie, show_on_page};
use crate::pipeline::Call;
use crate::pipeline::Query;
use crate::request::Response;

pub(super) const FIELDS: Query = &[
    ("state", "What the provider was given."),
    ("code", "The provider's code."),
    ("error", "The provider's refusal."),
    ("error_description", "Its reason, which is logged."),
    ("iss", "The provider's name for itself."),
    ("user", "A new user's name, from Apple."),
];

/// Once encrypted, a longer form would make a URL that common proxies refuse.
const MAX_RELAYED_BYTES: usize = 5500;
const MAX_DESCRIPTION_CHARS: usize = 500;

pub(super) async fn query(call: &Call<'_>) -> Result<Response> {
    let arrival = async {
        let fields = match call.parameter("posted").map(Secret::new) {
            Some(posted) => call.manager().relayed_oauth_form(call.segment(1), &posted)?,
            None => call.head.query.to_owned(),
        };
        arrive(call, &read(fields.as_bytes())).await
    };
    arrival.await.or_else(|error| show_on_page(call, error))
}

/// Handles a `form_post` callback. Browsers omit the `SameSite=Lax` OAuth cookie from a cross-site
/// POST. If it is missing, the form is relayed through a redirect, whose GET does carry the cookie.
pub(super) async fn form(call: &Call<'_>) -> Result<Response> {
    let callback = read(&call.body);
    let answer = match browser(call) {
        Some(_) => arrive(call, &callback).await,
        None => relay(call, &callback),
    };
    answer.or_else(|error| show_on_page(call, error))
}

fn read(encoded: &[u8]) -> OAuthCallback {
    let field = |name: &str| {
        let found = form_urlencoded::parse(encoded).find(|(key, _)| key == name);
        found.map(|(_, value)| value.into_owned()).filter(|value| !value.is_empty())
    };
    let mut callback = OAuthCallback::default();
    callback.state = field("state").and_then(VerificationToken::parse);
    (callback.code, callback.issuer, callback.user) =
        (field("code").map(Secret::new), field("iss"), field("user"));
    // Facebook reports some failures under names of its own.
    callback.error =
        field("error").or_else(|| field("error_code").filter(|_| callback.code.is_none()));
    let description = field("error_description").or_else(|| field("error_message"));
    callback.error_description =
        description.map(|text| text.chars().take(MAX_DESCRIPTION_CHARS).collect());
    callback
}

fn relay(call: &Call<'_>, callback: &OAuthCallback) -> Result<Response> {
    let fields = [
        ("state", Some(callback.state.as_ref().ok_or(AuraError::InvalidToken)?.expose())),
        ("code", callback.code.as_ref().map(Secret::expose)),
        ("error", callback.error.as_deref()),
        ("error_description", callback.error_description.as_deref()),
        ("iss", callback.issuer.as_deref()),
        ("user", callback.user.as_deref()),
    ];
    let given = fields.into_iter().filter_map(|(name, value)| Some((name, value?)));
    let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    if form.len() > MAX_RELAYED_BYTES {
        tracing::warn!(bytes = form.len(), "a provider's form is too long to be taken");
        return Err(AuraError::InvalidToken);
    }
    Ok(Response::redirect(&call.manager().relay_oauth_form(call.segment(1), &form)?))
}

fn browser(call: &Call<'_>) -> Option<SessionToken> {
    CookieTransport::for_oauth(call.manager().config())
        .get_tokens(call.head.headers)
        .into_iter()
        .next()
}

async fn arrive(call: &Call<'_>, callback: &OAuthCallback) -> Result<Response> {
    let (provider, browser) = (call.segment(1), browser(call).ok_or(AuraError::InvalidToken)?);
    let returned =
        call.manager().finish_oauth(provider, &browser, callback, call.auth.sign_in_options());
    let OAuthReturn { mut next, outcome, .. } = returned.await?;
    let mut challenge = None;
    match outcome {
        Ok(OAuthOutcome::SignedIn(signed_in)) => call.auth.set_session(&signed_in),
        Ok(OAuthOutcome::Code(code)) => {
            next.query_pairs_mut().append_pair("code", code.expose());
            return Ok(Response::redirect(next.as_str()));
        }
        Ok(_) => {}
        Err(error) => {
            Response::log(&error);
            next.query_pairs_mut().append_pair("error", error.code());
            if let AuraError::TwoFactorRequired(token) = error {
                next.set_fragment(Some(&format!("challenge={}", token.expose())));
                challenge = SessionToken::parse(token.expose());
            }
        }
    }
    let (mut response, config) = (send_on(call, &next), call.manager().config());
    // The pages work without JavaScript and so cannot read the URL fragment. They get the challenge
    // in a cookie.
    if let Some(challenge) = challenge.filter(|_| config.pages) {
        CookieTransport::for_challenge(config).set_token(
            &challenge,
            Some(ROUND_TRIP),
            &mut response.headers,
        );
    }
    Ok(response)
}

/// Sends the browser to `next`. Browsers omit a `SameSite=Strict` cookie throughout a redirect
/// chain that began on another site. With such a cookie, a page of ours ends that chain and starts
/// a same-site navigation.
fn send_on(call: &Call<'_>, next: &Url) -> Response {
    if !has_strict_cookie(call)
        || !call.head.is_navigation()
        || !matches!(next.scheme(), "http" | "https")
    {
        return Response::redirect(next.as_str());
    }
    let escapes = [("&", "&amp;"), ("\"", "&quot;"), ("<", "&lt;"), (">", "&gt;")];
    let url =
        escapes.iter().fold(next.to_string(), |url, (mark, escape)| url.replace(mark, escape));
    let mut response = Response::empty(200);
    for (name, value) in [
        ("content-type", "text/html; charset=utf-8"),
        ("content-security-policy", "default-src 'none'; frame-ancestors 'none'"),
        ("x-content-type-options", "nosniff"),
        ("referrer-policy", "no-referrer"),
    ] {
        response.headers.append(name, value);
    }
    let head =
        format!(r#"<meta http-equiv="refresh" content="0;url={url}"><title>Continue</title>"#);
    response.body =
        format!(r#"<!doctype html><html lang="en">{head}<a href="{url}">Continue</a></html>"#)
            .into();
    response
}
