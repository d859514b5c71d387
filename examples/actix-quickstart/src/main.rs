//! Sign-up, sign-in and sessions under `/auth`, and two routes that need a user.

use std::error::Error;

use actix_web::web::{Json, get};
use actix_web::{App, HttpServer};
use aura_actix::{AuraAuth, AuraAuthExt, Config, CurrentUser, Secret, VerifiedUser};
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

#[actix_web::main]
async fn main() -> Result<(), Box<dyn Error>> {
    // `AURA_*` variables override these. A real app sets `AURA_SECRET` and keeps it across
    // restarts.
    let config = Config::new("sqlite://aura.db", Secret::generate()?).with_env()?;
    let auth = AuraAuth::new(config).await?;
    auth.create_tables().await?;

    let app = move || {
        auth.init_app(App::new())
            .route("/", get().to(open))
            .route("/protected", get().to(protected))
            .route("/verified", get().to(verified))
    };

    let port = std::env::var("PORT").unwrap_or_else(|_| "3000".into());
    // With half-closed connections off, no password is hashed for a client that has disconnected.
    let server =
        HttpServer::new(app).h1_allow_half_closed(false).bind(format!("127.0.0.1:{port}"))?;
    println!("Listening on http://{}", server.addrs()[0]);
    Ok(server.run().await?)
}
