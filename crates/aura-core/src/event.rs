use std::net::IpAddr;

use serde::Serialize;
use uuid::Uuid;

use crate::{Client, Email, MailKind, PluginEvent, SessionId, Timestamp, UserId};

/// A security-relevant event, passed to [`Hooks::on_event`](crate::Hooks::on_event). It contains no
/// secrets, and serialises to one flat JSON object for an audit log.
///
/// ```
/// use aura_core::{Event, EventKind, Hooks, async_trait};
///
/// struct AuditLog;
///
/// #[async_trait]
/// impl Hooks for AuditLog {
///     async fn on_event(&self, event: &Event) {
///         if let EventKind::SignInFailed { reason, .. } = &event.kind {
///             eprintln!("failed sign-in from {:?}: {reason}", event.ip_address);
///         }
///     }
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// What happened.
    #[serde(flatten)]
    pub kind: EventKind,
    /// When.
    pub at: Timestamp,
    /// The user it concerns, if one is known.
    pub user_id: Option<UserId>,
    /// That user's email address, or the one that was tried.
    pub email: Option<Email>,
    /// The client's IP address.
    pub ip_address: Option<IpAddr>,
    /// The client's user agent. This is untrusted input.
    pub user_agent: Option<String>,
    /// The signed-in user who caused it, if that is not the user it concerns: an administrator, for
    /// example. `ip_address` and `user_agent` are then the actor's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub actor_id: Option<UserId>,
    /// Whether that user was impersonating someone.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub impersonated: bool,
    /// The label of the manager that reported it, which lets a plugin recognise events that it
    /// caused.
    #[serde(skip)]
    pub label: Option<&'static str>,
}

impl Event {
    /// An event that concerns no user yet.
    pub fn new(kind: EventKind, at: Timestamp, client: &Client) -> Self {
        let (ip_address, user_agent) = (client.address(), client.user_agent().map(str::to_owned));
        let (user_id, email, actor_id, impersonated, label) = Default::default();
        Self { kind, at, user_id, email, ip_address, user_agent, actor_id, impersonated, label }
    }
}

