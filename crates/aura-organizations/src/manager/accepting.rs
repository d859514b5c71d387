//! Accepts an invitation to an organization, as an existing user or while signing up.

use aura_app::plugin::{Batch, Filter, Paging, Role};
use aura_app::{
    AuraError, Config, ConfigError, Email, InvalidValue, Name, NewUser, Password, PluginEvent,
    Result, SignInOptions, SignedIn, TokenDigest, User, UserId, VerificationToken,
};

use super::{Invitation, OrganizationManager, Sequel, Standing};
use crate::errors::{CHANGED, EMAIL_MISMATCH};
use crate::events::{MEMBER_ADDED, event};
use crate::membership::has_second_factor;
use crate::organization::{Organization, UserOrganization};
use crate::tables::{DIGEST, EMAIL, INVITATIONS, ORGANIZATION};

/// A valid invitation: its sender would still be allowed to send it.
pub(crate) struct Offer {
    invitation: Invitation,
    digest: TokenDigest,
    /// The organization, and the sender's role in it.
    standing: Standing,
    sender: User,
    pub(crate) email: Email,
    pub(crate) role: Role,
}

impl Offer {
    pub(crate) fn organization(&self) -> &Organization {
        &self.standing.organization
    }

    /// The sender's email address, only if it is verified. Anyone can sign up with someone else's,
    /// so showing an unverified one would help phishing.
    pub(crate) fn sender(&self) -> Option<&Email> {
        self.sender.email_verified.then_some(&self.sender.email)
    }

    pub(crate) fn is_for(&self, user: &User) -> bool {
        user.email == self.email
    }

    /// The steps that delete the single-use invitation, provided that its sender's role is
    /// unchanged.
    fn spending(&self) -> Batch {
        self.standing
            .unchanged()
            .delete_or(INVITATIONS.by(DIGEST, self.digest), AuraError::InvalidToken)
    }

    fn event(&self) -> PluginEvent {
        let Invitation { id, organization_id, invited_by, role, .. } = &self.invitation;
        let added = event(MEMBER_ADDED, *organization_id).with("role", role);
        added.with("invitation_id", id).with("invited_by", invited_by)
    }
}

impl OrganizationManager {
    /// Accepts an invitation as the [acting user](Self::acting), given the token from the mailed
    /// link. Returns the organization and the user's role. An existing member keeps their role.
    ///
    /// # Errors
    ///
    /// - [`AuraError::InvalidToken`] if the invitation is unknown, expired, used or withdrawn, or
    ///   its sender could no longer send it.
    /// - `invitation_email_mismatch` (403) if it is for another email address.
    /// - [`AuraError::EmailNotVerified`] if the user has not verified their email address.
    /// - `too_many_members` (409), or for a new owner `too_many_organizations` (409).
    /// - [`AuraError::Config`] if there is no acting user.
    /// - The [common errors](Self#errors).
    pub async fn accept_invitation(&self, token: &str) -> Result<UserOrganization> {
        let nobody = || ConfigError::new("an invitation", "needs a user who accepts it");
        let user = &self.caller.as_ref().ok_or_else(nobody)?.user;
        self.change(|| async {
            let offer = self.offer(token).await?;
            if !offer.is_for(user) {
                return Err(EMAIL_MISMATCH.into());
            }
            if !user.email_verified {
                return Err(AuraError::EmailNotVerified);
            }
            let organization = offer.organization().clone();
            if let Some(seat) = self.find_seat(organization.id, user.id).await? {
                return self
                    .commit(offer.spending(), Vec::new())
                    .await
                    .map(|()| UserOrganization { organization, role: seat.role });
            }
            let joining = self.joining(&organization, user.id, &user.email, offer.role).await?;
            let added = Sequel::Event(offer.event(), Some(user.clone()));
            match self.commit(offer.spending().then(joining), vec![added]).await {
                Err(AuraError::FieldTaken(_)) => Err(CHANGED.into()),
                outcome => outcome
                    .map(|()| UserOrganization { organization, role: offer.role.name().into() }),
            }
        })
        .await
    }

    /// Whether an invited person can create an account. In an app where users sign up only through
    /// identity providers, a member's invitation must not bypass that.
    pub(crate) fn offers_sign_up(config: &Config, has_passwords: bool) -> bool {
        has_passwords || config.passwordless_sign_up
    }

