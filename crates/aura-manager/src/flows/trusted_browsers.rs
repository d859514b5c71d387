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

/// Trusting one more browser than this drops the oldest.
const MAX_TRUSTED: usize = 20;
/// User agents are truncated so that all of a user's trusted browsers fit in one column.
const MAX_AGENT_CHARS: usize = 256;

/// A browser that is not asked for its user's second factor at sign-in.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct TrustedBrowser {
    /// Unique, and safe to show.
    pub id: Uuid,
    /// Its user agent. The client chose this text, so escape it in HTML.
    pub user_agent: Option<String>,
    /// When the trust began.
    pub created_at: Timestamp,
    /// When it ends.
    pub expires_at: Timestamp,
}

impl UserManager {
    /// Trusts the browser that has just signed in with a second factor, so that it is not asked for
    /// one again for `trusted_browser_lifetime_seconds`. The user is notified by mail.
    ///
    /// Returns a token for the client to keep, and to present in
    /// [`SignInOptions::trust_tokens`](crate::SignInOptions::trust_tokens). Any change of the
    /// user's credentials ends the trust.
    ///
    /// ```
    /// # use aura_core::{Result, SessionToken};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// // After `verify_two_factor`. Keep the token in a cookie.
    /// async fn trust(manager: &UserManager, signed_in: &SignedIn) -> Result<SessionToken> {
    ///     manager.trust_browser(signed_in).await
    /// }
    ///
    /// // At a later sign-in, with the token from that cookie:
    /// fn options(trust_token: SessionToken) -> SignInOptions {
    ///     let mut options = SignInOptions::default();
    ///     options.trust_tokens.push(trust_token);
    ///     options
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::Config`] if `trusted_browser_lifetime_seconds` is not set.
    /// - [`AuraError::AccountNotFound`] if the user has no TOTP.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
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

    /// Like `trust_browser`, but only logs an error, since a sign-in route must return its session
    /// either way.
    #[doc(hidden)]
    pub async fn trust_if_asked(&self, signed_in: &SignedIn, asked: bool) -> Option<SessionToken> {
        self.config().trusted_browser_lifetime_seconds.filter(|_| asked)?;
        let trusted = self.trust_browser(signed_in).await;
        trusted.inspect_err(|error| tracing::warn!(%error, "could not trust a browser")).ok()
    }

    /// Lists a user's trusted browsers, newest first. There are at most 20.
    ///
    /// [`revoke_trusted_browser`](Self::revoke_trusted_browser) has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails, or [`AuraError::Config`] if neither `secret`
    /// nor `previous_secrets` decrypts the stored record.
    #[instrument(skip_all, fields(user_id = %user.id))]
    pub async fn list_trusted_browsers(&self, user: &User) -> Result<Vec<TrustedBrowser>> {
        let view = |trust: Trust| {
            let expires_at = self.trust_ends(&trust, user)?;
            let Trust { id, user_agent, created_at, .. } = trust;
            Some(TrustedBrowser { id, user_agent, created_at, expires_at })
        };
        Ok(self.trusts(user).await?.into_iter().filter_map(view).collect())
    }

    /// Stops trusting one of the signed-in user's browsers, and returns whether it was trusted.
    /// That browser's sessions are not revoked.
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn forget_browsers(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     for browser in manager.list_trusted_browsers(&current.user).await? {
    ///         manager.revoke_trusted_browser(current, browser.id).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::NotAuthenticated`] if the session has ended, or
    /// [`AuraError::ImpersonationRestricted`] if someone else is acting as the user.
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

    /// When the trust expires, or `None` if it has ended. Lowering the setting also shortens
    /// existing trust.
    fn trust_ends(&self, trust: &Trust, user: &User) -> Option<Timestamp> {
        let allowed = trust.created_at + seconds(self.config().trusted_browser_lifetime_seconds?);
        let ends = trust.expires_at.min(allowed);
        (trust.credential_version == user.credential_version && ends > self.now()).then_some(ends)
    }
}
