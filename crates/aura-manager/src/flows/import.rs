//! Seals what the `aura` command brings in from elsewhere. None of it is part of the public API.

use aura_core::{Account, ProviderTokens, Result, Secret, User};

use super::provider_tokens::Grant;
use crate::UserManager;

#[doc(hidden)]
impl UserManager {
    /// Puts a provider's tokens, sealed, in an account that is not stored yet.
    pub fn adopt_tokens(&self, account: &mut Account, tokens: &ProviderTokens) -> Result<()> {
        self.store_grant(account, Some(&Grant::from(tokens)))
    }

    /// A TOTP account, not stored yet, for a seed in base32.
    pub fn adopt_totp(&self, user: &User, seed: &Secret) -> Result<Account> {
        let mut account =
            Account::new(user.id, Account::TOTP, user.id.to_string(), user.created_at);
        account.data = Some(self.seal_seed(user.id, seed)?);
        Ok(account)
    }

    /// Fails unless the app's secrets open all that is sealed in an account.
    pub fn check_seals(&self, account: &Account) -> Result<()> {
        match account.provider_id.as_str() {
            Account::TOTP => self.check_seed_opens(account),
            _ => self.check_tokens_open(account),
        }
    }
}
