//! The caller of a request, authenticated by a session or by a plugin's credential.

use std::sync::Arc;

use aura_core::uuid::Uuid;
use aura_core::{AuraError, RequestHeaders, Result, SessionToken, User, async_trait};
use aura_manager::{Authenticated, UserManager};

/// A longer value is rejected without a lookup.
const MAX_CREDENTIAL_BYTES: usize = 8192;

/// A permission that a credential, such as an API key or an OAuth token, can have. As a
/// [`Guard`](crate::Guard) it admits any [`Principal`] that has it. A session has every scope.
///
/// ```
/// const READ_NOTES: aura_app::Scope = aura_app::Scope::new("notes:read");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scope(&'static str);

impl Scope {
    /// Names a scope: up to 64 ASCII letters, digits and `:._-/`.
    pub const fn new(name: &'static str) -> Self {
        Self(name)
    }

    /// The name.
    pub const fn name(self) -> &'static str {
        self.0
    }
}

impl From<&'static str> for Scope {
    fn from(name: &'static str) -> Self {
        Self(name)
    }
}

/// An authenticated caller: a user who is not disabled, and the session or credential that they
/// used. A [`Scope`] guard passes one to the handler. Clones are cheap.
///
/// ```
/// use aura_app::{Principal, Result, Scope, UserId};
///
/// const WRITE_NOTES: Scope = Scope::new("notes:write");
///
/// fn author(caller: &Principal) -> Result<UserId> {
///     caller.require_scope(WRITE_NOTES)?;
///     Ok(caller.user().id)
/// }
/// ```
#[derive(Clone, Debug)]
pub struct Principal(Source);

#[derive(Clone, Debug)]
enum Source {
    Session(Arc<Authenticated>),
    Credential(Arc<Credential>),
}

#[derive(Clone, Debug)]
struct Credential {
    kind: &'static str,
    id: Uuid,
    user: User,
    scopes: Vec<String>,
    tenant: Option<Uuid>,
    second_factor: bool,
    client_id: Option<String>,
}

impl Principal {
    /// Builds the principal that a [`CredentialKind`] returns for a valid credential. `id`
    /// identifies the credential, and must not be its secret.
    pub fn new(kind: &'static str, id: Uuid, user: User, scopes: Vec<String>) -> Self {
        let credential = Credential {
            kind,
            id,
            user,
            scopes,
            tenant: None,
            second_factor: false,
            client_id: None,
        };
        Self(Source::Credential(Arc::new(credential)))
    }

    /// For a [`CredentialKind`]: limits the credential to one tenant, unless `tenant` is `None`.
    #[must_use]
    pub fn with_tenant(self, tenant: Option<Uuid>) -> Self {
        self.changed(|credential| credential.tenant = tenant)
    }

    /// For a [`CredentialKind`]: records whether the session that created the credential had passed
    /// a second factor.
    #[must_use]
    pub fn with_second_factor(self, shown: bool) -> Self {
        self.changed(|credential| credential.second_factor = shown)
    }

    /// For a [`CredentialKind`]: records the third-party app that the credential was issued to.
    #[must_use]
    pub fn with_client_id(self, id: String) -> Self {
        self.changed(|credential| credential.client_id = Some(id))
    }

    fn changed(mut self, change: impl FnOnce(&mut Credential)) -> Self {
        if let Source::Credential(credential) = &mut self.0 {
            change(Arc::make_mut(credential));
        }
        self
    }

    pub(crate) fn of_session(current: Arc<Authenticated>) -> Self {
        Self(Source::Session(current))
    }

    /// The user, as loaded for this request.
    pub fn user(&self) -> &User {
        match &self.0 {
            Source::Session(current) => &current.user,
            Source::Credential(credential) => &credential.user,
        }
    }

    /// How the caller authenticated: `session`, or the name that a plugin gives its credentials.
    pub fn kind(&self) -> &'static str {
        self.credential().map_or("session", |credential| credential.kind)
    }

    /// The id of the session or the credential. It is not a secret.
    pub fn id(&self) -> Uuid {
        match &self.0 {
            Source::Session(current) => current.session.id.uuid(),
            Source::Credential(credential) => credential.id,
        }
    }

    /// The session, or `None` if the caller used another credential.
    pub fn session(&self) -> Option<&Authenticated> {
        match &self.0 {
            Source::Session(current) => Some(current),
            Source::Credential(_) => None,
        }
    }

    /// The credential's scopes. `None` for a session, which has every scope.
    pub fn scopes(&self) -> Option<&[String]> {
        self.credential().map(|credential| credential.scopes.as_slice())
    }

    /// The one tenant in which the credential works. `None` if it is not confined to one.
    pub fn tenant(&self) -> Option<Uuid> {
        self.credential()?.tenant
    }

    /// Whether the session, or the one that created the credential, has passed a second factor.
    pub fn second_factor(&self) -> bool {
        match &self.0 {
            Source::Session(current) => current.session.second_factor,
            Source::Credential(credential) => credential.second_factor,
        }
    }

    /// The third-party app that acts for the user, such as an OAuth client. `None` if the user is
    /// calling directly.
    pub fn client_id(&self) -> Option<&str> {
        self.credential()?.client_id.as_deref()
    }

    /// Whether it has a scope.
    pub fn has_scope(&self, scope: impl Into<Scope>) -> bool {
        let scope = scope.into();
        self.scopes().is_none_or(|scopes| scopes.iter().any(|held| held == scope.0))
    }

    /// Checks that the caller has a scope.
    ///
    /// # Errors
    ///
    /// [`AuraError::InsufficientScope`] (403) if it does not.
    pub fn require_scope(&self, scope: impl Into<Scope>) -> Result<()> {
        let scope = scope.into();
        if self.has_scope(scope) { Ok(()) } else { Err(AuraError::InsufficientScope(scope.0)) }
    }

    fn credential(&self) -> Option<&Credential> {
        match &self.0 {
            Source::Session(_) => None,
            Source::Credential(credential) => Some(credential),
        }
    }
}

