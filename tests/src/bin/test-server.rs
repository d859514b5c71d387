//! The test app as a process of its own, set up by `AURA_*`. It prints its port and then its mail.
//! `ADAPTER` is `Axum` or `Actix`; with `TRACE` set, everything is logged to standard error.
//! `ISSUER` is the URL of `js/provider.js`, and `AURA_OIDC_*` are read as `full-app` reads them.
//! `WITH_PLUGINS` turns on API keys, usernames, roles and organizations, and with pages the OAuth server.

#[path = "../../../examples/full-app/src/provider.rs"]
mod provider;

use aura_axum::{ApiKeys, AuraAuth, ConsoleMailer, Provider, Usernames};
use aura_tests::{Adapter, READ_NOTES, Server, WRITE_NOTES};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::fmt::format::FmtSpan;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    if std::env::var_os("TRACE").is_some() {
        let log = tracing_subscriber::fmt().json().with_max_level(LevelFilter::TRACE);
        log.with_span_events(FmtSpan::NEW).with_writer(std::io::stderr).init();
    }
    let config = aura_testkit::config().with_env()?;
    let has_pages = config.pages;
    let mut builder = match config.smtp_url {
        Some(_) => AuraAuth::builder(config),
        None => AuraAuth::builder(config).mailer(ConsoleMailer),
    };
    if let Some(provider) = provider::from_env()? {
        builder = builder.provider(provider);
    }
    if let Ok(issuer) = std::env::var("ISSUER") {
        builder = builder.provider(Provider::oidc("idp", &issuer, "app", "s3cret/+"));
    }
    if std::env::var_os("WITH_PLUGINS").is_some() {
        let keys = ApiKeys::new().scope(READ_NOTES, "Read").scope(WRITE_NOTES, "Write");
        builder = builder.plugin(keys).plugin(Usernames::new()).plugin(aura_tests::admin());
        builder = builder.plugin(aura_tests::organizations());
        if has_pages {
            builder = builder.plugin(aura_tests::oauth_server::plugin());
        }
    }
    let auth = builder.build().await?;
    auth.create_tables().await?;
    let actix = std::env::var("ADAPTER").is_ok_and(|name| name == "Actix");
    let server = Server::start(if actix { Adapter::Actix } else { Adapter::Axum }, &auth, true);
    println!("{}", server.port);
    std::future::pending().await
}
