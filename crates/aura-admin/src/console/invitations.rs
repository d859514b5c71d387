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

/// They are their sender's credentials, so those that an intruder sent go when the account is taken back.
pub(super) fn table() -> TableSpec {
    let columns =
        TableSpec::new(INVITATIONS).owner(SENDER).column(EMAIL).column(DIGEST).column(CREATED);
    columns.expires(EXPIRES).unique([DIGEST.name()]).index([EMAIL.name()]).credential()
}

/// An invitation that has not been accepted, without its link.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Invitation {
    /// Its id, which is no secret.
    pub id: Uuid,
    /// Who is invited.
    pub email: String,
    /// The user who sent it. It works only while they may invite.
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
    /// Mails someone a link with which they can sign up within seven days. It replaces any earlier one.
    ///
    /// # Errors
    ///
    /// `UserAlreadyExists` and `RateLimited`. `Config` with no [acting user](Self::acting), without a
    /// mailer, or while sign-up is closed.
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

    /// A page of the invitations that wait for an answer.
    pub async fn invitations(&self, paging: Paging) -> Result<ListPage<Invitation, Uuid>> {
        self.require(INVITE_USERS).await?;
        let page = self.manager.records().list(INVITATIONS.all(), paging).await?;
        Ok(ListPage::new(page.items.iter().map(Invitation::of).collect::<Result<_>>()?, page.next))
    }

    /// Withdraws an invitation.
    ///
    /// # Errors
    ///
    /// `invitation_not_found`.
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

/// The address may be a stranger's, so it has none of the sender's own words.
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

/// Whoever has followed the link of an invitation, and so has proved its address.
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

    /// Stores the user and spends the invitation together, and signs them in.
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

/// Deletes the invitations of someone who has signed up in another way. Anyone can sign up with an
/// address that they have not proved, so that spends none.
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

/// Whether its sender could send it now.
async fn is_backed(manager: &UserManager, row: &Record) -> Result<bool> {
    let settings = &State::of(manager)?.settings;
    let sender = find_user(manager, row.get(SENDER)?).await?;
    Ok(sender.is_some_and(|sender| !sender.disabled && settings.allows(&sender, INVITE_USERS)))
}
