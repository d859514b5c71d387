//! Self-registered clients. Anyone can create one, so each expires unless it is used.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Batch, ID};
use aura_app::{Result, Secret};

use super::{REGISTERED, UNUSED, new_row, read};
use crate::eviction::making_room;
use crate::manager::OAuthServerManager;
use crate::metadata::{ClientMetadata, OAuthClient};
use crate::secrets;
use crate::tables::{CLIENTS, MAY_EXPIRE, ORIGIN, SECRET};

const UNUSED_FOR: TimeDelta = TimeDelta::days(7);
/// How long a client is kept after its last refresh token expires. Many clients never register
/// again, and keep their `client_id` indefinitely.
const IDLE_FOR: TimeDelta = TimeDelta::days(90);

impl OAuthServerManager {
    /// Stores a self-registered client. The caller must have validated `metadata`.
    pub(crate) async fn register_client(
        &self,
        metadata: &ClientMetadata,
        secret: Option<&Secret>,
    ) -> Result<OAuthClient> {
        let now = self.manager.now();
        let row = new_row(metadata, UNUSED, now).with(SECRET, secret.map(secrets::digest));
        let row = row.with(MAY_EXPIRE, now + UNUSED_FOR);
        let (client, room) =
            (read(&row)?, making_room(&self.manager, CLIENTS.by(ORIGIN, UNUSED)).await?);
        self.manager.records().apply(room.insert(row)).await.map(|()| client)
    }

    /// The steps that extend the expiry of a client that is in use. They write at most once a day.
    pub(crate) fn keeping(&self, client: &OAuthClient) -> Batch {
        let lifetime = TimeDelta::days(self.state.settings.refresh_token_days.into()) + IDLE_FOR;
        let until = self.manager.now() + lifetime;
        let is_due = client.expires_at.is_some_and(|at| at < until - TimeDelta::days(1));
        let Some(id) = client.row_id().filter(|_| is_due) else { return Batch::new() };
        // Also filter by origin, in case an administrator has just approved the client.
        let this = |origin: &str| CLIENTS.by(ID, id).and(ORIGIN, origin);
        Batch::new().update(this(UNUSED), ORIGIN, REGISTERED).update(
            this(REGISTERED),
            MAY_EXPIRE,
            until,
        )
    }
}
