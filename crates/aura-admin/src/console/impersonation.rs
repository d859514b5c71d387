//! Impersonation: lets an administrator act as a user, for as long as they keep that permission.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Batch, Column, Filter, ID, Paging, Record, RecordTable, TableSpec};
use aura_app::{
    AuraError, PluginEvent, Result, Session, SessionId, SignedIn, Timestamp, TokenDigest, User,
    UserId, UserManager,
};

use super::AdminManager;
use crate::permissions::IMPERSONATE_USERS;
use crate::rights::Rights;

/// One row per impersonation. The row's id is that of the impersonation's session.
const IMPERSONATIONS: RecordTable = RecordTable::new("admin_impersonations");
const ACTOR: Column<UserId> = Column::new("actor_id");
const ACTORS_SESSION: Column<TokenDigest> = Column::new("actor_token_hash");
const USER: Column<UserId> = Column::new("user_id");
const EXPIRES: Column<Timestamp> = Column::new("expires_at");

pub(super) fn table() -> TableSpec {
    TableSpec::new(IMPERSONATIONS)
        .owner(ACTOR)
        .column(ACTORS_SESSION)
        .column(USER)
        .expires(EXPIRES)
        .index([USER.name()])
}

impl AdminManager {
    /// Opens a session in which the [acting user](Self::acting) impersonates the user `id`.
    ///
    /// # Errors
    ///
    /// - [`AuraError::PermissionDenied`] if `id` is the acting user, or there is no acting session.
    /// - The errors of a sign-in, such as [`AuraError::UserDisabled`].
    /// - The [common errors](Self#errors).
    pub async fn impersonate(&self, id: UserId) -> Result<SignedIn> {
        self.act_on(IMPERSONATE_USERS, id, |attempt, user| async move {
            let own = self.rights.as_ref().and_then(Rights::session);
            let own = own.filter(|own| own.user.id != id).ok_or(AuraError::PermissionDenied)?;
            let lifetime =
                TimeDelta::seconds(self.settings().impersonation_lifetime_seconds.into());
            let (session_id, ends) = (SessionId::generate(), self.manager.now() + lifetime);
            let row =
                IMPERSONATIONS.record().with(ID, session_id).with(USER, id).with(EXPIRES, ends);
            let row = row.with(ACTOR, own.user.id).with(ACTORS_SESSION, own.session.token_hash);
            let event = PluginEvent::new("impersonation_started").with("session_id", session_id);
            let manager = attempt.with(Batch::new().insert(row)).recording(&event, &user);
            manager.impersonate(own, user, session_id, ends).await
        })
        .await
    }

    /// Checks on every request that an impersonation is still allowed. If not, its session is
    /// revoked, so that it cannot become valid again later.
    pub(crate) async fn impersonation_holds(&self, session: &Session, user: &User) -> Result<bool> {
        let holds = self.could_begin_now(session, user).await?;
        if !holds && let Some(actor) = session.impersonated_by() {
            end_session(&self.manager.for_actor(actor), user.id, session.id).await;
        }
        Ok(holds)
    }

    async fn could_begin_now(&self, session: &Session, user: &User) -> Result<bool> {
        let Some(row) = self.manager.records().get(IMPERSONATIONS.by(ID, session.id)).await? else {
            return Ok(false);
        };
        let found = self.manager.backend().resolve_session(&row.get(ACTORS_SESSION)?).await?;
        let settings = self.settings();
        Ok(found.is_some_and(|(own, actor)| {
            session.impersonated_by() == Some(actor.id)
                && own.expires_at > self.manager.now()
                && (own.second_factor || !settings.require_second_factor)
                && !actor.disabled
                && settings.allows(&actor, IMPERSONATE_USERS)
                && settings.covers(&actor, user)
        }))
    }

    pub(super) async fn impersonations_by(&self, actor: UserId) -> Result<Impersonations> {
        self.impersonations(IMPERSONATIONS.by(ACTOR, actor)).await
    }

    pub(super) async fn impersonations_of(&self, user: UserId) -> Result<Impersonations> {
        self.impersonations(IMPERSONATIONS.by(USER, user)).await
    }

    async fn impersonations(&self, which: Filter) -> Result<Impersonations> {
        let newest = Paging::default().limit(100).newest_first();
        let rows = self.manager.records().list(which.clone(), newest).await?.items;
        Ok(Impersonations { which, rows })
    }
}

pub(super) struct Impersonations {
    which: Filter,
    rows: Vec<Record>,
}

impl Impersonations {
    /// Deletes the rows, which invalidates these impersonations even if the role change is undone.
    pub(super) fn void(&self) -> Batch {
        Batch::new().delete(self.which.clone())
    }

    /// Revokes the invalidated sessions, so that they leave their users' lists of devices.
    pub(super) async fn end_sessions(self, manager: &UserManager) -> Result<()> {
        for row in self.rows {
            let actor = manager.actor().map_or_else(|| row.get(ACTOR), Ok)?;
            end_session(&manager.for_actor(actor), row.get(USER)?, row.id().into()).await;
        }
        Ok(())
    }
}

async fn end_session(manager: &UserManager, user: UserId, id: SessionId) {
    match manager.revoke_session(user, id).await {
        Ok(()) | Err(AuraError::SessionNotFound) => {}
        Err(error) => tracing::warn!(%error, "a void impersonation stays listed until its end"),
    }
}
