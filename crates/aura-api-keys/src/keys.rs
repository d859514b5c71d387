//! Makes, lists, revokes and checks keys.

use std::sync::Arc;

use aura_app::chrono::TimeDelta;
use aura_app::plugin::{Batch, CredentialKind, ID, Paging, Record};
use aura_app::uuid::Uuid;
use aura_app::{
    AuraError, ConfigError, ErrorCode, FieldError, InvalidValue, ListPage, Name, Notice,
    PluginEvent, Principal, Result, Secret, Timestamp, TokenDigest, User, UserId, UserManager,
    async_trait,
};

use crate::format;
use crate::settings::ApiKeys;
use crate::table::{
    self, ApiKey, CREATED, DIGEST, EXPIRES, KEYS, LAST_USED, NAME, OWNER, SCOPES, SECOND_FACTOR,
    START, TENANT,
};

pub(crate) const TOO_MANY: ErrorCode =
    ErrorCode::new(409, "too_many_api_keys", "You have too many API keys; revoke one first");
pub(crate) const NOT_FOUND: ErrorCode =
    ErrorCode::new(404, "api_key_not_found", "API key not found");
pub(crate) const NOT_MEMBER: ErrorCode =
    ErrorCode::new(404, "not_a_member", "You are not a member of this organization");
pub(crate) const WAS_CREATED: &str = "api_key_created";
pub(crate) const WAS_REVOKED: &str = "api_key_revoked";

const MAX_NAME_CHARS: usize = 100;
/// A busy key costs one write in this long.
const LAST_USED_PRECISION: TimeDelta = TimeDelta::hours(1);

/// A key to make.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct NewApiKey {
    /// What to call it, in 1 to 100 characters.
    pub name: String,
    /// What it may do. Each must be declared.
    pub scopes: Vec<String>,
    /// When it stops working, which must be in the future.
    pub expires_at: Option<Timestamp>,
    /// The one organization in which it works. Its user must be a member.
    pub organization_id: Option<Uuid>,
    /// Whether the session that asks for it has shown a second factor.
    pub second_factor: bool,
}

impl NewApiKey {
    /// A key that does not expire.
    pub fn new(
        name: impl Into<String>,
        scopes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let scopes = scopes.into_iter().map(Into::into).collect();
        Self {
            name: name.into(),
            scopes,
            expires_at: None,
            organization_id: None,
            second_factor: false,
        }
    }

    /// Sets when it stops working.
    pub fn expires_at(self, at: impl Into<Option<Timestamp>>) -> Self {
        Self { expires_at: at.into(), ..self }
    }

    /// Confines it to an organization. It is deleted when its user leaves that.
    pub fn organization(self, id: impl Into<Option<Uuid>>) -> Self {
        Self { organization_id: id.into(), ..self }
    }

    /// Says whether the session that asks for it has shown a second factor. If not, the key does not
    /// work in an organization that requires one.
    pub fn second_factor(self, shown: bool) -> Self {
        Self { second_factor: shown, ..self }
    }
}

/// Creates, lists and revokes API keys from the app's own code.
#[derive(Clone, Debug)]
pub struct ApiKeyManager {
    manager: UserManager,
    pub(crate) settings: Arc<ApiKeys>,
}

impl ApiKeyManager {
    /// Acts through this manager, on the app's own authority.
    ///
    /// # Errors
    ///
    /// `Config`, when the plugin is not on.
    pub fn of(manager: &UserManager) -> Result<Self> {
        let problem = "is not on; add `.plugin(ApiKeys::new())`";
        let off = || ConfigError::new("the plugin `api-keys`", problem);
        let settings = Arc::clone(manager.plugin_state().ok_or_else(off)?);
        Ok(Self { manager: manager.clone(), settings })
    }

    /// Makes a key for a user, and mails them. This is the only time that its secret is known.
    ///
    /// On a user's request, give `of` a manager for their session. Then a request that is under way when
    /// the owner takes the account back makes no key.
    ///
    /// ```
    /// use aura_api_keys::{ApiKeyManager, NewApiKey};
    /// use aura_app::{Authenticated, Result, Secret, UserManager};
    ///
    /// async fn for_backups(manager: &UserManager, who: &Authenticated) -> Result<Secret> {
    ///     let new = NewApiKey::new("Backups", ["notes:read"]);
    ///     let keys = ApiKeyManager::of(&manager.for_session(who))?;
    ///     let (_, secret) = keys.create(&who.user, new).await?;
    ///     Ok(secret)
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// `Validation` for a bad name, scope or expiry, `not_a_member` for another's organization, and
    /// `too_many_api_keys` at the cap.
    pub async fn create(&self, user: &User, new: NewApiKey) -> Result<(ApiKey, Secret)> {
        let manager = &self.manager;
        let secret = format::generate(&self.settings.prefix)?;
        let membership = membership(manager, user, new.organization_id)?;
        let row = self
            .checked(new, manager.now())?
            .with(OWNER, user.id)
            .with(DIGEST, TokenDigest::of(secret.expose()))
            .with(START, format::start(&self.settings.prefix, &secret));
        let (key, user) = (ApiKey::of(&row)?, user.clone());
        let batch = membership.insert(row);
        let batch =
            batch.at_most(self.settings.max_per_user.into(), KEYS.by(OWNER, user.id), TOO_MANY);
        manager
            .run_uncancellable(|manager| async move {
                manager.records().apply(batch).await?;
                manager.notify(&user, notice(&key, &user)).await;
                let event = PluginEvent::new(WAS_CREATED).with("key_id", key.id);
                let event =
                    key.organization_id.iter().fold(event, |it, id| it.with("organization_id", id));
                manager.report(event.with("scopes", key.scopes.join(" ")), &user).await;
                Ok((key, secret))
            })
            .await
    }

