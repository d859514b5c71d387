use aura_core::{
    Account, AccountId, AuraError, EndSessions, EventKind, Result, Secret, Table, User, UserId,
};
use tracing::instrument;

use crate::{Authenticated, UserManager};

impl UserManager {
    /// Lists a user's accounts, oldest first. There is one for their password, one for TOTP, and
    /// one for each passkey and linked provider.
    ///
    /// [`unlink_account`](Self::unlink_account) has an example.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails.
    #[instrument(skip(self))]
    pub async fn list_accounts(&self, user_id: UserId) -> Result<Vec<Account>> {
        Ok(self.backend().get_accounts_by_user(user_id).await?)
    }

    /// Removes one of the signed-in user's accounts, such as a linked provider, and revokes their
    /// other sessions. It needs [a recent factor](Self::require_recent_factor).
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn unlink_github(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     let accounts = manager.list_accounts(current.user.id).await?;
    ///     match accounts.iter().find(|account| account.provider_id == "github") {
    ///         Some(account) => manager.unlink_account(current, account.id).await,
    ///         None => Ok(()),
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::AccountNotFound`] if the user has no account with this id.
    /// - [`AuraError::LastAccount`] if it is their last sign-in method.
    /// - [`AuraError::ReauthenticationRequired`] if their credentials changed during the call.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip(self, current), fields(user_id = %current.user.id))]
    pub async fn unlink_account(&self, current: &Authenticated, id: AccountId) -> Result<()> {
        self.unlink(current, |account| account.id == id).await
    }

    /// Removes one of a user's passkeys on the app's own authority, for example after they lose the
    /// device, and revokes all their sessions. It does so even if that is their last sign-in
    /// method.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn remove_all_passkeys(manager: &UserManager, user: UserId) -> Result<()> {
    ///     for passkey in manager.list_passkeys(user).await? {
    ///         manager.remove_lost_passkey(user, passkey.id).await?;
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::UserNotFound`] if no user has this id, or [`AuraError::AccountNotFound`] if
    /// they have no such passkey.
    #[instrument(skip(self))]
    pub async fn remove_lost_passkey(&self, user_id: UserId, id: AccountId) -> Result<()> {
        let is_it = |account: &Account| account.id == id && account.provider_id == Account::PASSKEY;
        loop {
            let user = self.get_user(user_id).await?;
            let passkey = self.list_accounts(user_id).await?.into_iter().find(is_it);
            let passkey = passkey.ok_or(AuraError::AccountNotFound)?;
            if self.remove_account(&user, &passkey, EndSessions::All).await?.is_some() {
                return Ok(());
            }
        }
    }

    /// The removal is conditional on the credential version, so two concurrent removals cannot
    /// together remove the last sign-in method.
    pub(crate) async fn unlink(
        &self,
        current: &Authenticated,
        which: impl Fn(&Account) -> bool,
    ) -> Result<()> {
        self.require_recent_factor(current).await?;
        let (user, config) = (&current.user, self.config());
        let (going, staying): (Vec<_>, Vec<_>) =
            self.list_accounts(user.id).await?.into_iter().partition(which);
        let account = going.first().ok_or(AuraError::AccountNotFound)?;
        let by_mail = user.email_verified && (config.magic_link || config.email_code);
        if self.is_way_in(account) && !by_mail && !staying.iter().any(|other| self.is_way_in(other))
        {
            return Err(AuraError::LastAccount);
        }
        // Any of the user's other sessions may have been opened with the method being removed.
        self.for_session(current)
            .remove_account(user, account, EndSessions::AllBut(current.session.id))
            .await?
            .map(drop)
            .ok_or(AuraError::ReauthenticationRequired)
    }

    pub(crate) async fn remove_account(
        &self,
        user: &User,
        account: &Account,
        end_sessions: EndSessions,
    ) -> Result<Option<User>> {
        let mut change = self.change_for(user, end_sessions);
        change.remove_account = Some(account.id);
        self.commit(user.id, change, vec![EventKind::account_unlinked(&account.provider_id)]).await
    }

    /// Whether the user can sign in with this account. They cannot if its method has since been
    /// turned off, or it was linked under another issuer.
    fn is_way_in(&self, account: &Account) -> bool {
        match account.provider_id.as_str() {
            Account::CREDENTIAL => self.has_passwords(),
            Account::PASSKEY => self.config().passkeys,
            other => match self.provider(other) {
                Ok(provider) => self.is_link_of(provider, account),
                Err(_) => self.strategy_names().any(|name| name == other),
            },
        }
    }

    pub(crate) fn new_account(
        &self,
        user: &User,
        provider: &str,
        id: impl Into<String>,
    ) -> Account {
        let mut account = Account::new(user.id, provider, id, self.now());
        account.extra = self.schema().defaults(Table::Account);
        account
    }

    /// Adds an account, unless the user's credentials have changed since they were read. The caller
    /// may be an attacker whom a password reset has just locked out.
    pub(crate) async fn link(&self, user: &User, account: Account) -> Result<Account> {
        self.refuse_impersonation()?;
        let user = user.clone();
        self.run_uncancellable(|this| async move {
            if !this.store_account(&account, user.credential_version).await? {
                return Err(AuraError::ReauthenticationRequired);
            }
            this.announce(EventKind::account_linked(&account.provider_id), &user).await;
            Ok(account)
        })
        .await
    }

    /// Updates an account's `data` by compare-and-swap. If another write wins the race, `change`
    /// runs again on the new value, so a single-use code cannot be used twice.
    pub(crate) async fn rewrite<T>(
        &self,
        provider: &str,
        id: &str,
        change: impl Fn(&Account) -> Result<(Secret, T)>,
    ) -> Result<T> {
        self.refuse_impersonation()?;
        loop {
            let account = self
                .backend()
                .get_account(provider, id)
                .await?
                .ok_or(AuraError::AccountNotFound)?;
            let (new, outcome) = change(&account)?;
            let old = account.data.as_ref().ok_or(AuraError::AccountNotFound)?;
            if *old == new
                || self.writer().await?.replace_account_data(account.id, old, &new).await?
            {
                return Ok(outcome);
            }
        }
    }
}
