//! Presets for well-known providers, following each one's documentation.

use aura_core::{Identity, Name};
use serde_json::{Value, json};

use crate::client_auth::ClientSecret;
use crate::profile::{identity, standard_claims};
use crate::provider::{Kind, Mapping};
use crate::{ClientAuth, Endpoints, Provider, SigningKey, json};

pub(crate) const GOOGLE: &str = "https://accounts.google.com";
const APPLE: &str = "https://appleid.apple.com";
const LINKEDIN: &str = "https://www.linkedin.com/oauth";
/// The tenant of personal Microsoft accounts.
const CONSUMERS: &str = "9188040d-6c67-4c5b-b112-36a304b66dad";
const SLACK_TEAM: &str = "https://slack.com/team_id";

impl Provider {
    /// Google, named `google`. An email address counts as verified only if Google also hosts it: at
    /// Gmail, or in a Workspace. It grants a refresh token only with the parameter
    /// `access_type=offline`.
    pub fn google(client_id: &str, client_secret: &str) -> Self {
        Self::oidc("google", GOOGLE, client_id, client_secret)
    }

    /// Applies Google's rules to any provider with Google's issuer, whatever its name.
    pub(crate) fn with_googles_rules(mut self) -> Self {
        (self.quirks.tenant_claim, self.quirks.domain_is_tenant) = (Some("hd"), true);
        self.spelled(&[GOOGLE, "accounts.google.com"]).reading(google)
    }

    /// Microsoft, named `microsoft`. `tenant` is a tenant's id, `common`, `organizations` or
    /// `consumers`. An email address counts as verified only with the optional claim `xms_edov`. It
    /// grants a refresh token only with the scope `offline_access`.
    pub fn microsoft(tenant: &str, client_id: &str, client_secret: &str) -> Self {
        let url = format!("https://login.microsoftonline.com/{tenant}/v2.0");
        let mut provider =
            Self::oidc("microsoft", &url, client_id, client_secret).reading(microsoft);
        if let Kind::Oidc(discovery) = &mut provider.kind {
            discovery.has_tenants = true;
        }
        // This alias has the same issuer as `common`.
        provider.restriction.excluded =
            tenant.eq_ignore_ascii_case("organizations").then_some(("tid", CONSUMERS));
        provider.issuer(&url)
    }

    /// GitHub, named `github`. The email address is the primary one if that is verified, and
    /// otherwise any that is.
    pub fn github(client_id: &str, client_secret: &str) -> Self {
        let endpoints = Endpoints::new(
            "https://github.com/login/oauth/authorize",
            "https://github.com/login/oauth/access_token",
            "https://api.github.com/user",
        );
        let mut provider = Self::oauth2("github", endpoints, client_id, client_secret, github);
        provider.quirks.lists_emails = true;
        provider.client_auth(ClientAuth::Post).scope("user:email")
    }

    /// Facebook, named `facebook`. It does not say whether an email address is verified, so none
    /// counts as verified.
    pub fn facebook(client_id: &str, client_secret: &str) -> Self {
        let endpoints = Endpoints::new(
            "https://www.facebook.com/v25.0/dialog/oauth",
            "https://graph.facebook.com/v25.0/oauth/access_token",
            "https://graph.facebook.com/v25.0/me?fields=id,name,email,picture",
        );
        let mut provider = Self::oauth2("facebook", endpoints, client_id, client_secret, facebook);
        (provider.quirks.token_by_get, provider.quirks.has_api_versions) = (true, true);
        // Facebook documents PKCE only together with `openid`.
        provider
            .client_auth(ClientAuth::Post)
            .scope("openid")
            .scope("public_profile")
            .scope("email")
    }

