//! The protocols behind TOTP and passkeys. They store nothing: the manager keeps what they return.

use std::fmt;

use serde_json::Value;

use crate::{Email, Result, Secret, Timestamp, User, UserId, VerificationToken};

/// Time-based one-time passwords.
#[doc(hidden)]
pub trait Totp: Send + Sync + 'static {
    /// Makes a new seed for a user.
    fn enroll(&self, email: &Email) -> Result<TotpEnrollment>;

    /// The time step for which `code` is right, if that step is near enough to now.
    fn check(&self, seed: &Secret, code: &Secret, now: Timestamp) -> Option<u64>;
}

/// What a user gives their authenticator app.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TotpEnrollment {
    /// The seed in base32, for typing.
    pub secret: Secret,
    /// The same as an `otpauth:` URI, for a QR code.
    pub uri: Secret,
}

impl TotpEnrollment {
    /// Creates an enrolment from the two forms of a seed.
    #[doc(hidden)]
    pub fn new(secret: Secret, uri: Secret) -> Self {
        Self { secret, uri }
    }
}

/// WebAuthn ceremonies, in the JSON forms of WebAuthn Level 3. A response that fails verification
/// is [`InvalidPasskey`](crate::AuraError::InvalidPasskey).
#[doc(hidden)]
pub trait Passkeys: Send + Sync + 'static {
    /// Begins to register a passkey. `existing` is the `data` of the user's current passkeys.
    fn start_registration(&self, user: &User, existing: &[String]) -> Result<Ceremony>;

    /// Verifies the browser's response to the registration that began with this challenge.
    fn finish_registration(
        &self,
        answer: &Value,
        challenge: &VerificationToken,
    ) -> Result<PasskeyCredential>;

    /// Begins a sign-in by any passkey, with user verification.
    fn start_sign_in(&self) -> Result<Ceremony>;

    /// The user and the passkey `id` that a response claims. Neither is verified yet.
    fn identify(&self, answer: &Value) -> Result<(UserId, String)>;

    /// Verifies the browser's response against the passkey's `data`, and returns the updated
    /// `data`.
    fn finish_sign_in(
        &self,
        answer: &Value,
        challenge: &VerificationToken,
        data: &str,
    ) -> Result<String>;

    /// The unverified challenge in a registration or sign-in response.
    fn challenge_of(&self, answer: &Value) -> Option<VerificationToken>;
}

/// A WebAuthn ceremony that has begun.
#[derive(Clone)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Ceremony {
    /// Its challenge, by which it is found again.
    pub challenge: VerificationToken,
    /// The options for the browser.
    pub options: Value,
}

impl Ceremony {
    /// Creates a ceremony.
    pub fn new(challenge: VerificationToken, options: Value) -> Self {
        Self { challenge, options }
    }
}

impl fmt::Debug for Ceremony {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ceremony(..)")
    }
}

/// A passkey that has just been registered.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(hidden)]
pub struct PasskeyCredential {
    /// Unique to the credential, in at most 255 characters.
    pub id: String,
    /// Its public key and counter.
    pub data: String,
}

impl PasskeyCredential {
    /// Creates a credential.
    pub fn new(id: String, data: String) -> Self {
        Self { id, data }
    }
}
