use aura_core::{Account, AuraError, Name, Result};
use aura_manager::NewUser;
use serde_json::json;

use super::Page;
use super::mailbox::CHECK_INBOX;
use crate::Answer;

impl Page<'_> {
    pub(super) async fn sign_in(&self) -> Result<Answer> {
        self.form("sign-in", json!({}), async {
            let (manager, password) = (self.manager(), self.password("password"));
            self.enter(match self.has_login_name() {
                true => manager.login_by_name(self.text("email"), &password, self.options()).await,
                false => manager.login(&self.email()?, &password, self.options()).await,
            })
        })
        .await
    }

    pub(super) async fn sign_up(&self) -> Result<Answer> {
        self.form("sign-up", json!({}), async {
            let new = NewUser::new(self.parsed("name", Name::parse)?, self.email()?);
            match self
                .manager()
                .register(new, &self.password("new_password"), self.options())
                .await?
            {
                Some(signed_in) => self.enter(Ok(signed_in)),
                None => self.message(
                    CHECK_INBOX,
                    "We have sent a link that finishes setting up your account.",
                ),
            }
        })
        .await
    }

    pub(super) async fn two_factor(&self) -> Result<Answer> {
        let Some(challenge) = self.token("challenge").ok().or_else(|| self.visitor.challenge())
        else {
            return Ok(self.go_to("sign-in"));
        };
        self.form("two-factor", json!({ "challenge": challenge.expose() }), async {
            self.enter(
                self.manager().verify_two_factor(&challenge, &self.code(), self.options()).await,
            )
        })
        .await
    }

    pub(super) async fn reauthenticate(&self) -> Result<Answer> {
        let Some(current) = self.visitor.current().await? else { return Ok(self.go_to("sign-in")) };
        let accounts = self.manager().list_accounts(current.user.id).await?;
        let has = |provider| accounts.iter().any(|account| account.provider_id == provider);
        let is_guarded = accounts.iter().any(|account| self.manager().guards_changes(account));
        // With no `next` it leads to the account page, where a password is not enough beside a factor.
        let factor = self.text("factor") == "true" || (self.next.is_empty() && is_guarded);
        let context = json!({
            "email": current.user.email,
            "factor": factor,
            "has_password": has(Account::CREDENTIAL) && !factor,
            "has_totp": has(Account::TOTP),
            "has_passkey": has(Account::PASSKEY),
        });
        self.form("reauthenticate", context, async {
            self.enter(match self.text("action") {
                "code" => self.manager().reauthenticate_with_code(&current, &self.code()).await,
                _ => self.manager().reauthenticate(&current, &self.password("password")).await,
            })
        })
        .await
    }

    /// Where a provider's callback sends the browser, with the code of any error.
    pub(super) async fn returned_from_provider(&self) -> Result<Answer> {
        let known = [
            AuraError::ProviderRefused,
            AuraError::ProviderEmailMissing,
            AuraError::AccountNotLinked,
            AuraError::AccountAlreadyLinked,
            AuraError::UserDisabled,
            AuraError::EmailNotVerified,
            AuraError::ReauthenticationRequired,
            AuraError::SecondFactorMissing,
            AuraError::InvalidToken,
            AuraError::ProviderAccountNotAllowed,
            AuraError::ProviderUnavailable(String::new()),
            AuraError::ProviderMisconfigured(String::new()),
        ];
        match self.text("error") {
            "" => Ok(self.go_on()),
            "two_factor_required" => Ok(self.go_to("two-factor")),
            code => Err(known
                .into_iter()
                .find(|error| error.code() == code)
                .unwrap_or(AuraError::refused("We could not sign you in with that provider"))),
        }
    }
}
