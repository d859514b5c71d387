//! Sends, lists and withdraws invitations.

use std::net::IpAddr;
use std::time::Duration;

use aura_app::plugin::{Batch, ID, Paging, Record, Role};
use aura_app::uuid::Uuid;
use aura_app::{
    ConfigError, Email, ListPage, Notice, RateLimit, Result, Timestamp, UserId, VerificationToken,
};
use schemars::JsonSchema;
use serde::Serialize;

use super::{OrganizationManager, Sequel, Standing};
use crate::errors::{
    ALREADY_MEMBER, CHANGED, NO_INVITATION, TOO_MANY_INVITATIONS, TOO_MANY_MEMBERS,
};
use crate::events::{INVITATION_SENT, INVITATION_WITHDRAWN, event};
use crate::hooks::Change;
use crate::names::is_fit_for_mail;
use crate::organization::Organization;
use crate::permissions::INVITE;
use crate::tables::{
    self, CREATED, DIGEST, EMAIL, EXPIRES, INVITATIONS, MEMBERS, ORGANIZATION, ROLE, SENDER,
};

const MAX_OPEN: u64 = 1000;

/// An invitation that has not been accepted, without its link.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Invitation {
    /// The invitation's id. It is not secret.
    pub id: Uuid,
    /// The organization that it invites to.
    pub organization_id: Uuid,
    /// The invited email address.
    pub email: String,
    /// The name of the role that it offers.
    pub role: String,
    /// The member who last sent it. The invitation works only while they would still be allowed to
    /// send it.
    #[schemars(with = "Uuid")]
    pub invited_by: UserId,
    /// When it was sent last.
    pub created_at: Timestamp,
    /// When it stops working.
    pub expires_at: Timestamp,
}

impl Invitation {
    pub(super) fn of(row: &Record) -> Result<Self> {
        Ok(Self {
            id: row.id(),
            organization_id: row.get(ORGANIZATION)?,
            email: row.get(EMAIL)?,
            role: row.get(ROLE)?,
            invited_by: row.get(SENDER)?,
            created_at: row.get(CREATED)?,
            expires_at: row.get(EXPIRES)?,
        })
    }
}

impl OrganizationManager {
    /// Returns a page of an organization's pending invitations.
    ///
    /// # Errors
    ///
    /// `AuraError::Validation` if the page limit is out of range, and the
    /// [common errors](Self#errors).
    pub async fn invitations(
        &self,
        id: Uuid,
        paging: Paging,
    ) -> Result<ListPage<Invitation, Uuid>> {
        self.permitted(id, INVITE).await?;
        let page = self.manager.records().list(INVITATIONS.by(ORGANIZATION, id), paging).await?;
        Ok(ListPage::new(page.items.iter().map(Invitation::of).collect::<Result<_>>()?, page.next))
    }

    /// Mails a link for joining the organization with this role. It replaces any earlier invitation
    /// to the same email address.
    ///
    /// ```
    /// use aura_app::{Authenticated, Email, Result, UserManager};
    /// use aura_organizations::{Invitation, OrganizationManager};
    ///
    /// async fn invite_bob(manager: &UserManager, sender: &Authenticated) -> Result<Invitation> {
    ///     let organizations = OrganizationManager::acting(manager, sender)?;
    ///     let acme = organizations.get("acme").await?;
    ///     organizations.invite(acme.id, &Email::parse("bob@example.com")?, "member").await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - `AuraError::Validation` if the role is not declared.
    /// - `already_member`, `too_many_members` or `too_many_invitations` (all 409).
    /// - `AuraError::RateLimited` if the sender, the organization, the IP address or the recipient
    ///   is over its hourly limit.
    /// - `AuraError::Config` if there is no mailer or no [acting user](Self::acting).
    /// - The [common errors](Self#errors).
    pub async fn invite(&self, id: Uuid, email: &Email, role: &str) -> Result<Invitation> {
        self.change(|| async {
            let standing = self.permitted(id, INVITE).await?;
            let email = email.without_invisible().map_err(|fault| fault.at("email"))?;
            let role = self.settings.roles.parse(role)?;
            let theirs = INVITATIONS.by(ORGANIZATION, id).and(EMAIL, email.as_str());
            let earlier = self.manager.records().get(theirs).await?;
            self.send(&standing, email, role, earlier).await
        })
        .await
    }

