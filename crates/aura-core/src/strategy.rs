use std::fmt;

use async_trait::async_trait;
use serde_json::{Map, Value};

use crate::{
    Backend, Email, FieldError, InvalidValue, Password, PasswordHash, Result, Timestamp, User,
};

/// A custom sign-in method. It only checks credentials and returns the user. Aura applies the rate
/// limits, rejects disabled users, runs the hooks and creates the session.
///
/// A strategy handed to the builder is served at `POST login/<name>`.
///
/// ```
/// use aura_core::*;
///
/// /// Signs in with a badge whose digest is the `account_id` of a `badge` account.
/// struct Badge;
///
/// #[async_trait]
/// impl Strategy for Badge {
///     fn name(&self) -> &str {
///         "badge"
///     }
///
///     async fn authenticate(&self, given: &Credentials, cx: StrategyContext<'_>) -> Result<User> {
///         let wrong = || AuraError::InvalidCredentials;
///         let user = cx.backend.get_user_by_email(&given.email()?).await?.ok_or_else(wrong)?;
///         let key = SessionToken::parse(given.text("key")?).ok_or_else(wrong)?;
///         match cx.backend.get_account("badge", &key.digest().to_hex()).await? {
///             Some(account) if account.user_id == user.id => Ok(user),
///             _ => Err(wrong()),
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait Strategy: Send + Sync + 'static {
    /// Names the route and the session's `auth_method`: up to 64 lower-case letters, digits, `_`
    /// or `-`.
    fn name(&self) -> &str;

    /// Checks the credentials and returns the user that they belong to.
    ///
    /// Read the user before you read the stored secret. A session is created only if the returned
    /// user's `credential_version` is still current, so this order stops a sign-in with a secret
    /// that was replaced in between.
    ///
    /// # Errors
    ///
    /// Return [`InvalidCredentials`](crate::AuraError::InvalidCredentials) both for an unknown user
    /// and for a wrong secret, to prevent account enumeration. Pass on errors from [`Credentials`]
    /// and the backend with `?`.
    async fn authenticate(&self, given: &Credentials, cx: StrategyContext<'_>) -> Result<User>;

    /// Whose credentials these claim to be, for the per-account rate limit. The default is the
    /// `email` field.
    fn subject(&self, given: &Credentials) -> Option<String> {
        given.email().ok().map(|email| email.to_string())
    }
}

/// What a [`Strategy`] works with.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct StrategyContext<'a> {
    /// The app's storage.
    pub backend: &'a dyn Backend,
    /// The present moment, by the app's clock.
    pub now: Timestamp,
}

impl<'a> StrategyContext<'a> {
    /// Builds a context, as a strategy's own tests need to.
    pub fn new(backend: &'a dyn Backend, now: Timestamp) -> Self {
        Self { backend, now }
    }
}

impl fmt::Debug for StrategyContext<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StrategyContext").field("now", &self.now).finish_non_exhaustive()
    }
}

/// The password strategy, with the extra operations needed to set or re-check a password.
#[async_trait]
#[doc(hidden)]
pub trait Passwords: Strategy {
    /// Checks a new password against the policy.
    async fn accept(&self, password: &Password, email: &Email) -> Result<AcceptedPassword>;

    /// Hashes a new password.
    async fn hash(&self, password: AcceptedPassword) -> Result<PasswordHash>;

    /// Whether a new password is the one that a user has, at the cost of [`hash`](Self::hash).
    async fn is_same(
        &self,
        user: &User,
        password: AcceptedPassword,
        cx: StrategyContext<'_>,
    ) -> Result<bool>;

    /// How many passwords are hashed at once.
    fn threads(&self) -> usize;

    /// Whether this is the user's password. It takes as long for an unknown user, or one without a
    /// password, to prevent account enumeration by timing. An outdated hash is upgraded.
    async fn verify(
        &self,
        user: Option<&User>,
        password: &Password,
        cx: StrategyContext<'_>,
    ) -> Result<bool>;
}

/// A password that may be hashed for storage: it met the policy, or it has just matched the hash
/// that it is to replace.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct AcceptedPassword(pub Password);

/// The app's own rule for new passwords, applied after the built-in ones.
///
/// ```
/// use aura_core::*;
///
/// struct NotOurName;
///
/// #[async_trait]
/// impl PasswordCheck for NotOurName {
///     async fn check(&self, password: &Password, _: &Email) -> Result<()> {
///         match password.expose().to_lowercase().contains("bookshop") {
///             true => Err(AuraError::WeakPassword("Leave our name out of it".into())),
///             false => Ok(()),
///         }
///     }
/// }
/// ```
#[async_trait]
pub trait PasswordCheck: Send + Sync + 'static {
    /// Checks a new password for the user with this email address.
    ///
    /// # Errors
    ///
    /// Return [`WeakPassword`](crate::AuraError::WeakPassword) to reject it. The user sees the
    /// text.
    async fn check(&self, password: &Password, email: &Email) -> Result<()>;
}

/// The JSON object that a client sent to prove who it is. `Debug` hides it.
#[derive(Clone, Default)]
pub struct Credentials(Map<String, Value>);

impl Credentials {
    /// Adds a field.
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.0.insert(name.to_owned(), value.into());
        self
    }

    /// A field of any type.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.0.get(name)
    }

    /// The whole object.
    pub fn to_json(&self) -> Value {
        Value::Object(self.0.clone())
    }

    /// A field that must be a string.
    ///
    /// # Errors
    ///
    /// [`FieldError`] if the field is missing or is not a string.
    pub fn text(&self, name: &str) -> Result<&str, FieldError> {
        match self.get(name) {
            Some(Value::String(text)) => Ok(text),
            Some(_) => Err(InvalidValue::new("string_type", "Must be a string").at(name)),
            None => Err(InvalidValue::new("missing", "Field required").at(name)),
        }
    }

    /// The `email` field, normalised.
    ///
    /// # Errors
    ///
    /// [`FieldError`] if the field is missing or is not a valid email address.
    pub fn email(&self) -> Result<Email, FieldError> {
        Email::parse(self.text("email")?).map_err(|fault| fault.at("email"))
    }
}

impl From<Map<String, Value>> for Credentials {
    fn from(fields: Map<String, Value>) -> Self {
        Self(fields)
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Credentials(..)")
    }
}
