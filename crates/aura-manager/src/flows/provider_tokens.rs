use std::time::Duration;

use aura_core::chrono::TimeDelta;
use aura_core::{
    Account, AuraError, BackendError, ProviderTokens, Result, Secret, Timestamp, UserId,
};
use serde::{Deserialize, Serialize};
use tokio::time::{sleep, timeout};
use tracing::instrument;

use crate::UserManager;
use crate::hooks::contained;
use crate::lease::{AccountLease, LEASE};

/// A token this close to expiry is refreshed, since it could expire during the API call.
const MARGIN: TimeDelta = TimeDelta::seconds(60);
/// The end of a lease is reserved for storing the provider's response. The rest covers the built-in
/// provider's three requests of up to ten seconds each.
const TIME_TO_STORE: Duration = Duration::from_secs(20);
const STORE_AGAIN_AFTER: Duration = Duration::from_millis(250);
const SIGN_IN_WAITS: Duration = Duration::from_secs(1);

/// [`ProviderTokens`] in a serializable form, so that they can be stored encrypted until a one-time
/// code is used.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Grant {
    access: String,
    expires_at: Option<Timestamp>,
    refresh: Option<String>,
    id: Option<String>,
    scope: Option<String>,
}

impl From<&ProviderTokens> for Grant {
    fn from(tokens: &ProviderTokens) -> Self {
        let text = |token: &Option<Secret>| token.as_ref().map(|token| token.expose().to_owned());
        Self {
            access: tokens.access_token.expose().to_owned(),
            expires_at: tokens.expires_at,
            refresh: text(&tokens.refresh_token),
            id: text(&tokens.id_token),
            scope: tokens.scope.as_ref().map(|scope| scope.replace('\0', "")),
        }
    }
}

fn context(account: &Account, token: &str) -> String {
    format!("{token} token {}", account.id)
}

