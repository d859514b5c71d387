use std::fmt;

use aura_app::{Guard, Need, Secret};

use crate::guards::AppGuard;
use crate::metadata::ClientMetadata;
use crate::resource::Resource;

/// The OAuth server plugin and its settings. It needs the `pages` setting, because users sign in
/// and consent on the built-in pages.
///
/// ```
/// use aura_app::{AuraAuth, Config, Scope};
/// use aura_oauth_server::{ClientMetadata, OAuthServer, Resource};
///
/// const READ: Scope = Scope::new("notes:read");
///
/// let notes = ClientMetadata::new("Notes").redirect_uri("https://notes.example.com/callback");
/// let server = OAuthServer::new()
///     .resource(Resource::new("/api").scope(READ, "Read your notes"))
///     .public_client("notes-web", notes);
/// let builder = AuraAuth::builder(Config::default()).plugin(server);
/// ```
#[derive(Clone)]
#[must_use]
pub struct OAuthServer {
    pub(crate) resources: Vec<Resource>,
    pub(crate) clients: Vec<(String, Option<Secret>, ClientMetadata)>,
    pub(crate) managers: Option<AppGuard>,
    pub(crate) forward_auth: AppGuard,
    pub(crate) dynamic_registration: bool,
    pub(crate) registrations_per_hour: u32,
    pub(crate) access_token_lifetime_seconds: u32,
    pub(crate) jwt_lifetime_seconds: u32,
    pub(crate) refresh_token_days: u32,
    pub(crate) key_rotation_days: u32,
}

impl Default for OAuthServer {
    fn default() -> Self {
        Self {
            resources: Vec::new(),
            clients: Vec::new(),
            managers: None,
            forward_auth: AppGuard::of(Need::User),
            dynamic_registration: false,
            registrations_per_hour: 60,
            access_token_lifetime_seconds: 3600,
            jwt_lifetime_seconds: 300,
            refresh_token_days: 30,
            key_rotation_days: 90,
        }
    }
}

impl OAuthServer {
    /// The default settings, with no client and no resource.
    pub fn new() -> Self {
        Self::default()
    }

    /// Declares an API that tokens can be issued for, up to 32 in all. A request that names no
    /// resource gets the first one that has all the requested scopes.
    pub fn resource(mut self, resource: Resource) -> Self {
        self.resources.push(resource);
        self
    }

    /// Declares a client that cannot keep a secret: a single-page app, a mobile app or a
    /// command-line tool. The id has up to 64 ASCII letters, digits and `-._~`, and must not be a
    /// UUID.
    pub fn public_client(mut self, id: impl Into<String>, metadata: ClientMetadata) -> Self {
        self.clients.push((id.into(), None, metadata));
        self
    }

    /// Declares a client that runs on a server. Its secret needs at least 32 random characters.
    pub fn confidential_client(
        mut self,
        id: impl Into<String>,
        secret: Secret,
        metadata: ClientMetadata,
    ) -> Self {
        self.clients.push((id.into(), Some(secret), metadata));
        self
    }

    /// Adds routes and a page for managing clients, open to the sessions that pass `guard`, such as
    /// a guard for a role.
    ///
    /// These users can create a trusted client, which gets tokens without asking for consent. Allow
    /// only people whom you would trust to act as any user.
    pub fn clients_managed_by(self, guard: impl Guard) -> Self {
        Self { managers: Some(AppGuard::of(guard)), ..self }
    }

    /// Sets the guard that `GET forward-auth` applies for a reverse proxy. By default it accepts
    /// any session.
    pub fn forward_auth(self, guard: impl Guard) -> Self {
        Self { forward_auth: AppGuard::of(guard), ..self }
    }

    /// Lets anyone register a client (RFC 7591), as MCP clients do. It is off by default.
    pub fn dynamic_registration(self, dynamic_registration: bool) -> Self {
        Self { dynamic_registration, ..self }
    }

    /// How many clients an IP address can register in an hour: from 1 to 10,000, and 60 by default.
    pub fn registrations_per_hour(self, registrations_per_hour: u32) -> Self {
        Self { registrations_per_hour, ..self }
    }

    /// How long an opaque access token works: from 1 second to a day, and an hour by default.
    pub fn access_token_lifetime_seconds(self, access_token_lifetime_seconds: u32) -> Self {
        Self { access_token_lifetime_seconds, ..self }
    }

    /// How long a [JWT access token](Resource::jwt) works: from 1 second to an hour, and 300 by
    /// default.
    pub fn jwt_lifetime_seconds(self, jwt_lifetime_seconds: u32) -> Self {
        Self { jwt_lifetime_seconds, ..self }
    }

    /// How long a refresh token works if it is not used: from 1 to 365 days, and 30 by default.
    pub fn refresh_token_days(self, refresh_token_days: u32) -> Self {
        Self { refresh_token_days, ..self }
    }

    /// The age at which a signing key is rotated: from 7 to 3,650 days, and 90 by default.
    pub fn key_rotation_days(self, key_rotation_days: u32) -> Self {
        Self { key_rotation_days, ..self }
    }

    pub(crate) fn check_ranges(&self) -> Result<(), String> {
        let ranges = [
            ("registrations_per_hour", self.registrations_per_hour, 1, 10_000),
            ("access_token_lifetime_seconds", self.access_token_lifetime_seconds, 1, 86_400),
            ("jwt_lifetime_seconds", self.jwt_lifetime_seconds, 1, 3600),
            ("refresh_token_days", self.refresh_token_days, 1, 365),
            ("key_rotation_days", self.key_rotation_days, 7, 3650),
        ];
        match ranges.into_iter().find(|(_, value, least, most)| !(least..=most).contains(&value)) {
            Some((name, _, least, most)) => {
                Err(format!("needs `{name}` to be from {least} to {most}"))
            }
            None => Ok(()),
        }
    }
}

impl fmt::Debug for OAuthServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("OAuthServer").field("resources", &self.resources).finish_non_exhaustive()
    }
}
