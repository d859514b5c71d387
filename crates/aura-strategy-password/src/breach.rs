//! Asks a Pwned Passwords range service whether a password has leaked. The service sees five of the
//! forty hexadecimal digits of its SHA-1, and pads its response so that the size reveals nothing
//! either.

use std::error::Error;
use std::time::Duration;

use aura_core::url::Url;
use aura_core::{
    AuraError, Config, ConfigError, Email, Password, PasswordCheck, Result, Secret, async_trait,
    is_loopback,
};
use reqwest::{Client, StatusCode, redirect};
use sha1::{Digest, Sha1};

const PREFIX_DIGITS: usize = 5;
const SUFFIX_DIGITS: usize = 35;
const MAX_BYTES: usize = 1 << 20;

pub(crate) struct BreachCheck {
    client: Client,
    base: Url,
    required: bool,
}

impl BreachCheck {
    pub(crate) fn new(config: &Config) -> Result<Self, ConfigError> {
        let rule = "must be an https URL with no query, or an http one on loopback";
        let base = Url::parse(&format!("{}/", config.breach_check_url.trim_end_matches('/')))
            .ok()
            .filter(|url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url)))
            .filter(|url| url.query().or(url.fragment()).is_none())
            .ok_or_else(|| ConfigError::setting("breach_check_url", rule))?;
        let builder = Client::builder()
            .use_rustls_tls()
            .redirect(redirect::Policy::none())
            .timeout(Duration::from_secs(config.breach_check_timeout_seconds))
            .user_agent("aura-auth");
        let client = if is_loopback(&base) { builder.no_proxy() } else { builder }.build();
        let unusable =
            |error| ConfigError::setting("breach_check", format!("cannot start: {error}"));
        Ok(Self { client: client.map_err(unusable)?, base, required: config.breach_check_required })
    }

    async fn is_breached(&self, password: &Password) -> Result<bool, String> {
        let digest = Sha1::digest(password.expose());
        let digits =
            Secret::new(String::from_iter(digest.iter().map(|byte| format!("{byte:02X}"))));
        let (prefix, suffix) = digits.expose().split_at(PREFIX_DIGITS);
        let request =
            self.client.get(format!("{}{prefix}", self.base)).header("add-padding", "true");
        let mut answer = request.send().await.map_err(describe)?;
        if answer.status() != StatusCode::OK {
            return Err(format!("it answered {}", answer.status()));
        }
        let mut body = Vec::new();
        while let Some(chunk) = answer.chunk().await.map_err(describe)? {
            if body.len() + chunk.len() > MAX_BYTES {
                return Err("its answer is over 1 MiB".into());
            }
            body.extend_from_slice(&chunk);
        }
        lists(&body, suffix).ok_or_else(|| "its answer is not a list of hashes".into())
    }
}

#[async_trait]
impl PasswordCheck for BreachCheck {
    async fn check(&self, password: &Password, _: &Email) -> Result<()> {
        match self.is_breached(password).await {
            Ok(false) => Ok(()),
            Ok(true) => {
                Err(AuraError::WeakPassword("Password has appeared in a data breach".into()))
            }
            Err(cause) => {
                tracing::warn!(
                    cause,
                    refused = self.required,
                    "the check for breached passwords failed"
                );
                if self.required { Err(AuraError::Overloaded) } else { Ok(()) }
            }
        }
    }
}

/// Whether lines of `SUFFIX:COUNT` have this suffix. A count of 0 marks padding. Anything else,
/// such as a captive portal's page or an empty body, is `None`: it must not pass for a clean
/// result.
fn lists(body: &[u8], wanted: &str) -> Option<bool> {
    let text = str::from_utf8(body).ok()?.trim_start_matches('\u{feff}');
    let mut found = None;
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (suffix, count) = line.split_once(':')?;
        if suffix.len() != SUFFIX_DIGITS || !suffix.bytes().all(|b| b.is_ascii_hexdigit()) {
            return None;
        }
        let is_hit = count.trim().parse::<u64>().ok()? > 0 && suffix.eq_ignore_ascii_case(wanted);
        found = Some(is_hit || found == Some(true));
    }
    found
}

/// The URL is left out, since it ends with part of the password's hash.
fn describe(error: reqwest::Error) -> String {
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |&error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

#[cfg(test)]
mod tests {
    use super::lists;

    #[test]
    fn a_damaged_answer_never_names_a_suffix_that_it_lacks() {
        let (wanted, mut rng) = ("A".repeat(35), fastrand::Rng::with_seed(15));
        let padded = format!("{wanted}:0\r\n{}:12\r\n", "B".repeat(35));
        assert_eq!(lists(padded.as_bytes(), &wanted), Some(false));
        assert_eq!(
            lists(format!("{}:3\n{padded}", "a".repeat(35)).as_bytes(), &wanted),
            Some(true)
        );
        for _ in 0..5000 {
            let mut body = padded.clone().into_bytes();
            let at = rng.usize(..body.len());
            body[at] = rng.choice(*b":\n\0\xff<-x ").unwrap();
            body.truncate(rng.usize(at..=body.len()));
            assert_ne!(lists(&body, &wanted), Some(true), "{body:?}");
        }
    }
}
