//! The feedback plugin on axum.

use std::net::SocketAddr;

use aura_axum::{AuraAuth, AuraAuthExt, Config, Secret};
use custom_plugin::Feedback;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = Config::new("sqlite::memory:", Secret::generate()?).with_env()?;
    let auth = AuraAuth::builder(config).plugin(Feedback).build().await?;
    auth.create_tables().await?;

    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    let app =
        auth.init_app(axum::Router::new()).into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, app).await?)
}
