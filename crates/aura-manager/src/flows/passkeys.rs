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
    /// What the user calls it. This is their own text.
    pub name: String,
    /// When it was registered.
    pub created_at: Timestamp,
    /// When it last signed in.
    pub last_used_at: Option<Timestamp>,
}

/// A passkey account's `data`. It holds only a public key, so it is not encrypted.
#[derive(Serialize, Deserialize)]
struct Record {
    name: String,
    last_used_at: Option<Timestamp>,
    credential: String,
    /// It was registered before the address was confirmed, and perhaps by someone else.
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
    /// Begins to register a passkey for the signed-in user, which needs
    /// [a recent factor](Self::require_recent_factor). Returns a
    /// `PublicKeyCredentialCreationOptionsJSON`, good for five minutes and one answer from this session.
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

    /// Registers the passkey in a browser's `RegistrationResponseJSON`.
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
        // The user may have got a factor since the ceremony began.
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

    /// Begins a sign-in by passkey, with no address typed. Returns a
    /// `PublicKeyCredentialRequestOptionsJSON`, good for five minutes and one answer.
    #[instrument(skip_all)]
    pub async fn start_passkey_sign_in(&self) -> Result<Value> {
        self.begin(Purpose::PasskeySignIn, None, self.passkeys()?.start_sign_in()?).await
    }

    /// Signs in by a browser's `AuthenticationResponseJSON`. The authenticator has verified its
    /// user, so this counts as two factors and TOTP is not asked for.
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
            // The user handle is not signed, so it proves nothing until it matches the passkey's owner.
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

    /// A user's passkeys, oldest first.
    #[instrument(skip(self))]
    pub async fn list_passkeys(&self, user_id: UserId) -> Result<Vec<Passkey>> {
        let accounts = self.passkey_accounts(user_id).await?;
        accounts.iter().map(|account| Ok(Record::of(account)?.view(account))).collect()
    }

    /// Renames one of a user's passkeys.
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

    /// Deletes one of the signed-in user's passkeys, unless it is their last way in, and ends their
    /// other sessions. It needs [a recent factor](Self::require_recent_factor).
    #[instrument(skip(self, current), fields(user_id = %current.user.id))]
    pub async fn delete_passkey(&self, current: &Authenticated, id: AccountId) -> Result<()> {
        self.unlink(current, |account| account.id == id && account.provider_id == Account::PASSKEY)
            .await
    }

    /// Whoever confirms an address with no session may not be who registered its passkeys.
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

    /// Uses up the challenge that an answer names, and returns it.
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
