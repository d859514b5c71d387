//! "Trust this browser": a token in a cookie that stands in for the second factor at sign-in.

use aura_core::uuid::Uuid;
use aura_core::{
    AuraError, ConfigError, EventKind, Result, SessionToken, Timestamp, TokenDigest, User,
};
use serde::Serialize;
use tracing::instrument;

use super::totp_record::{Record, Trust};
use crate::lifetime::seconds;
use crate::{Authenticated, SignedIn, UserManager};

/// One more ends the trust in the oldest.
const MAX_TRUSTED: usize = 20;
/// So that they all fit one column.
const MAX_AGENT_CHARS: usize = 256;

/// A browser that is not asked for its user's second factor at sign-in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TrustedBrowser {
    /// Unique, and safe to show.
    pub id: Uuid,
    /// Its user agent. This is the client's own text.
    pub user_agent: Option<String>,
    /// When the trust began.
    pub created_at: Timestamp,
    /// When it ends.
    pub expires_at: Timestamp,
}

impl UserManager {
    /// Trusts the client that has just signed in with a second factor, for `trusted_browser_lifetime_seconds`,
    /// and tells the user by mail. Returns the token that the client presents from now on, in
    /// [`SignInOptions::trust_tokens`](crate::SignInOptions::trust_tokens). Any change of the user's
    /// credentials ends the trust.
    ///
    /// # Errors
    ///
    /// `Config` when that setting is unset, `AccountNotFound` for a user without TOTP, and those of
    /// [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %signed_in.user.id))]
    pub async fn trust_browser(&self, signed_in: &SignedIn) -> Result<SessionToken> {
        let unset = || {
            ConfigError::setting(
                "trusted_browser_lifetime_seconds",
                "is not set, and this needs it",
            )
        };
        let lifetime = seconds(self.config().trusted_browser_lifetime_seconds.ok_or_else(unset)?);
        let SignedIn { user, session, .. } = signed_in.clone();
        let current = Authenticated { user, session, renewed: false };
        self.require_recent_factor(&current).await?;
        let (token, now) = (SessionToken::generate()?, self.now());
        let trust = Trust {
            id: Uuid::now_v7(),
            token_hash: token.digest().to_hex(),
            credential_version: current.user.credential_version,
            user_agent: self
                .client
                .user_agent()
                .map(|agent| agent.chars().take(MAX_AGENT_CHARS).collect()),
            created_at: now,
            expires_at: now + lifetime,
        };
        self.for_session(&current)
            .run_uncancellable(|this| async move {
                let add = |record: &mut Record| {
                    record.trusted.retain(|old| this.trust_ends(old, &current.user).is_some());
                    record.trusted.insert(0, trust.clone());
                    record.trusted.truncate(MAX_TRUSTED);
                    Ok(())
                };
                this.rewrite_totp(current.user.id, add).await?;
                this.announce(EventKind::browser_trusted(trust.id), &current.user).await;
                Ok(token)
            })
            .await
    }

    /// The same for a sign-in route, which must hand over its session whatever comes of this.
    #[doc(hidden)]
    pub async fn trust_if_asked(&self, signed_in: &SignedIn, asked: bool) -> Option<SessionToken> {
        self.config().trusted_browser_lifetime_seconds.filter(|_| asked)?;
        let trusted = self.trust_browser(signed_in).await;
        trusted.inspect_err(|error| tracing::warn!(%error, "could not trust a browser")).ok()
    }

    /// A user's trusted browsers, newest first. There are 20 at most.
    ///
    /// # Errors
    ///
    /// `Storage`.
    #[instrument(skip_all, fields(user_id = %user.id))]
    pub async fn list_trusted_browsers(&self, user: &User) -> Result<Vec<TrustedBrowser>> {
        let view = |trust: Trust| {
            let expires_at = self.trust_ends(&trust, user)?;
            let Trust { id, user_agent, created_at, .. } = trust;
            Some(TrustedBrowser { id, user_agent, created_at, expires_at })
        };
        Ok(self.trusts(user).await?.into_iter().filter_map(view).collect())
    }

    /// Ends the trust in one of the signed-in user's browsers. Its sessions stay. Says whether it was
    /// trusted.
    ///
    /// # Errors
    ///
    /// `NotAuthenticated` when the session has ended.
    #[instrument(skip(self, current), fields(user_id = %current.user.id))]
    pub async fn revoke_trusted_browser(&self, current: &Authenticated, id: Uuid) -> Result<bool> {
        let user = current.user.clone();
        let remove = move |record: &mut Record| {
            let place = record.trusted.iter().position(|trust| trust.id == id);
            place.map(|at| drop(record.trusted.remove(at))).ok_or(AuraError::AccountNotFound)
        };
        self.for_session(current)
            .run_uncancellable(|this| async move {
                match this.rewrite_totp(user.id, remove).await {
                    Err(AuraError::AccountNotFound) => return Ok(false),
                    outcome => outcome?,
                }
                this.emit(EventKind::browser_trust_revoked(id), &user).await;
                Ok(true)
            })
            .await
    }

    /// Whether one of the tokens is that of a browser which this user trusts.
    pub(super) async fn is_trusted(&self, user: &User, tokens: &[SessionToken]) -> Result<bool> {
        if tokens.is_empty() {
            return Ok(false);
        }
        let trusts = self.trusts(user).await?;
        let live = trusts.iter().filter(|trust| self.trust_ends(trust, user).is_some());
        let mut digests = live.filter_map(|trust| TokenDigest::from_hex(&trust.token_hash));
        Ok(digests.any(|digest| tokens.iter().any(|token| token.digest().matches(&digest))))
    }

    async fn trusts(&self, user: &User) -> Result<Vec<Trust>> {
        if self.config().trusted_browser_lifetime_seconds.is_none() {
            return Ok(Vec::new());
        }
        let record = self.totp_account(user.id).await?.map(|account| self.decrypt_totp(&account));
        Ok(record.transpose()?.map(|record| record.trusted).unwrap_or_default())
    }

    /// `None` if it has ended. Lowering the setting shortens what was granted before.
    fn trust_ends(&self, trust: &Trust, user: &User) -> Option<Timestamp> {
        let allowed = trust.created_at + seconds(self.config().trusted_browser_lifetime_seconds?);
        let ends = trust.expires_at.min(allowed);
        (trust.credential_version == user.credential_version && ends > self.now()).then_some(ends)
    }
}
