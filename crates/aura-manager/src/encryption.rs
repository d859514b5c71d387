//! Encrypts values that must be read back, with XChaCha20-Poly1305 under a key derived from
//! `secret`.
//!
//! The stored form is `v1.` followed by the nonce and the ciphertext in base64url. The context says
//! whose value it is and what it is for. It is authenticated but not stored, so a value that is
//! copied to another row cannot be decrypted.

use aura_core::{AuraError, ConfigError, Result, Secret, TokenDigest, random_bytes};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use chacha20poly1305::aead::{Aead, Payload};
use chacha20poly1305::{KeyInit, XChaCha20Poly1305};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::UserManager;

const NONCE_BYTES: usize = 24;

fn cipher(secret: &Secret) -> XChaCha20Poly1305 {
    XChaCha20Poly1305::new(TokenDigest::keyed(secret, &["seal"]).as_bytes().into())
}

pub(crate) fn encrypt_with(
    secret: &Secret,
    context: &str,
    value: &impl Serialize,
) -> Result<Secret> {
    let failed = || AuraError::Internal("cannot encrypt a value".into());
    let plain = Secret::new(serde_json::to_string(value).map_err(|_| failed())?);
    let nonce = random_bytes::<NONCE_BYTES>()?;
    let payload = Payload { msg: plain.expose().as_bytes(), aad: context.as_bytes() };
    let encrypted = cipher(secret).encrypt(&nonce.into(), payload).map_err(|_| failed())?;
    Ok(Secret::new(format!(
        "v1.{}",
        URL_SAFE_NO_PAD.encode([&nonce, encrypted.as_slice()].concat())
    )))
}

/// Tries each of `secrets`.
pub(crate) fn decrypt_with<'a, T: DeserializeOwned>(
    secrets: impl IntoIterator<Item = &'a Secret>,
    context: &str,
    encrypted: &Secret,
) -> Option<T> {
    let bytes = URL_SAFE_NO_PAD.decode(encrypted.expose().strip_prefix("v1.")?).ok()?;
    let (nonce, msg) = bytes.split_first_chunk::<NONCE_BYTES>()?;
    let plain = secrets.into_iter().find_map(|secret| {
        cipher(secret).decrypt(nonce.into(), Payload { msg, aad: context.as_bytes() }).ok()
    })?;
    serde_json::from_slice(&plain).ok()
}

impl UserManager {
    /// Encrypts a value that a plugin must store and read back, using the app's `secret`.
    ///
    /// `context` says whose value it is and what it is for. Decrypting needs the same context, so a
    /// value that is copied to another user's row cannot be read there.
    ///
    /// ```
    /// # use aura_core::{Result, Secret, UserId};
    /// # use aura_manager::UserManager;
    /// fn round_trip(manager: &UserManager, user: UserId, key: &Secret) -> Result<Option<Secret>> {
    ///     let context = format!("webhook key {user}");
    ///     let stored = manager.encrypt_secret(&context, key)?;
    ///     Ok(manager.decrypt_secret(&context, &stored))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Internal`] if the operating system provides no random bytes.
    pub fn encrypt_secret(&self, context: &str, plain: &Secret) -> Result<String> {
        Ok(self.encrypt(&format!("plugin {context}"), &plain.expose())?.expose().into())
    }

    /// Decrypts a value from [`encrypt_secret`](Self::encrypt_secret). Returns `None` if the
    /// context differs, the value was altered, or neither `secret` nor any of `previous_secrets` is
    /// its key.
    pub fn decrypt_secret(&self, context: &str, encrypted: &str) -> Option<Secret> {
        let plain =
            self.decrypt::<String>(&format!("plugin {context}"), Some(&Secret::new(encrypted)));
        plain.ok().map(Secret::new)
    }

    pub(crate) fn encrypt(&self, context: &str, value: &impl Serialize) -> Result<Secret> {
        encrypt_with(&self.shared.secret, context, value)
    }

    pub(crate) fn decrypt<T: DeserializeOwned>(
        &self,
        context: &str,
        encrypted: Option<&Secret>,
    ) -> Result<T> {
        let secrets = std::iter::once(&self.shared.secret).chain(&self.config().previous_secrets);
        let problem = "does not open a stored value; if it has changed, list the old one in `previous_secrets`";
        let opened = encrypted.and_then(|encrypted| decrypt_with(secrets, context, encrypted));
        opened.ok_or_else(|| ConfigError::setting("secret", problem).into())
    }
}
