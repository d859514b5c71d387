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

/// A client that a user has allowed something.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct ConnectedApp {
    /// The id by which it is disconnected.
    pub id: Uuid,
    /// The client's id.
    pub client_id: String,
    /// The client's name.
    pub name: String,
    /// Whether the client registered itself, and so chose that name.
    pub self_registered: bool,
    /// What it is allowed, at any resource.
    pub scopes: Vec<String>,
    /// The same, in the words that the user saw.
    pub descriptions: Vec<String>,
    /// When it was first allowed something.
    pub created_at: Timestamp,
    /// When the user last authorized it. Refreshing a token does not count.
    pub last_authorized_at: Timestamp,
}

impl OAuthServerManager {
    /// A user's connected apps, oldest first. There are up to 200.
    pub async fn connected_apps(&self, user: UserId) -> Result<Vec<ConnectedApp>> {
        let consents = self.consents_of(user).await?;
        let ids = consents.iter().map(|row| row.get(CLIENT)).collect::<Result<Vec<_>>>()?;
        // Lookups that wait at the same time share their queries.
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

    /// Ends all that a user has allowed a [connected app](ConnectedApp::id). Its tokens fail from the next
    /// request on, and it must ask for consent again.
    ///
    /// # Errors
    ///
    /// `connected_app_not_found`, for someone else's too.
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

    /// Ends what a client was granted in the session whose claim is `sid`, but for `offline_access`.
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
