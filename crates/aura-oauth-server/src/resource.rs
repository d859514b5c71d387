//! The APIs that tokens are for (RFC 8707).

use std::sync::Arc;

use aura_app::Scope;
use aura_app::url::Url;

pub(crate) const KEEPS_ACCESS: &str = "Keep its access after you sign out";

/// The scopes that OpenID Connect defines, with the words that users see.
pub(crate) const IDENTITY_SCOPES: [(&str, &str); 4] = [
    ("openid", "Know who you are"),
    ("profile", "See your name and picture"),
    ("email", "See your email address"),
    ("offline_access", KEEPS_ACCESS),
];

/// Limited because the URL is part of a unique index.
const MAX_URL_BYTES: usize = 255;
const MAX_SCOPES: usize = 100;

pub(crate) fn is_identity_scope(name: &str) -> bool {
    IDENTITY_SCOPES.iter().any(|(known, _)| *known == name)
}

/// An API that access tokens are issued for, with its scopes. A token for one resource is not
/// accepted by any other.
///
/// ```
/// use aura_app::Scope;
/// use aura_oauth_server::Resource;
///
/// let own = Resource::new("/api").scope(Scope::new("notes:read"), "Read your notes");
/// let other = Resource::external("https://reports.example.com")
///     .scope(Scope::new("reports"), "Run reports")
///     .jwt();
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Resource {
    location: String,
    is_external: bool,
    pub(crate) scopes: Vec<(Scope, String)>,
    pub(crate) takes_jwt: bool,
    pub(crate) introspectors: Vec<String>,
}

impl Resource {
    /// A resource made of the app's own routes at and under `path`, except those that belong to a
    /// resource with a longer path. Clients identify it by `base_url` followed by `path`.
    pub fn new(path: impl Into<String>) -> Self {
        let (scopes, takes_jwt, introspectors) = Default::default();
        Self { location: path.into(), is_external: false, scopes, takes_jwt, introspectors }
    }

    /// A resource that another service hosts, identified by its URL. The service checks tokens by
    /// [introspection](Self::introspected_by), or verifies them as [JWTs](Self::jwt).
    pub fn external(url: impl Into<String>) -> Self {
        Self { is_external: true, ..Self::new(url) }
    }

    /// Declares a scope, with the description that the consent page shows. A resource needs
    /// 1 to 100 scopes.
    pub fn scope(mut self, scope: impl Into<Scope>, description: impl Into<String>) -> Self {
        self.scopes.push((scope.into(), description.into()));
        self
    }

    /// Issues JWT access tokens (RFC 9068) for an external resource, which can then verify them
    /// without calling this server. A token verified that way works until it expires, even if it
    /// has been revoked.
    pub fn jwt(self) -> Self {
        Self { takes_jwt: true, ..self }
    }

    /// Lets a confidential client introspect every access token for this resource, and not only its
    /// own.
    pub fn introspected_by(mut self, client_id: impl Into<String>) -> Self {
        self.introspectors.push(client_id.into());
        self
    }

    /// Validates the resource and resolves its URL. `base_url` must have no trailing slash.
    pub(crate) fn locate(&self, base_url: &str) -> Result<Located, String> {
        let fault =
            |problem: &str| format!("has the resource `{}`, which {problem}", self.location);
        let path = (!self.is_external).then(|| self.location.trim_end_matches('/').to_owned());
        let id = path.as_ref().map_or(self.location.clone(), |path| format!("{base_url}{path}"));
        let url = parse(&id).filter(|url| url.query().is_none() && id.len() <= MAX_URL_BYTES);
        let url = url.filter(|_| self.is_external || self.location.starts_with('/'));
        let url = url.ok_or_else(|| {
            fault("must be a path, or if external a URL, of up to 255 bytes with no query")
        })?;
        if self.takes_jwt && !self.is_external {
            return Err(fault("is the app's own, and so takes no JWT"));
        }
        let is_reserved = |(scope, _): &(Scope, _)| is_identity_scope(scope.name());
        if !(1..=MAX_SCOPES).contains(&self.scopes.len()) || self.scopes.iter().any(is_reserved) {
            return Err(fault("needs 1 to 100 scopes, none of them OpenID Connect's own"));
        }
        let metadata_path =
            format!(".well-known/oauth-protected-resource{}", url.path().trim_end_matches('/'));
        let origin = url.origin().ascii_serialization();
        let challenge = format!(r#"resource_metadata="{origin}/{metadata_path}""#).into();
        Ok(Located {
            id,
            canonical: canonical(&url).into(),
            path,
            metadata_path,
            challenge,
            declared: self.clone(),
        })
    }
}

/// A validated resource, with its URLs resolved.
pub(crate) struct Located {
    /// Its URL, as tokens store it.
    pub(crate) id: String,
    pub(crate) canonical: String,
    /// Its path, with no trailing slash. `None` for an external resource.
    pub(crate) path: Option<String>,
    /// Where its metadata is (RFC 9728), from the root of its host.
    pub(crate) metadata_path: String,
    /// The `WWW-Authenticate` parameter that points to the metadata.
    pub(crate) challenge: Arc<str>,
    pub(crate) declared: Resource,
}

impl Located {
    pub(crate) fn is_named(&self, text: &str) -> bool {
        parse(text).is_some_and(|url| canonical(&url) == self.canonical)
    }

    pub(crate) fn covers(&self, path: &str) -> bool {
        let rest = self.path.as_deref().and_then(|own| path.strip_prefix(own));
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }

    pub(crate) fn scopes(&self) -> impl Iterator<Item = &'static str> {
        self.declared.scopes.iter().map(|(scope, _)| scope.name())
    }

    pub(crate) fn has_scope(&self, name: &str) -> bool {
        self.scopes().any(|known| known == name)
    }
}

fn parse(text: &str) -> Option<Url> {
    Url::parse(text).ok().filter(|url| url.fragment().is_none())
}

/// Normalises a URL for comparison. Clients vary in the case of the host, in including the default
/// port, and in adding a trailing slash.
fn canonical(url: &Url) -> &str {
    url.as_str().strip_suffix('/').unwrap_or(url.as_str())
}
