use std::fmt;
use std::mem::Discriminant;
use std::sync::Mutex;

use aura_core::uuid::Uuid;
use aura_core::{Email, Identity, Secret};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::digest::{SHA256, digest};
use serde_json::Value;

use crate::ClientAuth;
use crate::client_auth::ClientSecret;
use crate::discovery::{Discovery, origin};
use crate::http::Http;
use crate::restriction::Restriction;

/// Parameters that Aura sets for each sign-in, which tie the callback to that sign-in.
const OWN_PARAMETERS: [&str; 7] = [
    "client_id",
    "redirect_uri",
    "response_type",
    "state",
    "nonce",
    "code_challenge",
    "code_challenge_method",
];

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
/// let google = Provider::google("client id", "client secret")
///     .trusted()
///     .only_domain("example.com");
/// let work = Provider::oidc("work", "https://id.example.com", "client id", "client secret")
///     .scope("groups");
/// ```
#[derive(Debug)]
#[must_use]
pub struct Provider {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// The issuer that is stored with each linked account.
    pub(crate) issuer_id: String,
    pub(crate) former_issuers: Vec<String>,
    pub(crate) client_id: String,
    pub(crate) client_secret: ClientSecret,
    pub(crate) client_auth: Option<ClientAuth>,
    pub(crate) working_auth: Mutex<Option<Discriminant<ClientAuth>>>,
    pub(crate) mapping: Mapping,
    /// Asked for unless the app replaces them.
    pub(crate) default_scopes: &'static [&'static str],
    pub(crate) scopes: Vec<String>,
    pub(crate) parameters: Vec<(String, String)>,
    pub(crate) trusted: bool,
    pub(crate) restriction: Restriction,
    pub(crate) quirks: Quirks,
    /// A mistake in the set-up, which makes the app fail at startup.
    pub(crate) mistake: Option<String>,
    pub(crate) http: Http,
}

#[derive(Debug)]
pub(crate) enum Kind {
    Oidc(Discovery),
    Plain(Endpoints),
}

#[derive(Debug, Default)]
pub(crate) struct Quirks {
    /// GitHub lists verified email addresses apart from the profile.
    pub(crate) lists_emails: bool,
    /// Facebook's token endpoint takes a GET.
    pub(crate) token_by_get: bool,
    /// Apple posts the user's name beside the code.
    pub(crate) name_in_callback: bool,
    /// Another path on the same host is another version of its API, with the same users.
    pub(crate) has_api_versions: bool,
    pub(crate) refuses_pkce: bool,
    pub(crate) sends_no_nonce: bool,
    pub(crate) tenant_claim: Option<&'static str>,
    /// At Google anyone may have an account with a company's email address, outside its Workspace.
    pub(crate) domain_is_tenant: bool,
}

/// The endpoint URLs of a plain OAuth 2 provider.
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

impl Kind {
    /// A provider with tenants has the tenant in each subject. Plain OAuth 2 has no issuer, and its
    /// token endpoint stands for one.
    fn issuer_id(&self) -> String {
        match self {
            Self::Oidc(found) => origin(&found.issuer)
                .filter(|_| found.has_tenants)
                .unwrap_or_else(|| found.issuer.clone()),
            Self::Plain(at) => recorded_form(&at.token),
        }
    }
}

/// A URL in the form stored with linked accounts. Its query may name a tenant but may also contain
/// a key, so it is replaced by its digest.
fn recorded_form(url: &str) -> String {
    let (path, query) = url.trim().split_once('?').unwrap_or((url.trim(), ""));
    let path = path.trim_end_matches('/');
    match query {
        "" => path.to_owned(),
        _ => format!("{path}#{}", URL_SAFE_NO_PAD.encode(digest(&SHA256, query.as_bytes()))),
    }
}

