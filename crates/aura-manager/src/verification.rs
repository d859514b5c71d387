//! Issues and checks mailed links and codes. Each is bound to a purpose, an email address, and the
//! user's credential version at the time it was issued.

use aura_core::{
    AuraError, Email, EventKind, Extras, Result, Table, TokenDigest, User, Verification,
    VerificationToken,
};

use crate::UserManager;
use crate::hooks::contained;
use crate::limits::Guess;
use crate::purpose::Purpose;

/// A link or code that is valid and has not been used up yet.
pub(crate) struct Proof {
    pub(crate) verification: Verification,
    /// The email address that it was sent to.
    pub(crate) email: Email,
    /// `None` when it was issued to an email address that no user had.
    pub(crate) user: Option<User>,
}

impl UserManager {
    pub(crate) async fn issue_link(
        &self,
        purpose: Purpose,
        to: &Email,
        user: Option<&User>,
    ) -> Result<VerificationToken> {
        let token = VerificationToken::generate()?;
        self.issue(purpose, to, user, token.digest()).await.map(|()| token)
    }

    pub(crate) async fn issue(
        &self,
        purpose: Purpose,
        to: &Email,
        user: Option<&User>,
        value: TokenDigest,
    ) -> Result<()> {
        // A mailed link belongs to its recipient, so it does not depend on the session that asked
        // for it.
        self.acting_for(None)
            .store_verification(purpose, self.draft(purpose, to, user, value))
            .await
    }

    pub(crate) async fn store_verification(
        &self,
        purpose: Purpose,
        mut verification: Verification,
    ) -> Result<()> {
        let mut extra = Extras::default();
        for hooks in &self.shared.hooks {
            contained(
                "`before_verification`",
                hooks.before_verification(&self.for_hook()?, &verification, &mut extra),
            )
            .await?;
        }
        verification.extra.merge(&extra);
        self.schema().check(Table::Verification, &verification.extra)?;
        if !self.writer().await?.create_verification(&verification).await? {
            return Err(AuraError::UserNotFound);
        }
        let kind = EventKind::verification_issued(purpose.name());
        self.emit_about(kind, verification.user_id, verification.email.as_ref()).await;
        Ok(())
    }

    /// Builds a verification, which replaces any earlier one with the same purpose and identifier.
    /// For an email change the identifier is the user id, so that correcting a mistyped email
    /// address invalidates the link that was sent to it.
    pub(crate) fn draft(
        &self,
        purpose: Purpose,
        to: &Email,
        user: Option<&User>,
        value: TokenDigest,
    ) -> Verification {
        let identifier = match user {
            Some(user) if purpose == Purpose::ChangeEmail => user.id.to_string(),
            _ => to.to_string(),
        };
        let now = self.now();
        let expires_at = now + purpose.lifetime(self.config());
        let mut verification =
            Verification::new(purpose.name(), identifier, value, now, expires_at);
        verification.email = Some(to.clone());
        verification.user_id = user.map(|user| user.id);
        verification.credential_version = user.map_or(0, |user| user.credential_version);
        verification.extra = self.schema().defaults(Table::Verification);
        verification
    }

    /// The email address that a valid link was sent to, for its page to show. The link is not used
    /// up. A bad token counts against the rate limit only when `posted`, since any site can make a
    /// browser open a page.
    #[doc(hidden)]
    pub async fn link_address(
        &self,
        token: &VerificationToken,
        resets: bool,
        posted: bool,
    ) -> Result<Email> {
        let purposes = if resets { &[Purpose::ResetPassword][..] } else { &Purpose::OF_MAILBOX };
        let proof = match posted {
            true => self.check_link(token, purposes).await?,
            false => self.live_link(token, purposes).await?,
        };
        Ok(proof.email)
    }

    pub(crate) async fn check_link(
        &self,
        token: &VerificationToken,
        purposes: &[Purpose],
    ) -> Result<Proof> {
        self.rate_limited_attempt(Guess::strong("link"), self.live_link(token, purposes)).await
    }

    async fn live_link(&self, token: &VerificationToken, purposes: &[Purpose]) -> Result<Proof> {
        let found = self.backend().get_verification(&token.digest()).await?;
        self.prove(found.filter(|v| purposes.iter().any(|p| p.name() == v.purpose))).await
    }

    pub(crate) async fn prove(&self, found: Option<Verification>) -> Result<Proof> {
        let verification =
            found.filter(|v| v.expires_at > self.now()).ok_or(AuraError::InvalidToken)?;
        let email = verification.email.clone().ok_or(AuraError::InvalidToken)?;
        let Some(user_id) = verification.user_id else {
            return Ok(Proof { verification, email, user: None });
        };
        let still_bound = |user: &User| {
            user.credential_version == verification.credential_version
                && (user.email == email || verification.purpose == Purpose::ChangeEmail.name())
        };
        let user = self.backend().get_user_by_id(user_id).await?.filter(still_bound);
        Ok(Proof { user: Some(user.ok_or(AuraError::InvalidToken)?), verification, email })
    }

    /// Uses up a verification. If several callers race with the same one, only one succeeds.
    pub(crate) async fn spend(&self, verification: &Verification) -> Result<()> {
        let first = self.backend().delete_verification(verification.id).await?;
        if first { Ok(()) } else { Err(AuraError::InvalidToken) }
    }
}
