//! Maps an OAuth provider's identity to a user. The identity is matched by issuer and subject; its
//! email address matters only at the first sign-in.

use aura_core::{Account, AuraError, Email, Identity, ImageUrl, Name, OAuthProvider, Result, User};
use serde::{Deserialize, Serialize};

use super::provider_links::{Link, link_data};
use super::provider_tokens::Grant;
use super::sign_up::Greeting;
use crate::{Authenticated, NewUser, SignInOptions, SignedIn, UserManager};

/// An identity that a provider has just authenticated.
#[derive(Serialize, Deserialize)]
pub(super) struct Vouched {
    provider: String,
    #[serde(default)]
    issuer: Option<String>,
    subject: String,
    #[serde(default)]
    imported_subjects: Vec<String>,
    email: Option<Email>,
    /// The provider says that it verified the email address, and the app trusts the provider.
    proven: bool,
    /// Whether the email address is verified is unknown, because a request to a trusted provider
    /// failed.
    #[serde(default)]
    pub(super) proof_is_pending: bool,
    name: String,
    image: Option<String>,
    grant: Option<Grant>,
}

impl Vouched {
    pub(super) fn new(provider: &dyn OAuthProvider, identity: Identity) -> Self {
        // Invisible characters are removed from a new user's email address. The result is not the
        // one that the provider verified.
        let is_exact = |email: &Email| email.without_invisible().as_ref() == Ok(email);
        Self {
            provider: provider.name().to_owned(),
            issuer: provider.issuer_id().map(String::from),
            subject: identity.subject,
            imported_subjects: identity.imported_subjects,
            proven: identity.email_verified
                && provider.is_trusted()
                && identity.email.as_ref().is_some_and(is_exact),
            email: identity.email,
            proof_is_pending: false,
            name: identity.name.unwrap_or_default().into(),
            image: identity.image.map(String::from),
            grant: identity.tokens.as_ref().map(Grant::from),
        }
    }
}

impl UserManager {
    pub(super) async fn sign_in_as(
        &self,
        vouched: Vouched,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let user = match self.link_of(&vouched).await? {
            Link::Found(account) => self.returning_user(*account, &vouched).await?,
            missing => self.first_visit(&vouched, missing).await?,
        };
        self.open_session(user, &vouched.provider, options).await
    }

    /// Checks the issuer again, since the app may have restarted with another one after a one-time
    /// code was issued.
    async fn link_of(&self, vouched: &Vouched) -> Result<Link> {
        let provider = self.provider(&vouched.provider)?;
        if vouched.issuer.as_ref().is_some_and(|issuer| !provider.is_issuer(issuer)) {
            return Err(AuraError::InvalidToken);
        }
        self.find_link(provider, &vouched.subject, &vouched.imported_subjects).await
    }

    /// The account is updated after the user is read, so one that was unlinked meanwhile cannot
    /// sign in.
    async fn returning_user(&self, account: Account, vouched: &Vouched) -> Result<User> {
        let user = self.backend().get_user_by_id(account.user_id).await?;
        let provider = self.provider(&vouched.provider)?;
        if self.is_in_doubt(provider, &account, &vouched.subject)
            && user.as_ref().map(|user| &user.email) != vouched.email.as_ref()
        {
            if account.account_id != vouched.subject {
                tracing::warn!(%account.id, "an imported link has only a part of this subject, and another email address");
                return Err(AuraError::AccountNotLinked);
            }
            return Err(AuraError::ProviderMisconfigured(format!(
                "the account {} may have been linked under another issuer, and the email addresses differ; \
                 if `secret` has changed, list the old one in `previous_secrets`, or else use `former_issuer`",
                account.id
            )));
        }
        self.record_issuer(provider, &account, &vouched.subject).await?;
        let still_linked = self.renew_grant(account, vouched.grant.clone()).await?;
        user.filter(|_| still_linked).ok_or(AuraError::InvalidCredentials)
    }

    async fn first_visit(&self, vouched: &Vouched, missing: Link) -> Result<User> {
        let email = vouched.email.as_ref().ok_or(AuraError::ProviderEmailMissing)?;
        match self.find_user(email).await? {
            Some(user) if vouched.proof_is_pending && user.email_verified => {
                Err(AuraError::ProviderUnavailable(
                    "it could not say whether an email address is verified".into(),
                ))
            }
            Some(user) if !vouched.proven || !user.email_verified => {
                Err(AuraError::AccountNotLinked)
            }
            Some(user) if user.disabled => Err(AuraError::UserDisabled),
            Some(user) => self.link_identity(&user, vouched).await.map(|_| user),
            None => {
                self.count_sign_up(email).await?;
                let mut new = NewUser::new(Name::parse(&vouched.name)?, email.clone());
                new.email_verified = vouched.proven;
                new.image = vouched.image.as_deref().and_then(|url| ImageUrl::parse(url).ok());
                let id = missing.free_account_id()?;
                let account = |user: &User| self.account_for(user, vouched, &id).map(Some);
                self.store_user(new, account, &vouched.provider, Greeting::VerificationLink).await
            }
        }
    }

    /// Linking needs a verified email address. Otherwise an attacker could sign up with a victim's
    /// and link their own identity to it (account pre-hijacking).
    pub(super) async fn may_link<'a>(&self, current: &'a Authenticated) -> Result<&'a User> {
        self.require_recent_factor(current).await?;
        if current.user.email_verified {
            Ok(&current.user)
        } else {
            Err(AuraError::EmailNotVerified)
        }
    }

    pub(super) async fn link_identity(&self, user: &User, vouched: &Vouched) -> Result<Account> {
        self.count_change(user).await?;
        let id = self.link_of(vouched).await?.free_account_id()?;
        self.link(user, self.account_for(user, vouched, &id)?).await
    }

    fn account_for(&self, user: &User, vouched: &Vouched, account_id: &str) -> Result<Account> {
        let mut account = self.new_account(user, &vouched.provider, account_id);
        account.data = link_data(self.provider(&vouched.provider)?, &vouched.subject);
        self.store_grant(&mut account, vouched.grant.as_ref()).map(|()| account)
    }
}