    /// A page of a user's unexpired keys.
    ///
    /// # Errors
    ///
    /// `Validation` for a limit that is out of range.
    pub async fn list(&self, user_id: UserId, paging: Paging) -> Result<ListPage<ApiKey, Uuid>> {
        let page = self.manager.records().list(KEYS.by(OWNER, user_id), paging).await?;
        Ok(ListPage::new(page.items.iter().map(ApiKey::of).collect::<Result<_>>()?, page.next))
    }

    /// Revokes one of a user's keys. No later request passes with it, on any instance.
    ///
    /// # Errors
    ///
    /// `api_key_not_found`, also for someone else's key.
    pub async fn revoke(&self, user: &User, id: Uuid) -> Result<()> {
        let batch = Batch::new().delete_or(KEYS.by(ID, id).and(OWNER, user.id), NOT_FOUND);
        let user = user.clone();
        self.manager
            .run_uncancellable(|manager| async move {
                manager.records().apply(batch).await?;
                manager.report(PluginEvent::new(WAS_REVOKED).with("key_id", id), &user).await;
                Ok(())
            })
            .await
    }

    /// The row of a new key, less its owner and its secret. One error lists every bad field.
    fn checked(&self, new: NewApiKey, now: Timestamp) -> Result<Record> {
        let mut faults = Vec::<FieldError>::new();
        let mut require = |holds: bool, field: &str, why: String| {
            faults.extend((!holds).then(|| InvalidValue::new("value_error", why).at(field)));
        };
        let name = Name::parse(&new.name).unwrap_or_default();
        let is_named = (1..=MAX_NAME_CHARS).contains(&name.as_str().chars().count());
        require(is_named, "name", format!("Must be 1 to {MAX_NAME_CHARS} characters, on one line"));
        let declared = Vec::from_iter(self.settings.scopes.iter().map(|(scope, _)| scope.name()));
        let are_known = new.scopes.iter().all(|scope| declared.contains(&scope.as_str()));
        require(are_known, "scopes", format!("Each must be one of {}", declared.join(", ")));
        require(
            new.expires_at.is_none_or(|at| at > now),
            "expires_at",
            "Must be in the future".into(),
        );
        if !faults.is_empty() {
            return Err(AuraError::Validation(faults));
        }
        let chosen = declared.into_iter().filter(|scope| new.scopes.iter().any(|it| it == scope));
        let row = KEYS.record().with(NAME, name).with(SCOPES, Vec::from_iter(chosen).join(" "));
        let row = row.with(TENANT, new.organization_id).with(SECOND_FACTOR, new.second_factor);
        Ok(row.with(CREATED, now).with(EXPIRES, new.expires_at))
    }
}

/// The condition on which a key can belong to an organization.
fn membership(manager: &UserManager, user: &User, organization: Option<Uuid>) -> Result<Batch> {
    let Some(id) = organization else { return Ok(Batch::new()) };
    let none = || InvalidValue::new("value_error", "This app has no organizations");
    let tenants = manager.tenants().ok_or_else(|| none().at("organization_id"))?;
    Ok(tenants.while_member(user.id, id, NOT_MEMBER.into()))
}

/// An unverified address may be a stranger's, who gets none of the user's own words.
fn notice(key: &ApiKey, user: &User) -> Notice {
    let text = match user.email_verified {
        true => "The API key \"{name}\" was created for your account. Its scopes are: {scopes}.",
        false => "An API key was created for your account. Its scopes are: {scopes}.",
    };
    let advice = "If this was not you, reset your password now. That revokes all of your API keys.";
    let scopes = if key.scopes.is_empty() { "-".into() } else { key.scopes.join(", ") };
    let notice =
        Notice::new(WAS_CREATED, "An API key was created", text, advice).with("scopes", scopes);
    if user.email_verified { notice.with("name", key.name.as_str()) } else { notice }
}

/// Finds the holder of a key.
pub(crate) struct Keyring(pub(crate) ApiKeys);

#[async_trait]
impl CredentialKind for Keyring {
    fn prefix(&self) -> &str {
        &self.0.prefix
    }

    fn header(&self) -> Option<&str> {
        Some("x-api-key")
    }

    async fn resolve(
        &self,
        manager: &UserManager,
        key: &str,
        _: &str,
    ) -> Result<Option<Principal>> {
        if !format::is_well_formed(&self.0.prefix, key) {
            return Ok(None);
        }
        let found = manager.records().get_joined(KEYS.by(DIGEST, TokenDigest::of(key))).await?;
        let Some(mut found) = found else { return Ok(None) };
        let Some(mut user) = found.take_user(OWNER) else { return Ok(None) };
        if user.disabled {
            user = Box::pin(manager.recheck_disabled(user)).await?;
        }
        if user.disabled {
            return Ok(None);
        }
        let (row, id) = (&found.record, found.record.id());
        if let Some(limit) = self.0.rate_limit {
            Box::pin(manager.rate_limit("api_key", &id.to_string(), limit, Some(user.id))).await?;
        }
        let (last, now) = (row.get(LAST_USED)?, manager.now());
        if last.is_none_or(|last| now - last >= LAST_USED_PRECISION) {
            let noted = Batch::new().update(KEYS.by(ID, id).and(LAST_USED, last), LAST_USED, now);
            // The key is valid either way, and its next request tries again.
            if let Err(error) = Box::pin(manager.records().apply(noted)).await {
                tracing::warn!(%error, "could not note the use of an API key");
            }
        }
        let key =
            Principal::new("api_key", id, user, table::scopes(row)?).with_tenant(row.get(TENANT)?);
        Ok(Some(key.with_second_factor(row.get(SECOND_FACTOR)? == Some(true))))
    }
}
