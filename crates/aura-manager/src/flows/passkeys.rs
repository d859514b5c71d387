use aura_core::{
    Account, AccountId, AuraError, Ceremony, ConfigError, Name, Passkeys, Result, Secret,
    SessionId, Timestamp, TokenDigest, User, UserId, VerificationToken,
};
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use tracing::instrument;

use super::sign_in::VerifiedFactors;
use crate::limits::Guess;
use crate::purpose::Purpose;
use crate::{Authenticated, SignInOptions, SignedIn, UserManager};

const MAX_PASSKEYS: usize = 50;

/// A passkey, as its owner sees it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Passkey {
    /// The id of its account.
    pub id: AccountId,
    /// What the user calls it. They chose this text, so escape it in HTML.
    pub name: String,
    /// When it was registered.
    pub created_at: Timestamp,
    /// When it was last used to sign in.
    pub last_used_at: Option<Timestamp>,
}

/// A passkey account's `data`. It holds only a public key, so it is not encrypted.
#[derive(Serialize, Deserialize)]
struct Record {
    name: String,
    last_used_at: Option<Timestamp>,
    credential: String,
    /// It was registered before the email address was verified, so perhaps by an attacker.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    unproven: bool,
    registered_by: Option<SessionId>,
}

pub(super) fn registered_by(account: &Account) -> Option<SessionId> {
    Record::of(account).ok()?.registered_by
}

fn unknown() -> AuraError {
    tracing::info!(error = "its user has no such passkey", "a passkey was refused");
    AuraError::InvalidPasskey
}

impl Record {
    fn of(account: &Account) -> Result<Self> {
        let record =
            account.data.as_ref().and_then(|data| serde_json::from_str(data.expose()).ok());
        record.ok_or_else(|| AuraError::Internal("a stored passkey is damaged".into()))
    }

    fn data(&self) -> Secret {
        Secret::new(json!(self).to_string())
    }

    fn view(self, account: &Account) -> Passkey {
        Passkey {
            id: account.id,
            name: self.name,
            created_at: account.created_at,
            last_used_at: self.last_used_at,
        }
    }
}

