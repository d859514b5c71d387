//! Warns about settings that are valid, but usually a mistake in production.

use std::collections::BTreeSet;

use aura_backend_sqlx::bulk::{CertificateCheck, certificate_check};
use aura_core::{Config, ConfigError, PasswordScheme, SameSite, Secret};
use url::{Host, Url};

const DAY: u64 = 86_400;

pub(super) fn risks(config: &Config) -> Vec<String> {
    let (cookie, bcrypt) =
        (config.cookie_transport, config.password_scheme == PasswordScheme::Bcrypt);
    let secret = config.secret.as_ref().map(Secret::expose);
    let database = config.database_url.as_ref().map(Secret::expose);
    let tls = database.filter(|url| remote(Some(url)).is_some()).and_then(certificate_check);
    let smtp = remote(config.smtp_url.as_ref().map(Secret::expose));
    let is_plain_http = |url: &String| remote(Some(url)).is_some_and(|url| url.scheme() == "http");
    let longest_session =
        config.session_max_lifetime_seconds.unwrap_or(config.session_lifetime_seconds);
    let mut found = Vec::new();
    macro_rules! rules {
        ($($name:ident if $risky:expr => $why:literal;)*) => {$(
            if $risky {
                found.push(ConfigError::setting(stringify!($name), $why).to_string());
            }
        )*};
    }
    rules! {
        secret if secret.is_some_and(is_guessable)
            => "does not look random; `aura secret` makes one";
        rate_limit if !config.rate_limit
            => "is off, so passwords and codes can be guessed without end";
        rate_limit_per_account if config.rate_limit_per_account > 100
            => "allows over 100 guesses at an account";
        bcrypt_cost if bcrypt && config.bcrypt_cost < 10
            => "is below 10, so stolen hashes are quick to crack";
        argon2_memory_kib if !bcrypt && u64::from(config.argon2_memory_kib) * u64::from(config.argon2_iterations) < 35_000
            => "times `argon2_iterations` is low, so stolen hashes are quick to crack";
        password_min_length if config.password_min_length < 8 => "is below 8";
        cookie_secure if cookie && !config.cookie_secure
            => "is off, so the cookie travels over plain HTTP";
        cookie_httponly if cookie && !config.cookie_httponly
            => "is off, so any script on a page can read the token";
        cookie_samesite if cookie && config.cookie_samesite == SameSite::None
            => "is none, so other sites' requests carry the cookie";
        cookie_domain if cookie && config.cookie_domain.is_some()
            => "is set, so every subdomain gets the token";
        base_url if config.base_url.iter().any(is_plain_http)
            => "is plain HTTP, so mailed links can be read on the way";
        trusted_origins if config.trusted_origins.iter().any(is_plain_http)
            => "has a plain HTTP origin, whose pages can be forged";
        trusted_proxies if config.trusted_proxies.iter().any(|range| range.ends_with("/0"))
            => "trusts everyone, so any client can choose its address";
        session_lifetime_seconds if longest_session > 366 * DAY
            => "or `session_max_lifetime_seconds` lets a session last over a year";
        reset_token_lifetime_seconds if config.reset_token_lifetime_seconds > DAY
            => "keeps a reset link good for over a day";
        smtp_url if smtp.is_some_and(|url| has_option(&url, &["none"]))
            => "has no TLS, so mailed links can be read on the way";
        database_url if tls == Some(CertificateCheck::Chain)
            => "checks the server's certificate but not its name, and the driver trusts public CAs beside yours; use `sslmode=verify-full`, or on MySQL `ssl-mode=verify_identity`";
        database_url if tls == Some(CertificateCheck::None)
            => "does not verify the server's certificate; add `sslmode=verify-full`, or on MySQL `ssl-mode=verify_identity`";
        sweep_interval_seconds if config.sweep_interval_seconds == 0
            => "is 0, so expired rows stay until `aura prune` is run";
    }
    found
}

/// Finds `AURA_*` variables that are one or two letters away from a setting's name. Other unknown
/// variables may be the app's own.
pub(super) fn misspelt(variables: impl Iterator<Item = String>) -> Vec<String> {
    let near = |variable: String| {
        let name = variable.strip_prefix("AURA_")?.to_lowercase();
        let distance = |setting: &&&str| strsim::damerau_levenshtein(setting, &name);
        let meant = Config::NAMES.iter().chain(&["hardened"]).min_by_key(distance)?;
        (1..=2).contains(&distance(&meant)).then(|| {
            format!(
                "{variable} is no setting, and has no effect; is it AURA_{}?",
                meant.to_uppercase()
            )
        })
    };
    variables.filter_map(near).collect()
}

