//! Checks, describes and revokes the tokens that clients present.

use std::sync::Arc;

use aura_app::plugin::CredentialKind;
use aura_app::plugin::{Batch, Filter, Record};
use aura_app::uuid::Uuid;
use aura_app::{Principal, Result, Timestamp, TokenDigest, User, UserManager, async_trait};

use super::access_in;
use crate::access::{Access, split};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::secrets::{ACCESS_PREFIX, RefreshToken};
use crate::state::State;
use crate::tables::{
    CLIENT, CREATED, EXPIRES, GRANT, REFRESH, RESOURCE, ROTATED, SCOPES, SECOND_FACTOR, TOKEN,
    TOKENS, USER,
};

/// Lets guards accept OAuth access tokens.
pub(crate) struct AccessTokens(pub(crate) Arc<State>);

#[async_trait]
impl CredentialKind for AccessTokens {
    fn prefix(&self) -> &str {
        ACCESS_PREFIX
    }

    fn challenge(&self, path: &str) -> Option<Arc<str>> {
        self.0.resource_at(path).map(|resource| Arc::clone(&resource.challenge))
    }

    async fn resolve(
        &self,
        manager: &UserManager,
        token: &str,
        path: &str,
    ) -> Result<Option<Principal>> {
        let Some(resource) = self.0.resource_at(path) else { return Ok(None) };
        let Some((row, client_id, user)) = find(manager, &self.0, token).await? else {
            return Ok(None);
        };
        if row.get(RESOURCE)? != resource.id {
            return Ok(None);
        }
        let principal =
            Principal::new("oauth_token", row.get(GRANT)?, user, split(&row.get(SCOPES)?));
        Ok(Some(principal.with_client_id(client_id).with_second_factor(row.get(SECOND_FACTOR)?)))
    }
}

/// Loads an unexpired token's row, its client's id and its user in one query. Returns `None` if the
/// user is disabled.
async fn find(
    manager: &UserManager,
    state: &State,
    token: &str,
) -> Result<Option<(Record, String, User)>> {
    let found = manager.records().get_with(TOKENS.by(TOKEN, TokenDigest::of(token)), USER).await?;
    let Some((mut user, found)) = found.and_then(|mut it| Some((it.take_user(USER)?, it))) else {
        return Ok(None);
    };
    if user.disabled {
        user = Box::pin(manager.recheck_disabled(user)).await?;
    }
    // Deleting a stored client deletes its tokens. Removing a declared client from the code does
    // not, so check that it still exists.
    let client_id = found.record.get(CLIENT)?;
    let has_client =
        client_id.parse::<Uuid>().is_ok() || state.declared_client(&client_id).is_some();
    Ok((has_client && !user.disabled).then_some((found.record, client_id, user)))
}

/// An active token.
pub(crate) struct TokenInfo {
    pub(crate) user: User,
    pub(crate) client_id: String,
    pub(crate) access: Access,
    pub(crate) issued_at: Timestamp,
    pub(crate) expires_at: Timestamp,
}

impl TokenInfo {
    fn of(row: &Record, user: User, issued_at: Timestamp) -> Result<Self> {
        Ok(Self {
            user,
            client_id: row.get(CLIENT)?,
            access: access_in(row)?,
            issued_at,
            expires_at: row.get(EXPIRES)?,
        })
    }
}

impl OAuthServerManager {
    /// Looks up an access token. JWTs' hashes are stored too, so a revoked JWT is not found.
    pub(crate) async fn find_access_token(&self, token: &str) -> Result<Option<TokenInfo>> {
        let found = find(&self.manager, &self.state, token).await?;
        found.map(|(row, _, user)| TokenInfo::of(&row, user, row.get(CREATED)?)).transpose()
    }

    pub(crate) async fn find_refresh_token(
        &self,
        client: &OAuthClient,
        token: &RefreshToken,
    ) -> Result<Option<TokenInfo>> {
        let Some(grant) = self.find_family(client, token).await? else { return Ok(None) };
        if grant.user.disabled
            || !grant.row.get(REFRESH)?.is_some_and(|newest| newest.matches(&token.digest()))
        {
            return Ok(None);
        }
        let issued_at = grant.row.get(ROTATED)?.unwrap_or(grant.row.get(CREATED)?);
        TokenInfo::of(&grant.row, grant.user, issued_at).map(Some)
    }

    /// Revokes a token. Revoking a refresh token revokes its whole grant. Another client's token is
    /// left alone.
    pub(crate) async fn revoke_token(&self, client: &OAuthClient, token: &str) -> Result<()> {
        let rows = match RefreshToken::parse(token) {
            Some(token) => self.find_family(client, &token).await?.map(|grant| grant.this()),
            None => self.find_own_access_token(client, token).await?,
        };
        match rows {
            Some(rows) => self.manager.records().apply(Batch::new().delete(rows)).await,
            None => Ok(()),
        }
    }

    /// Reads before deleting. Anyone can send requests as a public client, so an unknown token must
    /// not cause a database write.
    async fn find_own_access_token(
        &self,
        client: &OAuthClient,
        token: &str,
    ) -> Result<Option<Filter>> {
        let key = TOKENS.by(TOKEN, TokenDigest::of(token)).and(CLIENT, &client.id);
        Ok(self.manager.records().get(key.clone()).await?.map(|_| key))
    }
}