    /// Apple, named `apple`. `services_id` is the client's id, and `key` the one made for Sign in
    /// with Apple, with which a client secret is signed for each request. Apple sends the user's
    /// name only the first time that they sign in to the app.
    ///
    /// ```no_run
    /// use aura_strategy_oauth::{Provider, SigningKey};
    ///
    /// let pem = std::fs::read_to_string("AuthKey_ABC123DEFG.p8")?;
    /// let key = SigningKey::from_pem("ABC123DEFG", &pem)?;
    /// let apple = Provider::apple("com.example.web", "DEF123GHIJ", key);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn apple(services_id: &str, team_id: &str, key: SigningKey) -> Self {
        let mut provider = Self::known("apple", APPLE, services_id, "");
        provider.client_secret = ClientSecret::Signed { team_id: team_id.to_owned(), key };
        provider.quirks.name_in_callback = true;
        // Apple's discovery document has named the second while its tokens named the first.
        let provider = provider.spelled(&[APPLE, "https://account.apple.com"]);
        provider.scopes(["name", "email"]).form_post().client_auth(ClientAuth::Post)
    }

    /// Discord, named `discord`.
    pub fn discord(client_id: &str, client_secret: &str) -> Self {
        let endpoints = Endpoints::new(
            "https://discord.com/oauth2/authorize",
            "https://discord.com/api/oauth2/token",
            "https://discord.com/api/users/@me",
        );
        let mut provider = Self::oauth2("discord", endpoints, client_id, client_secret, discord);
        provider.quirks.has_api_versions = true;
        provider.client_auth(ClientAuth::Post).scopes(["identify", "email"])
    }

    /// GitLab, named `gitlab`. For a company's own server, add [`issuer`](Self::issuer).
    pub fn gitlab(client_id: &str, client_secret: &str) -> Self {
        Self::known("gitlab", "https://gitlab.com", client_id, client_secret)
    }

    /// LinkedIn, named `linkedin`. It refuses PKCE and returns no nonce, so only `state` and the
    /// client's secret tie a code to its sign-in.
    pub fn linkedin(client_id: &str, client_secret: &str) -> Self {
        let mut provider = Self::known("linkedin", LINKEDIN, client_id, client_secret);
        provider.quirks.sends_no_nonce = true;
        provider
            .spelled(&[LINKEDIN, "https://www.linkedin.com"])
            .without_pkce()
            .client_auth(ClientAuth::Post)
    }

    /// Slack, named `slack`. A person is another identity in each workspace, and
    /// [`only_tenant`](Self::only_tenant) takes a workspace's id.
    pub fn slack(client_id: &str, client_secret: &str) -> Self {
        let mut provider = Self::known("slack", "https://slack.com", client_id, client_secret);
        provider.quirks.tenant_claim = Some(SLACK_TEAM);
        provider.reading(slack)
    }

    /// Twitch, named `twitch`. It shares an email address only once that is verified.
    pub fn twitch(client_id: &str, client_secret: &str) -> Self {
        let wanted = json!({"email": null, "email_verified": null, "preferred_username": null, "picture": null});
        let provider =
            Self::known("twitch", "https://id.twitch.tv/oauth2", client_id, client_secret);
        let provider = provider
            .parameter("claims", &json!({"id_token": wanted, "userinfo": wanted}).to_string());
        provider.scopes(["user:read:email"]).reading(twitch)
    }

    /// An OpenID Connect provider with no tenants.
    fn known(name: &str, issuer: &str, client_id: &str, client_secret: &str) -> Self {
        let mut provider = Self::oidc(name, issuer, client_id, client_secret);
        provider.quirks.tenant_claim = None;
        provider
    }

    fn reading(self, mapping: fn(&Value) -> Option<Identity>) -> Self {
        Self { mapping: Mapping(Box::new(mapping)), ..self }
    }

    fn spelled(mut self, spellings: &'static [&'static str]) -> Self {
        if let Kind::Oidc(discovery) = &mut self.kind {
            discovery.spellings = spellings;
        }
        self
    }
}

/// For an email address that Google does not host, `email_verified` dates from when the account was
/// created, and the mailbox may have changed hands since.
fn google(claims: &Value) -> Option<Identity> {
    let mut identity = standard_claims(claims)?;
    let is_gmail = identity.email.as_ref().is_some_and(|email| email.domain() == "gmail.com");
    identity.email_verified &= is_gmail || json::text(&claims["hd"]).is_some();
    Some(identity)
}

/// `sub` is unique only within a tenant, and a tenant's admin can set any `email` (the nOAuth
/// account takeover).
fn microsoft(claims: &Value) -> Option<Identity> {
    let subject = format!("{}:{}", json::id(&claims["tid"])?, json::id(&claims["sub"])?);
    let owns_domain = json::is_true(&claims["xms_edov"])
        || json::id(&claims["xms_edov"]).is_some_and(|flag| flag == "1");
    // Its picture's URL needs an access token.
    let mut found = identity(subject, &claims["email"], owns_domain, &Value::Null, &Value::Null);
    // Better Auth has used each of these alone, and django-allauth the second.
    found.imported_subjects =
        ["sub", "oid"].iter().filter_map(|name| json::id(&claims[name])).collect();
    found.name = standard_claims(claims)?.name;
    Some(found)
}

/// The profile's own `email` is whatever the user chose to show, so only the list is read.
fn github(profile: &Value) -> Option<Identity> {
    let verified =
        json::members(&profile["emails"]).iter().filter(|entry| entry["verified"] == true);
    let best = verified.min_by_key(|entry| entry["primary"] != true).unwrap_or(&Value::Null);
    let name = first_text(profile, ["name", "login"]);
    Some(identity(json::id(&profile["id"])?, &best["email"], true, name, &profile["avatar_url"]))
}

fn facebook(profile: &Value) -> Option<Identity> {
    let image = &profile["picture"]["data"]["url"];
    Some(identity(json::id(&profile["id"])?, &profile["email"], false, &profile["name"], image))
}

fn discord(profile: &Value) -> Option<Identity> {
    let id = json::id(&profile["id"])?;
    let image = json::text(&profile["avatar"])
        .map(|hash| format!("https://cdn.discordapp.com/avatars/{id}/{hash}.png"));
    let name = first_text(profile, ["global_name", "username"]);
    Some(identity(id, &profile["email"], json::is_true(&profile["verified"]), name, &json!(image)))
}

/// A user's id is unique only within their workspace.
fn slack(claims: &Value) -> Option<Identity> {
    let mut identity = standard_claims(claims)?;
    identity.imported_subjects = vec![identity.subject.clone()];
    identity.subject = format!("{}:{}", json::id(&claims[SLACK_TEAM])?, identity.subject);
    Some(identity)
}

fn twitch(claims: &Value) -> Option<Identity> {
    let mut identity = standard_claims(claims)?;
    identity.name =
        json::text(&claims["preferred_username"]).and_then(|name| Name::parse(name).ok());
    Some(identity)
}

fn first_text<'a>(profile: &'a Value, [first, second]: [&str; 2]) -> &'a Value {
    &profile[if json::text(&profile[first]).is_some() { first } else { second }]
}
