//! OAuth clients and their metadata.

use aura_app::uuid::Uuid;
use aura_app::{FieldError, InvalidValue, Name, Scope, Timestamp, TokenDigest};

use crate::redirect_uri;
use crate::resource::{Located, is_identity_scope};

const MAX_NAME_CHARS: usize = 100;
const MAX_URIS: usize = 10;
const MAX_SCOPES: usize = 100;

/// A way for a client to get tokens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum GrantType {
    /// The authorization code flow with PKCE, which uses browser redirects.
    AuthorizationCode,
    /// Exchanges a refresh token for new tokens. Only clients with this grant type get refresh
    /// tokens.
    RefreshToken,
    /// The device flow (RFC 8628), in which the user types a code.
    DeviceCode,
}

impl GrantType {
    pub(crate) const ALL: [Self; 3] =
        [Self::AuthorizationCode, Self::RefreshToken, Self::DeviceCode];

    /// Its value in `grant_type`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AuthorizationCode => "authorization_code",
            Self::RefreshToken => "refresh_token",
            Self::DeviceCode => "urn:ietf:params:oauth:grant-type:device_code",
        }
    }

    pub(crate) fn parse(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|known| known.name() == name)
    }
}

/// A client's name, redirect URIs, grant types and scopes.
///
/// ```
/// use aura_oauth_server::{ClientMetadata, GrantType};
///
/// let wiki = ClientMetadata::new("Wiki").redirect_uri("https://wiki.example.com/callback");
/// let tool = ClientMetadata::new("Notes CLI")
///     .grant_types([GrantType::DeviceCode, GrantType::RefreshToken]);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct ClientMetadata {
    /// The name that users see, in 1 to 100 characters.
    pub name: String,
    /// The URIs that can receive an authorization code: up to 10. A request must match one exactly,
    /// except for the port of a loopback URI.
    pub redirect_uris: Vec<String>,
    /// Where users can be sent after a logout that the client asked for: up to 10.
    pub post_logout_redirect_uris: Vec<String>,
    /// The grant types that the client can use.
    pub grant_types: Vec<GrantType>,
    /// The resource scopes that the client can request, or `None` for all. It can always request
    /// the OpenID Connect scopes.
    pub scopes: Option<Vec<String>>,
    /// Whether the consent page is skipped. See [`trusted`](Self::trusted()).
    pub trusted: bool,
}

impl ClientMetadata {
    /// A client of the authorization code flow, with refresh tokens, that can ask for any scope.
    pub fn new(name: impl Into<String>) -> Self {
        let (redirect_uris, post_logout_redirect_uris, scopes, trusted) = Default::default();
        let grant_types = vec![GrantType::AuthorizationCode, GrantType::RefreshToken];
        Self {
            name: name.into(),
            redirect_uris,
            post_logout_redirect_uris,
            grant_types,
            scopes,
            trusted,
        }
    }

    /// Adds a redirect URI: HTTPS, HTTP on loopback, or a native app's scheme such as
    /// `com.example.app:`.
    pub fn redirect_uri(mut self, uri: impl Into<String>) -> Self {
        self.redirect_uris.push(uri.into());
        self
    }

    /// Adds a URI to return to after a logout.
    pub fn post_logout_redirect_uri(mut self, uri: impl Into<String>) -> Self {
        self.post_logout_redirect_uris.push(uri.into());
        self
    }

    /// Sets the grant types that the client can use. A service that only introspects tokens needs
    /// none.
    pub fn grant_types(self, grant_types: impl IntoIterator<Item = GrantType>) -> Self {
        Self { grant_types: Vec::from_iter(grant_types), ..self }
    }

    /// Limits the resource scopes that the client can request.
    pub fn scopes(self, scopes: impl IntoIterator<Item = Scope>) -> Self {
        Self { scopes: Some(scopes.into_iter().map(|scope| scope.name().into()).collect()), ..self }
    }

