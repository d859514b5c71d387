//! Serves one recipe on SQLite: `cargo run -- websockets`. This is for trying them on your own
//! machine, and has settings that do not belong in production.

use std::error::Error;
use std::net::SocketAddr;

use aura_axum::{AuraAuth, Config};
use recipes::{coming_from_axum_login, graphql, grpc, leptos, single_page_app, websockets};

const USAGE: &str =
    "name a recipe: single-page-app, leptos, graphql, grpc, websockets or coming-from-axum-login";

/// Where Vite serves a page during development.
const PAGE: &str = "http://localhost:5173";

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    tracing_subscriber::fmt().with_writer(std::io::stderr).init();
    let port: u16 = std::env::var("PORT").map_or(Ok(3000), |port| port.parse())?;
    let url = format!("http://localhost:{port}");
    let config = Config::default().database_url("sqlite://recipes.db").base_url(&*url);
    let app = match std::env::args().nth(1).unwrap_or_default().as_str() {
        "single-page-app" => {
            single_page_app::app(&start(single_page_app::settings(config, PAGE)).await?)?
        }
        "leptos" => leptos::app(&start(leptos::settings(config)).await?),
        "graphql" => graphql::app(&start(graphql::settings(config)).await?),
        "grpc" => grpc::app(&start(config).await?),
        "websockets" => websockets::app(&start(websockets::settings(config)).await?),
        "coming-from-axum-login" => {
            coming_from_axum_login::app(&start(coming_from_axum_login::settings(config)).await?)
        }
        _ => return Err(USAGE.into()),
    };

    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port)).await?;
    println!("Listening on {url}; sign up with POST /auth/register");
    axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?;
    Ok(())
}

async fn start(config: Config) -> aura_axum::Result<AuraAuth> {
    let auth =
        AuraAuth::builder(config.with_env()?).local_development("aura.secret").build().await?;
    auth.create_tables().await?;
    Ok(auth)
}
