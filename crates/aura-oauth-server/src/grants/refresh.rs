//! Rotates refresh tokens, and detects their reuse.

use aura_app::chrono::TimeDelta;
use aura_app::plugin::Batch;
use aura_app::{AuraError, RateLimit, Result, Timestamp};

use super::{Grant, Tokens, access_in};
use crate::errors::{BUSY, CHANGED, INVALID_GRANT};
use crate::manager::OAuthServerManager;
use crate::metadata::OAuthClient;
use crate::secrets::{self, RefreshToken};
use crate::tables::{CREATED, EXPIRES, FAMILY, GRANTS, REFRESH, ROTATED, SALT};

/// The grace period in which the previous refresh token still returns the same new one. The
/// response may have been lost, or two tabs may have refreshed at once.
const RETRY_WITHIN: TimeDelta = TimeDelta::seconds(30);
/// A grant's maximum lifetime, however often it is refreshed.
const MAX_GRANT_AGE: TimeDelta = TimeDelta::days(365);
const MAX_ATTEMPTS: usize = 5;
/// Limits how many access tokens one grant can create.
const REFRESHES_PER_GRANT: RateLimit = RateLimit::new(60, std::time::Duration::from_secs(600));

impl OAuthServerManager {
    pub(crate) async fn refresh(
        &self,
        client: &OAuthClient,
        token: &str,
        scope: Option<&str>,
        resource: Option<&str>,
    ) -> Result<Tokens> {
        let token = RefreshToken::parse(token).ok_or(INVALID_GRANT)?;
        // A request that loses a race tries again, and is then treated as a retry of the winner.
        for _ in 0..MAX_ATTEMPTS {
            match self.try_refresh(client, &token, scope, resource).await {
                Err(AuraError::Custom(CHANGED)) => {}
                outcome => return outcome,
            }
        }
        Err(BUSY)
    }

    async fn try_refresh(
        &self,
        client: &OAuthClient,
        token: &RefreshToken,
        scope: Option<&str>,
        resource: Option<&str>,
    ) -> Result<Tokens> {
        let grant = self.find_family(client, token).await?.ok_or(INVALID_GRANT)?;
        let (now, until) = (self.manager.now(), self.refreshable_until(&grant)?);
        let newest = grant.row.get(REFRESH)?.ok_or(INVALID_GRANT)?;
        let (salt, rotated) = match grant.row.get(SALT)?.zip(grant.row.get(ROTATED)?) {
            _ if token.digest().matches(&newest) => {
                (secrets::generate("")?.expose().to_owned(), now)
            }
            Some((salt, at))
                if now - at <= RETRY_WITHIN && token.successor(&salt).digest().matches(&newest) =>
            {
                (salt, at)
            }
            _ => {
                self.end_for_reuse(client, &grant, "refresh_token").await?;
                return Err(INVALID_GRANT.into());
            }
        };
        let access = access_in(&grant.row)?.narrowed(&self.state, client, scope, resource)?;
        let subject = grant.row.id().to_string();
        self.manager
            .rate_limit("oauth_refreshes", &subject, REFRESHES_PER_GRANT, Some(grant.user.id))
            .await?;
        let next = token.successor(&salt);
        let rotating = (Batch::new().update_or(
            grant.this().and(REFRESH, newest),
            REFRESH,
            next.digest(),
            CHANGED,
        ))
        .and_set(SALT, salt)
        .and_set(ROTATED, rotated)
        .and_set(EXPIRES, until);
        self.issue(client, &grant, &access, (Some(next), until), rotating).await
    }

    pub(super) async fn find_family(
        &self,
        client: &OAuthClient,
        token: &RefreshToken,
    ) -> Result<Option<Grant>> {
        self.find_grant(client, GRANTS.by(FAMILY, token.family())).await
    }

    /// When a refresh token that is issued now expires.
    pub(super) fn refreshable_until(&self, grant: &Grant) -> Result<Timestamp> {
        let idle = TimeDelta::days(self.state.settings.refresh_token_days.into());
        Ok((self.manager.now() + idle).min(grant.row.get(CREATED)? + MAX_GRANT_AGE))
    }
}
