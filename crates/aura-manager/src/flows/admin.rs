//! Calls that look across users, for an app's own administration. None of them has a route.

use aura_core::{
    AdminStore, AuraError, BackendError, EventKind, InvalidValue, Listing, Result, Session,
    SessionId, User, UserId,
};
use tracing::instrument;

use crate::UserManager;

const MAX_PAGE: u32 = 10_000;

/// One page of a list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ListPage<T, Id> {
    /// The rows. Those of a [`Listing`] are ordered by id, which is the order in which Aura created
    /// them.
    pub items: Vec<T>,
    /// What to pass as `after` for the next page. `None` on the last.
    pub next: Option<Id>,
}

impl<T, Id> ListPage<T, Id> {
    /// A page of these rows, with the cursor of the page after it.
    pub fn new(items: Vec<T>, next: Option<Id>) -> Self {
        Self { items, next }
    }

    pub(crate) fn cut(mut items: Vec<T>, limit: u32, id: impl Fn(&T) -> Id) -> Self {
        let more = items.len() > limit as usize;
        items.truncate(limit as usize);
        Self { next: items.last().filter(|_| more).map(id), items }
    }
}

/// Validates the listing, and asks for one extra row to tell whether there is another page.
fn look_ahead<Id: Clone>(listing: &Listing<Id>) -> Result<Listing<Id>> {
    let refuse = |field, why: String| Err(InvalidValue::new("value_error", why).at(field).into());
    if !(1..=MAX_PAGE).contains(&listing.limit) {
        return refuse("limit", format!("Must be from 1 to {MAX_PAGE}"));
    }
    if listing.search.as_ref().is_some_and(|text| text.len() > 1024 || text.contains('\0')) {
        return refuse("search", "Must be at most 1024 bytes, with no NUL".into());
    }
    Ok(listing.clone().limit(listing.limit + 1))
}

impl UserManager {
    /// Returns a page of up to 10,000 users.
    ///
    /// ```
    /// # async fn print(manager: &aura_manager::UserManager) -> aura_core::Result<()> {
    /// let mut listing = aura_core::Listing::default().search("@example.com");
    /// loop {
    ///     let page = manager.list_users(&listing).await?;
    ///     page.items.iter().for_each(|user| println!("{}", user.email));
    ///     let Some(next) = page.next else { return Ok(()) };
    ///     listing = listing.after(next);
    /// }
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::Validation`] if the limit is not from 1 to 10,000, or the search text is over
    ///   1,024 bytes or contains a NUL.
    /// - [`AuraError::Storage`] if the backend fails or has no [`AdminStore`].
    #[instrument(skip_all)]
    pub async fn list_users(&self, listing: &Listing<UserId>) -> Result<ListPage<User, UserId>> {
        let users = self.admin()?.list_users(&look_ahead(listing)?).await?;
        Ok(ListPage::cut(users, listing.limit, |user| user.id))
    }

    /// Returns a page of all users' live sessions, each with its user.
    ///
    /// If an idle timeout was configured after the sessions were opened, a page can be short or
    /// empty and still have a `next`.
    ///
    /// ```
    /// # use aura_core::{Listing, Result};
    /// # use aura_manager::UserManager;
    /// async fn print_sessions(manager: &UserManager) -> Result<()> {
    ///     let page = manager.list_all_sessions(&Listing::default().limit(20)).await?;
    ///     for (session, user) in page.items {
    ///         println!("{} signed in at {}", user.email, session.created_at);
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The same as [`list_users`](Self::list_users).
    #[instrument(skip_all)]
    pub async fn list_all_sessions(
        &self,
        listing: &Listing<SessionId>,
    ) -> Result<ListPage<(Session, User), SessionId>> {
        let now = self.now();
        let pairs = self.admin()?.list_sessions(&look_ahead(listing)?, now).await?;
        let mut page = ListPage::cut(pairs, listing.limit, |(session, _)| session.id);
        page.items.retain_mut(|(session, _)| {
            self.shared.lifetime.enforce(session);
            session.expires_at > now
        });
        Ok(page)
    }

    /// Revokes a session by its id alone, whichever user it belongs to. If the id comes from an
    /// ordinary user, call [`revoke_own_session`](Self::revoke_own_session) instead.
    ///
    /// # Errors
    ///
    /// [`AuraError::SessionNotFound`] if no session has this id, or [`AuraError::Storage`] if the
    /// backend fails or has no [`AdminStore`].
    #[instrument(skip(self))]
    pub async fn revoke_any_session(&self, id: SessionId) -> Result<()> {
        let session = self.admin()?.get_session_by_id(id).await?;
        self.revoke_session(session.ok_or(AuraError::SessionNotFound)?.user_id, id).await
    }

    /// Revokes every session of every user, and returns how many there were. It checks no session,
    /// even on a manager from [`for_session`](Self::for_session).
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::UserManager;
    /// async fn after_incident(manager: &UserManager) -> Result<()> {
    ///     let count = manager.revoke_all_sessions().await?;
    ///     println!("revoked {count} sessions");
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails or has no [`AdminStore`].
    #[instrument(skip_all)]
    pub async fn revoke_all_sessions(&self) -> Result<u64> {
        self.run_uncancellable(|this| async move {
            let count = this.admin()?.delete_all_sessions().await?;
            this.emit_about(EventKind::sessions_revoked(count), None, None).await;
            Ok(count)
        })
        .await
    }

    /// Marks a user's current email address as verified, on the app's own authority.
    ///
    /// Their password and other sign-in methods are kept, so be sure that the owner of the email
    /// address is the person who signed up.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn approve(manager: &UserManager, id: UserId) -> Result<()> {
    ///     let user = manager.mark_email_verified(id).await?;
    ///     assert!(user.email_verified);
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id.
    #[instrument(skip(self))]
    pub async fn mark_email_verified(&self, id: UserId) -> Result<User> {
        let mut update = aura_core::UserUpdate::new(self.now());
        update.email_verified = Some(true);
        self.write_user(id, update, EventKind::EmailVerified).await
    }

    fn admin(&self) -> Result<&dyn AdminStore> {
        Ok(self.backend().admin().ok_or(BackendError::Unsupported("administration"))?)
    }
}
