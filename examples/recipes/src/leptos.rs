//! Leptos server functions that sign a user in and out, and know who is calling.

use aura_axum::{AuraAuth, AuraAuthExt, Auth, AuthError, Config, CurrentUser, Email, Password};
use axum::Router;
use axum::extract::FromRequestParts;
use axum::http::header::ACCEPT;
use axum::http::request::Parts;
use axum::routing::post;
use leptos::prelude::{FromServerFnError, ServerFnErrorErr, server, use_context};
use leptos::server_fn::codec::JsonEncoding;
use leptos_axum::ResponseOptions;
use serde::{Deserialize, Serialize};

pub fn settings(config: Config) -> Config {
    config.cookie_transport(true).token_in_body(false)
}

pub fn app(auth: &AuraAuth) -> Router {
    auth.init_app(Router::new().route("/api/{*name}", post(leptos_axum::handle_server_fns)))
}

#[server(endpoint = "user_name")]
pub async fn user_name() -> Result<Option<String>, AppError> {
    let user: Option<CurrentUser> = extract().await?;
    Ok(user.map(|user| user.name.to_string()))
}

#[server(endpoint = "sign_in")]
pub async fn sign_in(email: String, password: String) -> Result<(), AppError> {
    let auth: Auth = extract().await?;
    let (email, password) = (Email::parse(&email)?, Password::new(password));
    let signed_in = auth.manager().login(&email, &password, auth.sign_in_options()).await?;
    auth.set_session(&signed_in);
    Ok(())
}

#[server(endpoint = "sign_out")]
pub async fn sign_out() -> Result<(), AppError> {
    Ok(extract::<Auth>().await?.logout().await?)
}

/// Runs one of Aura's extractors, and keeps its error.
async fn extract<T: FromRequestParts<(), Rejection = AuthError>>() -> Result<T, AppError> {
    let outcome = leptos_axum::extract::<Result<T, AuthError>>().await;
    Ok(outcome.map_err(AppError::from_server_fn_error)??)
}

/// What the browser gets when a server function fails.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct AppError {
    pub code: String,
    pub message: String,
}

impl FromServerFnError for AppError {
    type Encoder = JsonEncoding;

    fn from_server_fn_error(error: ServerFnErrorErr) -> Self {
        Self { code: "server_fn".into(), message: error.to_string() }
    }
}

impl<E: Into<AuthError>> From<E> for AppError {
    fn from(error: E) -> Self {
        let report = error.into().report();
        // Leptos would return 500. A page keeps its own status, and a plain form its redirect.
        if !wants_html()
            && let (Some(response), Ok(status)) =
                (use_context::<ResponseOptions>(), report.status.try_into())
        {
            response.set_status(status);
        }
        Self { code: report.code.into(), message: report.message }
    }
}

fn wants_html() -> bool {
    let accept = use_context::<Parts>().and_then(|mut request| request.headers.remove(ACCEPT));
    accept.is_some_and(|accept| accept.to_str().is_ok_and(|types| types.contains("text/html")))
}
