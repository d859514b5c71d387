//! Parses and checks the client data of a WebAuthn ceremony (Level 3, section 5.8.1).

use aura_core::{Config, VerificationToken, android_origin, web_origin};
use ring::digest::{Digest, SHA256, digest};
use serde_json::Value;
use url::Url;

use crate::encoding::{Checked, decode, encode};

/// The origins where a ceremony may run. Checking them is what makes passkeys resist phishing.
#[derive(Debug)]
pub(crate) struct Origins {
    pages_and_apps: Vec<String>,
    /// The sites that may have one of those pages in a frame.
    top: Vec<String>,
}

impl Origins {
    pub(crate) fn new(base: &Url, config: &Config) -> Self {
        let own = base.origin().ascii_serialization();
        let pages: Vec<_> =
            config.trusted_web_origins().filter_map(web_origin).chain([own]).collect();
        let apps = config.trusted_origins.iter().filter_map(|origin| android_origin(origin));
        let framing = config.passkey_top_origins.iter().filter_map(|origin| web_origin(origin));
        Self {
            pages_and_apps: apps.chain(pages.clone()).collect(),
            top: framing.chain(pages).collect(),
        }
    }
}

pub(crate) struct ClientData {
    fields: Value,
    /// The SHA-256 of the client data, which the authenticator signs.
    pub(crate) hash: Digest,
}

impl ClientData {
    pub(crate) fn of(answer: &Value) -> Checked<Self> {
        let bytes = decode(&answer["response"]["clientDataJSON"]).ok_or("it has no client data")?;
        let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
        let fields = serde_json::from_slice(json).map_err(|_| "its client data is not JSON")?;
        Ok(Self { fields, hash: digest(&SHA256, &bytes) })
    }

    pub(crate) fn challenge(&self) -> Option<VerificationToken> {
        VerificationToken::parse(encode(decode(&self.fields["challenge"])?))
    }

    /// `kind` is `webauthn.create` or `webauthn.get`.
    pub(crate) fn check(
        &self,
        kind: &str,
        challenge: &VerificationToken,
        origins: &Origins,
    ) -> Checked {
        let is_among = |field: &str, allowed: &[String]| {
            let text = self.fields[field].as_str();
            let origin = text.and_then(|text| android_origin(text).or_else(|| web_origin(text)));
            origin.is_some_and(|origin| allowed.contains(&origin))
        };
        // Some browsers set `crossOrigin` without `topOrigin`. The embedding site is then unknown,
        // so the response is rejected.
        let is_framed = !matches!(self.fields["crossOrigin"], Value::Null | Value::Bool(false))
            || !self.fields["topOrigin"].is_null();
        if self.fields["type"] != kind {
            Err("it answers the other kind of ceremony")
        } else if self.challenge().as_ref() != Some(challenge) {
            Err("it answers another challenge")
        } else if !is_among("origin", &origins.pages_and_apps) {
            Err("its origin is neither that of `base_url` nor in `trusted_origins`")
        } else if is_framed && !is_among("topOrigin", &origins.top) {
            Err("it comes from a frame in a site that is not in `passkey_top_origins`")
        } else {
            Ok(())
        }
    }
}