    /// Sends an invitation again, with a new link and a new expiry. The old link stops working.
    ///
    /// # Errors
    ///
    /// `organization_invitation_not_found` (404) if the organization has no such pending
    /// invitation, and the errors of [`invite`](Self::invite).
    pub async fn resend_invitation(&self, id: Uuid, invitation: Uuid) -> Result<Invitation> {
        self.change(|| async {
            let (standing, row) = self.find_invitation(id, invitation).await?;
            let role = self.settings.roles.parse(&row.get(ROLE)?)?;
            self.send(&standing, Email::from_stored(row.get(EMAIL)?), role, Some(row)).await
        })
        .await
    }

    /// Withdraws an invitation, so that its link stops working.
    ///
    /// # Errors
    ///
    /// `organization_invitation_not_found` (404) if the organization has no such pending
    /// invitation, and the [common errors](Self#errors).
    pub async fn withdraw_invitation(&self, id: Uuid, invitation: Uuid) -> Result<()> {
        self.change(|| async {
            let (standing, row) = self.find_invitation(id, invitation).await?;
            let (email, batch) =
                (Email::from_stored(row.get(EMAIL)?), self.voiding(&standing, &row)?);
            self.ask_hooks(&standing.organization, Change::WithdrawInvitation { email: &email })
                .await?;
            let withdrawn = event(INVITATION_WITHDRAWN, id).with("invitation_id", invitation);
            self.commit(standing.unchanged().then(batch), vec![Sequel::EventFor(withdrawn, email)])
                .await
        })
        .await
    }

    async fn find_invitation(&self, id: Uuid, invitation: Uuid) -> Result<(Standing, Record)> {
        let standing = self.permitted(id, INVITE).await?;
        let row = self.manager.records().get(INVITATIONS.by(ID, invitation).and(ORGANIZATION, id));
        Ok((standing, row.await?.ok_or(NO_INVITATION)?))
    }

    /// The step that deletes an invitation. The caller must hold the role that it offers.
    fn voiding(&self, standing: &Standing, row: &Record) -> Result<Batch> {
        let role = row.get(ROLE)?;
        self.require_role(standing, |held| self.settings.roles.covers(held, &role))?;
        Ok(Batch::new().delete_or(INVITATIONS.by(DIGEST, row.get(DIGEST)?), CHANGED))
    }

