//! The clients that a user has connected.

use aura_app::plugin::{Batch, ID, Paging, Record};
use aura_app::uuid::Uuid;
use aura_app::{Result, Timestamp, User, UserId, UserManager};
use futures_util::future::try_join_all;
use schemars::JsonSchema;
use serde::Serialize;

use super::consent::MAX_CONSENTS;
use super::{access_in, session_claim};
use crate::errors::NO_APP;
use crate::events::{DISCONNECTED, event};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::tables::{CLIENT, CONSENTS, CREATED, GRANTS, SESSION, USED, USER};

/// A client that a user has authorized.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ConnectedApp {
    /// The id to use to disconnect the app.
    pub id: Uuid,
    /// The client's id.
    pub client_id: String,
    /// The client's name.
    pub name: String,
    /// Whether the client registered itself, and so chose that name.
    pub self_registered: bool,
    /// The scopes that it was granted, across all resources.
    pub scopes: Vec<String>,
    /// The descriptions of those scopes, as users see them.
    pub descriptions: Vec<String>,
    /// When the user first authorized it.
    pub created_at: Timestamp,
    /// When the user last authorized it. Refreshing a token does not count.
    pub last_authorized_at: Timestamp,
}

impl OAuthServerManager {
    /// Returns a user's connected apps, oldest first. A user has at most 200.
    ///
    /// # Errors
    ///
    /// `AuraError::Storage` if the database fails.
    pub async fn connected_apps(&self, user: UserId) -> Result<Vec<ConnectedApp>> {
        let consents = self.consents_of(user).await?;
        let ids = consents.iter().map(|row| row.get(CLIENT)).collect::<Result<Vec<_>>>()?;
        // Concurrent lookups are batched into shared queries.
        let clients =
            try_join_all(Vec::from_iter(ids.iter().map(|id| self.find_client(id)))).await?;
        let mut apps = Vec::<ConnectedApp>::new();
        for (row, client) in consents.iter().zip(clients) {
            let Some(client) = client else { continue };
            if apps.iter().all(|app| app.client_id != client.id) {
                apps.push(ConnectedApp {
                    id: row.id(),
                    client_id: client.id.clone(),
                    name: client.metadata.name.clone(),
                    self_registered: client.is_self_registered(),
                    scopes: Vec::new(),
                    descriptions: Vec::new(),
                    created_at: row.get(CREATED)?,
                    last_authorized_at: row.get(USED)?,
                });
            }
            let (access, used) = (access_in(row)?, row.get(USED)?);
            for app in apps.iter_mut().filter(|app| app.client_id == client.id) {
                app.last_authorized_at = app.last_authorized_at.max(used);
                add_missing(&mut app.scopes, access.scopes.clone());
                add_missing(&mut app.descriptions, access.in_words(&self.state));
            }
        }
        Ok(apps)
    }

    /// Revokes everything that a user has granted a [connected app](ConnectedApp::id). Its tokens
    /// stop working, and it must ask for consent again. A service that verifies
    /// [JWTs](crate::Resource::jwt) itself accepts them until they expire.
    ///
    /// ```
    /// use aura_app::{Result, User, UserManager};
    /// use aura_oauth_server::OAuthServerManager;
    ///
    /// async fn disconnect_all(manager: &UserManager, user: &User) -> Result<()> {
    ///     let server = OAuthServerManager::of(manager)?;
    ///     for app in server.connected_apps(user.id).await? {
    ///         server.disconnect_app(user, app.id).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// `connected_app_not_found` (404) if the id is unknown or belongs to another user.
    pub async fn disconnect_app(&self, user: &User, id: Uuid) -> Result<()> {
        let row = self.manager.records().get(CONSENTS.by(ID, id).and(USER, user.id)).await?;
        let (client_id, user) = (row.ok_or(NO_APP)?.get(CLIENT)?, user.clone());
        let steps = |manager: UserManager| async move {
            let theirs = CONSENTS.by(USER, user.id).and(CLIENT, &client_id);
            manager.records().apply(Batch::new().delete_or(theirs, NO_APP)).await?;
            manager.report(event(DISCONNECTED, &client_id), &user).await;
            Ok(())
        };
        self.manager.run_uncancellable(steps).await
    }

    /// Revokes a client's grants from the session with this `sid` claim, except those that have
    /// `offline_access`.
    pub(crate) async fn end_grants_of_session(
        &self,
        user: UserId,
        client: &OAuthClient,
        sid: &str,
    ) -> Result<()> {
        let (records, all) = (self.manager.records(), Paging::default().limit(1000).newest_first());
        let mut batch = Batch::new();
        for grant in records.list(GRANTS.by(USER, user).and(CLIENT, &client.id), all).await?.items {
            if session_claim(&client.id, grant.get(SESSION)?) == sid
                && !access_in(&grant)?.has("offline_access")
            {
                batch = batch.delete(GRANTS.by(ID, grant.id()));
            }
        }
        if batch.is_empty() { Ok(()) } else { records.apply(batch).await }
    }

    async fn consents_of(&self, user: UserId) -> Result<Vec<Record>> {
        let all = Paging::default().limit(MAX_CONSENTS);
        Ok(self.manager.records().list(CONSENTS.by(USER, user), all).await?.items)
    }
}

fn add_missing(list: &mut Vec<String>, items: Vec<String>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}
