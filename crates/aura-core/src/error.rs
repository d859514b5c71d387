use std::time::Duration;

use crate::{BackendError, ConfigError, ErrorCode, Unique, VerificationToken};

/// The result of most operations.
pub type Result<T, E = AuraError> = std::result::Result<T, E>;

/// Why an operation failed. Neither `Display` nor `Debug` shows a secret or a client's input.
///
/// Match on a variant, or compare the stable [`code`](Self::code) that HTTP clients also see:
///
/// ```
/// use aura_core::AuraError;
///
/// fn message(error: &AuraError) -> String {
///     match error {
///         AuraError::RateLimited(wait) => format!("Try again in {} seconds", wait.as_secs()),
///         AuraError::InvalidCredentials => "Check your email address and password".into(),
///         other => format!("Sign-in failed ({})", other.code()),
///     }
/// }
/// ```
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuraError {
    /// One or more inputs are missing or malformed.
    #[error("{}", list(.0))]
    Validation(Vec<FieldError>),
    /// A new password does not meet the policy. The text says why.
    #[error("{0}")]
    WeakPassword(String),
    /// The email address belongs to another user.
    #[error("User with this email already exists")]
    UserAlreadyExists,
    /// Another row has the same value in this unique field.
    #[error("This {0} is already taken")]
    FieldTaken(String),
    /// The credentials are wrong or the user does not exist. One error covers both, to prevent
    /// account enumeration.
    #[error("Invalid email or password")]
    InvalidCredentials,
    /// The request has no valid session.
    #[error("Not authenticated")]
    NotAuthenticated,
    /// The user has been disabled.
    #[error("This account is disabled")]
    UserDisabled,
    /// The user has yet to confirm their email address.
    #[error("Email not verified")]
    EmailNotVerified,
    /// The operation needs a fresh session: a sign-in from the last ten minutes.
    #[error("Sign in again to do this")]
    ReauthenticationRequired,
    /// The first factor was correct, and the user has 2FA. Finish the sign-in with this challenge
    /// token and a code.
    #[error("Enter the code from your authenticator app")]
    TwoFactorRequired(VerificationToken),
    /// The operation needs a session that was opened with a second factor.
    #[error("This needs a sign-in with a second factor")]
    SecondFactorMissing,
    /// A TOTP or recovery code is wrong or has been used.
    #[error("The code is wrong or has already been used")]
    InvalidCode,
    /// The WebAuthn response failed verification, or the passkey is not registered.
    #[error("The passkey was not accepted")]
    InvalidPasskey,
    /// The user has no such account, passkey or TOTP.
    #[error("Account not found")]
    AccountNotFound,
    /// The identity, passkey or TOTP is already on an account.
    #[error("This sign-in method is already in use")]
    AccountAlreadyLinked,
    /// An existing user has the email address that the provider reported, and linking them
    /// automatically could allow account takeover.
    #[error(
        "An account with this email already exists; sign in to it, and then link this provider"
    )]
    AccountNotLinked,
    /// Removing the account would leave the user no way to sign in.
    #[error("This is your only way to sign in; add another first")]
    LastAccount,
    /// The user or the provider declined, or withdrew an earlier grant.
    #[error("The provider did not grant access")]
    ProviderRefused,
    /// The provider gave no usable email address for a new user.
    #[error("The provider did not share an email address")]
    ProviderEmailMissing,
    /// The provider is down, or its response failed validation. The cause is logged, and not shown.
    #[error("the provider failed: {0}")]
    ProviderUnavailable(String),
    /// A token or code is wrong, used or expired.
    #[error("The link or code is invalid or has expired")]
    InvalidToken,
    /// No user has this id.
    #[error("User not found")]
    UserNotFound,
    /// The user has no session with this id.
    #[error("Session not found")]
    SessionNotFound,
    /// A row of the app's refers to the user, and its foreign key forbids the deletion.
    #[error("This user cannot be deleted while other records refer to it")]
    UserInUse,
    /// One of the app's hooks refused, with a message meant for the user.
    #[error("{0}")]
    Refused(String),
    /// The CSRF check rejected a state-changing request from another site.
    #[error("Cross-site request refused")]
    CrossSiteRequest,
    /// Too many attempts. The next is allowed after this long.
    #[error("Too many attempts; try again later")]
    RateLimited(Duration),
    /// The hashing or mail queue is full, or a required check for breached passwords failed.
    #[error("The server is busy; try again shortly")]
    Overloaded,
    /// The backend failed. Clients are told nothing of the cause.
    #[error(transparent)]
    Storage(BackendError),
    /// The app is set up wrongly.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// A hook panicked, or something else went wrong that no client can fix.
    #[error("{0}")]
    Internal(String),
    /// One of the app's own constraints or triggers refused a write. The text names the rule; it is
    /// logged, and not shown.
    #[error("This conflicts with data that is already stored")]
    Conflict(String),
    /// The provider rejected the app itself, for example because of a wrong client secret. The
    /// cause is logged, and not shown. Its code is `misconfigured`.
    #[error("the provider is set up wrongly: {0}")]
    ProviderMisconfigured(String),
    /// The provider's user is outside the domain, tenant or group that the app admits.
    #[error("This account is not allowed here; use your organization's account")]
    ProviderAccountNotAllowed,
    /// The request's credential lacks this scope.
    #[error("This needs the scope {0}")]
    InsufficientScope(&'static str),
    /// None of the user's roles allows this.
    #[error("You do not have permission to do this")]
    PermissionDenied,
    /// The session is [an impersonation](crate::Session::impersonated_by), and only the user
    /// themselves may do this.
    #[error("This cannot be done while impersonating a user")]
    ImpersonationRestricted,
    /// The request's credential is limited to one organization, and the route is not scoped to any.
    #[error("This credential works only within the organization that it belongs to")]
    OutsideOrganization,
    /// An error that a plugin or the app has declared.
    #[error("{0}")]
    Custom(ErrorCode),
}

