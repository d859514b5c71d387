//! Compiles, and where it can runs, the Rust in the README and the manual.

macro_rules! pages {
    ($($name:ident: $path:literal,)*) => {$(
        #[doc = include_str!(concat!("../../", $path))]
        mod $name {}
    )*};
}

pages! {
    readme: "README.md",
    actix_readme: "crates/aura-actix/README.md",
    axum_readme: "crates/aura-axum/README.md",
    admin: "docs/admin.md",
    api_keys: "docs/api-keys.md",
    asvs: "docs/asvs.md",
    audit_log: "docs/audit-log.md",
    configuration: "docs/configuration.md",
    databases: "docs/databases.md",
    deploying: "docs/deploying.md",
    forward_auth: "docs/forward-auth.md",
    hooks: "docs/hooks.md",
    languages: "docs/languages.md",
    limits: "docs/limits.md",
    links_and_codes: "docs/links-and-codes.md",
    mail: "docs/mail.md",
    models_and_backend: "docs/models-and-backend.md",
    oauth: "docs/oauth.md",
    oauth_server: "docs/oauth-server.md",
    organizations: "docs/organizations.md",
    pages: "docs/pages.md",
    passkeys: "docs/passkeys.md",
    passwords: "docs/passwords.md",
    plugins: "docs/plugins.md",
    protecting_routes: "docs/protecting-routes.md",
    providers: "docs/providers.md",
    quickstart: "docs/quickstart.md",
    recovery: "docs/recovery.md",
    roles: "docs/roles.md",
    routes: "docs/routes.md",
    security: "docs/security-model.md",
    sessions: "docs/sessions-and-cookies.md",
    testing: "docs/testing.md",
    totp: "docs/totp.md",
    usernames: "docs/usernames.md",
}
