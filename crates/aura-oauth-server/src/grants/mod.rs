//! Grants, which record what a user has authorized a client to do, and the tokens issued from them.

mod access_tokens;
mod apps;
mod codes;
mod consent;
mod device;
mod issuing;
mod refresh;

use aura_app::plugin::{Batch, Filter, ID, Record};
use aura_app::uuid::Uuid;
use aura_app::{Result, TokenDigest, User};

pub(crate) use self::access_tokens::{AccessTokens, TokenInfo};
pub use self::apps::ConnectedApp;
pub(crate) use self::codes::CodeRequest;
pub(crate) use self::consent::Approval;
pub(crate) use self::device::{DEVICE_CODE_LIFETIME, POLLING_SECONDS};
pub(crate) use self::issuing::{Tokens, user_claims};
use crate::access::Access;
use crate::events::{REUSED, event};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::tables::{CLIENT, GRANTS, RESOURCE, SCOPES, USER};

/// A grant that has not expired, with its user, who may be disabled.
struct Grant {
    row: Record,
    user: User,
}

impl Grant {
    fn this(&self) -> Filter {
        GRANTS.by(ID, self.row.id())
    }
}

fn access_in(row: &Record) -> Result<Access> {
    Ok(Access::from_stored(row.get(RESOURCE)?, &row.get(SCOPES)?))
}

fn with_access(row: Record, client: &OAuthClient, access: &Access) -> Record {
    row.with(CLIENT, &client.id).with(RESOURCE, &access.resource).with(SCOPES, access.scope())
}

/// The `sid` claim. It is a hash that differs for each client, so it does not reveal the session
/// id.
pub(crate) fn session_claim(client_id: &str, session: Uuid) -> String {
    TokenDigest::of(&format!("{client_id} {session}")).to_hex()
}

impl OAuthServerManager {
    /// Finds one of this client's grants. Another client's is never found, so that one client
    /// cannot revoke the grants of another.
    async fn find_grant(&self, client: &OAuthClient, key: Filter) -> Result<Option<Grant>> {
        let found = self.manager.records().get_with(key.and(CLIENT, &client.id), USER).await?;
        let Some((user, found)) = found.and_then(|mut it| Some((it.take_user(USER)?, it))) else {
            return Ok(None);
        };
        Ok(Some(Grant { row: found.record, user: self.manager.recheck_disabled(user).await? }))
    }

    /// Revokes a grant whose code or refresh token was replayed. It has probably been stolen, and
    /// the server cannot tell the client from the attacker.
    async fn end_for_reuse(&self, client: &OAuthClient, grant: &Grant, what: &str) -> Result<()> {
        self.manager.records().apply(Batch::new().delete(grant.this())).await?;
        self.manager.report(event(REUSED, &client.id).with("what", what), &grant.user).await;
        Ok(())
    }
}
