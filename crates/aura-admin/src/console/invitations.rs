//! Invites people to sign up. An invitation carries no role.

use std::time::Duration;

use aura_app::plugin::{Batch, Column, ID, Paging, Record, RecordTable, TableSpec};
use aura_app::uuid::Uuid;
use aura_app::{
    AuraError, ConfigError, Email, InvalidValue, ListPage, Name, NewUser, Notice, Password,
    PluginEvent, RateLimit, Result, SignInOptions, SignedIn, Timestamp, TokenDigest, UserId,
    UserManager, VerificationToken,
};
use schemars::JsonSchema;
use serde::Serialize;

use super::{AdminManager, Subject};
use crate::audit::{INVITATION_SENT, INVITATION_WITHDRAWN};
use crate::errors::NO_INVITATION;
use crate::permissions::INVITE_USERS;
use crate::roles::find_user;
use crate::state::State;

const INVITATIONS: RecordTable = RecordTable::new("admin_invitations");
const SENDER: Column<UserId> = Column::new("invited_by");
const EMAIL: Column<String> = Column::new("email");
const DIGEST: Column<TokenDigest> = Column::new("token_hash");
const CREATED: Column<Timestamp> = Column::new("created_at");
const EXPIRES: Column<Timestamp> = Column::new("expires_at");

const VALID_FOR: Duration = Duration::from_secs(7 * 86_400);
const PER_SENDER: RateLimit = RateLimit::per_hour(100);

/// Invitations count as their sender's credentials. Those that an attacker sent after an account
/// takeover are therefore deleted when the owner recovers the account.
pub(super) fn table() -> TableSpec {
    let columns =
        TableSpec::new(INVITATIONS).owner(SENDER).column(EMAIL).column(DIGEST).column(CREATED);
    columns.expires(EXPIRES).unique([DIGEST.name()]).index([EMAIL.name()]).credential()
}

/// An invitation that has not been accepted, without its link.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Invitation {
    /// The invitation's id. It is not secret.
    pub id: Uuid,
    /// The invited email address.
    pub email: String,
    /// The user who sent it. The invitation works only while they have the permission to invite.
    #[schemars(with = "Uuid")]
    pub invited_by: UserId,
    /// When it was sent.
    pub created_at: Timestamp,
    /// When it stops working.
    pub expires_at: Timestamp,
}

impl Invitation {
    fn of(row: &Record) -> Result<Self> {
        Ok(Self {
            id: row.id(),
            email: row.get(EMAIL)?,
            invited_by: row.get(SENDER)?,
            created_at: row.get(CREATED)?,
            expires_at: row.get(EXPIRES)?,
        })
    }
}

impl AdminManager {
    /// Mails a sign-up link that is valid for seven days. It replaces any earlier invitation to the
    /// same email address.
    ///
    /// ```
    /// use aura_admin::{AdminManager, Invitation, Rights};
    /// use aura_app::{Email, Result, UserManager};
    ///
    /// async fn invite_bob(manager: &UserManager, rights: &Rights) -> Result<Invitation> {
    ///     let email = Email::parse("bob@example.com")?;
    ///     AdminManager::acting(manager, rights)?.invite(&email).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserAlreadyExists`] if the email address is registered.
    /// - [`AuraError::RateLimited`] if the sender or the recipient is over their hourly limit.
    /// - [`AuraError::Config`] if there is no [acting user](Self::acting) or no mailer, or sign-up
    ///   is closed.
    /// - The [common errors](Self#errors).
    pub async fn invite(&self, email: &Email) -> Result<Invitation> {
        self.act(INVITE_USERS, |attempt| async move {
            let (manager, settings) = (&self.manager, self.settings());
            let sender = attempt.actor.as_ref().filter(|_| self.invites());
            let needs = "needs a sender, a mailer, and a sign-up that is not closed";
            let sender = sender.ok_or_else(|| ConfigError::new("an invitation", needs))?.id;
            let email = email.without_invisible().map_err(|fault| fault.at("email"))?;
            if manager.find_user(&email).await?.is_some() {
                return Err(AuraError::UserAlreadyExists);
            }
            manager
                .rate_limit("admin_invitations", &sender.to_string(), PER_SENDER, Some(sender))
                .await?;
            self.count_mail("admin_invitation_mails", &email).await?;

            let (token, now) = (VerificationToken::generate()?, manager.now());
            let link = manager.link_to("join", settings.invitation_path.as_deref(), &token)?;
            let row = INVITATIONS.record().with(SENDER, sender).with(EMAIL, email.as_str());
            let row =
                row.with(DIGEST, token.digest()).with(CREATED, now).with(EXPIRES, now + VALID_FOR);
            let (invitation, event) = (Invitation::of(&row)?, PluginEvent::new(INVITATION_SENT));
            let replace = Batch::new().delete(INVITATIONS.by(EMAIL, email.as_str())).insert(row);
            let about = Subject { user_id: None, email: Some(&email) };
            let manager = attempt.with(replace).record(&event, about).await?;
            manager.mail_link(email.clone(), notice(), link, VALID_FOR).await;
            manager.report_about(event, Some(&email)).await;
            Ok(invitation)
        })
        .await
    }

