use serde::Serialize;

use crate::{
    AccountId, Email, Extras, Field, FieldType, Name, PasswordHash, Result, Secret, SessionId,
    Timestamp, TokenDigest, UserId, VerificationId,
};

/// A person who can sign in. Their sign-in methods are stored separately, as [`Account`]s.
///
/// It serialises to the built-in fields that `GET me` shows, without extra fields.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct User {
    /// The primary key.
    pub id: UserId,
    /// The display name. This is untrusted input, and may be empty.
    pub name: String,
    /// Unique among users.
    pub email: Email,
    /// Whether the email address has been verified.
    pub email_verified: bool,
    /// The URL of a picture.
    pub image: Option<String>,
    /// A disabled user cannot sign in, and their sessions are rejected.
    #[serde(skip)]
    pub disabled: bool,
    /// A counter that increases with each [`CredentialChange`](crate::CredentialChange). A new
    /// session or a mailed token is accepted only for the version that Aura read when it checked
    /// the user, which stops a sign-in from racing a password reset.
    #[serde(skip)]
    pub credential_version: i64,
    /// When the user signed up.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// The app's own columns.
    #[serde(skip)]
    pub extra: Extras,
}

impl User {
    /// An enabled, unverified user with a new id.
    pub fn new(name: Name, email: Email, now: Timestamp) -> Self {
        Self::from_stored(UserId::generate(), name.into(), email, now)
    }

    /// For backends: starts to rebuild a user from a stored row. Assign the remaining fields
    /// afterwards.
    ///
    /// ```
    /// use aura_core::{Email, Timestamp, User, uuid::Uuid};
    ///
    /// fn read_row(id: Uuid, name: String, email: String, at: Timestamp, version: i64) -> User {
    ///     let mut user = User::from_stored(id.into(), name, Email::from_stored(email), at);
    ///     user.credential_version = version;
    ///     // Likewise `email_verified`, `image`, `disabled`, `updated_at` and `extra`.
    ///     user
    /// }
    /// ```
    pub fn from_stored(id: UserId, name: String, email: Email, created_at: Timestamp) -> Self {
        Self {
            id,
            name,
            email,
            email_verified: false,
            image: None,
            disabled: false,
            credential_version: 0,
            created_at,
            updated_at: created_at,
            extra: Extras::default(),
        }
    }
}

/// One sign-in method of a user: a password, an OAuth identity, a passkey or TOTP.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Account {
    /// The primary key.
    pub id: AccountId,
    /// Whose account this is.
    pub user_id: UserId,
    /// The sign-in method, in at most 64 characters: [`Account::CREDENTIAL`] for a password.
    pub provider_id: String,
    /// Who the user is to that provider, in at most 255 characters. Unique together with
    /// `provider_id`. For a password it is the user's id.
    pub account_id: String,
    /// The hash, on a password account.
    pub password: Option<PasswordHash>,
    /// Data specific to the sign-in method: a passkey's public key, an encrypted TOTP seed, or the
    /// issuer of an OAuth identity.
    pub data: Option<Secret>,
    /// The provider's access token, encrypted.
    pub access_token: Option<Secret>,
    /// The provider's refresh token, encrypted.
    pub refresh_token: Option<Secret>,
    /// The provider's ID token, encrypted.
    pub id_token: Option<Secret>,
    /// When the access token expires.
    pub access_token_expires_at: Option<Timestamp>,
    /// When the refresh token expires.
    pub refresh_token_expires_at: Option<Timestamp>,
    /// The OAuth scopes that the provider granted.
    pub scope: Option<String>,
    /// When the account was added.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// The app's own columns.
    pub extra: Extras,
}

impl Account {
    /// The `provider_id` of a password account.
    pub const CREDENTIAL: &str = "credential";
    /// The `provider_id` of a passkey.
    pub const PASSKEY: &str = "passkey";
    /// The `provider_id` of a user's TOTP, which is a second factor and cannot sign a user in by
    /// itself.
    pub const TOTP: &str = "totp";

    /// An account with a new id and no secrets.
    pub fn new(
        user_id: UserId,
        provider_id: impl Into<String>,
        account_id: impl Into<String>,
        now: Timestamp,
    ) -> Self {
        Self {
            id: AccountId::generate(),
            user_id,
            provider_id: provider_id.into(),
            account_id: account_id.into(),
            password: None,
            data: None,
            access_token: None,
            refresh_token: None,
            id_token: None,
            access_token_expires_at: None,
            refresh_token_expires_at: None,
            scope: None,
            created_at: now,
            updated_at: now,
            extra: Extras::default(),
        }
    }

    /// A user's password account.
    pub fn credential(user_id: UserId, password: PasswordHash, now: Timestamp) -> Self {
        let account = Self::new(user_id, Self::CREDENTIAL, user_id.to_string(), now);
        Self { password: Some(password), ..account }
    }
}

