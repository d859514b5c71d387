//! Listing reads every row. Keys sort as ids do, so the rows come in the right order.

use aura_core::*;

use crate::RedbBackend;

#[async_trait]
impl AdminStore for RedbBackend {
    async fn list_users(&self, listing: &Listing<UserId>) -> BackendResult<Vec<User>> {
        let users = self.read(|db| db.all::<User>()).await?.into_iter();
        let wanted = users.filter(|user| Some(user.id) > listing.after && listing.wants(user));
        Ok(wanted.take(listing.limit as usize).collect())
    }

    async fn list_sessions(
        &self,
        listing: &Listing<SessionId>,
        now: Timestamp,
    ) -> BackendResult<Vec<(Session, User)>> {
        let listing = listing.clone();
        self.read(move |db| {
            let mut pairs = Vec::new();
            for session in db.all::<Session>()? {
                if Some(session.id) > listing.after && session.expires_at > now {
                    let user = db.get(session.user_id)?.filter(|user| listing.wants(user));
                    pairs.extend(user.map(|user| (session, user)));
                }
            }
            pairs.truncate(listing.limit as usize);
            Ok(pairs)
        })
        .await
    }

    async fn get_session_by_id(&self, id: SessionId) -> BackendResult<Option<Session>> {
        self.read(move |db| db.get(id)).await
    }

    async fn delete_all_sessions(&self) -> BackendResult<u64> {
        self.write(|db| db.remove(db.all::<Session>()?)).await
    }
}
