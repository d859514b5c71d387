//! Sign-up, sign-in and sessions under `/auth`, and two routes that need a user.

use std::error::Error;
use std::net::SocketAddr;

use aura_axum::{AuraAuth, AuraAuthExt, Config, CurrentUser, Secret, VerifiedUser};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};

async fn open() -> Json<Value> {
    Json(json!({ "message": "Sign up with POST /auth/register" }))
}

async fn protected(user: CurrentUser) -> Json<Value> {
    Json(json!({ "message": format!("Hello, {}", user.name) }))
}

async fn verified(user: VerifiedUser) -> Json<Value> {
    Json(json!({ "message": format!("Hello, {}", user.name) }))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    // `AURA_*` variables override these. A real app sets `AURA_SECRET` and keeps it across
    // restarts.
    let config = Config::new("sqlite://aura.db", Secret::generate()?).with_env()?;
    let auth = AuraAuth::new(config).await?;
    auth.create_tables().await?;

    let routes = Router::new()
        .route("/", get(open))
        .route("/protected", get(protected))
        .route("/verified", get(verified));
    let app = auth.init_app(routes);

    let port = std::env::var("PORT").unwrap_or_else(|_| "3000".into());
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    println!("Listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?)
}