impl UserManager {
    /// Returns a valid access token for a provider's API, refreshing it first if it is about to
    /// expire. If the user has linked the provider twice, it is the older account's token.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn authorization_header(manager: &UserManager, user: UserId) -> Result<String> {
    ///     let token = manager.provider_access_token(user, "github").await?;
    ///     Ok(format!("Bearer {}", token.expose()))
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::AccountNotFound`] if the user has not linked this provider.
    /// - [`AuraError::ProviderRefused`] if the grant was revoked, or there is no refresh token. The
    ///   user must sign in with the provider again.
    /// - [`AuraError::ProviderUnavailable`] or [`AuraError::ProviderMisconfigured`] if the refresh
    ///   failed for another reason.
    /// - [`AuraError::Config`] if the stored tokens cannot be decrypted, or a refresh is due and no
    ///   provider has this name.
    #[instrument(skip(self))]
    pub async fn provider_access_token(&self, user_id: UserId, provider: &str) -> Result<Secret> {
        let accounts = self.list_accounts(user_id).await?;
        // Another issuer's token must not be sent to this one.
        let is_wanted = |account: &Account| match self.provider(provider) {
            Ok(provider) => self.is_link_of(provider, account),
            Err(_) => account.provider_id == provider,
        };
        let account = accounts.into_iter().find(is_wanted);
        let account = account.ok_or(AuraError::AccountNotFound)?;
        if let Some(token) = self.current_token(&account)? {
            return Ok(token);
        }
        // A provider that rotates refresh tokens invalidates the old one at once, and may revoke
        // the grant if it is reused. So the refresh cannot be cancelled, and runs under a lease.
        self.run_uncancellable(|this| async move {
            let token =
                this.with_lease(account.id.uuid(), 2 * LEASE, |lease| this.refresh(account, lease));
            token.await?.ok_or_else(|| BackendError::unavailable("a lease did not come").into())
        })
        .await
    }

    async fn refresh(&self, due: Account, lease: AccountLease) -> Result<Secret> {
        let account = self.reload(&due).await?.ok_or(AuraError::AccountNotFound)?;
        if let Some(token) = self.current_token(&account)? {
            return Ok(token);
        }
        let refresh_token = self.refresh_token(&account)?.ok_or(AuraError::ProviderRefused)?;
        let provider = self.provider(&account.provider_id)?;
        let patience = lease.left_beyond(TIME_TO_STORE)?;
        let answer = contained("a provider", provider.refresh(&refresh_token, self.now()));
        let silent = |_| Err(AuraError::ProviderUnavailable("the refresh took too long".into()));
        let tokens = match timeout(patience, answer).await.unwrap_or_else(silent) {
            Ok(tokens) => tokens,
            // If the backend has no counters the lease is local, and another instance may have just
            // used the refresh token.
            Err(error) => {
                if !matches!(error, AuraError::ProviderRefused) {
                    tracing::error!(%error, provider = provider.name(), "a refresh failed");
                }
                let account = self.reload(&due).await?.unwrap_or(account);
                return self.current_token(&account)?.ok_or(error);
            }
        };
        // This is the only copy of the new refresh token, so a short outage is waited out.
        loop {
            match self.store_refreshed(&account, &refresh_token, &tokens).await {
                Err(AuraError::Storage(BackendError::Unavailable(_)))
                    if lease.may_write().is_ok() =>
                {
                    sleep(STORE_AGAIN_AFTER).await;
                }
                stored => return stored.map(|()| tokens.access_token),
            }
        }
    }

    /// Stores refreshed tokens, unless a sign-in stored newer ones during the refresh.
    async fn store_refreshed(
        &self,
        seen: &Account,
        spent: &Secret,
        tokens: &ProviderTokens,
    ) -> Result<()> {
        let mut account = self.reload(seen).await?.ok_or(AuraError::AccountNotFound)?;
        if self.refresh_token(&account)?.is_some_and(|kept| kept.expose() == spent.expose()) {
            self.store_grant(&mut account, Some(&Grant::from(tokens)))?;
            self.backend().update_account(&account).await?;
        }
        Ok(())
    }

    /// Stores the tokens from a sign-in, and returns whether the account is still linked.
    pub(super) async fn renew_grant(
        &self,
        mut seen: Account,
        grant: Option<Grant>,
    ) -> Result<bool> {
        if grant.as_ref().is_some_and(|grant| grant.refresh.is_some()) {
            self.store_grant(&mut seen, grant.as_ref())?;
            return Ok(self.backend().update_account(&seen).await?);
        }
        // The stored refresh token is written back. Without the lease, that could overwrite a newer
        // one from a concurrent refresh.
        self.run_uncancellable(|this| async move {
            let renew = async |lease: AccountLease| {
                let Some(mut account) = this.reload(&seen).await? else { return Ok(false) };
                this.store_grant(&mut account, grant.as_ref())?;
                lease.may_write()?;
                Ok(this.backend().update_account(&account).await?)
            };
            match this.with_lease(seen.id.uuid(), SIGN_IN_WAITS, renew).await? {
                Some(still_linked) => Ok(still_linked),
                None => Ok(this.reload(&seen).await?.is_some()),
            }
        })
        .await
    }

    async fn reload(&self, account: &Account) -> Result<Option<Account>> {
        let found = self.backend().get_account(&account.provider_id, &account.account_id).await?;
        Ok(found.filter(|found| found.id == account.id))
    }

    fn refresh_token(&self, account: &Account) -> Result<Option<Secret>> {
        let open =
            |encrypted| self.decrypt::<String>(&context(account, "refresh"), Some(encrypted));
        Ok(account.refresh_token.as_ref().map(open).transpose()?.map(Secret::new))
    }

    pub(super) fn id_token(&self, account: &Account) -> Option<Secret> {
        self.decrypt::<String>(&context(account, "id"), account.id_token.as_ref())
            .ok()
            .map(Secret::new)
    }

    fn current_token(&self, account: &Account) -> Result<Option<Secret>> {
        let due = account.access_token_expires_at.is_some_and(|end| end <= self.now() + MARGIN);
        let encrypted = account.access_token.as_ref().filter(|_| !due);
        encrypted
            .map(|encrypted| {
                self.decrypt::<String>(&context(account, "access"), Some(encrypted))
                    .map(Secret::new)
            })
            .transpose()
    }

    pub(super) fn check_tokens_open(&self, account: &Account) -> Result<()> {
        let tokens = [("access", &account.access_token), ("refresh", &account.refresh_token)];
        tokens.iter().filter(|(_, encrypted)| encrypted.is_some()).try_for_each(
            |(name, encrypted)| {
                self.decrypt::<String>(&context(account, name), encrypted.as_ref()).map(drop)
            },
        )
    }

    /// Encrypts the tokens into the account. Those that the provider did not send again are kept,
    /// since some providers send a refresh token only once.
    pub(super) fn store_grant(&self, account: &mut Account, grant: Option<&Grant>) -> Result<()> {
        account.updated_at = self.now();
        let Some(grant) = grant else { return Ok(()) };
        let seal = |name, token: Option<&String>| {
            token.map(|token| self.encrypt(&context(account, name), token)).transpose()
        };
        // A kept token is re-encrypted with the current secret. One that cannot be decrypted is
        // dropped.
        let or_kept = |name, new: &Option<String>, kept: &Option<Secret>| {
            new.clone().or_else(|| self.decrypt(&context(account, name), kept.as_ref()).ok())
        };
        let (access, refresh, id) = (
            seal("access", Some(&grant.access))?,
            seal("refresh", or_kept("refresh", &grant.refresh, &account.refresh_token).as_ref())?,
            seal("id", or_kept("id", &grant.id, &account.id_token).as_ref())?,
        );
        (account.access_token, account.access_token_expires_at) = (access, grant.expires_at);
        (account.refresh_token, account.id_token) = (refresh, id);
        account.scope = grant.scope.clone().or(account.scope.take());
        Ok(())
    }
}
