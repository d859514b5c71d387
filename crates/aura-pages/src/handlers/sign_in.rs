//! The pages that sign a user in.

use aura_core::{Account, AuraError, Name, Result};
use aura_manager::{NewUser, SignedIn};
use serde_json::json;

use super::Page;
use crate::Answer;

impl Page<'_> {
    pub(super) async fn sign_in(&self) -> Result<Answer> {
        if self.is_signed_in_already().await? {
            return Ok(self.go_on());
        }
        let resuming = self.leads_to("resume") && self.finishing().is_none();
        self.form("sign-in", json!({ "resuming": resuming }), async {
            let (manager, password) = (self.manager(), self.password("password"));
            self.enter(match self.has_login_name() {
                true => manager.login_by_name(self.text("email"), &password, self.options()).await,
                false => manager.login(&self.email()?, &password, self.options()).await,
            })
            .await
        })
        .await
    }

    pub(super) async fn sign_up(&self) -> Result<Answer> {
        if self.is_signed_in_already().await? {
            return Ok(self.go_on());
        }
        if let Some(reason) = self.site.sign_up_refusal {
            let context =
                json!({ "title": "Create an account", "step": self.step("Sign in", "sign-in") });
            return self.show("message", context, Some(AuraError::refused(reason)));
        }
        self.form("sign-up", json!({}), async {
            let new = NewUser::new(self.parsed("name", Name::parse)?, self.email()?);
            let password = self.password("new_password");
            match self.manager().register(new, &password, self.options()).await {
                Ok(Some(signed_in)) => self.enter(Ok(signed_in)).await,
                Ok(None) => {
                    let text = "We have sent a link that finishes setting up your account.";
                    self.check_inbox(text, "verify-email").await
                }
                // The user has already signed up in another tab.
                Err(AuraError::UserAlreadyExists) if self.is_signed_in_as_typed() => {
                    Ok(self.go_on())
                }
                Err(error) => Err(error),
            }
        })
        .await
    }

    pub(super) async fn two_factor(&self) -> Result<Answer> {
        let Some(challenge) = self.token("challenge").ok().or_else(|| self.visitor.challenge())
        else {
            return Ok(self.go_to("sign-in"));
        };
        self.form("two-factor", self.two_factor_context(challenge.expose()), async {
            match self.manager().verify_two_factor(&challenge, &self.code(), self.options()).await {
                Err(expired @ AuraError::InvalidToken) => {
                    let step = self.step("Sign in", "sign-in");
                    let context = json!({ "title": "That did not work", "step": step });
                    self.show("message", context, Some(expired))
                }
                outcome => self.enter(outcome).await,
            }
        })
        .await
    }

    pub(super) async fn reauthenticate(&self) -> Result<Answer> {
        let Some(current) = self.visitor.current().await? else { return Ok(self.go_to("sign-in")) };
        current.require_own_session()?;
        let accounts = self.manager().list_accounts(current.user.id).await?;
        let has = |provider: &str| accounts.iter().any(|account| account.provider_id == provider);
        let is_guarded = accounts.iter().any(|account| self.manager().guards_changes(account));
        // If the user has a second factor, changes on our own pages require it, so a password is
        // not offered.
        let stays_here = self.next.is_empty() || self.leads_to("");
        let factor = self.text("factor") == "true" || (stays_here && is_guarded);
        let context = json!({
            "email": current.user.email,
            "factor": factor,
            "linked": Vec::from_iter(self.manager().provider_names().filter(|name| has(name))),
            "has_password": has(Account::CREDENTIAL) && !factor,
            "has_totp": has(Account::TOTP),
            "has_passkey": has(Account::PASSKEY),
        });
        self.form("reauthenticate", context, async {
            self.enter(match self.text("action") {
                "code" => self.manager().reauthenticate_with_code(&current, &self.code()).await,
                _ => self.manager().reauthenticate(&current, &self.password("password")).await,
            })
            .await
        })
        .await
    }

    pub(super) async fn passkey_offer(&self) -> Result<Answer> {
        let Some(current) = self.visitor.current().await? else { return Ok(self.go_to("sign-in")) };
        match self.manager().list_passkeys(current.user.id).await?.is_empty() {
            true => self.show("passkey-offer", json!({ "device": self.this_device() }), None),
            false => Ok(self.go_on()),
        }
    }

    /// Finishes a sign-in, or asks for the second factor if one is required. Once the session
    /// exists, later errors are ignored so that the browser still receives it.
    pub(super) async fn enter(&self, outcome: Result<SignedIn>) -> Result<Answer> {
        let signed_in = match outcome {
            Err(AuraError::TwoFactorRequired(challenge)) => {
                return self.show("two-factor", self.two_factor_context(challenge.expose()), None);
            }
            outcome => Box::new(outcome?),
        };
        let is_asked = self.name == "two-factor" && self.text("trust") == "yes";
        let trust = self.manager().trust_if_asked(&signed_in, is_asked).await;
        let location = match self.offers_passkey(&signed_in).await.unwrap_or_default() {
            true => self.site.link("passkey-offer", &self.next),
            false => self.onward(),
        };
        Ok(Answer::SignedIn { signed_in, trust, location })
    }

    /// Whether to suggest creating a passkey. The page's script adds the field `offer` on a device
    /// that can hold one.
    async fn offers_passkey(&self, signed_in: &SignedIn) -> Result<bool> {
        let (manager, user_id) = (self.manager(), signed_in.user.id);
        let is_wanted = self.text("offer") == "passkey" && !self.leads_to("resume");
        if !is_wanted || !manager.config().passkeys || signed_in.session.auth_method != "password" {
            return Ok(false);
        }
        let current =
            manager.resolve(&signed_in.token).await?.ok_or(AuraError::NotAuthenticated)?;
        manager.require_recent_factor(&current).await?;
        Ok(manager.list_passkeys(user_id).await?.is_empty()
            && manager.take_passkey_offer(user_id).await?)
    }

    fn two_factor_context(&self, challenge: &str) -> serde_json::Value {
        let days =
            self.manager().config().trusted_browser_lifetime_seconds.map(|it| it.div_ceil(86_400));
        json!({ "challenge": challenge, "trust_days": days })
    }

    async fn is_signed_in_already(&self) -> Result<bool> {
        Ok(!self.posted && !self.again && self.visitor.current().await?.is_some())
    }

    fn is_signed_in_as_typed(&self) -> bool {
        self.visitor
            .known()
            .is_some_and(|it| self.email().is_ok_and(|typed| typed == it.user.email))
    }

    /// The page to which the OAuth callback redirects, with the code of any error.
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
