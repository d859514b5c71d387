//! Finds, stores and authenticates clients.

mod authentication;
mod managed;
mod registered;

use aura_app::plugin::{ID, Record};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Extras, Result, Timestamp};

pub(crate) use self::authentication::ClientCredentials;
use crate::access::split;
use crate::manager::OAuthServerManager;
use crate::metadata::{ClientMetadata, GrantType, OAuthClient, Origin};
use crate::tables::{
    ALLOWED_SCOPES, CLIENTS, CREATED, GRANT_TYPES, LOGOUT_URIS, MAY_EXPIRE, NAME, ORIGIN,
    REDIRECT_URIS, SECRET, TRUSTED,
};

const MANAGED: &str = "managed";
const UNUSED: &str = "unused";
const REGISTERED: &str = "registered";

impl OAuthServerManager {
    /// Finds a client by its `client_id`, whether it is declared in code or stored.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the database fails.
    pub async fn find_client(&self, id: &str) -> Result<Option<OAuthClient>> {
        // A UUID can be written in several ways. Accept only one, so that a client has a single id.
        let Some(row_id) = id.parse::<Uuid>().ok().filter(|it| it.to_string() == id) else {
            return Ok(self.state.declared_client(id).cloned());
        };
        self.manager.records().get(CLIENTS.by(ID, row_id)).await?.as_ref().map(read).transpose()
    }
}

fn read(row: &Record) -> Result<OAuthClient> {
    let origin = match row.get(ORIGIN)?.as_str() {
        MANAGED => Origin::Managed,
        UNUSED => Origin::Unused,
        REGISTERED => Origin::Registered,
        _ => return Err(AuraError::Internal("a stored client has an unknown origin".into())),
    };
    let metadata = ClientMetadata {
        name: row.get(NAME)?,
        redirect_uris: split(&row.get(REDIRECT_URIS)?),
        post_logout_redirect_uris: split(&row.get(LOGOUT_URIS)?),
        grant_types: row.get(GRANT_TYPES)?.split(' ').filter_map(GrantType::parse).collect(),
        scopes: row.get(ALLOWED_SCOPES)?.as_deref().map(split),
        trusted: row.get(TRUSTED)?,
    };
    let (secret, expires_at) = (row.get(SECRET)?, row.get(MAY_EXPIRE)?);
    Ok(OAuthClient { id: row.id().to_string(), metadata, secret, origin, expires_at })
}

/// A partial row, with only the columns that come from the metadata.
fn columns_of(metadata: &ClientMetadata) -> Record {
    let grant_types = Vec::from_iter(metadata.grant_types.iter().map(|it| it.name()));
    (Record::from_stored(CLIENTS, Extras::default()).with(NAME, &metadata.name))
        .with(REDIRECT_URIS, metadata.redirect_uris.join(" "))
        .with(LOGOUT_URIS, metadata.post_logout_redirect_uris.join(" "))
        .with(GRANT_TYPES, grant_types.join(" "))
        .with(ALLOWED_SCOPES, metadata.scopes.as_ref().map(|all| all.join(" ")))
        .with(TRUSTED, metadata.trusted)
}

fn new_row(metadata: &ClientMetadata, origin: &str, now: Timestamp) -> Record {
    let row = columns_of(metadata).with(ID, Uuid::now_v7()).with(ORIGIN, origin).with(CREATED, now);
    row.with(SECRET, None).with(MAY_EXPIRE, None)
}
