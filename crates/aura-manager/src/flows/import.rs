//! Encrypts the secrets that the `aura` command imports. None of this is part of the public API.

use aura_core::{Account, ProviderTokens, Result, Secret, User};

use super::provider_tokens::Grant;
use super::totp_record::Record;
use crate::UserManager;

#[doc(hidden)]
impl UserManager {
    /// Puts a provider's tokens, encrypted, in an account that is not stored yet.
    pub fn adopt_tokens(&self, account: &mut Account, tokens: &ProviderTokens) -> Result<()> {
        self.store_grant(account, Some(&Grant::from(tokens)))
    }

    /// A TOTP account, not stored yet, for a seed in base32. It has no recovery codes.
    pub fn adopt_totp(&self, user: &User, seed: &Secret) -> Result<Account> {
        let mut account =
            Account::new(user.id, Account::TOTP, user.id.to_string(), user.created_at);
        account.data =
            Some(self.encrypt_totp(user.id, &Record::new(seed.expose().to_owned(), 0, None))?);
        Ok(account)
    }

    /// Fails unless the app's secrets can decrypt an account's TOTP record, or its access and
    /// refresh tokens.
    pub fn check_seals(&self, account: &Account) -> Result<()> {
        match account.provider_id.as_str() {
            Account::TOTP => self.decrypt_totp(account).map(drop),
            _ => self.check_tokens_open(account),
        }
    }
}