/// What an [`Event`] reports. A variant with fields may gain more, so match it with `..`, and make
/// one for a test with the function of the same name.
///
/// ```
/// # use aura_core::EventKind;
/// let kind = EventKind::signed_up("password");
/// assert!(matches!(kind, EventKind::SignedUp { method, .. } if method == "password"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// A user was created.
    #[non_exhaustive]
    SignedUp {
        /// How they signed up.
        method: String,
    },
    /// A session was opened.
    #[non_exhaustive]
    SignedIn {
        /// How the user signed in.
        method: String,
        /// The new session.
        session_id: SessionId,
    },
    /// A sign-in, or another check of a user's credentials, was rejected.
    #[non_exhaustive]
    SignInFailed {
        /// What was tried.
        method: String,
        /// The error's [`code`](crate::AuraError::code).
        reason: &'static str,
    },
    /// A signed-in user proved who they are again.
    #[non_exhaustive]
    Reauthenticated {
        /// The session that replaces their old one.
        session_id: SessionId,
        /// The old one, which has ended.
        previous_session_id: Option<SessionId>,
    },
    /// A user logged out.
    #[non_exhaustive]
    SignedOut {
        /// The session that ended.
        session_id: SessionId,
    },
    /// One session was ended by its id.
    #[non_exhaustive]
    SessionRevoked {
        /// The session that ended.
        session_id: SessionId,
    },
    /// All of a user's sessions, or all but one, were ended. With no `user_id`, everyone's were.
    #[non_exhaustive]
    SessionsRevoked {
        /// How many ended.
        count: u64,
    },
    /// A link or code was issued.
    #[non_exhaustive]
    VerificationIssued {
        /// What it can be used for.
        purpose: &'static str,
    },
    /// A link that is wrong, used or expired was presented.
    TokenRejected,
    /// A user verified their email address.
    EmailVerified,
    /// A user's email address changed.
    #[non_exhaustive]
    EmailChanged {
        /// The previous email address.
        previous: Email,
    },
    /// A password was changed by its owner, or set by the app.
    PasswordChanged,
    /// A password was set by a mailed link.
    PasswordReset,
    /// The owner of an unverified email address proved that it is theirs, so the sign-in methods
    /// and sessions created before then were removed. This stops pre-account takeover, where an
    /// attacker signs up with the victim's email address first.
    UnprovenAccessRemoved,
    /// A provider, a passkey or TOTP was added to a user.
    #[non_exhaustive]
    AccountLinked {
        /// Its [`provider_id`](crate::Account::provider_id).
        provider: String,
    },
    /// A provider, a password, a passkey or TOTP was removed from a user.
    #[non_exhaustive]
    AccountUnlinked {
        /// Its [`provider_id`](crate::Account::provider_id).
        provider: String,
    },
    /// A user's first factor was right, and they were asked for their second.
    #[non_exhaustive]
    SecondFactorAsked {
        /// What the first factor was.
        method: String,
    },
    /// A user's recovery codes were replaced.
    RecoveryCodesIssued,
    /// A recovery code was used.
    #[non_exhaustive]
    RecoveryCodeUsed {
        /// How many are left.
        remaining: usize,
    },
    /// A user's name, picture or extra fields changed.
    UserUpdated,
    /// A user was disabled.
    UserDisabled,
    /// A user was enabled.
    UserEnabled,
    /// A user was deleted.
    UserDeleted,
    /// A rate limit rejected a request.
    #[non_exhaustive]
    RateLimited {
        /// Which limit.
        limit: &'static str,
    },
    /// A mail could not be sent, and will not be retried.
    #[non_exhaustive]
    MailFailed {
        /// Which mail.
        mail: MailKind,
        /// Why.
        reason: String,
    },
    /// A signed-in user asked to change their email address.
    EmailChangeRequested,
    /// The owner of a user's earlier email address undid its change.
    EmailChangeUndone,
    /// The app removed all of a user's sign-in methods, to hand the account back to its owner.
    AccountRecovered,
    /// A user followed the link in a warning about wrong guesses, which lifted their rate limits.
    Unlocked,
    /// A session ended because of something else that happened.
    #[non_exhaustive]
    SessionEnded {
        /// The session. Up to 100 are named at a time, and `None` stands for any others that ended.
        session_id: Option<SessionId>,
        /// What ended it.
        reason: SessionEndReason,
    },
    /// A sweep deleted sessions that had expired.
    #[non_exhaustive]
    SessionsExpired {
        /// How many.
        count: u64,
    },
    /// A user marked a browser as trusted, so that it skips their second factor.
    #[non_exhaustive]
    BrowserTrusted {
        /// The id that the list of trusted browsers shows.
        browser_id: Uuid,
    },
    /// A user ended the trust in a browser.
    #[non_exhaustive]
    BrowserTrustRevoked {
        /// The id that the list of trusted browsers showed.
        browser_id: Uuid,
    },
    /// A session was opened in which the event's actor impersonates its user.
    #[non_exhaustive]
    ImpersonationStarted {
        /// The new session.
        session_id: SessionId,
    },
    /// A plugin's own event. It serialises under its own name.
    #[serde(untagged)]
    Plugin(PluginEvent),
}

/// Why an [`EventKind::SessionEnded`] happened.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SessionEndReason {
    /// Its client signed in again, as the same user or as another.
    Replaced,
    /// A newer session took its place under `max_sessions_per_user`.
    SessionLimit,
    /// The password or another sign-in method changed, or the account was recovered.
    CredentialsChanged,
    /// Its user was disabled.
    UserDisabled,
    /// Its user was deleted.
    UserDeleted,
}

impl EventKind {
    /// The names that a plugin's event cannot take, separated by spaces.
    #[doc(hidden)]
    pub const NAMES: &str = "signed_up signed_in sign_in_failed reauthenticated signed_out \
        session_revoked sessions_revoked verification_issued token_rejected \
        email_verified email_changed password_changed password_reset \
        unproven_access_removed account_linked account_unlinked \
        second_factor_asked recovery_codes_issued recovery_code_used \
        user_updated user_disabled user_enabled user_deleted rate_limited \
        mail_failed email_change_requested email_change_undone \
        account_recovered unlocked session_ended sessions_expired \
        browser_trusted browser_trust_revoked impersonation_started";

