use std::fmt;

use aura_core::{Identity, Secret};
use serde_json::Value;

use crate::discovery::Discovery;
use crate::http::Http;

/// Reads who someone is from a provider's profile, or from the claims of its ID token.
pub(crate) struct Mapping(pub(crate) Box<Read>);

type Read = dyn Fn(&Value) -> Option<Identity> + Send + Sync;

impl fmt::Debug for Mapping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Mapping")
    }
}

/// One provider, and this app's registration with it.
///
/// The redirect URI to register is `<base_url><route_prefix>/oauth/<name>/callback`. Every URL of
/// a provider must be `https`, except on loopback.
///
/// ```
/// use aura_strategy_oauth::Provider;
///
/// let google = Provider::google("client id", "client secret").trusted();
/// let work = Provider::oidc("work", "https://id.example.com", "client id", "client secret").scope("groups");
/// ```
#[derive(Debug)]
#[must_use]
pub struct Provider {
    pub(crate) name: String,
    pub(crate) client_id: String,
    pub(crate) client_secret: Secret,
    pub(crate) kind: Kind,
    pub(crate) mapping: Mapping,
    pub(crate) scopes: Vec<String>,
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) trusted: bool,
    pub(crate) quirk: Quirk,
    pub(crate) http: Http,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Oidc(Discovery),
    Plain(Endpoints),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quirk {
    None,
    /// GitHub lists verified addresses apart from the profile.
    EmailList,
    /// Facebook's token endpoint takes a GET.
    TokenByGet,
}

/// Where a plain OAuth 2 provider answers.
#[derive(Clone, Debug)]
pub struct Endpoints {
    pub(crate) authorization: String,
    pub(crate) token: String,
    pub(crate) profile: String,
}

impl Endpoints {
    /// The authorization page, the token endpoint, and the URL whose JSON describes the holder of
    /// an access token.
    pub fn new(
        authorization: impl Into<String>,
        token: impl Into<String>,
        profile: impl Into<String>,
    ) -> Self {
        Self { authorization: authorization.into(), token: token.into(), profile: profile.into() }
    }
}

impl Provider {
    /// Any OpenID Connect provider, found by discovery when it is first needed. It is asked for
    /// `openid email profile`. An empty secret makes a public client.
    pub fn oidc(name: &str, issuer: &str, client_id: &str, client_secret: &str) -> Self {
        let kind = Kind::Oidc(Discovery::new(issuer));
        let provider =
            Self::new(name, kind, client_id, client_secret, crate::presets::standard_claims);
        provider.scope("openid").scope("email").scope("profile")
    }

    /// A plain OAuth 2 provider. The client's secret is sent in the body of the token request.
    /// `mapping` reads who someone is from their profile, and gives `None` when it has no subject.
    ///
    /// ```
    /// use aura_core::Identity;
    /// use aura_strategy_oauth::{Endpoints, Provider};
    ///
    /// fn forge(host: String) -> Provider {
    ///     let at = |path| format!("https://{host}/{path}");
    ///     let endpoints = Endpoints::new(at("authorize"), at("token"), at("me"));
    ///     Provider::oauth2("forge", endpoints, "client id", "client secret", move |profile| {
    ///         Some(Identity::new(format!("{host}/{}", profile["id"].as_u64()?)))
    ///     })
    /// }
    /// ```
    pub fn oauth2(
        name: &str,
        endpoints: Endpoints,
        client_id: &str,
        client_secret: &str,
        mapping: impl Fn(&Value) -> Option<Identity> + Send + Sync + 'static,
    ) -> Self {
        Self::new(name, Kind::Plain(endpoints), client_id, client_secret, mapping)
    }

    fn new(
        name: &str,
        kind: Kind,
        client_id: &str,
        client_secret: &str,
        mapping: impl Fn(&Value) -> Option<Identity> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            client_id: client_id.to_owned(),
            client_secret: Secret::new(client_secret),
            kind,
            mapping: Mapping(Box::new(mapping)),
            scopes: Vec::new(),
            parameters: Vec::new(),
            trusted: false,
            quirk: Quirk::None,
            http: Http::new(),
        }
    }

    /// Believes the provider when it says an address is verified. Its users then arrive verified,
    /// and are linked to an existing verified user with the same address. Whoever controls a
    /// trusted provider can therefore sign in as any verified user.
    pub fn trusted(self) -> Self {
        Self { trusted: true, ..self }
    }

    /// Asks for one more scope.
    pub fn scope(mut self, scope: &str) -> Self {
        self.scopes.push(scope.to_owned());
        self
    }

    /// Adds a parameter to the authorization request, such as Google's `access_type=offline`.
    pub fn parameter(mut self, name: &str, value: &str) -> Self {
        self.parameters.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Points a plain OAuth 2 preset elsewhere, as for a company's own GitHub server.
    pub fn endpoints(self, endpoints: Endpoints) -> Self {
        Self { kind: Kind::Plain(endpoints), ..self }
    }
}
