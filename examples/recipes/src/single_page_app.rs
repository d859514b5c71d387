//! An API for a single-page app on another origin. Its TypeScript client is in `web/`.

use aura_axum::{AuraAuth, AuraAuthExt, Config, CurrentUser};
use axum::http::header::{CONTENT_TYPE, InvalidHeaderValue, LINK, RETRY_AFTER};
use axum::http::{HeaderValue, Method};
use axum::routing::get;
use axum::{Json, Router};
use serde_json::{Value, json};
use tower_http::cors::CorsLayer;

/// `page` is the origin of the single-page app, such as `https://app.example.com`.
pub fn settings(config: Config, page: &str) -> Config {
    config.cookie_transport(true).token_in_body(false).trusted_origins([page])
}

pub fn app(auth: &AuraAuth) -> Result<Router, InvalidHeaderValue> {
    let pages = auth.config().trusted_origins.iter().map(|origin| origin.parse());
    let cors = CorsLayer::new()
        .allow_origin(pages.collect::<Result<Vec<HeaderValue>, _>>()?)
        .allow_credentials(true)
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers([CONTENT_TYPE])
        .expose_headers([LINK, RETRY_AFTER]);
    let routes = Router::new()
        .route("/api/greeting", get(greeting))
        .route("/openapi.json", get(Json(document(auth))));
    // CORS goes outermost, so that it also covers Aura's routes and errors.
    Ok(auth.init_app(routes).layer(cors))
}

async fn greeting(user: CurrentUser) -> Json<String> {
    Json(format!("Hello, {}", user.name))
}

/// Aura's OpenAPI document, with the app's own route added. A larger app would generate its part.
fn document(auth: &AuraAuth) -> Value {
    let mut document = auth.openapi().clone();
    // A handler that takes `CurrentUser` has the security and the errors of `GET /auth/me`.
    let mut operation = document["paths"]["/auth/me"]["get"].clone();
    operation["operationId"] = json!("get_greeting");
    operation["summary"] = json!("Greets the user");
    operation["tags"] = json!(["app"]);
    operation["responses"]["200"]["content"] =
        json!({ "application/json": { "schema": { "type": "string" } } });
    document["paths"]["/api/greeting"] = json!({ "get": operation });
    document
}
