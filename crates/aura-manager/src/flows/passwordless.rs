use aura_core::{
    AuraError, ConfigError, Email, EndSessions, Letter, MailKind, Name, Result, Secret,
    TokenDigest, User, VerificationToken, normalize_code, random_bytes,
};
use tracing::instrument;

use super::sign_up::Greeting;
use crate::limits::Guess;
use crate::purpose::Purpose;
use crate::verification::Proof;
use crate::{NewUser, SignInOptions, SignedIn, UserManager};

const MAX_CODE_GUESSES: u32 = 5;

impl UserManager {
    /// Mails a single-use sign-in link, valid for ten minutes. An email address that no user has
    /// gets one only if `passwordless_sign_up` is on.
    ///
    /// To prevent account enumeration, the result is the same, and takes nearly the same time,
    /// whether or not a user has this email address.
    ///
    /// ```
    /// # use aura_core::{Email, Result, VerificationToken};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// async fn send(manager: &UserManager, email: &Email) -> Result<()> {
    ///     manager.send_magic_link(email).await
    /// }
    ///
    /// // The link opens a page that asks the user to confirm.
    /// async fn prompt(manager: &UserManager, token: &VerificationToken) -> Result<String> {
    ///     Ok(format!("Sign in as {}?", manager.magic_link_address(token).await?))
    /// }
    ///
    /// // That page then posts the token.
    /// async fn sign_in(manager: &UserManager, token: &VerificationToken) -> Result<SignedIn> {
    ///     manager.verify_magic_link(token, SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::RateLimited`] if this client or this recipient has had too many mails.
    /// - [`AuraError::Overloaded`] if the mail queue is full.
    /// - [`AuraError::Config`] if the `magic_link` setting is off.
    #[instrument(skip_all)]
    pub async fn send_magic_link(&self, email: &Email) -> Result<()> {
        let (kind, purpose) = (MailKind::MagicLink, self.switched_on(Purpose::MagicLink)?);
        let email = &self.stored_form(email).await?;
        let (this, to) = (self.clone(), email.clone());
        let letter = async move {
            let user = this.find_user(&to).await?;
            if !this.may_be_invited(user.as_ref()) {
                return Ok(None);
            }
            this.link_letter(kind, purpose, to, user).await
        };
        self.request_mail(kind, purpose, email, letter).await
    }

    /// Returns the email address that a magic link would sign in, for a confirmation page to show.
    /// The link is not used up.
    ///
    /// [`send_magic_link`](Self::send_magic_link) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the link is wrong, used or expired.
    /// - [`AuraError::RateLimited`] in its place, after too many failures from this IP address.
    /// - [`AuraError::Config`] if the `magic_link` setting is off.
    #[instrument(skip_all)]
    pub async fn magic_link_address(&self, token: &VerificationToken) -> Result<Email> {
        Ok(self.check_link(token, &[self.switched_on(Purpose::MagicLink)?]).await?.email)
    }

    /// Signs in with the token from a magic link. With `passwordless_sign_up`, it creates the user
    /// if there is none.
    ///
    /// If the email address was not verified, it becomes so, and every earlier sign-in method is
    /// removed, since an attacker may have set it up.
    ///
    /// [`send_magic_link`](Self::send_magic_link) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the link is wrong, used or expired.
    /// - [`AuraError::RateLimited`] after too many failures or sign-ups from this IP address.
    /// - [`AuraError::Config`] if the `magic_link` setting is off.
    /// - The error of a `before_sign_up` hook.
    /// - The errors of [`open_session`](Self::open_session).
    #[instrument(skip_all)]
    pub async fn verify_magic_link(
        &self,
        token: &VerificationToken,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let purpose = self.switched_on(Purpose::MagicLink)?;
        self.sign_in_by_mailbox(self.check_link(token, &[purpose]).await?, purpose, options).await
    }

    /// Mails a single-use, six-digit sign-in code, valid for ten minutes and five attempts. An
    /// email address that no user has gets one only if `passwordless_sign_up` is on.
    ///
    /// To prevent account enumeration, the result is the same, and takes nearly the same time,
    /// whether or not a user has this email address.
    ///
    /// ```
    /// # use aura_core::{Email, Result, Secret};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// async fn send(manager: &UserManager, email: &Email) -> Result<()> {
    ///     manager.send_email_code(email).await
    /// }
    ///
    /// // Later, with the code that the user typed:
    /// async fn sign_in(manager: &UserManager, email: &Email, code: &str) -> Result<SignedIn> {
    ///     manager.verify_email_code(email, &Secret::new(code), SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::RateLimited`] if this client or this recipient has had too many mails.
    /// - [`AuraError::Overloaded`] if the mail queue is full.
    /// - [`AuraError::Config`] if the `email_code` setting is off.
    #[instrument(skip_all)]
    pub async fn send_email_code(&self, email: &Email) -> Result<()> {
        let purpose = self.switched_on(Purpose::EmailCode)?;
        let email = &self.stored_form(email).await?;
        self.request_mail(
            MailKind::EmailCode,
            purpose,
            email,
            self.clone().code_letter(email.clone()),
        )
        .await
    }

