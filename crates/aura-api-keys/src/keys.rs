//! Creates, lists, revokes and checks API keys.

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
/// `last_used_at` is written at most this often, so that a busy key does not write on every
/// request.
const LAST_USED_PRECISION: TimeDelta = TimeDelta::hours(1);

/// The settings of an API key to create with [`ApiKeyManager::create`].
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct NewApiKey {
    /// The key's name, in 1 to 100 characters.
    pub name: String,
    /// The key's scopes. Each must be declared with [`ApiKeys::scope`].
    pub scopes: Vec<String>,
    /// When it stops working, which must be in the future.
    pub expires_at: Option<Timestamp>,
    /// The only organization in which the key works. The user must be a member.
    pub organization_id: Option<Uuid>,
    /// Whether the session that creates the key has passed a second factor.
    pub second_factor: bool,
}

impl NewApiKey {
    /// A key with this name and these scopes, which does not expire.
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

    /// Restricts the key to one organization. The key is deleted when its user leaves it.
    pub fn organization(self, id: impl Into<Option<Uuid>>) -> Self {
        Self { organization_id: id.into(), ..self }
    }

    /// Sets whether the session that creates the key has passed a second factor. If it has not, the
    /// key does not work in an organization that requires one.
    pub fn second_factor(self, shown: bool) -> Self {
        Self { second_factor: shown, ..self }
    }
}

/// Creates, lists and revokes API keys from the app's own code.
///
/// ```
/// use aura_api_keys::ApiKeyManager;
/// use aura_app::plugin::Paging;
/// use aura_app::{Result, User, UserManager};
///
/// async fn revoke_unused(manager: &UserManager, user: &User) -> Result<()> {
///     let keys = ApiKeyManager::of(manager)?;
///     for key in keys.list(user.id, Paging::default().limit(1000)).await?.items {
///         if key.last_used_at.is_none() {
///             keys.revoke(user, key.id).await?;
///         }
///     }
///     Ok(())
/// }
/// ```
#[derive(Clone, Debug)]
pub struct ApiKeyManager {
    manager: UserManager,
    pub(crate) settings: Arc<ApiKeys>,
}

impl ApiKeyManager {
    /// Returns a manager that acts as the app itself, with no permission checks.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`ApiKeys`] plugin is not enabled.
    pub fn of(manager: &UserManager) -> Result<Self> {
        let problem = "is not on; add `.plugin(ApiKeys::new())`";
        let off = || ConfigError::new("the plugin `api-keys`", problem);
        let settings = Arc::clone(manager.plugin_state().ok_or_else(off)?);
        Ok(Self { manager: manager.clone(), settings })
    }

    /// Creates a key for a user, and notifies them by email. Only a hash of the secret is stored,
    /// so this is the only time that it can be read.
    ///
    /// When handling a user's request, pass [`of`](Self::of) a manager for their session, as below.
    /// An attacker's request that is still running when the owner recovers the account then creates
    /// no key.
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
    /// - [`AuraError::Validation`] for an invalid name, scope or expiry, or for an organization in
    ///   an app that has none.
    /// - `not_a_member` (404) if the user is not a member of the organization.
    /// - `too_many_api_keys` (409) if the user has reached [`ApiKeys::max_per_user`].
    /// - [`AuraError::ImpersonationRestricted`] if the manager's session is an impersonation.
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

    /// Returns a page of a user's unexpired keys.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if the page limit is out of range.
    pub async fn list(&self, user_id: UserId, paging: Paging) -> Result<ListPage<ApiKey, Uuid>> {
        let page = self.manager.records().list(KEYS.by(OWNER, user_id), paging).await?;
        Ok(ListPage::new(page.items.iter().map(ApiKey::of).collect::<Result<_>>()?, page.next))
    }

    /// Revokes one of a user's keys. It stops working at once, on every instance.
    ///
    /// # Errors
    ///
    /// `api_key_not_found` (404) if the key does not exist or belongs to another user.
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

    /// Validates a new key and builds its row, without the owner and the secret. All invalid fields
    /// are reported in one error.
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

/// A condition that fails the transaction unless the user is a member of the key's organization.
fn membership(manager: &UserManager, user: &User, organization: Option<Uuid>) -> Result<Batch> {
    let Some(id) = organization else { return Ok(Batch::new()) };
    let none = || InvalidValue::new("value_error", "This app has no organizations");
    let tenants = manager.tenants().ok_or_else(|| none().at("organization_id"))?;
    Ok(tenants.while_member(user.id, id, NOT_MEMBER.into()))
}

/// The key's name is mailed only to a verified email address. An unverified one may belong to
/// someone else, and the name could carry spam or phishing text.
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

/// Authenticates requests that carry an API key.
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
            // A failed write does not make the key invalid, and its next request tries again.
            if let Err(error) = Box::pin(manager.records().apply(noted)).await {
                tracing::warn!(%error, "could not note the use of an API key");
            }
        }
        let key =
            Principal::new("api_key", id, user, table::scopes(row)?).with_tenant(row.get(TENANT)?);
        Ok(Some(key.with_second_factor(row.get(SECOND_FACTOR)? == Some(true))))
    }
}
