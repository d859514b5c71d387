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

/// A token this close to its end may not last the call that it is wanted for.
const MARGIN: TimeDelta = TimeDelta::seconds(60);
/// The end of a lease is kept for storing the provider's answer. The rest covers the built-in
/// provider's three requests of ten seconds.
const TIME_TO_STORE: Duration = Duration::from_secs(20);
const STORE_AGAIN_AFTER: Duration = Duration::from_millis(250);
const SIGN_IN_WAITS: Duration = Duration::from_secs(1);

/// [`ProviderTokens`] in a form that can wait, encrypted, for a one-time code to be spent.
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
    /// A current access token for a provider's API, refreshed first if it is due. If the user has
    /// linked the provider twice, it is the older account's.
    ///
    /// `ProviderRefused` means that the grant is gone, and the user must sign in there again.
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
        // A provider may void the old refresh token at once, so the new one must be stored, and may
        // revoke the grant if the old one comes again.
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
            // Without counters, another instance may have spent the refresh token just now.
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

    /// A grant that a sign-in brought while the provider was answering is newer, and stays.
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

    /// Stores what a sign-in brought, and says whether the account is still linked.
    pub(super) async fn renew_grant(
        &self,
        mut seen: Account,
        grant: Option<Grant>,
    ) -> Result<bool> {
        if grant.as_ref().is_some_and(|grant| grant.refresh.is_some()) {
            self.store_grant(&mut seen, grant.as_ref())?;
            return Ok(self.backend().update_account(&seen).await?);
        }
        // The kept refresh token is written back, and without the lease it may be one that was just spent.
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

    /// What the provider did not send again is kept: some give a refresh token only once.
    pub(super) fn store_grant(&self, account: &mut Account, grant: Option<&Grant>) -> Result<()> {
        account.updated_at = self.now();
        let Some(grant) = grant else { return Ok(()) };
        let seal = |name, token: Option<&String>| {
            token.map(|token| self.encrypt(&context(account, name), token)).transpose()
        };
        // A kept token moves to the current secret too. One that no secret opens is of no use.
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
