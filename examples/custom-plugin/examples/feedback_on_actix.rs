//! The feedback plugin on actix-web.

use actix_web::{App, HttpServer};
use aura_actix::{AuraAuth, AuraAuthExt, Config, Secret};
use custom_plugin::Feedback;

#[actix_web::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = Config::new("sqlite::memory:", Secret::generate()?).with_env()?;
    let auth = AuraAuth::builder(config).plugin(Feedback).build().await?;
    auth.create_tables().await?;

    Ok(HttpServer::new(move || auth.init_app(App::new())).bind("127.0.0.1:3000")?.run().await?)
}
