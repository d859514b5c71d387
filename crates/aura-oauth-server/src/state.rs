//! The plugin's validated settings and runtime state.

use aura_app::url::Url;
use aura_app::uuid::Uuid;
use aura_app::{Config, Secret, TokenDigest};
use percent_encoding::percent_decode_str;
use tokio::sync::Mutex;

use crate::metadata::{ClientMetadata, OAuthClient, Origin};
use crate::resource::Located;
use crate::settings::OAuthServer;

const MAX_RESOURCES: usize = 32;
const MAX_DECLARED_CLIENTS: usize = 1000;
/// Long enough to rule out brute force, so a fast hash suffices and wrong secrets need no rate
/// limit.
const MIN_SECRET_CHARS: usize = 32;

pub(crate) struct State {
    pub(crate) settings: OAuthServer,
    /// `base_url` followed by the route prefix, with no trailing slash.
    pub(crate) issuer: String,
    /// The path part of `issuer`.
    pub(crate) issuer_path: String,
    pub(crate) resources: Vec<Located>,
    pub(crate) clients: Vec<OAuthClient>,
    /// Held while a signing key is generated, because that occupies a CPU core.
    pub(crate) making_key: Mutex<()>,
}

impl State {
    /// Validates the settings. The error text completes a sentence that starts with the plugin's
    /// name.
    pub(crate) fn new(settings: OAuthServer, config: &Config) -> Result<Self, String> {
        settings.check_ranges()?;
        let base_url = config.base_url.as_deref().filter(|_| config.pages);
        let base_url =
            base_url.ok_or("needs the settings `pages`, `cookie_transport` and `base_url`")?;
        let base_url = base_url.trim_end_matches('/');
        let issuer = format!("{base_url}{}", config.route_prefix.trim_end_matches('/'));
        let url = Url::parse(&issuer).map_err(|_| "needs a `base_url` that is a URL")?;
        if settings.resources.len() > MAX_RESOURCES || settings.clients.len() > MAX_DECLARED_CLIENTS
        {
            return Err("has over 32 resources or 1,000 clients".into());
        }
        let mut state = Self {
            issuer_path: url.path().trim_end_matches('/').into(),
            issuer,
            resources: Vec::new(),
            clients: Vec::new(),
            making_key: Mutex::new(()),
            settings: settings.clone(),
        };
        for resource in &settings.resources {
            let resource = resource.locate(base_url)?;
            if state.resources.iter().any(|other| other.canonical == resource.canonical) {
                return Err(format!("has the resource `{}` twice", resource.id));
            }
            state.resources.push(resource);
        }
        for (id, secret, metadata) in settings.clients {
            let client = state.declare(&id, secret, metadata);
            state
                .clients
                .push(client.map_err(|problem| format!("has the client `{id}`, {problem}"))?);
        }
        Ok(state)
    }

    fn declare(
        &self,
        id: &str,
        secret: Option<Secret>,
        metadata: ClientMetadata,
    ) -> Result<OAuthClient, String> {
        let is_plain = id.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._~".contains(&b));
        if !is_plain || !(1..=64).contains(&id.len()) || id.parse::<Uuid>().is_ok() {
            return Err("whose id must be 1 to 64 letters, digits or `-._~`, and not a UUID".into());
        }
        if self.declared_client(id).is_some() {
            return Err("which is declared twice".into());
        }
        if secret.as_ref().is_some_and(|it| it.expose().chars().count() < MIN_SECRET_CHARS) {
            return Err("whose secret needs at least 32 characters".into());
        }
        let metadata = metadata.checked(Origin::Declared, &self.resources);
        let metadata = metadata
            .map_err(|it| format!("whose `{}` is wrong: {}", it.field, it.fault.message))?;
        let secret = secret.map(|it| TokenDigest::of(it.expose()));
        Ok(OAuthClient {
            id: id.into(),
            metadata,
            secret,
            origin: Origin::Declared,
            expires_at: None,
        })
    }

    pub(crate) fn declared_client(&self, id: &str) -> Option<&OAuthClient> {
        self.clients.iter().find(|client| client.id == id)
    }

    pub(crate) fn resource(&self, id: &str) -> Option<&Located> {
        self.resources.iter().find(|resource| resource.id == id)
    }

    /// Finds the resource that a request path belongs to. Routers percent-decode some parts of a
    /// path and not others, so a path whose raw and decoded forms match different resources matches
    /// none.
    pub(crate) fn resource_at(&self, path: &str) -> Option<&Located> {
        let at = |path: &str| {
            self.resources.iter().filter(|it| it.covers(path)).max_by_key(|it| it.id.len())
        };
        let decoded = || at(&percent_decode_str(path).decode_utf8_lossy());
        at(path)
            .filter(|found| !path.contains('%') || decoded().is_some_and(|it| it.id == found.id))
    }

    pub(crate) fn url(&self, route: &str) -> String {
        format!("{}/{route}", self.issuer)
    }
}
