//! The authorization code flow.

use aura_core::{
    AuraError, Authorization, ConfigError, Identity, OAuthCallback, OAuthProvider, ProviderTokens,
    Result, Secret, Timestamp, VerificationToken, async_trait,
};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::digest::{SHA256, digest};
use serde_json::Value;

use crate::client_auth::encoded;
use crate::discovery::{Discovery, Metadata, origin, rules_out};
use crate::failure::{ProviderError, misconfigured, unavailable};
use crate::http::{read_json, secure_url};
use crate::id_token::{Expected, is_issued_to};
use crate::jws::Jws;
use crate::provider::Kind;
use crate::token_endpoint::Granted;
use crate::{Provider, json, profile};

#[async_trait]
impl OAuthProvider for Provider {
    fn name(&self) -> &str {
        &self.name
    }

    fn is_trusted(&self) -> bool {
        self.trusted
    }

    fn check_setup(&self) -> Result<(), ConfigError> {
        let subject = format!("provider `{}`", self.name);
        self.mistake.as_ref().map_or(Ok(()), |mistake| Err(ConfigError::new(subject, mistake)))
    }

    fn issuer_id(&self) -> Option<&str> {
        Some(&self.issuer_id)
    }

    fn is_issuer(&self, issuer: &str) -> bool {
        issuer == self.issuer_id
            || self.former_issuers.iter().any(|former| former == issuer.trim_end_matches('/'))
            || matches!(&self.kind, Kind::Oidc(discovery) if discovery.is_issuer(issuer))
    }

    /// Plain OAuth 2 may send an ID token too, but nothing says which issuer that should name.
    fn is_issuer_of(&self, id_token: &Secret) -> Option<bool> {
        let token = Jws::parse(id_token.expose())?;
        let issuer = token.claims["iss"].as_str()?;
        let Kind::Plain(at) = &self.kind else { return Some(self.is_issuer(issuer)) };
        let is_near = |url: &&String| origin(url).is_some_and(|own| Some(own) == origin(issuer));
        ([&at.authorization, &at.token].iter().any(is_near) || self.is_issuer(issuer))
            .then_some(true)
    }