    async fn code_letter(self, to: Email) -> Result<Option<Letter>> {
        let (purpose, user) = (Purpose::EmailCode, self.find_user(&to).await?);
        if !self.may_be_invited(user.as_ref()) {
            // Store a decoy that no code matches, so that a guess takes as long as for a real user
            // (account enumeration).
            let decoy = self.draft(purpose, &to, None, TokenDigest::from_bytes(random_bytes()?));
            self.backend().create_verification(&decoy).await?;
            return Ok(None);
        }
        let code = Secret::new(format!("{:06}", u128::from_le_bytes(random_bytes()?) % 1_000_000));
        self.issue(purpose, &to, user.as_ref(), self.code_digest(&to, &code)).await?;
        let mut letter = self.letter(MailKind::EmailCode, to, user);
        (letter.code, letter.valid_for) =
            (Some(code), purpose.lifetime(self.config()).to_std().ok());
        Ok(Some(letter))
    }

    /// Signs in with a mailed code. The digits may be in any script, and spaces, hyphens and
    /// invisible characters are ignored. New and unverified users are handled as in
    /// [`verify_magic_link`](Self::verify_magic_link).
    ///
    /// [`send_email_code`](Self::send_email_code) has an example.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the code is wrong, used or expired, or its five attempts
    ///   are used up.
    /// - [`AuraError::RateLimited`] after too many wrong codes or sign-ups.
    /// - [`AuraError::Config`] if the `email_code` setting is off.
    /// - The error of a `before_sign_up` hook.
    /// - The errors of [`open_session`](Self::open_session).
    #[instrument(skip_all)]
    pub async fn verify_email_code(
        &self,
        email: &Email,
        code: &Secret,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let purpose = self.switched_on(Purpose::EmailCode)?;
        let email = &self.stored_form(email).await?;
        let digest = self.code_digest(email, code);
        let check = async {
            let found = self.backend().attempt_verification(
                purpose.name(),
                email.as_str(),
                MAX_CODE_GUESSES,
            );
            self.prove(found.await?.filter(|found| found.value.matches(&digest))).await
        };
        let proof = self.rate_limited_attempt(Guess::at(purpose.name(), email), check).await?;
        self.sign_in_by_mailbox(proof, purpose, options).await
    }

    async fn sign_in_by_mailbox(
        &self,
        proof: Proof,
        purpose: Purpose,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let user = match proof.user {
            Some(user) => Some(user),
            // Someone may have signed up since the link or code was issued. Any change of their
            // credentials invalidates it, as it would one issued to them.
            None => match self.find_user(&proof.email).await? {
                Some(user) if user.credential_version != 0 => return Err(AuraError::InvalidToken),
                user => user,
            },
        };
        if user.is_none() {
            if !self.config().passwordless_sign_up {
                return Err(AuraError::InvalidToken);
            }
            self.count_sign_up(&proof.email).await?;
        }
        self.spend(&proof.verification).await?;
        if let Some(user) = &user {
            self.note_languages(user.id).await;
        }
        let user = match user {
            Some(user) if user.email_verified || user.disabled => user,
            Some(user) => {
                self.claim_mailbox(&user, self.change_for(&user, EndSessions::All), None).await?
            }
            None => {
                let new = NewUser::new(Name::default(), proof.email).verified();
                self.store_user(new, |_| Ok(None), purpose.name(), Greeting::None).await?
            }
        };
        self.open_session(user, purpose.name(), options).await
    }

    fn may_be_invited(&self, user: Option<&User>) -> bool {
        user.map_or(self.config().passwordless_sign_up, |user| !user.disabled)
    }

    /// A keyed digest, since a plain digest of a six-digit code is quickly brute-forced.
    fn code_digest(&self, email: &Email, code: &Secret) -> TokenDigest {
        let digits = normalize_code(code);
        TokenDigest::keyed(&self.shared.secret, &["email_code", email.as_str(), digits.expose()])
    }

    fn switched_on(&self, purpose: Purpose) -> Result<Purpose> {
        let config = self.config();
        let on = if purpose == Purpose::MagicLink { config.magic_link } else { config.email_code };
        if on { Ok(purpose) } else { Err(ConfigError::setting(purpose.name(), "is off").into()) }
    }
}
