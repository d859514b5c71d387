use std::num::NonZeroU32;

use crate::{Account, AccountId, Email, Extras, SessionId, Timestamp, TokenDigest, User, UserId};

/// The fields to change on a user. `None` leaves a field as it is.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserUpdate {
    /// The new `updated_at`.
    pub at: Timestamp,
    /// If set, change nothing unless the stored user still has this `credential_version`.
    pub if_credential_version: Option<i64>,
    /// The new name.
    pub name: Option<String>,
    /// The new email address.
    pub email: Option<Email>,
    /// Whether the email address is verified.
    pub email_verified: Option<bool>,
    /// The new picture; `Some(None)` clears it.
    pub image: Option<Option<String>>,
    /// Whether the user is disabled.
    pub disabled: Option<bool>,
    /// The extra fields to set. Those not named keep their values.
    pub extra: Extras,
}

impl UserUpdate {
    /// An update that changes only `updated_at`.
    pub fn new(at: Timestamp) -> Self {
        Self {
            at,
            if_credential_version: None,
            name: None,
            email: None,
            email_verified: None,
            image: None,
            disabled: None,
            extra: Extras::default(),
        }
    }

    /// Whether the update's condition holds for the user as stored.
    pub fn allows(&self, user: &User) -> bool {
        self.if_credential_version.is_none_or(|version| version == user.credential_version)
    }

    /// Makes the changes to a user in memory.
    pub fn apply(&self, user: &mut User) {
        fn assign<T: Clone>(field: &mut T, new: &Option<T>) {
            if let Some(new) = new {
                field.clone_from(new);
            }
        }
        user.updated_at = self.at;
        assign(&mut user.name, &self.name);
        assign(&mut user.email, &self.email);
        assign(&mut user.email_verified, &self.email_verified);
        assign(&mut user.image, &self.image);
        assign(&mut user.disabled, &self.disabled);
        user.extra.merge(&self.extra);
    }
}

/// A change to a user's password, email address or enabled state.
///
/// [`Backend::change_credentials`](crate::Backend::change_credentials) applies it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CredentialChange {
    /// What changes on the user, and the condition for the whole change.
    pub update: UserUpdate,
    /// Delete all the user's accounts first.
    pub remove_accounts: bool,
    /// Delete this one account of the user's first.
    pub remove_account: Option<AccountId>,
    /// The password account to set. If the user already has one, copy only `password` and
    /// `updated_at` to it. Otherwise insert this account.
    pub password: Option<Account>,
    /// Which sessions to delete.
    pub end_sessions: EndSessions,
    /// Delete the user's rows in each plugin's table of
    /// [credentials](crate::records::TableSpec::credential).
    pub revoke_records: bool,
}

impl CredentialChange {
    /// A change that leaves the accounts alone.
    pub fn new(update: UserUpdate, end_sessions: EndSessions) -> Self {
        let (remove_accounts, remove_account, password, revoke_records) = Default::default();
        Self { update, remove_accounts, remove_account, password, end_sessions, revoke_records }
    }
}

/// Which of a user's sessions a [`CredentialChange`] deletes. Backends must handle every variant,
/// so none will be added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EndSessions {
    /// None of them.
    None,
    /// Every one.
    All,
    /// Every one but this.
    AllBut(SessionId),
}

/// The condition for storing a new session, and which existing sessions it replaces.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SessionTerms {
    /// The user's `credential_version` when their credentials were checked.
    pub credential_version: i64,
    /// The `token_hash` of each session that the client presented when signing in. Delete these,
    /// whichever user they belong to, so that the client's old tokens stop working.
    pub replaces: Vec<TokenDigest>,
    /// After `replaces`, delete the user's oldest unexpired sessions until at most this many
    /// remain, counting the new one, which is always kept. Use the new session's `created_at` as
    /// the current time.
    pub max_sessions: Option<NonZeroU32>,
}

impl SessionTerms {
    /// Terms that delete no other session.
    pub fn new(credential_version: i64) -> Self {
        Self { credential_version, replaces: Vec::new(), max_sessions: None }
    }
}

/// The session that the writes of [`Backend::while_live`](crate::Backend::while_live) depend on.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LiveSession {
    /// The user that the session must belong to.
    pub user_id: UserId,
    /// The digest of its token.
    pub token_hash: TokenDigest,
    /// The current time. The session must expire after it.
    pub now: Timestamp,
}

impl LiveSession {
    /// Creates the condition.
    pub fn new(user_id: UserId, token_hash: TokenDigest, now: Timestamp) -> Self {
        Self { user_id, token_hash, now }
    }

    /// Whether the condition holds for the session that is stored under `token_hash`.
    pub fn allows(&self, stored: Option<&crate::Session>) -> bool {
        stored.is_some_and(|stored| stored.user_id == self.user_id && stored.expires_at > self.now)
    }
}