/// A kind of credential other than a session token, such as an API key, that a client sends as
/// `Authorization: Bearer`. Only guards that ask for the request's [`Principal`] accept one.
///
/// ```
/// use aura_app::plugin::CredentialKind;
/// use aura_app::uuid::Uuid;
/// use aura_app::{Principal, Result, TokenDigest, UserId, UserManager, async_trait};
///
/// struct DeployKeys;
///
/// #[async_trait]
/// impl CredentialKind for DeployKeys {
///     fn prefix(&self) -> &str {
///         "deploy_"
///     }
///
///     async fn resolve(
///         &self,
///         manager: &UserManager,
///         credential: &str,
///         _path: &str,
///     ) -> Result<Option<Principal>> {
///         // `find_key` queries your own table, which stores only the digest of each key.
///         let Some((id, owner)) = find_key(TokenDigest::of(credential)).await? else {
///             return Ok(None);
///         };
///         let user = manager.get_user(owner).await?;
///         Ok(Some(Principal::new("deploy_key", id, user, vec!["deploy".into()])))
///     }
/// }
/// # async fn find_key(_: TokenDigest) -> Result<Option<(Uuid, UserId)>> { Ok(None) }
/// ```
#[async_trait]
#[cfg_attr(not(feature = "plugins"), allow(unreachable_pub))]
pub trait CredentialKind: Send + Sync + 'static {
    /// The prefix that every credential of this kind starts with. A value that has the format of a
    /// [`SessionToken`] is always treated as a session token.
    fn prefix(&self) -> &str;

    /// The lower-case name of another header that may carry the credential, such as `x-api-key`.
    fn header(&self) -> Option<&str> {
        None
    }

    /// Parameters for the `WWW-Authenticate: Bearer` header of a request that is rejected at this
    /// path. They tell the client how to obtain a credential.
    fn challenge(&self, path: &str) -> Option<Arc<str>> {
        let _ = path;
        None
    }

    /// Looks up a credential and its user. Return `Ok(None)` if it is unknown, expired or revoked,
    /// which gives a 401. Cache nothing, so that revocation takes effect at once. Aura itself
    /// rejects a disabled user. `path` is the request's path, for a credential that is valid in
    /// only one part of the app.
    ///
    /// # Errors
    ///
    /// Return an error only if the lookup fails ([`AuraError::Storage`]) or the client needs
    /// another response than a 401, such as [`AuraError::RateLimited`].
    async fn resolve(
        &self,
        manager: &UserManager,
        credential: &str,
        path: &str,
    ) -> Result<Option<Principal>>;
}

/// The plugin credential that a request carries, if any.
pub(super) enum Presented<'a> {
    Nothing,
    One(&'a dyn CredentialKind, &'a str),
    /// An unreadable credential, or two different ones.
    Invalid,
}

pub(super) fn presented<'a>(
    kinds: &'a [Box<dyn CredentialKind>],
    headers: &'a dyn RequestHeaders,
) -> Presented<'a> {
    let mut found = Presented::Nothing;
    for kind in kinds {
        let is_one = |value: &&[u8]| {
            value.starts_with(kind.prefix().as_bytes()) && SessionToken::parse(value).is_none()
        };
        let bearers = headers.all("authorization").into_iter().filter_map(bearer).filter(is_one);
        let own = kind.header().into_iter().flat_map(|name| headers.all(name));
        // An app may use that header for something else, such as a gateway's key.
        for value in bearers.chain(own.map(<[u8]>::trim_ascii).filter(is_one)) {
            let text = str::from_utf8(value).ok().filter(|_| value.len() <= MAX_CREDENTIAL_BYTES);
            found = match (found, text) {
                (Presented::Nothing, Some(text)) => Presented::One(&**kind, text),
                (Presented::One(kind, first), Some(text)) if first == text => {
                    Presented::One(kind, text)
                }
                _ => return Presented::Invalid,
            };
        }
    }
    found
}

pub(super) fn bearer(value: &[u8]) -> Option<&[u8]> {
    let (scheme, rest) = value.trim_ascii().split_at_checked("Bearer ".len())?;
    scheme.eq_ignore_ascii_case(b"Bearer ").then(|| rest.trim_ascii())
}