impl UserManager {
    /// Starts registering a passkey for the signed-in user. It needs [a recent
    /// factor](Self::require_recent_factor).
    ///
    /// Returns a WebAuthn `PublicKeyCredentialCreationOptionsJSON` for the browser. Its challenge
    /// is valid for five minutes, and for one response from this session.
    ///
    /// ```
    /// # use aura_core::serde_json::Value;
    /// # use aura_core::{Name, Result};
    /// # use aura_manager::{Authenticated, Passkey, UserManager};
    /// // The browser passes these options to `navigator.credentials.create()`.
    /// async fn options(manager: &UserManager, current: &Authenticated) -> Result<Value> {
    ///     manager.start_passkey_registration(current).await
    /// }
    ///
    /// // It then posts the new credential as JSON.
    /// async fn save(
    ///     manager: &UserManager,
    ///     current: &Authenticated,
    ///     body: &Value,
    /// ) -> Result<Passkey> {
    ///     manager.finish_passkey_registration(current, body, Name::parse("Laptop")?).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::Refused`] if the user already has 50 passkeys.
    /// - [`AuraError::RateLimited`] if this IP address has started too many flows.
    /// - [`AuraError::Config`] if the `passkeys` setting is off.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn start_passkey_registration(&self, current: &Authenticated) -> Result<Value> {
        self.require_recent_factor(current).await?;
        let accounts = self.passkeys_with_room(current.user.id).await?;
        let existing = accounts.iter().map(|account| Ok(Record::of(account)?.credential));
        let ceremony = self
            .passkeys()?
            .start_registration(&current.user, &existing.collect::<Result<Vec<_>>>()?)?;
        self.begin(Purpose::RegisterPasskey, Some(current), ceremony).await
    }

    /// Verifies the browser's `RegistrationResponseJSON`, and stores the passkey under `name`.
    ///
    /// [`start_passkey_registration`](Self::start_passkey_registration) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the challenge is used, expired, or from another session.
    /// - [`AuraError::InvalidPasskey`] if the response fails verification.
    /// - [`AuraError::AccountAlreadyLinked`] if the passkey is already registered.
    /// - [`AuraError::Refused`] if the user already has 50 passkeys.
    /// - [`AuraError::SecondFactorMissing`], with `passkeys_guard_changes`, if the user has a
    ///   second factor that this session has not used recently.
    /// - [`AuraError::RateLimited`] if the user has made too many credential changes.
    /// - [`AuraError::Config`] if the `passkeys` setting is off.
    #[instrument(skip_all, fields(user_id = %current.user.id))]
    pub async fn finish_passkey_registration(
        &self,
        current: &Authenticated,
        answer: &Value,
        name: Name,
    ) -> Result<Passkey> {
        let challenge = self.resume(Purpose::RegisterPasskey, Some(current), answer).await?;
        let credential = self.passkeys()?.finish_registration(answer, &challenge)?;
        self.passkeys_with_room(current.user.id).await?;
        // The user may have added a second factor since the WebAuthn ceremony began.
        if self.config().passkeys_guard_changes {
            self.require_second_factor(current).await?;
        }
        self.count_change(&current.user).await?;
        let (name, data) = (name.into(), credential.data);
        let record = Record {
            name,
            last_used_at: None,
            credential: data,
            unproven: false,
            registered_by: Some(current.session.id),
        };
        let mut account = self.new_account(&current.user, Account::PASSKEY, credential.id);
        account.data = Some(record.data());
        Ok(record.view(&self.for_session(current).link(&current.user, account).await?))
    }

    /// Starts a sign-in with a passkey. The user types no email address.
    ///
    /// Returns a WebAuthn `PublicKeyCredentialRequestOptionsJSON` for the browser. Its challenge is
    /// valid for five minutes and one response.
    ///
    /// ```
    /// # use aura_core::serde_json::Value;
    /// # use aura_core::Result;
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// // The browser passes these options to `navigator.credentials.get()`.
    /// async fn options(manager: &UserManager) -> Result<Value> {
    ///     manager.start_passkey_sign_in().await
    /// }
    ///
    /// // It then posts the signed response as JSON.
    /// async fn sign_in(manager: &UserManager, body: &Value) -> Result<SignedIn> {
    ///     manager.finish_passkey_sign_in(body, SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::RateLimited`] if this IP address has started too many flows, or
    /// [`AuraError::Config`] if the `passkeys` setting is off.
    #[instrument(skip_all)]
    pub async fn start_passkey_sign_in(&self) -> Result<Value> {
        self.begin(Purpose::PasskeySignIn, None, self.passkeys()?.start_sign_in()?).await
    }

    /// Signs in with the browser's `AuthenticationResponseJSON`. The authenticator has verified its
    /// user, so this counts as two factors and no TOTP code is asked for.
    ///
    /// [`start_passkey_sign_in`](Self::start_passkey_sign_in) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidPasskey`] if the response fails verification, or the passkey is not
    ///   registered.
    /// - [`AuraError::InvalidToken`] if the challenge is unknown, used or expired.
    /// - [`AuraError::RateLimited`] in place of either, after too many failures from this IP
    ///   address.
    /// - [`AuraError::Config`] if the `passkeys` setting is off.
    /// - The errors of [`open_session`](Self::open_session), except `TwoFactorRequired`.
    #[instrument(skip_all)]
    pub async fn finish_passkey_sign_in(
        &self,
        answer: &Value,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let user = self
            .rate_limited_attempt(Guess::strong(Account::PASSKEY), self.check_passkey(answer))
            .await?;
        self.open(user, Account::PASSKEY, VerifiedFactors::BothFactors, options).await
    }

    async fn check_passkey(&self, answer: &Value) -> Result<User> {
        let (passkeys, challenge) =
            (self.passkeys()?, self.resume(Purpose::PasskeySignIn, None, answer).await?);
        let (user_id, credential_id) = passkeys.identify(answer)?;
        let user = self.backend().get_user_by_id(user_id).await?.ok_or_else(unknown)?;
        let check = |account: &Account| {
            // The user handle is not signed, so it proves nothing until it matches the passkey's
            // owner.
            if account.user_id != user.id {
                return Err(unknown());
            }
            let mut record = Record::of(account)?;
            record.credential = passkeys.finish_sign_in(answer, &challenge, &record.credential)?;
            record.last_used_at = Some(self.now());
            Ok((record.data(), ()))
        };
        match self.rewrite(Account::PASSKEY, &credential_id, check).await {
            Err(AuraError::AccountNotFound) => Err(unknown()),
            outcome => outcome.map(|()| user),
        }
    }

    /// Lists a user's passkeys, oldest first.
    ///
    /// ```
    /// # use aura_core::{Result, UserId};
    /// # use aura_manager::UserManager;
    /// async fn passkey_names(manager: &UserManager, user: UserId) -> Result<Vec<String>> {
    ///     let passkeys = manager.list_passkeys(user).await?;
    ///     Ok(passkeys.into_iter().map(|passkey| passkey.name).collect())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the backend fails, or [`AuraError::Internal`] if a stored passkey
    /// is corrupt.
    #[instrument(skip(self))]
    pub async fn list_passkeys(&self, user_id: UserId) -> Result<Vec<Passkey>> {
        let accounts = self.passkey_accounts(user_id).await?;
        accounts.iter().map(|account| Ok(Record::of(account)?.view(account))).collect()
    }

    /// Renames one of a user's passkeys.
    ///
    /// ```
    /// # use aura_core::{AccountId, Name, Result};
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn rename(
    ///     manager: &UserManager,
    ///     current: &Authenticated,
    ///     id: AccountId,
    /// ) -> Result<()> {
    ///     let name = Name::parse("Work laptop")?;
    ///     manager.for_session(current).rename_passkey(current.user.id, id, name).await.map(drop)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::AccountNotFound`] if the user has no passkey with this id.
    #[instrument(skip(self, name))]
    pub async fn rename_passkey(
        &self,
        user_id: UserId,
        id: AccountId,
        name: Name,
    ) -> Result<Passkey> {
        let accounts = self.passkey_accounts(user_id).await?;
        let account =
            accounts.iter().find(|account| account.id == id).ok_or(AuraError::AccountNotFound)?;
        self.rewrite(Account::PASSKEY, &account.account_id, |account| {
            let record = Record { name: name.as_str().to_owned(), ..Record::of(account)? };
            Ok((record.data(), record.view(account)))
        })
        .await
    }

    /// Deletes one of the signed-in user's passkeys, and revokes their other sessions. It needs [a
    /// recent factor](Self::require_recent_factor).
    ///
    /// ```
    /// # use aura_core::Result;
    /// # use aura_manager::{Authenticated, UserManager};
    /// async fn delete_unused(manager: &UserManager, current: &Authenticated) -> Result<()> {
    ///     let passkeys = manager.list_passkeys(current.user.id).await?;
    ///     match passkeys.iter().find(|passkey| passkey.last_used_at.is_none()) {
    ///         Some(passkey) => manager.delete_passkey(current, passkey.id).await,
    ///         None => Ok(()),
    ///     }
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::AccountNotFound`] if the user has no passkey with this id.
    /// - [`AuraError::LastAccount`] if it is their last sign-in method.
    /// - The errors of [`require_recent_factor`](Self::require_recent_factor).
    #[instrument(skip(self, current), fields(user_id = %current.user.id))]
    pub async fn delete_passkey(&self, current: &Authenticated, id: AccountId) -> Result<()> {
        self.unlink(current, |account| account.id == id && account.provider_id == Account::PASSKEY)
            .await
    }

    /// Marks the passkeys so that a password reset removes them. Someone who verifies an email
    /// address without a session may not be the person who registered them.
    pub(super) async fn mark_passkeys_unproven(&self, user_id: UserId) -> Result<()> {
        let mark =
            |account: &Account| Ok((Record { unproven: true, ..Record::of(account)? }.data(), ()));
        for account in self.passkey_accounts(user_id).await? {
            match self.rewrite(Account::PASSKEY, &account.account_id, mark).await {
                Err(AuraError::AccountNotFound) => {}
                outcome => outcome?,
            }
        }
        Ok(())
    }

    pub(super) async fn remove_unproven_passkeys(&self, user: User) -> Result<User> {
        let is_unproven = |account: &Account| {
            account.provider_id == Account::PASSKEY && Record::of(account).is_ok_and(|r| r.unproven)
        };
        match self.list_accounts(user.id).await?.iter().any(is_unproven) {
            true => self.remove_each(user.id, is_unproven, true).await,
            false => Ok(user),
        }
    }

    async fn begin(
        &self,
        purpose: Purpose,
        current: Option<&Authenticated>,
        ceremony: Ceremony,
    ) -> Result<Value> {
        self.count_beginning().await?;
        self.save_flow_state(
            purpose,
            self.ceremony_key(purpose, current, &ceremony.challenge),
            current.map(|current| &current.user),
            &(),
        )
        .await?;
        Ok(ceremony.options)
    }

    /// Uses up the challenge in a browser's response, and returns it.
    async fn resume(
        &self,
        purpose: Purpose,
        current: Option<&Authenticated>,
        answer: &Value,
    ) -> Result<VerificationToken> {
        let challenge = self.passkeys()?.challenge_of(answer).ok_or(AuraError::InvalidPasskey)?;
        let key = self.ceremony_key(purpose, current, &challenge);
        self.take_flow_state::<IgnoredAny>(purpose, key).await.map(|_| challenge)
    }

    fn ceremony_key(
        &self,
        purpose: Purpose,
        current: Option<&Authenticated>,
        challenge: &VerificationToken,
    ) -> TokenDigest {
        let session = current.map(|current| current.session.id.to_string()).unwrap_or_default();
        self.flow_key(purpose, &[challenge.expose(), &session])
    }

    async fn passkeys_with_room(&self, user_id: UserId) -> Result<Vec<Account>> {
        let accounts = self.passkey_accounts(user_id).await?;
        if accounts.len() >= MAX_PASSKEYS {
            return Err(AuraError::refused(format!(
                "You can have at most {MAX_PASSKEYS} passkeys"
            )));
        }
        Ok(accounts)
    }

    async fn passkey_accounts(&self, user_id: UserId) -> Result<Vec<Account>> {
        let mut accounts = self.list_accounts(user_id).await?;
        accounts.retain(|account| account.provider_id == Account::PASSKEY);
        Ok(accounts)
    }

    fn passkeys(&self) -> Result<&dyn Passkeys> {
        self.shared
            .passkeys
            .as_deref()
            .ok_or_else(|| ConfigError::setting("passkeys", "is off").into())
    }
}