/// One signed-in device. Deleting the row signs it out.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Session {
    /// Unique, and safe to show.
    pub id: SessionId,
    /// Who is signed in.
    pub user_id: UserId,
    /// The digest of the session's token. Unique.
    pub token_hash: TokenDigest,
    /// When the session expires. It is invalid from this moment on.
    pub expires_at: Timestamp,
    /// The IP address it was opened from.
    pub ip_address: Option<String>,
    /// The user agent it was opened with. This is untrusted input.
    pub user_agent: Option<String>,
    /// How the user signed in: `password`, `magic_link`, `email_code`, `passkey`, or the name of a
    /// provider or a strategy. `totp` after re-authenticating with a code.
    ///
    /// Two values mark what a re-authentication carried over: `password:again` when the second
    /// factor was shown earlier and not now, and `totp:provider` when the session keeps the end
    /// that `provider_session_lifetime_seconds` gave it. One that starts with `aura:` is Aura's own
    /// mark of [an impersonation](Self::impersonated_by).
    pub auth_method: String,
    /// Whether a second factor was verified: a TOTP or recovery code, or a passkey.
    pub second_factor: bool,
    /// "Remember me": whether the cookie persists after the browser closes.
    pub remember: bool,
    /// When the user signed in. Re-authenticating opens a new session, so this is also when they
    /// last proved who they are.
    pub created_at: Timestamp,
    /// When it was last renewed.
    pub updated_at: Timestamp,
    /// The app's own columns.
    pub extra: Extras,
}

/// The prefix of `auth_method` that marks an impersonation. That column is used because every
/// backend stores it and every instance reads it.
const IMPERSONATED_BY: &str = "aura:impersonated-by:";

impl Session {
    /// The id of the real user, such as an administrator, if this session is an impersonation.
    pub fn impersonated_by(&self) -> Option<UserId> {
        self.auth_method.strip_prefix(IMPERSONATED_BY)?.parse().ok()
    }

    /// Marks it as an impersonation.
    #[doc(hidden)]
    pub fn mark_impersonated_by(&mut self, actor: UserId) {
        self.auth_method = format!("{IMPERSONATED_BY}{actor}");
    }

    /// A session with a new id.
    pub fn new(
        user_id: UserId,
        token_hash: TokenDigest,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> Self {
        Self::from_stored(SessionId::generate(), user_id, token_hash, now, expires_at)
    }

    /// For backends: starts to rebuild a session from a stored row. Assign the remaining fields
    /// afterwards.
    pub fn from_stored(
        id: SessionId,
        user_id: UserId,
        token_hash: TokenDigest,
        created_at: Timestamp,
        expires_at: Timestamp,
    ) -> Self {
        Self {
            id,
            user_id,
            token_hash,
            expires_at,
            ip_address: None,
            user_agent: None,
            auth_method: String::new(),
            second_factor: false,
            remember: true,
            created_at,
            updated_at: created_at,
            extra: Extras::default(),
        }
    }
}

/// A short-lived, single-use token: a mailed link or code, or one step of a longer sign-in.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The primary key.
    pub id: VerificationId,
    /// What it may be used for, in at most 64 characters, such as `reset_password`.
    pub purpose: String,
    /// What it is about, in at most 320 characters: a user's id or an email address. Unique
    /// together with `purpose`.
    pub identifier: String,
    /// The digest of the token or code. Unique.
    pub value: TokenDigest,
    /// The email address it was mailed to.
    pub email: Option<Email>,
    /// The user it was issued for, if there was one.
    pub user_id: Option<UserId>,
    /// That user's [`credential_version`](User::credential_version) at the time.
    pub credential_version: i64,
    /// Data for the step that uses it. Any secret in it is encrypted.
    pub data: Option<Secret>,
    /// How many guesses have been made at it.
    pub attempts: u32,
    /// When it expires. It is invalid from this moment on.
    pub expires_at: Timestamp,
    /// When it was issued.
    pub created_at: Timestamp,
    /// When the row last changed.
    pub updated_at: Timestamp,
    /// The app's own columns.
    pub extra: Extras,
}

impl Verification {
    /// A verification with a new id, bound to no user.
    pub fn new(
        purpose: impl Into<String>,
        identifier: impl Into<String>,
        value: TokenDigest,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> Self {
        Self {
            id: VerificationId::generate(),
            purpose: purpose.into(),
            identifier: identifier.into(),
            value,
            email: None,
            user_id: None,
            credential_version: 0,
            data: None,
            attempts: 0,
            expires_at,
            created_at: now,
            updated_at: now,
            extra: Extras::default(),
        }
    }
}

macro_rules! typed_reads {
    ($($model:ident),*) => {$(
        impl $model {
            /// Reads one of the app's extra fields, without a query.
            ///
            /// # Errors
            ///
            /// `AuraError::Config` if the field was not declared with the builder's `field`, or its
            /// value cannot be converted to `T`.
            pub fn get<T: FieldType>(&self, field: Field<Self, T>) -> Result<T> {
                self.extra.get(field)
            }
        }
    )*};
}

typed_reads!(User, Account, Session, Verification);