    /// Creates a user and their membership in one transaction, and signs them in. Following the
    /// mailed link has verified their email address.
    pub(crate) async fn sign_up(
        &self,
        token: &str,
        name: &str,
        password: Option<Password>,
        options: SignInOptions,
    ) -> Result<(Organization, SignedIn)> {
        if !Self::offers_sign_up(self.manager.config(), self.manager.has_passwords()) {
            return Err(AuraError::NotAuthenticated);
        }
        self.change(|| async {
            let (offer, id) = (self.offer(token).await?, UserId::generate());
            if self.has_account(&offer).await? {
                return Err(AuraError::UserAlreadyExists);
            }
            let name = Name::parse(name).map_err(|fault| fault.at("name"))?;
            let mut new = NewUser::new(name, offer.email.clone()).verified();
            new.id = Some(id);
            let joining = self.joining(offer.organization(), id, &offer.email, offer.role).await?;
            let manager = self.manager.with_batch(offer.spending().then(joining));
            let outcome = match (manager.has_passwords(), &password) {
                (false, _) => {
                    manager.register_by("invitation", new, options.clone()).await.map(Some)
                }
                (true, Some(password)) => manager.register(new, password, options.clone()).await,
                (true, None) => {
                    Err(InvalidValue::new("missing", "Field required").at("password").into())
                }
            };
            // The user may have been created even though a hook refused the sign-in.
            let stored = match &outcome {
                Ok(Some(signed_in)) => Some(signed_in.user.clone()),
                _ => self.manager.get_user(id).await.ok(),
            };
            if let Some(user) = stored {
                self.manager.report(offer.event(), &user).await;
            }
            Ok((offer.standing.organization, outcome?.ok_or(AuraError::UserAlreadyExists)?))
        })
        .await
    }

    /// Looks up the invitation for a token, without using it up.
    pub(crate) async fn offer(&self, token: &str) -> Result<Offer> {
        let token = VerificationToken::parse(token).ok_or(AuraError::InvalidToken)?;
        self.find_offer(INVITATIONS.by(DIGEST, token.digest()))
            .await?
            .ok_or(AuraError::InvalidToken)
    }

    /// Whether the invited email address is registered. Only someone with the mailed token learns
    /// this, so it does not allow account enumeration.
    pub(crate) async fn has_account(&self, offer: &Offer) -> Result<bool> {
        Ok(self.manager.find_user(&offer.email).await?.is_some())
    }

    pub(crate) async fn has_invited(&self, email: &Email) -> Result<bool> {
        let theirs = INVITATIONS.by(EMAIL, email.as_str());
        for row in
            self.manager.records().list(theirs, Paging::default().newest_first()).await?.items
        {
            if self.find_offer(INVITATIONS.by(DIGEST, row.get(DIGEST)?)).await?.is_some() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Finds an invitation, and checks that its sender could still send it. A demotion already
    /// deletes the sender's invitations. This check also covers a role that the app has redefined,
    /// a sender who lacks a newly required second factor, and a sender disabled by a program
    /// without this plugin.
    async fn find_offer(&self, key: Filter) -> Result<Option<Offer>> {
        let Some(mut found) = self.manager.records().get_with(key, ORGANIZATION).await? else {
            return Ok(None);
        };
        let Some(organization) = found.take_record(ORGANIZATION) else { return Ok(None) };
        let (invitation, roles) = (Invitation::of(&found.record)?, &self.settings.roles);
        let sender = self.find_seat(invitation.organization_id, invitation.invited_by).await?;
        let sender =
            sender.filter(|it| !it.user.disabled && roles.may_invite(&it.role, &invitation.role));
        let Some((sender, role)) = sender.zip(roles.find(&invitation.role)) else {
            return Ok(None);
        };
        let organization = self.settings.fields.read(&organization)?;
        if organization.require_second_factor
            && !has_second_factor(&self.manager, sender.user.id).await?
        {
            return Ok(None);
        }
        Ok(Some(Offer {
            digest: found.record.get(DIGEST)?,
            standing: Standing { organization, actor: Some((sender.user.id, sender.role)) },
            sender: sender.user,
            email: Email::from_stored(invitation.email.clone()),
            role,
            invitation,
        }))
    }
}
