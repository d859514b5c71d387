//! Team notes: a small app to copy. Users sign up, form teams, invite each other and share notes, in
//! the browser, through a JSON API with API keys, or from an MCP client. `auth.rs` has all of its auth.
//!
//! `cargo run -p saas` starts it on SQLite, and prints its mail to the terminal.

mod api;
mod auth;
mod error;
mod mcp;
mod notes;
mod pages;

use std::error::Error;
use std::net::SocketAddr;

use aura_axum::Config;

use crate::notes::Notes;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::WARN)
        .with_writer(std::io::stderr)
        .init();
    let port: u16 = std::env::var("PORT").map_or(Ok(3000), |port| port.parse())?;
    // A release build needs AURA_BASE_URL, so that it cannot run with the defaults for development.
    let localhost = cfg!(debug_assertions).then(|| format!("http://localhost:{port}"));
    // AURA_DATABASE_URL, AURA_BASE_URL and the other variables override these.
    let config = Config::default()
        .app_name("Team notes")
        .database_url("sqlite://saas.db")
        .base_url(localhost);
    let auth = auth::start(config).await?;

    let config = auth.config();
    let notes = Notes::open(config.database_url.as_ref().ok_or("no database")?.expose()).await?;
    let base_url = config.base_url.as_deref().ok_or("no base URL")?.parse()?;
    let mcp = mcp::service(notes.clone(), auth.manager().clone(), &base_url);
    let app = auth::routes(&auth, mcp).with_state(notes);

    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("Open {base_url}");
    axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>())
        .with_graceful_shutdown(async { drop(tokio::signal::ctrl_c().await) })
        .await?;
    auth.shutdown().await;
    Ok(())
}
