//! Who a request acts for: a session, or a credential that a plugin knows.

use std::sync::Arc;

use aura_core::uuid::Uuid;
use aura_core::{AuraError, RequestHeaders, Result, SessionToken, User, async_trait};
use aura_manager::{Authenticated, UserManager};

/// No longer value is taken for a credential.
const MAX_CREDENTIAL_BYTES: usize = 8192;

/// Something that a credential may be allowed to do. As a [`Guard`](crate::Guard) it admits any
/// [`Principal`] that has it.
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

/// The enabled user whom a request acts for, and what it may do. A guard for a [`Scope`] hands one to
/// the handler. Clones are cheap.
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
    /// For a [`CredentialKind`]: the holder of one of its credentials.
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

    /// For a [`CredentialKind`]: the credential works only in this tenant, if there is one.
    #[must_use]
    pub fn with_tenant(self, tenant: Option<Uuid>) -> Self {
        self.changed(|credential| credential.tenant = tenant)
    }

    /// For a [`CredentialKind`]: whether the session that made the credential had shown a second factor.
    #[must_use]
    pub fn with_second_factor(self, shown: bool) -> Self {
        self.changed(|credential| credential.second_factor = shown)
    }

    /// For a [`CredentialKind`]: the other app that the user gave the credential to.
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

    /// The user, as they stood when the request arrived.
    pub fn user(&self) -> &User {
        match &self.0 {
            Source::Session(current) => &current.user,
            Source::Credential(credential) => &credential.user,
        }
    }

    /// `session`, or what a plugin calls its credentials.
    pub fn kind(&self) -> &'static str {
        self.credential().map_or("session", |credential| credential.kind)
    }

    /// The id of the session or the credential. It is no secret.
    pub fn id(&self) -> Uuid {
        match &self.0 {
            Source::Session(current) => current.session.id.uuid(),
            Source::Credential(credential) => credential.id,
        }
    }

    /// The session, if it is one.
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

    /// Whether the session, or the one that made the credential, has shown a second factor.
    pub fn second_factor(&self) -> bool {
        match &self.0 {
            Source::Session(current) => current.session.second_factor,
            Source::Credential(credential) => credential.second_factor,
        }
    }

    /// The other app that acts for the user, such as an OAuth client. `None` if it is the user themselves.
    pub fn client_id(&self) -> Option<&str> {
        self.credential()?.client_id.as_deref()
    }

    /// Whether it has a scope.
    pub fn has_scope(&self, scope: impl Into<Scope>) -> bool {
        let scope = scope.into();
        self.scopes().is_none_or(|scopes| scopes.iter().any(|held| held == scope.0))
    }

    /// The same as a check.
    ///
    /// # Errors
    ///
    /// `InsufficientScope`, which is a 403.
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

/// A kind of secret, other than a session's token, that a client sends as `Authorization: Bearer`.
/// Only a guard that asks for the request's [`Principal`] takes one.
#[async_trait]
pub trait CredentialKind: Send + Sync + 'static {
    /// What each of them starts with. One that has the shape of a [`SessionToken`] is taken for that.
    fn prefix(&self) -> &str;

    /// The lower-case name of another header that may carry one.
    fn header(&self) -> Option<&str> {
        None
    }

    /// Parameters for the `WWW-Authenticate: Bearer` of a refusal at this path, which tell a client how
    /// to get one.
    fn challenge(&self, path: &str) -> Option<Arc<str>> {
        let _ = path;
        None
    }

    /// Finds whose it is. Read it with its user, and cache nothing. Aura turns a disabled user away.
    /// `path` is the request's, for a credential that works in one part of the app only.
    async fn resolve(
        &self,
        manager: &UserManager,
        credential: &str,
        path: &str,
    ) -> Result<Option<Principal>>;
}

/// What a request carries for the kinds that plugins have declared.
pub(super) enum Presented<'a> {
    Nothing,
    One(&'a dyn CredentialKind, &'a str),
    /// Something unreadable, or two that differ.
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