impl AuraError {
    /// A refusal from a hook. The client gets a 403 with this message.
    pub fn refused(message: impl Into<String>) -> Self {
        Self::Refused(message.into())
    }

    /// The stable name of this kind of error, which HTTP responses carry as `code`.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Validation(_) => "validation_failed",
            Self::WeakPassword(_) => "weak_password",
            Self::UserAlreadyExists => "user_already_exists",
            Self::FieldTaken(_) => "field_taken",
            Self::InvalidCredentials => "invalid_credentials",
            Self::NotAuthenticated => "not_authenticated",
            Self::UserDisabled => "user_disabled",
            Self::EmailNotVerified => "email_not_verified",
            Self::ReauthenticationRequired => "reauthentication_required",
            Self::TwoFactorRequired(_) => "two_factor_required",
            Self::SecondFactorMissing => "second_factor_missing",
            Self::InvalidCode => "invalid_code",
            Self::InvalidPasskey => "invalid_passkey",
            Self::AccountNotFound => "account_not_found",
            Self::AccountAlreadyLinked => "account_already_linked",
            Self::AccountNotLinked => "account_not_linked",
            Self::LastAccount => "last_account",
            Self::ProviderRefused => "provider_refused",
            Self::ProviderEmailMissing => "provider_email_missing",
            Self::ProviderUnavailable(_) => "provider_unavailable",
            Self::ProviderAccountNotAllowed => "provider_account_not_allowed",
            Self::InvalidToken => "invalid_token",
            Self::UserNotFound => "user_not_found",
            Self::SessionNotFound => "session_not_found",
            Self::UserInUse => "user_in_use",
            Self::Conflict(_) => "conflict",
            Self::Refused(_) => "refused",
            Self::CrossSiteRequest => "cross_site_request",
            Self::RateLimited(_) => "rate_limited",
            Self::Overloaded => "overloaded",
            Self::Storage(_) => "storage_unavailable",
            Self::Config(_) | Self::ProviderMisconfigured(_) => "misconfigured",
            Self::Internal(_) => "internal_error",
            Self::InsufficientScope(_) => "insufficient_scope",
            Self::PermissionDenied => "permission_denied",
            Self::ImpersonationRestricted => "impersonation_restricted",
            Self::OutsideOrganization => "outside_organization",
            Self::Custom(error) => error.code(),
        }
    }
}

impl From<BackendError> for AuraError {
    fn from(error: BackendError) -> Self {
        match error {
            BackendError::Duplicate(Unique::Email) => Self::UserAlreadyExists,
            BackendError::Duplicate(Unique::Field(name)) => Self::FieldTaken(name),
            BackendError::Duplicate(Unique::Account) => Self::AccountAlreadyLinked,
            BackendError::Duplicate(_) => Self::Conflict("a unique index".into()),
            BackendError::Conflict(rule) => Self::Conflict(rule),
            BackendError::SessionEnded => Self::NotAuthenticated,
            BackendError::Referenced => Self::UserInUse,
            other => Self::Storage(other),
        }
    }
}

impl From<FieldError> for AuraError {
    fn from(error: FieldError) -> Self {
        Self::Validation(vec![error])
    }
}

impl From<InvalidValue> for AuraError {
    fn from(error: InvalidValue) -> Self {
        error.at("").into()
    }
}

fn list(errors: &[FieldError]) -> String {
    errors.iter().map(FieldError::to_string).collect::<Vec<_>>().join("; ")
}

/// Why a value was refused. It never repeats the value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct InvalidValue {
    /// A stable name for the problem, such as `missing`.
    pub kind: &'static str,
    /// A sentence for the user.
    pub message: String,
}

impl InvalidValue {
    /// Creates an error from a stable name and a message for the user.
    pub fn new(kind: &'static str, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// Attaches the name of the request field that holds the value.
    pub fn at(self, field: impl Into<String>) -> FieldError {
        FieldError { field: field.into(), fault: self }
    }

    pub(crate) fn too_long(limit: usize) -> Self {
        Self::new("string_too_long", format!("Must be at most {limit} characters"))
    }
}

/// An [`InvalidValue`] and the field that holds it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field}{}{fault}", if field.is_empty() { "" } else { ": " })]
#[non_exhaustive]
pub struct FieldError {
    /// The field's name. Empty when the fault is in the input as a whole.
    pub field: String,
    /// What is wrong with it.
    pub fault: InvalidValue,
}