    /// Makes [`Self::SignedUp`].
    pub fn signed_up(method: impl Into<String>) -> Self {
        Self::SignedUp { method: method.into() }
    }

    /// Makes [`Self::SignedIn`].
    pub fn signed_in(method: impl Into<String>, session_id: SessionId) -> Self {
        Self::SignedIn { method: method.into(), session_id }
    }

    /// Makes [`Self::ImpersonationStarted`].
    pub fn impersonation_started(session_id: SessionId) -> Self {
        Self::ImpersonationStarted { session_id }
    }

    /// Makes [`Self::BrowserTrusted`].
    pub fn browser_trusted(browser_id: Uuid) -> Self {
        Self::BrowserTrusted { browser_id }
    }

    /// Makes [`Self::BrowserTrustRevoked`].
    pub fn browser_trust_revoked(browser_id: Uuid) -> Self {
        Self::BrowserTrustRevoked { browser_id }
    }

    /// Makes [`Self::SignInFailed`].
    pub fn sign_in_failed(method: impl Into<String>, reason: &'static str) -> Self {
        Self::SignInFailed { method: method.into(), reason }
    }

    /// Makes [`Self::Reauthenticated`].
    pub fn reauthenticated(session_id: SessionId) -> Self {
        Self::Reauthenticated { session_id, previous_session_id: None }
    }

    /// Makes [`Self::Reauthenticated`], with the session that has ended.
    pub fn reauthenticated_from(previous: SessionId, session_id: SessionId) -> Self {
        Self::Reauthenticated { session_id, previous_session_id: Some(previous) }
    }

    /// Makes [`Self::SessionEnded`].
    pub fn session_ended(session_id: Option<SessionId>, reason: SessionEndReason) -> Self {
        Self::SessionEnded { session_id, reason }
    }

    /// Makes [`Self::SessionsExpired`].
    pub fn sessions_expired(count: u64) -> Self {
        Self::SessionsExpired { count }
    }

    /// Makes [`Self::SignedOut`].
    pub fn signed_out(session_id: SessionId) -> Self {
        Self::SignedOut { session_id }
    }

    /// Makes [`Self::SessionRevoked`].
    pub fn session_revoked(session_id: SessionId) -> Self {
        Self::SessionRevoked { session_id }
    }

    /// Makes [`Self::SessionsRevoked`].
    pub fn sessions_revoked(count: u64) -> Self {
        Self::SessionsRevoked { count }
    }

    /// Makes [`Self::VerificationIssued`].
    pub fn verification_issued(purpose: &'static str) -> Self {
        Self::VerificationIssued { purpose }
    }

    /// Makes [`Self::EmailChanged`].
    pub fn email_changed(previous: Email) -> Self {
        Self::EmailChanged { previous }
    }

    /// Makes [`Self::AccountLinked`].
    pub fn account_linked(provider: impl Into<String>) -> Self {
        Self::AccountLinked { provider: provider.into() }
    }

    /// Makes [`Self::AccountUnlinked`].
    pub fn account_unlinked(provider: impl Into<String>) -> Self {
        Self::AccountUnlinked { provider: provider.into() }
    }

    /// Makes [`Self::SecondFactorAsked`].
    pub fn second_factor_asked(method: impl Into<String>) -> Self {
        Self::SecondFactorAsked { method: method.into() }
    }

    /// Makes [`Self::RecoveryCodeUsed`].
    pub fn recovery_code_used(remaining: usize) -> Self {
        Self::RecoveryCodeUsed { remaining }
    }

    /// Makes [`Self::RateLimited`].
    pub fn rate_limited(limit: &'static str) -> Self {
        Self::RateLimited { limit }
    }

    /// Makes [`Self::MailFailed`].
    pub fn mail_failed(mail: MailKind, reason: impl Into<String>) -> Self {
        Self::MailFailed { mail, reason: reason.into() }
    }
}