impl Provider {
    /// Any OpenID Connect provider, found by discovery when it is first needed. It is asked for
    /// `openid email profile`, less `profile` if it lists `email` without that. An empty secret
    /// makes a public client.
    pub fn oidc(name: &str, issuer: &str, client_id: &str, client_secret: &str) -> Self {
        let kind = Kind::Oidc(Discovery::new(issuer));
        let mut provider =
            Self::new(name, kind, client_id, client_secret, crate::profile::standard_claims);
        (provider.default_scopes, provider.quirks.tenant_claim) =
            (&["email", "profile"], Some("tid"));
        let provider = provider.scope("openid");
        if provider.issuer_id == crate::presets::GOOGLE {
            provider.with_googles_rules()
        } else {
            provider
        }
    }

    /// A plain OAuth 2 provider. The client's secret is sent in the body of the token request, or
    /// in its header if that is refused. `mapping` reads who someone is from their profile, and
    /// gives `None` when it has no subject.
    ///
    /// ```
    /// use aura_core::Identity;
    /// use aura_strategy_oauth::{Endpoints, Provider};
    ///
    /// fn forge(host: String) -> Provider {
    ///     let at = |path| format!("https://{host}/{path}");
    ///     let endpoints = Endpoints::new(at("authorize"), at("token"), at("me"));
    ///     Provider::oauth2("forge", endpoints, "client id", "client secret", |profile| {
    ///         Some(Identity::new(profile["id"].as_u64()?.to_string()))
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
            issuer_id: kind.issuer_id(),
            kind,
            former_issuers: Vec::new(),
            client_id: client_id.to_owned(),
            client_secret: ClientSecret::Fixed(Secret::new(client_secret)),
            client_auth: None,
            working_auth: Mutex::default(),
            mapping: Mapping(Box::new(mapping)),
            default_scopes: &[],
            scopes: Vec::new(),
            parameters: Vec::new(),
            trusted: false,
            restriction: Restriction::default(),
            quirks: Quirks::default(),
            mistake: None,
            http: Http::default(),
        }
    }

    /// Gives a preset another name, so that an app can have two of a kind.
    pub fn named(self, name: &str) -> Self {
        Self { name: name.to_owned(), ..self }
    }

    /// Trusts the provider when it says that an email address is verified. New users are then
    /// created as verified, and an existing verified user with the same email address is linked
    /// automatically.
    ///
    /// Whoever controls a trusted provider can therefore take over any verified user's account.
    pub fn trusted(self) -> Self {
        Self { trusted: true, ..self }
    }

    /// Admits only people whose email address is in this domain, and verified by the provider. At
    /// Google, only members of the Workspace with this domain. Call it again to admit another.
    pub fn only_domain(mut self, domain: &str) -> Self {
        match Email::parse(&format!("a@{}", domain.trim())) {
            Ok(_) if self.quirks.domain_is_tenant => self.only_tenant(domain),
            Ok(email) => {
                self.restriction.domains.push(email.domain().to_owned());
                self
            }
            Err(_) => self.mistaken("needs a domain such as example.com in `only_domain`"),
        }
    }

    /// Admits only members of this tenant: its id at Microsoft (the claim `tid`, as for any
    /// [`oidc`](Self::oidc) provider), a workspace's id at Slack, or a Workspace's domain at
    /// Google. Call it again to admit another.
    pub fn only_tenant(self, tenant: &str) -> Self {
        let tenant = tenant.trim();
        match self.quirks.tenant_claim {
            Some(claim) if claim == "hd" || Uuid::try_parse(tenant).is_ok() => {
                self.require_claim(claim, &tenant.to_ascii_lowercase())
            }
            Some(claim) => self.require_claim(claim, tenant),
            None => self.mistaken("has no tenants; use `only_domain` or `require_claim`"),
        }
    }

    /// Admits only people with this value in a claim, or in a claim's list, such as `groups`. With
    /// several values for one claim, any will do.
    pub fn require_claim(mut self, claim: &str, value: &str) -> Self {
        self.restriction.claims.entry(claim.to_owned()).or_default().push(value.to_owned());
        if value.is_empty() {
            self.mistaken(format!("requires an empty value of `{claim}`"))
        } else {
            self
        }
    }

    /// Asks for one more scope.
    pub fn scope(mut self, scope: &str) -> Self {
        self.scopes.extend(scope.split_whitespace().map(String::from));
        self
    }

    /// Asks for these scopes in place of the usual ones. OpenID Connect always asks for `openid`
    /// too.
    pub fn scopes<'a>(mut self, scopes: impl IntoIterator<Item = &'a str>) -> Self {
        let is_oidc = matches!(self.kind, Kind::Oidc(_));
        self.scopes.retain(|scope| is_oidc && scope == "openid");
        scopes.into_iter().fold(Self { default_scopes: &[], ..self }, Self::scope)
    }

    /// Adds a parameter to the authorization request, such as Google's `access_type=offline`.
    /// Passing one that Aura sets itself, such as `state`, makes the app fail at startup.
    pub fn parameter(mut self, name: &str, value: &str) -> Self {
        match (name, value) {
            ("scope", _) => return self.scope(value),
            ("response_type", "code") => return self,
            _ if OWN_PARAMETERS.contains(&name) => {
                return self.mistaken(format!("sets the parameter `{name}` itself"));
            }
            ("response_mode" | "claims", _) => {
                self.parameters.retain(|(earlier, _)| earlier != name)
            }
            _ => {}
        }
        self.parameters.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Asks the provider to post its response to the callback (`response_mode=form_post`).
    pub fn form_post(self) -> Self {
        self.parameter("response_mode", "form_post")
    }

    /// Uses only this client authentication method. By default, Aura tries the secret-based methods
    /// that discovery lists.
    pub fn client_auth(self, method: ClientAuth) -> Self {
        Self { client_auth: Some(method), ..self }
    }

    /// Leaves PKCE out, for a provider that refuses it. A public client always uses PKCE.
    pub fn without_pkce(mut self) -> Self {
        self.quirks.refuses_pkce = true;
        self
    }

    /// Points an OpenID Connect preset at another issuer, as for a company's own GitLab server.
    pub fn issuer(self, issuer: &str) -> Self {
        let Kind::Oidc(old) = &self.kind else {
            return self.mistaken("is plain OAuth 2 and has no issuer; use `endpoints`");
        };
        let mut discovery = Discovery::new(issuer);
        discovery.has_tenants = old.has_tenants;
        let kind = Kind::Oidc(discovery);
        Self { issuer_id: kind.issuer_id(), kind, ..self }
    }

    /// Reads the discovery document from here, for a provider that does not keep it under its
    /// issuer. The document must still name that issuer. Call it after [`issuer`](Self::issuer).
    pub fn discovery_url(mut self, url: &str) -> Self {
        let Kind::Oidc(discovery) = &mut self.kind else {
            return self.mistaken("is plain OAuth 2 and has no discovery; use `endpoints`");
        };
        discovery.url = url.to_owned();
        self
    }

    /// Keeps accepting accounts that were linked under an earlier issuer, or an earlier token
    /// endpoint for plain OAuth 2. Use it only when the same provider has moved and each subject is
    /// still the same person; otherwise it allows account takeover.
    pub fn former_issuer(mut self, issuer: &str) -> Self {
        self.former_issuers.push(recorded_form(issuer));
        self
    }

    /// Points a plain OAuth 2 preset elsewhere, as for a company's own GitHub server.
    pub fn endpoints(self, endpoints: Endpoints) -> Self {
        let kind = Kind::Plain(endpoints);
        let has_moved =
            !self.quirks.has_api_versions || origin(&kind.issuer_id()) != origin(&self.issuer_id);
        Self { issuer_id: if has_moved { kind.issuer_id() } else { self.issuer_id }, kind, ..self }
    }

    fn mistaken(self, mistake: impl Into<String>) -> Self {
        Self { mistake: Some(mistake.into()), ..self }
    }
}
