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
    /// Mails a link that signs in, good for ten minutes and one use. The answer is the same, and
    /// to a stranger nearly as quick, whether or not a user has this address.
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

    /// The address that a magic link would sign in, for its page to show. It spends nothing.
    #[instrument(skip_all)]
    pub async fn magic_link_address(&self, token: &VerificationToken) -> Result<Email> {
        Ok(self.check_link(token, &[self.switched_on(Purpose::MagicLink)?]).await?.email)
    }

    /// Signs in by a magic link.
    #[instrument(skip_all)]
    pub async fn verify_magic_link(
        &self,
        token: &VerificationToken,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let purpose = self.switched_on(Purpose::MagicLink)?;
        self.sign_in_by_mailbox(self.check_link(token, &[purpose]).await?, purpose, options).await
    }

    /// Mails a six-digit code that signs in, good for ten minutes, one use and five guesses. The
    /// answer is the same, and to a stranger nearly as quick, whether or not a user has this address.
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
            // A code that nothing matches, so that guessing at it takes as long as at a real one.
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

    /// Signs in by a mailed code. It may be in the digits of any script, and spaces, hyphens and
    /// invisible marks in it are ignored.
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
            // Someone may have signed up since. Any change of credentials voids this proof too.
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

    /// Keyed, since a million codes are quickly tried against a plain digest.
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
