//! The checks of an ID token's claims (OpenID Connect Core, section 3.1.3.7). Its signature and
//! issuer are checked in `discovery`.

use aura_core::chrono::DateTime;
use aura_core::{Result, Timestamp};
use serde_json::Value;

use crate::failure::unavailable;
use crate::json;
use crate::jws::Jws;

/// How far a provider's clock may be ahead of ours.
const CLOCK_SKEW_SECONDS: i64 = 300;

pub(crate) struct Expected<'a> {
    pub(crate) client_id: &'a str,
    pub(crate) nonce: &'a str,
    /// A wrong nonce is refused even from a provider that is known to send none.
    pub(crate) nonce_is_optional: bool,
    pub(crate) now: Timestamp,
}

impl Expected<'_> {
    /// The error names what is wrong, and quotes nothing from the token.
    pub(crate) fn check(&self, token: &Jws<'_>) -> Result<()> {
        let (claims, now) = (&token.claims, self.now.timestamp());
        let has_begun =
            |name: &str| time(&claims[name]).is_some_and(|at| at <= now + CLOCK_SKEW_SECONDS);
        let checks = [
            ("type", is_id_token(&token.header)),
            ("audience", is_issued_to(claims, self.client_id)),
            ("expiry", time(&claims["exp"]).is_some_and(|end| now < end)),
            ("time of issue (or this machine's clock)", has_begun("iat")),
            ("start (or this machine's clock)", claims["nbf"].is_null() || has_begun("nbf")),
            (
                "nonce",
                claims["nonce"] == self.nonce
                    || (self.nonce_is_optional && claims["nonce"].is_null()),
            ),
        ];
        match checks.iter().find(|(_, holds)| !holds) {
            Some((what, _)) => Err(unavailable(format!("the ID token's {what} is wrong"))),
            None => Ok(()),
        }
    }
}

/// Stops a token issued to another client from being used here. Additional audiences are allowed
/// only if `azp` names this client.
pub(crate) fn is_issued_to(claims: &Value, client_id: &str) -> bool {
    let is_us = |party: &Value| json::id(party).is_some_and(|id| id == client_id);
    let (audiences, party) = (json::members(&claims["aud"]), &claims["azp"]);
    let names_no_party = party.is_null() || party == "";
    audiences.iter().any(is_us) && (is_us(party) || (names_no_party && audiences.iter().all(is_us)))
}

/// Providers call an ID token `JWT`, `JWS`, `ID+JWT` or nothing. An access token is `at+jwt`, and a
/// logout token `logout+jwt`.
fn is_id_token(header: &Value) -> bool {
    let kind = header["typ"].as_str().unwrap_or_default().to_ascii_lowercase();
    let kind = kind.trim_start_matches("application/");
    kind.strip_suffix("+jwt").is_none_or(|kind| matches!(kind, "id" | "id_token" | "id-token"))
}

fn time(value: &Value) -> Option<i64> {
    json::seconds(value)
        .or_else(|| Some(DateTime::parse_from_rfc3339(value.as_str()?).ok()?.timestamp()))
}
