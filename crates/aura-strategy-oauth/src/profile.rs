//! Reads who someone is from claims, and fills in from userinfo what an ID token leaves out.

use aura_core::{Email, Identity, ImageUrl, Name};
use serde_json::Value;

use crate::json;

/// The claims that say whether `email` is verified: the standard one, and Microsoft's.
const VERIFIED: [&str; 2] = ["email_verified", "xms_edov"];
const DETAILS: [&str; 5] = ["name", "given_name", "family_name", "preferred_username", "picture"];

/// A name, email address or picture that we would refuse from a user is left out.
pub(crate) fn identity(
    subject: String,
    email: &Value,
    is_verified: bool,
    name: &Value,
    image: &Value,
) -> Identity {
    let mut identity = Identity::new(subject);
    identity.email = address(email);
    // Parsing folds look-alikes, such as the Kelvin sign into `k`. The result is then not the email
    // address that the provider verified, and trusting it would allow account takeover.
    let is_as_given = |(given, parsed): (&str, &Email)| {
        let is_same =
            |(given, parsed): (char, char)| given == parsed || parsed.to_uppercase().eq([given]);
        let (given, parsed) = (given.trim(), parsed.as_str());
        given.is_ascii()
            || (given.chars().count() == parsed.chars().count()
                && given.chars().zip(parsed.chars()).all(is_same))
    };
    let given = match json::members(email) {
        [only] => only.as_str(),
        _ => None,
    };
    identity.email_verified =
        is_verified && given.zip(identity.email.as_ref()).is_some_and(is_as_given);
    identity.name = json::text(name).and_then(|text| Name::parse(text).ok());
    identity.image = json::text(image).and_then(|text| ImageUrl::parse(text).ok());
    identity
}

/// Directories give a list where an attribute may have several values.
pub(crate) fn address(email: &Value) -> Option<Email> {
    Email::parse(json::members(email).first()?.as_str()?).ok()
}

pub(crate) fn standard_claims(claims: &Value) -> Option<Identity> {
    let (subject, is_verified) =
        (json::id(&claims["sub"])?, json::is_true(&claims["email_verified"]));
    let mut identity =
        identity(subject, &claims["email"], is_verified, &claims["name"], &claims["picture"]);
    // Azure AD B2C has only this list, and says nothing of it.
    identity.email = identity.email.or_else(|| address(&claims["emails"]));
    identity.name =
        identity.name.or_else(|| full_name(&claims["given_name"], &claims["family_name"]));
    Some(identity)
}

pub(crate) fn full_name(given: &Value, family: &Value) -> Option<Name> {
    let parts: Vec<_> = [given, family].into_iter().filter_map(json::text).map(str::trim).collect();
    Name::parse(&parts.join(" ")).ok().filter(|_| !parts.is_empty())
}

/// Whether the claims have an email address, and say if it is verified.
pub(crate) fn settles_email(claims: &Value) -> bool {
    address(&claims["email"]).is_some() && VERIFIED.iter().any(|name| is_given(&claims[name]))
}

/// Adds what the ID token lacks from the userinfo of the same subject. The token always wins.
///
/// An email address and its verification go together: what userinfo says of one email address is
/// never taken for another. `restricted` names the further claims that the app requires.
pub(crate) fn merge<'a>(
    claims: &mut Value,
    info: &Value,
    restricted: impl Iterator<Item = &'a str>,
) {
    if address(&claims["email"]).is_none() {
        for name in ["email"].iter().chain(&VERIFIED) {
            claims[name] = info[name].clone();
        }
    } else if !is_given(&claims["email_verified"])
        && (!is_given(&info["email"]) || is_same(&claims["email"], &info["email"]))
    {
        claims["email_verified"] = info["email_verified"].clone();
    }
    for name in DETAILS {
        if json::text(&claims[name]).is_none() && is_given(&info[name]) {
            claims[name] = info[name].clone();
        }
    }
    for name in restricted.filter(|name| !VERIFIED.contains(name)) {
        if claims[name].is_null() {
            claims[name] = info[name].clone();
        }
    }
}

fn is_given(claim: &Value) -> bool {
    !claim.is_null() && claim != ""
}

fn is_same(one: &Value, other: &Value) -> bool {
    match (json::members(one), json::members(other)) {
        ([Value::String(one)], [Value::String(other)]) => {
            one.trim().eq_ignore_ascii_case(other.trim())
        }
        _ => false,
    }
}
