//! Finds and shows users.

use std::collections::BTreeMap;

use aura_app::plugin::Paging;
use aura_app::serde_json::{Value, json};
use aura_app::uuid::Uuid;
use aura_app::{
    Account, AccountId, ListPage, Listing, Result, Session, SessionId, Table, Timestamp, User,
    UserId,
};
use schemars::JsonSchema;
use serde::Serialize;

use super::{AdminManager, Suspension};
use crate::errors::check_length;
use crate::permissions::READ_USERS;
use crate::roles::{self, find_user};

const MAX_SEARCH_CHARS: usize = 256;
const MAX_SESSIONS: u32 = 100;

/// A user, as the admin console lists them.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct UserSummary {
    /// Their id.
    #[schemars(with = "Uuid")]
    pub id: UserId,
    /// Their name. The user chose it, so treat it as untrusted text.
    pub name: String,
    /// Their email address.
    pub email: String,
    /// Whether their email address is verified.
    pub email_verified: bool,
    /// The URL of their picture.
    pub image: Option<String>,
    /// When they signed up.
    pub created_at: Timestamp,
    /// When they were last changed.
    pub updated_at: Timestamp,
    /// Whether they are disabled, and so cannot sign in.
    pub disabled: bool,
    /// The names of their roles.
    pub roles: Vec<String>,
    /// The app's public extra fields.
    pub fields: BTreeMap<String, Value>,
}

/// Everything that the admin console shows about one user.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct UserDetails {
    /// The user.
    #[serde(flatten)]
    pub user: UserSummary,
    /// Why and until when they are disabled, if they were disabled through the admin plugin.
    pub suspension: Option<Suspension>,
    /// Their sign-in methods.
    pub accounts: Vec<SignInMethod>,
    /// Their newest 100 sessions.
    pub sessions: Vec<SessionSummary>,
}

/// One of a user's sign-in methods.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SignInMethod {
    /// The id of its account.
    #[schemars(with = "Uuid")]
    pub id: AccountId,
    /// `credential` for a password, `totp`, `passkey`, or a provider's name.
    pub provider: String,
    /// What the user calls it, if it is a passkey.
    pub name: Option<String>,
    /// When it was added.
    pub created_at: Timestamp,
}

/// One of a user's sessions.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct SessionSummary {
    /// The session's id. It is not secret.
    #[schemars(with = "Uuid")]
    pub id: SessionId,
    /// When it was opened.
    pub created_at: Timestamp,
    /// When it ends.
    pub expires_at: Timestamp,
    /// The IP address that opened it.
    pub ip_address: Option<String>,
    /// That client's user agent.
    pub user_agent: Option<String>,
    /// Who is impersonating the user in it, if anyone.
    #[schemars(with = "Option<Uuid>")]
    pub impersonated_by: Option<UserId>,
}

impl From<Session> for SessionSummary {
    fn from(session: Session) -> Self {
        let impersonated_by = session.impersonated_by();
        let Session { id, created_at, expires_at, ip_address, user_agent, .. } = session;
        Self { id, created_at, expires_at, ip_address, user_agent, impersonated_by }
    }
}

impl AdminManager {
    /// Returns a page of users, oldest first. `search` is part of a name or an email address, or a
    /// whole user id. An empty `search` matches everyone.
    ///
    /// # Errors
    ///
    /// `AuraError::Validation` if `search` is over 256 characters or the page limit is out of
    /// range, and the [common errors](Self#errors).
    pub async fn users(&self, search: &str, paging: Paging) -> Result<ListPage<UserSummary, Uuid>> {
        self.require(READ_USERS).await?;
        check_length("search", search, MAX_SEARCH_CHARS)?;
        let search = search.trim();
        if let (Ok(id), None) = (search.parse(), paging.after)
            && let Some(user) = find_user(&self.manager, id).await?
        {
            return Ok(ListPage::new(vec![self.summary(&user)], None));
        }
        let mut listing = Listing::default().limit(paging.limit);
        listing.after = paging.after.map(UserId::from);
        listing.search = Some(search.to_owned()).filter(|text| !text.is_empty());
        let page = self.manager.list_users(&listing).await?;
        let users = page.items.iter().map(|user| self.summary(user));
        Ok(ListPage::new(users.collect(), page.next.map(UserId::uuid)))
    }

    /// Returns one user, with their sign-in methods and sessions.
    ///
    /// # Errors
    ///
    /// The [common errors](Self#errors).
    pub async fn user(&self, id: UserId) -> Result<UserDetails> {
        self.require(READ_USERS).await?;
        self.details(&self.current_user(id).await?).await
    }

    /// Loads the user, first enabling them if their suspension has ended.
    pub(crate) async fn current_user(&self, id: UserId) -> Result<User> {
        self.manager.recheck_disabled(self.manager.get_user(id).await?).await
    }

    pub(crate) async fn details(&self, user: &User) -> Result<UserDetails> {
        let (manager, now) = (&self.manager, self.manager.now());
        let sessions =
            manager.backend().page_sessions_by_user(user.id, now, None, MAX_SESSIONS).await?;
        Ok(UserDetails {
            user: self.summary(user),
            suspension: self.suspension_of(user).await?,
            accounts: self.sign_in_methods(user.id).await?,
            sessions: sessions.into_iter().map(SessionSummary::from).collect(),
        })
    }

    pub(crate) fn summary(&self, user: &User) -> UserSummary {
        let public = self.manager.schema().fields(Table::User).filter(|field| field.public);
        UserSummary {
            id: user.id,
            name: user.name.clone(),
            email: user.email.to_string(),
            email_verified: user.email_verified,
            image: user.image.clone(),
            created_at: user.created_at,
            updated_at: user.updated_at,
            disabled: user.disabled,
            roles: roles::names(user).map(String::from).collect(),
            fields: public.map(|it| (it.name.into(), json!(user.extra.value(it.name)))).collect(),
        }
    }

    async fn sign_in_methods(&self, id: UserId) -> Result<Vec<SignInMethod>> {
        let accounts = self.manager.list_accounts(id).await?;
        let passkeys = match accounts.iter().any(|it| it.provider_id == Account::PASSKEY) {
            true => self.manager.list_passkeys(id).await?,
            false => Vec::new(),
        };
        let method = |account: Account| SignInMethod {
            id: account.id,
            name: passkeys.iter().find(|it| it.id == account.id).map(|it| it.name.clone()),
            provider: account.provider_id,
            created_at: account.created_at,
        };
        Ok(accounts.into_iter().map(method).collect())
    }
}
