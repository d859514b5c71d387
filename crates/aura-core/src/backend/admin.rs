use async_trait::async_trait;

use crate::{BackendResult, Session, SessionId, Timestamp, User, UserId};

/// The optional part of a [`Backend`](crate::Backend) that queries across all users. Only
/// administrators trigger these operations, so they may be slow.
#[async_trait]
pub trait AdminStore: Send + Sync {
    /// Returns up to `listing.limit` users that match the listing, in ascending order of id.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn list_users(&self, listing: &Listing<UserId>) -> BackendResult<Vec<User>>;

    /// Returns up to `listing.limit` unexpired sessions with their users, in ascending order of
    /// session id. The listing's search applies to the user.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn list_sessions(
        &self,
        listing: &Listing<SessionId>,
        now: Timestamp,
    ) -> BackendResult<Vec<(Session, User)>>;

    /// Finds a session by id, even if it has expired.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn get_session_by_id(&self, id: SessionId) -> BackendResult<Option<Session>>;

    /// Deletes every session and returns how many were deleted. It may work in batches.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn delete_all_sessions(&self) -> BackendResult<u64>;

    /// Creates an index that speeds up [searching](Listing::search) many users, if it is missing.
    /// It must be safe to repeat, and searches must return the same users without it.
    ///
    /// # Errors
    ///
    /// Return `BackendError::Unavailable` if storage fails.
    async fn index_user_search(&self) -> BackendResult<()> {
        Ok(())
    }
}

/// Which page of users or sessions to list.
///
/// ```
/// use aura_core::{Listing, UserId};
///
/// let staff = Listing::<UserId>::default().search("@example.com").limit(20);
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing<Id> {
    /// Text that the user's email address or name must contain. There are no wildcards, so escape
    /// `%` and `_` in SQL. The match ignores case, though in names a backend only has to do so for
    /// ASCII letters.
    pub search: Option<String>,
    /// Only rows whose id is greater than this, compared as bytes.
    pub after: Option<Id>,
    /// The page size. The default is 50.
    pub limit: u32,
}

impl<Id> Default for Listing<Id> {
    fn default() -> Self {
        Self { search: None, after: None, limit: 50 }
    }
}

impl<Id> Listing<Id> {
    /// Sets the text to look for.
    #[must_use]
    pub fn search(self, text: impl Into<String>) -> Self {
        Self { search: Some(text.into()), ..self }
    }

    /// Continues after a row, or starts from the beginning.
    #[must_use]
    pub fn after(self, id: impl Into<Option<Id>>) -> Self {
        Self { after: id.into(), ..self }
    }

    /// Sets the size of the page.
    #[must_use]
    pub fn limit(self, limit: u32) -> Self {
        Self { limit, ..self }
    }

    /// Whether this user matches `search`. For backends that filter in memory.
    pub fn wants(&self, user: &User) -> bool {
        self.search.as_deref().map(str::to_lowercase).is_none_or(|text| {
            user.email.as_str().contains(&text) || user.name.to_lowercase().contains(&text)
        })
    }
}
