use async_trait::async_trait;

use crate::{BackendResult, Session, SessionId, Timestamp, User, UserId};

/// The operations that look across users. Only administrators cause them, so they may be slow.
#[async_trait]
pub trait AdminStore: Send + Sync {
    /// Up to `limit` users that the listing wants, in order of id.
    async fn list_users(&self, listing: &Listing<UserId>) -> BackendResult<Vec<User>>;

    /// Up to `limit` unexpired sessions whose users the listing wants, in order of id.
    async fn list_sessions(
        &self,
        listing: &Listing<SessionId>,
        now: Timestamp,
    ) -> BackendResult<Vec<(Session, User)>>;

    /// Finds a session, expired or not.
    async fn get_session_by_id(&self, id: SessionId) -> BackendResult<Option<Session>>;

    /// Deletes every session and counts them. It may work in several steps.
    async fn delete_all_sessions(&self) -> BackendResult<u64>;

    /// Builds whatever index makes a [search](Listing::search) of many users quick, unless it is
    /// there. It is safe to repeat, and searches give the same users without it.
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
    /// Text that the user's address or name must contain. No character in it is special. Case is
    /// ignored, though in a name a backend need ignore it for ASCII letters only.
    pub search: Option<String>,
    /// Only rows whose id is greater than this, compared as bytes.
    pub after: Option<Id>,
    /// The most rows on the page. 50 by default.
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

    /// Whether `search` wants this user.
    pub fn wants(&self, user: &User) -> bool {
        self.search.as_deref().map(str::to_lowercase).is_none_or(|text| {
            user.email.as_str().contains(&text) || user.name.to_lowercase().contains(&text)
        })
    }
}
