use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use subtle::ConstantTimeEq;
use uuid::Uuid;

use crate::config::check_secret;
use crate::{AuraError, Clock, ConfigError, Secret, SystemClock};

const HEADER: &str = r#"{"alg":"HS256","typ":"JWT"}"#;

/// Signs and checks HS256 JSON Web Tokens, for an app's own needs such as a download link.
///
/// Sessions do not use it: a JWT cannot be revoked.
///
/// ```
/// use std::time::Duration;
/// use aura_core::{Secret, TokenHelper, serde_json::json};
///
/// let helper = TokenHelper::new(Secret::generate()?)?;
/// let token = helper.create_token("user-1", Duration::from_secs(60), [("file", json!(7))])?;
/// let claims = helper.decode_token(&token)?;
/// assert_eq!((claims.sub.as_str(), &claims.extra["file"]), ("user-1", &json!(7)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct TokenHelper {
    secret: Secret,
    clock: Arc<dyn Clock>,
}

impl TokenHelper {
    /// A helper on the system clock. The secret needs at least 32 characters.
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if the secret is shorter than that.
    pub fn new(secret: Secret) -> Result<Self, ConfigError> {
        check_secret(&secret)?;
        Ok(Self { secret, clock: Arc::new(SystemClock) })
    }

    /// Uses another clock.
    pub fn with_clock(self, clock: Arc<dyn Clock>) -> Self {
        Self { clock, ..self }
    }

    /// Signs a token with `sub`, `iat`, `exp`, a new `jti`, and the extra claims.
    ///
    /// # Errors
    ///
    /// [`JwtError::DuplicateClaim`] if `extra` repeats a name or contains one of those four.
    pub fn create_token<'a>(
        &self,
        subject: &str,
        lifetime: Duration,
        extra: impl IntoIterator<Item = (&'a str, Value)>,
    ) -> Result<String, JwtError> {
        let iat = self.clock.now().timestamp();
        let mut claims = Map::new();
        claims.insert("sub".into(), subject.into());
        claims.insert("iat".into(), iat.into());
        claims.insert("exp".into(), iat.saturating_add_unsigned(lifetime.as_secs()).into());
        claims.insert("jti".into(), Uuid::now_v7().to_string().into());
        for (name, value) in extra {
            if claims.insert(name.to_owned(), value).is_some() {
                return Err(JwtError::DuplicateClaim(name.to_owned()));
            }
        }
        let payload = URL_SAFE_NO_PAD.encode(Value::Object(claims).to_string());
        let signed = format!("{}.{payload}", URL_SAFE_NO_PAD.encode(HEADER));
        Ok(format!("{signed}.{}", URL_SAFE_NO_PAD.encode(self.secret.sign(signed.as_bytes()))))
    }

    /// Checks a token's signature, algorithm, `exp` and any `nbf`, and returns its claims. Any
    /// `aud` or `iss` is the caller's to check.
    ///
    /// # Errors
    ///
    /// [`JwtError::Expired`] if the token is past its `exp`. [`JwtError::Invalid`] if it is
    /// malformed, wrongly signed, not HS256 or not yet valid.
    pub fn decode_token(&self, token: &str) -> Result<Claims, JwtError> {
        let claims = self.authentic_claims(token).ok_or(JwtError::Invalid)?;
        let now = self.clock.now().timestamp();
        let started = |nbf: &Value| nbf.as_f64().is_some_and(|nbf| nbf <= now as f64);
        if !claims.extra.get("nbf").is_none_or(started) {
            return Err(JwtError::Invalid);
        }
        if claims.exp <= now {
            return Err(JwtError::Expired);
        }
        Ok(claims)
    }

    /// Verifies the signature first, so that an attacker's JSON is never parsed.
    fn authentic_claims(&self, token: &str) -> Option<Claims> {
        let decode = |part: &str| URL_SAFE_NO_PAD.decode(part).ok();
        let (signed, signature) = token.rsplit_once('.')?;
        if !bool::from(self.secret.sign(signed.as_bytes()).ct_eq(&decode(signature)?)) {
            return None;
        }
        let (header, payload) = signed.split_once('.')?;
        let header: Map<String, Value> = serde_json::from_slice(&decode(header)?).ok()?;
        if header.get("alg")? != "HS256" || header.contains_key("crit") {
            return None;
        }
        serde_json::from_slice(&decode(payload)?).ok()
    }
}

impl fmt::Debug for TokenHelper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenHelper").finish_non_exhaustive()
    }
}

/// The claims of a JWT.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Claims {
    /// Whom it is about.
    pub sub: String,
    /// When it was issued, in seconds since 1970. Other issuers may leave this out.
    pub iat: Option<i64>,
    /// When it expires, in seconds since 1970.
    pub exp: i64,
    /// Its unique id. Other issuers may leave this out.
    pub jti: Option<String>,
    /// Every other claim.
    #[serde(flatten)]
    pub extra: Map<String, Value>,
}

/// Why a JWT could not be made or was not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum JwtError {
    /// The token is genuine, but past its `exp`.
    #[error("the token has expired")]
    Expired,
    /// The token is malformed, forged, not yet valid, or not HS256.
    #[error("the token is invalid")]
    Invalid,
    /// An extra claim repeats another, or one that the helper sets.
    #[error("the claim `{0}` is already set")]
    DuplicateClaim(String),
}

impl From<JwtError> for AuraError {
    fn from(error: JwtError) -> Self {
        match error {
            JwtError::Expired | JwtError::Invalid => Self::InvalidToken,
            JwtError::DuplicateClaim(_) => Self::Internal(error.to_string()),
        }
    }
}
