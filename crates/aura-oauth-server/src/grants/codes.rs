//! Authorization codes.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::Batch;
use aura_app::{Authenticated, Result, Secret, TokenDigest};

use super::{Approval, Grant, Tokens, access_in};
use crate::access::Access;
use crate::errors::INVALID_GRANT;
use crate::manager::OAuthServerManager;
use crate::metadata::{GrantType, OAuthClient};
use crate::secrets::{self, RefreshToken};
use crate::tables::{
    CHALLENGE, CODE, EXPIRES, FAMILY, GRANTS, NONCE, REDEEMED, REDIRECT_URI, REFRESH,
};

pub(super) const CODE_LIFETIME: TimeDelta = TimeDelta::minutes(2);

/// A validated authorization request.
pub(crate) struct CodeRequest {
    pub(crate) client: OAuthClient,
    pub(crate) access: Access,
    pub(crate) redirect_uri: String,
    pub(crate) challenge: String,
    pub(crate) nonce: Option<String>,
}

impl OAuthServerManager {
    /// Issues an authorization code, or returns `None` if the user must first be asked for consent.
    pub(crate) async fn make_code(
        &self,
        request: &CodeRequest,
        by: (&Authenticated, Approval),
    ) -> Result<Option<Secret>> {
        let code = secrets::generate("")?;
        let row = (GRANTS.record().with(CODE, secrets::digest(&code)))
            .with(REDIRECT_URI, request.redirect_uri.clone())
            .with(CHALLENGE, request.challenge.clone())
            .with(NONCE, request.nonce.clone())
            .with(EXPIRES, self.manager.now() + CODE_LIFETIME);
        let stored =
            self.store_grant(by, (&request.client, &request.access), row, Batch::new()).await?;
        Ok(stored.then_some(code))
    }

    /// Exchanges an authorization code for tokens. A request without the right PKCE verifier
    /// changes nothing, so an attacker who intercepts the code can neither use it up nor get its
    /// grant revoked. OAuth 2.1 lets a client omit `redirect_uri`.
    pub(crate) async fn redeem_code(
        &self,
        client: &OAuthClient,
        (code, verifier): (&str, &str),
        redirect_uri: Option<&str>,
        resource: Option<&str>,
    ) -> Result<Tokens> {
        let grant = self
            .find_grant(client, GRANTS.by(CODE, TokenDigest::of(code)))
            .await?
            .ok_or(INVALID_GRANT)?;
        let is_proved =
            grant.row.get(CHALLENGE)?.is_some_and(|it| secrets::verifies(verifier, &it));
        if !is_proved
            || (redirect_uri.is_some() && redirect_uri != grant.row.get(REDIRECT_URI)?.as_deref())
        {
            return Err(INVALID_GRANT.into());
        }
        if grant.row.get(REDEEMED)? {
            self.end_for_reuse(client, &grant, "code").await?;
            return Err(INVALID_GRANT.into());
        }
        self.redeem(client, &grant, resource, Batch::new()).await
    }

    /// Issues a grant's first tokens. Of several concurrent requests, only one succeeds.
    pub(super) async fn redeem(
        &self,
        client: &OAuthClient,
        grant: &Grant,
        resource: Option<&str>,
        along: Batch,
    ) -> Result<Tokens> {
        let access = access_in(&grant.row)?.narrowed(&self.state, client, None, resource)?;
        let refresh =
            client.may_use(GrantType::RefreshToken).then(RefreshToken::generate).transpose()?;
        let until = match refresh {
            Some(_) => self.refreshable_until(grant)?,
            None => self.manager.now() + self.access_lifetime(&access),
        };
        let spending = (Batch::new().update_or(
            grant.this().and(REDEEMED, false),
            REDEEMED,
            true,
            INVALID_GRANT,
        ))
        .and_set(FAMILY, refresh.as_ref().map(RefreshToken::family))
        .and_set(REFRESH, refresh.as_ref().map(RefreshToken::digest))
        .and_set(NONCE, None)
        .and_set(EXPIRES, until);
        self.issue(client, grant, &access, (refresh, until), spending.then(along)).await
    }
}
