use std::net::IpAddr;

use serde::Serialize;

use crate::{Client, Email, MailKind, SessionId, Timestamp, UserId};

/// Something that matters to security. It holds no secret, and serialises to one flat JSON object
/// fit for an audit log.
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
    /// That user's address, or the address that was tried.
    pub email: Option<Email>,
    /// The client's IP address.
    pub ip_address: Option<IpAddr>,
    /// The client's user agent. This is the client's own text.
    pub user_agent: Option<String>,
}

impl Event {
    /// An event that concerns no user yet.
    pub fn new(kind: EventKind, at: Timestamp, client: &Client) -> Self {
        let (ip_address, user_agent) = (client.address(), client.user_agent().map(str::to_owned));
        Self { kind, at, user_id: None, email: None, ip_address, user_agent }
    }
}

/// What an [`Event`] reports.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// A user was created.
    SignedUp {
        /// How they signed up.
        method: String,
    },
    /// A session was opened.
    SignedIn {
        /// How the user signed in.
        method: String,
        /// The new session.
        session_id: SessionId,
    },
    /// A sign-in, or another check of a user's credentials, was turned away.
    SignInFailed {
        /// What was tried.
        method: String,
        /// The error's [`code`](crate::AuraError::code).
        reason: &'static str,
    },
    /// A signed-in user proved who they are again.
    Reauthenticated {
        /// The session that replaces their old one.
        session_id: SessionId,
    },
    /// A user logged out.
    SignedOut {
        /// The session that ended.
        session_id: SessionId,
    },
    /// One session was ended by its id.
    SessionRevoked {
        /// The session that ended.
        session_id: SessionId,
    },
    /// All of a user's sessions, or all but one, were ended. With no `user_id`, everyone's were.
    SessionsRevoked {
        /// How many ended.
        count: u64,
    },
    /// A link or code was issued.
    VerificationIssued {
        /// What it can be spent on.
        purpose: &'static str,
    },
    /// A link that is wrong, used or expired was presented.
    TokenRejected,
    /// A user confirmed their address.
    EmailVerified,
    /// A user's address changed.
    EmailChanged {
        /// The address they had.
        previous: Email,
    },
    /// A password was changed by its owner, or set by the app.
    PasswordChanged,
    /// A password was set by a mailed link.
    PasswordReset,
    /// The owner of an unverified address proved it, so the accounts and sessions that anyone had
    /// put on it were removed.
    UnprovenAccessRemoved,
    /// A provider, a passkey or TOTP was added to a user.
    AccountLinked {
        /// Its [`provider_id`](crate::Account::provider_id).
        provider: String,
    },
    /// A provider, a password, a passkey or TOTP was removed from a user.
    AccountUnlinked {
        /// Its [`provider_id`](crate::Account::provider_id).
        provider: String,
    },
    /// A user's first factor was right, and they were asked for their second.
    SecondFactorAsked {
        /// What the first factor was.
        method: String,
    },
    /// A user's recovery codes were replaced.
    RecoveryCodesIssued,
    /// A recovery code was spent.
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
    /// A rate limit turned a request away.
    RateLimited {
        /// Which limit.
        limit: &'static str,
    },
    /// A mail was given up on.
    MailFailed {
        /// Which mail.
        mail: MailKind,
        /// Why.
        reason: String,
    },
}