    async fn authorize(
        &self,
        redirect_uri: &str,
        state: &VerificationToken,
        now: Timestamp,
    ) -> Result<Authorization> {
        // A provider wrapped in one of the app's own types is not checked at startup.
        self.check_setup().map_err(misconfigured)?;
        let (endpoint, offered) = match &self.kind {
            Kind::Plain(at) => (at.authorization.clone(), Default::default()),
            Kind::Oidc(discovery) => {
                let found = discovery.metadata(&self.http, now).await?;
                (found.authorization_endpoint.clone(), found)
            }
        };
        let uses_pkce = self.is_public_client()
            || !(self.quirks.refuses_pkce || rules_out(&offered.challenge_methods, "S256"));
        let verifier = if uses_pkce { Secret::generate()? } else { Secret::new("") };
        let (nonce, scope) = (Secret::generate()?, self.scope_parameter(&offered));
        let challenge = URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.expose().as_bytes()));

        let mut query = vec![
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", redirect_uri),
            ("state", state.expose()),
            ("nonce", nonce.expose()),
        ];
        query.extend((!scope.is_empty()).then_some(("scope", scope.as_str())));
        if uses_pkce {
            query.extend([
                ("code_challenge", challenge.as_str()),
                ("code_challenge_method", "S256"),
            ]);
        }
        query.extend(self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        let only_posts = rules_out(&offered.response_modes, "query")
            && !rules_out(&offered.response_modes, "form_post");
        if only_posts && query.iter().all(|(name, _)| *name != "response_mode") {
            query.push(("response_mode", "form_post"));
        }

        // Apple does not read `+` as a space.
        let pairs = query.iter().map(|(name, value)| {
            format!("{}={}", encoded(name), encoded(value)).replace('+', "%20")
        });
        let mut url = secure_url(&endpoint)?;
        let own = url.query().filter(|own| !own.is_empty()).map(String::from);
        url.set_query(Some(&own.into_iter().chain(pairs).collect::<Vec<_>>().join("&")));
        Ok(Authorization::new(
            Secret::new(url),
            Secret::new(format!("{} {}", verifier.expose(), nonce.expose())),
        ))
    }

    async fn exchange(
        &self,
        redirect_uri: &str,
        callback: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity> {
        let mut identity = self.identify(redirect_uri, callback, kept, now).await?;
        match self.complete(&mut identity, now).await {
            Err(error) if identity.email.is_none() => Err(error),
            _ => Ok(identity),
        }
    }

    async fn identify(
        &self,
        redirect_uri: &str,
        callback: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity> {
        let (verifier, nonce) = kept.expose().split_once(' ').ok_or(AuraError::InvalidToken)?;
        let granted = self.redeem(redirect_uri, callback, verifier, now).await?;
        let tokens = granted.tokens(now)?;
        let claims = match &self.kind {
            Kind::Oidc(discovery) => self.id_token_claims(discovery, &granted, nonce, now).await?,
            Kind::Plain(at) => {
                let tokens = tokens.as_ref().ok_or_else(no_access_token)?;
                self.http.get_json(&at.profile, Some(&tokens.access_token)).await?
            }
        };
        let mut identity =
            (self.mapping.0)(&claims).ok_or_else(|| unavailable("the profile has no subject"))?;
        (identity.tokens, identity.claims) = (tokens, claims);
        // This field is unsigned and can be forged, so only the name is taken from it.
        if let Some(user) = callback.user.as_ref().filter(|_| self.quirks.name_in_callback) {
            let name = &json::parse(user.as_bytes()).unwrap_or_default()["name"];
            identity.name = profile::full_name(&name["firstName"], &name["lastName"]);
        }
        self.admit(identity, now).await
    }

    async fn complete(&self, identity: &mut Identity, now: Timestamp) -> Result<()> {
        let needs_email = !profile::settles_email(&identity.claims);
        if !needs_email && identity.name.is_some() && identity.image.is_some() {
            return Ok(());
        }
        match self.fetch_details(identity, now).await {
            Err(error) if !needs_email => {
                tracing::warn!(%error, provider = self.name, "a new user's name or picture is left out");
                Ok(())
            }
            outcome => outcome,
        }
    }

    async fn refresh(&self, refresh_token: &Secret, now: Timestamp) -> Result<ProviderTokens> {
        let grant = [("grant_type", "refresh_token"), ("refresh_token", refresh_token.expose())];
        let granted = self.request_tokens(&grant, &[refresh_token.expose()], now).await?;
        let mut tokens = granted.tokens(now)?.ok_or_else(no_access_token)?;
        // Only an ID token that has been checked is kept.
        tokens.id_token = None;
        Ok(tokens)
    }
}

impl Provider {
    fn scope_parameter(&self, offered: &Metadata) -> String {
        // A list without even `email` is incomplete, as Ory's is, so it proves nothing about
        // `profile`.
        let has_no_profile =
            rules_out(&offered.scopes, "profile") && !rules_out(&offered.scopes, "email");
        let usual = self
            .default_scopes
            .iter()
            .copied()
            .filter(|scope| *scope != "profile" || !has_no_profile);
        let (openid, added): (Vec<_>, Vec<_>) =
            self.scopes.iter().map(String::as_str).partition(|scope| *scope == "openid");
        let mut scopes = Vec::new();
        for scope in openid.into_iter().chain(usual).chain(added) {
            if !scopes.contains(&scope) {
                scopes.push(scope);
            }
        }
        scopes.join(" ")
    }

    async fn redeem(
        &self,
        redirect_uri: &str,
        callback: &OAuthCallback,
        verifier: &str,
        now: Timestamp,
    ) -> Result<Granted> {
        let (None, Some(code)) = (&callback.error, &callback.code) else {
            return Err(ProviderError::in_callback(callback).at_callback());
        };
        if let Kind::Oidc(discovery) = &self.kind
            && !discovery.sent_callback(
                &*discovery.metadata(&self.http, now).await?,
                callback.issuer.as_deref(),
            )
        {
            return Err(unavailable("the callback's `iss` is missing or names another issuer"));
        }
        let mut grant = vec![
            ("grant_type", "authorization_code"),
            ("code", code.expose()),
            ("redirect_uri", redirect_uri),
        ];
        grant.extend((!verifier.is_empty()).then_some(("code_verifier", verifier)));
        self.request_tokens(&grant, &[code.expose(), verifier], now).await
    }

    async fn id_token_claims(
        &self,
        discovery: &Discovery,
        granted: &Granted,
        nonce: &str,
        now: Timestamp,
    ) -> Result<Value> {
        let token =
            granted.token("id_token").ok_or_else(|| misconfigured("it sent no ID token"))?;
        let token = Jws::parse(token).ok_or_else(|| match token.matches('.').count() {
            4 => misconfigured("its ID token is encrypted; turn that off for this client"),
            _ => unavailable("its ID token is malformed"),
        })?;
        discovery.verify(&self.http, &token, now).await?;
        let (client_id, nonce_is_optional) = (&self.client_id, self.quirks.sends_no_nonce);
        Expected { client_id, nonce, nonce_is_optional, now }.check(&token)?;
        Ok(token.claims)
    }

    /// Enforces the app's domain, tenant and claim restrictions on every sign-in. A required claim
    /// may be only in userinfo, so that is fetched before rejecting.
    async fn admit(&self, mut identity: Identity, now: Timestamp) -> Result<Identity> {
        if !self.restriction.admits(&identity.claims, &identity) {
            match self.fetch_details(&mut identity, now).await {
                Err(AuraError::ProviderMisconfigured(cause)) => {
                    tracing::warn!(cause, provider = self.name, "userinfo was refused")
                }
                outcome => outcome?,
            }
        }
        let is_admitted = self.restriction.admits(&identity.claims, &identity);
        if is_admitted { Ok(identity) } else { Err(AuraError::ProviderAccountNotAllowed) }
    }

    /// Asks userinfo, or GitHub's list of email addresses. The subject stays as it is.
    async fn fetch_details(&self, identity: &mut Identity, now: Timestamp) -> Result<()> {
        let Some(tokens) = identity.tokens.as_ref().filter(|_| identity.claims.is_object()) else {
            return Ok(());
        };
        match &self.kind {
            Kind::Plain(at) if self.quirks.lists_emails => {
                let url = format!("{}/emails?per_page=100", at.profile);
                identity.claims["emails"] =
                    self.http.get_json(&url, Some(&tokens.access_token)).await?;
            }
            Kind::Plain(_) => return Ok(()),
            Kind::Oidc(discovery) => {
                let Some(info) = self.userinfo(discovery, &tokens.access_token, now).await? else {
                    return Ok(());
                };
                if json::id(&info["sub"]) != json::id(&identity.claims["sub"]) {
                    return Err(unavailable("its userinfo is not about the same subject"));
                }
                profile::merge(
                    &mut identity.claims,
                    &info,
                    self.restriction.claims.keys().map(String::as_str),
                );
            }
        }
        if let Some(found) = (self.mapping.0)(&identity.claims) {
            (identity.email, identity.email_verified) = (found.email, found.email_verified);
            (identity.name, identity.image) = (found.name.or(identity.name.take()), found.image);
        }
        Ok(())
    }

    async fn userinfo(
        &self,
        discovery: &Discovery,
        access_token: &Secret,
        now: Timestamp,
    ) -> Result<Option<Value>> {
        let metadata = discovery.metadata(&self.http, now).await?;
        let Some(url) = &metadata.userinfo_endpoint else { return Ok(None) };
        let body = self.http.get(url, Some(access_token)).await?;
        let Some(signed) = str::from_utf8(&body).ok().and_then(Jws::parse) else {
            return read_json(body, url, Some(access_token)).map(Some);
        };
        // Signed userinfo need not name its issuer or audience, but must not name another.
        discovery.verify_signature(&self.http, &signed, now).await?;
        let claims = signed.claims;
        let is_ours = (claims["iss"].is_null()
            || claims["iss"].as_str().is_some_and(|issuer| discovery.is_issuer(issuer)))
            && (claims["aud"].is_null() || is_issued_to(&claims, &self.client_id));
        if is_ours {
            Ok(Some(claims))
        } else {
            Err(unavailable("its userinfo's issuer or audience is wrong"))
        }
    }
}

fn no_access_token() -> AuraError {
    unavailable("it sent no access token")
}
