//! The OAuth server as the tests have it.

use aura_axum::oauth_server::{ClientMetadata, GrantType, OAuthServer, Resource};
use aura_axum::{Scope, Secret};

use crate::{READ_NOTES, WRITE_NOTES};

/// That of `wiki` and of `reports`. It has characters that HTTP Basic must encode.
pub const SECRET: &str = "a client's secret: 100% for tests + nothing else";
pub const CALLBACK: &str = "https://wiki.test/callback";
/// The PKCE example of RFC 7636.
pub const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
pub const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";
pub const REPORTS: &str = "https://reports.test";

/// | Client | Is |
/// |---|---|
/// | `wiki` | confidential |
/// | `spa` | public, and limited to reading notes |
/// | `own` | public and trusted, with no refresh tokens |
/// | `cli` | public, on loopback and by the device flow |
/// | `reports` | the service that takes JWTs, which only introspects |
pub fn plugin() -> OAuthServer {
    let web = |name| ClientMetadata::new(name).redirect_uri(CALLBACK);
    let all = [GrantType::AuthorizationCode, GrantType::RefreshToken, GrantType::DeviceCode];
    let native = |it: ClientMetadata| it.redirect_uri("http://127.0.0.1/callback");
    let reports = Resource::external(REPORTS).scope(Scope::new("reports:run"), "Run reports");
    OAuthServer::new()
        .resource(
            Resource::new("/api")
                .scope(READ_NOTES, "Read your notes")
                .scope(WRITE_NOTES, "Write notes"),
        )
        .resource(Resource::new("/orgs").scope(READ_NOTES, "Read your teams' notes"))
        .resource(reports.jwt().introspected_by("reports"))
        .confidential_client(
            "wiki",
            Secret::new(SECRET),
            web("Wiki").post_logout_redirect_uri("https://wiki.test/bye"),
        )
        .public_client("spa", web("Notes").scopes([READ_NOTES]))
        .public_client(
            "own",
            native(web("Own")).grant_types([GrantType::AuthorizationCode]).trusted(),
        )
        .public_client("cli", native(ClientMetadata::new("CLI")).grant_types(all))
        .confidential_client(
            "reports",
            Secret::new(SECRET),
            ClientMetadata::new("Reports").grant_types([]),
        )
        .dynamic_registration(true)
}