    async fn send(
        &self,
        standing: &Standing,
        email: Email,
        role: Role,
        earlier: Option<Record>,
    ) -> Result<Invitation> {
        let (manager, organization, id) =
            (&self.manager, &standing.organization, standing.organization.id);
        let needs = || ConfigError::new("an invitation", "needs a sender and a mailer");
        let sender = self.caller_id().filter(|_| manager.has_mailer()).ok_or_else(needs)?;
        self.require_say_over(standing, role.name()).await?;
        let theirs = INVITATIONS.by(ORGANIZATION, id).and(EMAIL, email.as_str());
        let replacing = match &earlier {
            Some(row) => self.voiding(standing, row)?,
            // An expired invitation still occupies the unique key, so it is deleted. One that was
            // sent concurrently must not be lost, so it causes a retry.
            None => Batch::new().at_most(0, theirs.clone(), CHANGED).delete(theirs),
        };
        // The same queries run whether or not the email address is registered, to prevent account
        // enumeration by timing.
        let invitee =
            manager.find_user(&email).await?.map_or_else(UserId::generate, |user| user.id);
        if manager.records().get(tables::member(id, invitee)).await?.is_some() {
            return Err(ALREADY_MEMBER.into());
        }
        self.require_room(organization).await?;
        self.ask_hooks(organization, Change::Invite { email: &email, role }).await?;
        self.count_invitation(id, sender, &email).await?;

        let (token, now) = (VerificationToken::generate()?, manager.now());
        let own_page = self.settings.invitation_path.as_deref();
        let link = manager.link_to("accept-invitation", own_page, &token)?;
        let valid_for = Duration::from_secs(u64::from(self.settings.invitation_days) * 86_400);
        let row =
            (INVITATIONS.record().with(ID, earlier.map_or_else(Uuid::now_v7, |row| row.id())))
                .with(ORGANIZATION, id)
                .with(SENDER, sender)
                .with(EMAIL, email.as_str())
                .with(ROLE, role.name())
                .with(DIGEST, token.digest())
                .with(CREATED, now)
                .with(EXPIRES, now + valid_for);
        let invitation = Invitation::of(&row)?;
        let batch = (standing.unchanged().then(replacing).insert(row))
            .at_most(0, tables::member(id, invitee), ALREADY_MEMBER)
            .at_most(MAX_OPEN, INVITATIONS.by(ORGANIZATION, id), TOO_MANY_INVITATIONS);
        let sent = event(INVITATION_SENT, id)
            .with("invitation_id", invitation.id)
            .with("role", role.name());
        let mail =
            Sequel::Mail { to: email.clone(), notice: notice(organization), link, valid_for };
        self.commit(batch, vec![mail, Sequel::EventFor(sent, email)]).await.map(|()| invitation)
    }

    /// An invitation does not reserve a place. This check only avoids mailing a link to an
    /// organization that is already full.
    async fn require_room(&self, organization: &Organization) -> Result<()> {
        let count = self.manager.records().count(MEMBERS.by(ORGANIZATION, organization.id)).await?;
        if count < self.max_members(organization).await? {
            Ok(())
        } else {
            Err(TOO_MANY_MEMBERS.into())
        }
    }

    /// Applies the rate limits. The recipient's limit is checked here too, because the outbox would
    /// drop the email silently.
    async fn count_invitation(&self, id: Uuid, sender: UserId, to: &Email) -> Result<()> {
        let (manager, hourly) = (&self.manager, self.settings.invitations_per_hour);
        let limits = [
            ("invitations_by_user", Some(sender.to_string()), hourly),
            ("invitations_by_organization", Some(id.to_string()), hourly),
            ("invitations_by_address", manager.client().address().map(network), 4 * hourly),
            ("invitations_to_recipient", Some(to.to_string()), manager.config().rate_limit_mails),
        ];
        for (name, subject, count) in limits {
            if let Some(subject) = subject {
                manager
                    .rate_limit(name, &subject, RateLimit::per_hour(count), Some(sender))
                    .await?;
            }
        }
        Ok(())
    }
}

/// Groups IPv6 addresses by /64, because one client usually controls a whole /64.
fn network(address: IpAddr) -> String {
    match address.to_canonical() {
        IpAddr::V4(address) => address.to_string(),
        IpAddr::V6(address) => format!("{:x}", address.to_bits() >> 64),
    }
}

/// To limit spam and phishing, the only user-written text in the email is the organization's name,
/// and only if it passes `is_fit_for_mail`.
fn notice(organization: &Organization) -> Notice {
    let name = Some(&*organization.name).filter(|name| is_fit_for_mail(name));
    let text = match name {
        Some(_) => "You are invited to join the organization \"{organization}\" at {app}.",
        None => "You are invited to join an organization at {app}.",
    };
    let advice =
        "A user of {app} sent this invitation. If you do not expect it, you can ignore it.";
    let notice = Notice::new(INVITATION_SENT, "You are invited to an organization", text, advice);
    name.into_iter()
        .fold(notice.button("See the invitation"), |it, name| it.with("organization", name))
}
