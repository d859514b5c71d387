//! A user in Keycloak's `kc.sh export`.

use serde_json::{Map, Value};

use crate::import::hashes::{from_base64, phc};
use crate::import::row::{Row, as_text, key};
use crate::import::seeds::{OTHER_FACTOR, base32};

/// Moves a user's credentials and required actions into columns.
pub(super) fn take_credentials(user: &mut Map<String, Value>, row: &mut Row) {
    let mut take = |name| {
        user.get(name)
            .is_some_and(Value::is_array)
            .then(|| user.remove(name))
            .flatten()
            .unwrap_or_default()
    };
    let (credentials, actions) = (take("credentials"), take("requiredActions"));
    actions
        .as_array()
        .into_iter()
        .flatten()
        .for_each(|action| row.push("requiredActions", &as_text(action)));
    for credential in credentials.as_array().into_iter().flatten() {
        // Both are JSON inside a string. Before version 8 their fields were the credential's own.
        let [secret, settings] = ["secretData", "credentialData"].map(|name| {
            credential[name]
                .as_str()
                .and_then(|json| serde_json::from_str(json).ok())
                .unwrap_or_else(|| credential.clone())
        });
        match &*key(credential["type"].as_str().unwrap_or_default()) {
            "password" => {
                row.push(
                    "password_hash",
                    &hash(&secret, &settings).unwrap_or_else(|| "unknown".into()),
                );
                row.push("password_expired", &as_text(&credential["temporary"]));
            }
            // These are not second factors.
            "passwordhistory" | "webauthnpasswordless" => {}
            "otp" | "totp" => match seed(&secret, &settings) {
                Some(seed) => row.push("totp_secret", &seed),
                None => row.push(OTHER_FACTOR, "true"),
            },
            _ => row.push(OTHER_FACTOR, "true"),
        }
    }
}

fn value(secret: &Value) -> Option<&str> {
    secret["hashedSaltedValue"].as_str().or(secret["value"].as_str())
}

fn hash(secret: &Value, settings: &Value) -> Option<String> {
    let algorithm = settings["algorithm"].as_str()?;
    // The usual bcrypt extension stores a whole hash.
    if algorithm == "bcrypt" {
        return value(secret).map(String::from);
    }
    let (salt, key) = (from_base64(secret["salt"].as_str()?)?, from_base64(value(secret)?)?);
    let (rounds, more) = (settings["hashIterations"].as_u64()?, |name: &str| {
        settings["additionalParameters"][name][0].as_str()
    });
    let settings = match algorithm {
        "pbkdf2" | "pbkdf2-sha256" | "pbkdf2-sha512" => {
            format!("{algorithm}$i={rounds},l={}", key.len())
        }
        "argon2" => {
            let version = if more("version") == Some("1.0") { 16 } else { 19 };
            format!(
                "argon2{}$v={version}$m={},t={rounds},p={}",
                more("type")?,
                more("memory")?,
                more("parallelism")?
            )
        }
        _ => return None,
    };
    Some(phc(&settings, &salt, &key))
}

/// The TOTP secret, if it uses the parameters that Aura supports.
fn seed(secret: &Value, settings: &Value) -> Option<String> {
    let usual = [("subType", "totp"), ("algorithm", "HmacSHA1"), ("digits", "6"), ("period", "30")];
    let is_usual = usual
        .iter()
        .all(|(name, usual)| settings[name].is_null() || as_text(&settings[name]) == *usual);
    let value = value(secret).filter(|_| is_usual)?;
    Some(match settings["secretEncoding"].as_str() {
        Some(encoding) if encoding.eq_ignore_ascii_case("base32") => value.into(),
        _ => base32(value.as_bytes()),
    })
}