    /// Skips the consent page, for a first-party app.
    ///
    /// Users are still asked in the device flow. They are also asked when a public client's
    /// redirect URI is not HTTPS, because any app on the device could claim that URI and
    /// impersonate the client.
    pub fn trusted(self) -> Self {
        Self { trusted: true, ..self }
    }

    /// Validates the metadata, and returns its stored form or the first error.
    pub(crate) fn checked(
        mut self,
        origin: Origin,
        resources: &[Located],
    ) -> Result<Self, FieldError> {
        let fault = |field, why: &str| InvalidValue::new("value_error", why).at(field);
        self.name = Name::parse(&self.name).map(String::from).unwrap_or_default();
        // Line separators, and bidirectional controls that could reorder the surrounding text.
        let breaks_out = |c| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        let is_shown = self.name.contains(char::is_alphanumeric) && !self.name.contains(breaks_out);
        if !is_shown || self.name.chars().count() > MAX_NAME_CHARS {
            return Err(fault("name", "Must be 1 to 100 characters, on one line"));
        }
        self.grant_types =
            GrantType::ALL.into_iter().filter(|it| self.grant_types.contains(it)).collect();
        if self.redirect_uris.is_empty() && self.grant_types.contains(&GrantType::AuthorizationCode)
        {
            return Err(fault("redirect_uris", "Field required"));
        }
        let lists = [
            ("redirect_uris", &self.redirect_uris),
            ("post_logout_redirect_uris", &self.post_logout_redirect_uris),
        ];
        for (field, uris) in lists {
            let is_allowed =
                |uri: &String| redirect_uri::is_allowed(uri, origin.is_self_registered());
            if uris.len() > MAX_URIS || !uris.iter().all(is_allowed) {
                return Err(fault(field, redirect_uri::RULE));
            }
        }
        let is_declared = |name: &String| {
            is_identity_scope(name) || resources.iter().any(|it| it.has_scope(name))
        };
        if self
            .scopes
            .as_ref()
            .is_some_and(|all| all.len() > MAX_SCOPES || !all.iter().all(is_declared))
        {
            return Err(fault("scopes", "Must be up to 100 scopes that a resource declares"));
        }
        Ok(self)
    }
}

/// How a client was created.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    /// Declared in the app's code.
    Declared,
    /// Stored by an administrator, or by the app at runtime.
    Managed,
    /// Self-registered, and not yet authorized by any user.
    Unused,
    /// Self-registered, and authorized by at least one user.
    Registered,
}

impl Origin {
    pub(crate) fn is_self_registered(self) -> bool {
        matches!(self, Self::Unused | Self::Registered)
    }
}

/// A client, without its secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct OAuthClient {
    /// Its `client_id`. A stored client's is a UUID.
    pub id: String,
    /// Its name, redirect URIs, grant types and scopes.
    pub metadata: ClientMetadata,
    pub(crate) secret: Option<TokenDigest>,
    pub(crate) origin: Origin,
    pub(crate) expires_at: Option<Timestamp>,
}

impl OAuthClient {
    /// Whether it has a secret.
    pub fn is_confidential(&self) -> bool {
        self.secret.is_some()
    }

    /// Whether the client registered itself, in which case nobody has verified its name.
    pub fn is_self_registered(&self) -> bool {
        self.origin.is_self_registered()
    }

    /// The id of its row, unless it is declared in code.
    pub(crate) fn row_id(&self) -> Option<Uuid> {
        self.id.parse().ok()
    }

    pub(crate) fn may_use(&self, grant_type: GrantType) -> bool {
        self.metadata.grant_types.contains(&grant_type)
    }

    pub(crate) fn may_ask_for(&self, scope: &str) -> bool {
        let listed = self.metadata.scopes.as_ref();
        is_identity_scope(scope) || listed.is_none_or(|all| all.iter().any(|it| it == scope))
    }
}