    pub(crate) fn invites(&self) -> bool {
        self.settings().invites(self.manager.has_mailer())
    }

    /// Returns a page of the pending invitations.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if the page limit is out of range, and the
    /// [common errors](Self#errors).
    pub async fn invitations(&self, paging: Paging) -> Result<ListPage<Invitation, Uuid>> {
        self.require(INVITE_USERS).await?;
        let page = self.manager.records().list(INVITATIONS.all(), paging).await?;
        Ok(ListPage::new(page.items.iter().map(Invitation::of).collect::<Result<_>>()?, page.next))
    }

    /// Withdraws an invitation, so that its link stops working.
    ///
    /// # Errors
    ///
    /// `invitation_not_found` (404) if no pending invitation has this id, and the
    /// [common errors](Self#errors).
    pub async fn withdraw_invitation(&self, id: Uuid) -> Result<()> {
        self.act(INVITE_USERS, |attempt| async move {
            let row =
                self.manager.records().get(INVITATIONS.by(ID, id)).await?.ok_or(NO_INVITATION)?;
            let (email, event) =
                (Email::from_stored(row.get(EMAIL)?), PluginEvent::new(INVITATION_WITHDRAWN));
            let attempt =
                attempt.with(Batch::new().delete_or(INVITATIONS.by(ID, id), NO_INVITATION));
            let manager =
                attempt.record(&event, Subject { user_id: None, email: Some(&email) }).await?;
            manager.report_about(event, Some(&email)).await;
            Ok(())
        })
        .await
    }
}

/// The email contains no text written by the sender, so it cannot be used for spam or phishing.
fn notice() -> Notice {
    let advice = "If you do not want an account, you can ignore this mail.";
    Notice::new(
        INVITATION_SENT,
        "You are invited",
        "You are invited to create an account at {app}.",
        advice,
    )
    .button("Create an account")
}

/// Someone who has followed an invitation link, which verifies the invited email address.
pub(crate) struct Invited {
    id: Uuid,
    pub(crate) email: Email,
}

impl Invited {
    pub(crate) async fn by_token(manager: &UserManager, token: &str) -> Result<Self> {
        let token = VerificationToken::parse(token).ok_or(AuraError::InvalidToken)?;
        match manager.records().get(INVITATIONS.by(DIGEST, token.digest())).await? {
            Some(row) if is_backed(manager, &row).await? => {
                Ok(Self { id: row.id(), email: Email::from_stored(row.get(EMAIL)?) })
            }
            _ => Err(AuraError::InvalidToken),
        }
    }

    /// Creates the user and deletes the invitation in one transaction, then signs the user in.
    pub(crate) async fn sign_up(
        self,
        manager: &UserManager,
        name: &str,
        password: Option<String>,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let name = Name::parse(name).map_err(|fault| fault.at("name"))?;
        let new = NewUser::new(name, self.email).verified();
        let spend = Batch::new().delete_or(INVITATIONS.by(ID, self.id), AuraError::InvalidToken);
        let manager = manager.with_batch(spend);
        if !manager.has_passwords() {
            return manager.register_by("invitation", new, options).await;
        }
        let missing = || InvalidValue::new("missing", "Field required").at("password");
        let signed_in =
            manager.register(new, &Password::new(password.ok_or_else(missing)?), options).await?;
        signed_in.ok_or(AuraError::UserAlreadyExists)
    }
}

pub(crate) async fn is_invited(manager: &UserManager, email: &Email) -> Result<bool> {
    for row in rows_for(manager, email).await? {
        if is_backed(manager, &row).await? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Deletes the invitations of someone who has signed up without using one. It waits until the email
/// address is verified, because anyone can sign up with someone else's email address.
pub(crate) async fn spend_invitations(manager: &UserManager, email: &Email) -> Result<()> {
    if !manager.has_mailer() || rows_for(manager, email).await?.is_empty() {
        return Ok(());
    }
    if !manager.find_user(email).await?.is_some_and(|user| user.email_verified) {
        return Ok(());
    }
    manager.records().apply(Batch::new().delete(INVITATIONS.by(EMAIL, email.as_str()))).await
}

async fn rows_for(manager: &UserManager, email: &Email) -> Result<Vec<Record>> {
    Ok(manager
        .records()
        .list(INVITATIONS.by(EMAIL, email.as_str()), Paging::default())
        .await?
        .items)
}

/// Whether the invitation's sender is still enabled and still has the permission to invite.
async fn is_backed(manager: &UserManager, row: &Record) -> Result<bool> {
    let settings = &State::of(manager)?.settings;
    let sender = find_user(manager, row.get(SENDER)?).await?;
    Ok(sender.is_some_and(|sender| !sender.disabled && settings.allows(&sender, INVITE_USERS)))
}