fn is_guessable(secret: &str) -> bool {
    let words = ["secret", "change", "example", "password"];
    secret.chars().collect::<BTreeSet<_>>().len() < 10
        || words.iter().any(|word| secret.to_lowercase().contains(word))
}

/// A URL whose host is another machine.
fn remote(url: Option<&str>) -> Option<Url> {
    Url::parse(url?).ok().filter(|url| match url.host() {
        None | Some(Host::Domain("" | "localhost" | "127.0.0.1")) => false,
        Some(Host::Ipv4(address)) => !address.is_loopback(),
        Some(Host::Ipv6(address)) => !address.is_loopback(),
        Some(Host::Domain(_)) => true,
    })
}

fn has_option(url: &Url, values: &[&str]) -> bool {
    url.query_pairs().any(|(_, value)| values.contains(&value.to_lowercase().as_str()))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(variables: &[(&str, &str)]) -> Vec<String> {
        let lookup = |name: &str| {
            variables.iter().find(|(key, _)| *key == name).map(|(_, value)| value.into())
        };
        risks(&Config::default().cookie_transport(true).with_vars(lookup).unwrap())
    }

    #[test]
    fn each_risk_is_named_by_its_variable_and_its_safe_neighbour_is_not() {
        for (variable, risky, safe) in [
            (
                "AURA_SECRET",
                "please-change-this-before-you-go-live",
                "hym5SH_udSBSqv56cPeMr0QUfym1GNb3",
            ),
            ("AURA_RATE_LIMIT", "false", "true"),
            ("AURA_RATE_LIMIT_PER_ACCOUNT", "101", "100"),
            ("AURA_BCRYPT_COST", "9", "10"),
            ("AURA_PASSWORD_MIN_LENGTH", "7", "8"),
            ("AURA_COOKIE_SECURE", "false", "true"),
            ("AURA_COOKIE_HTTPONLY", "false", "true"),
            ("AURA_COOKIE_SAMESITE", "none", "strict"),
            ("AURA_COOKIE_DOMAIN", "app.test", ""),
            ("AURA_BASE_URL", "http://app.test", "http://localhost:3000"),
            ("AURA_TRUSTED_ORIGINS", "https://a.test,http://b.test", "https://a.test"),
            ("AURA_TRUSTED_PROXIES", "0.0.0.0/0", "10.0.0.0/8"),
            ("AURA_SESSION_LIFETIME_SECONDS", "99999999", "2592000"),
            ("AURA_RESET_TOKEN_LIFETIME_SECONDS", "86401", "86400"),
            ("AURA_SMTP_URL", "smtp://mail.test?tls=none", "smtp://127.0.0.1?tls=none"),
            (
                "AURA_DATABASE_URL",
                "postgres://db.test/app",
                "postgres://db.test/app?sslmode=verify-full",
            ),
            ("AURA_DATABASE_URL", "mysql://db.test/app?ssl-mode=required", "sqlite://app.db"),
            ("AURA_DATABASE_URL", "mysql://db.test/app?ssl-ca=ca", "mysql://db.test/app?tls=true"),
            ("AURA_SWEEP_INTERVAL_SECONDS", "0", "60"),
        ] {
            let found = named(&[(variable, risky)]);
            assert!(
                found.len() == 1 && found[0].contains(&format!("({variable})")),
                "{variable}: {found:?}"
            );
            assert_eq!(named(&[(variable, safe)]), [""; 0]);
        }
        let argon2 = ("AURA_PASSWORD_SCHEME", "argon2id");
        assert_eq!(
            (named(&[argon2]).len(), named(&[argon2, ("AURA_ARGON2_ITERATIONS", "1")]).len()),
            (0, 1)
        );
    }

    #[test]
    fn a_misspelt_variable_is_matched_to_its_setting() {
        let variables = ["AURA_COOKIE_SECUER", "AURA_COOKIE_SECURE", "AURA_OIDC_ISSUER", "PATH"];
        let found = misspelt(variables.into_iter().map(String::from));
        assert!(found.len() == 1 && found[0].ends_with("AURA_COOKIE_SECURE?"), "{found:?}");
    }
}
