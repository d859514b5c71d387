//! An axum-login app after the move. `tests/recipes/old_app.rs` is the same app before it.

use aura_axum::{
    AuraAuth, AuraAuthExt, Auth, AuthError, Config, CurrentUser, Email, Password, PasswordScheme,
};
use axum::response::Redirect;
use axum::routing::{get, post};
use axum::{Form, Router};
use serde::Deserialize;

pub fn settings(config: Config) -> Config {
    config.cookie_transport(true).password_scheme(PasswordScheme::Argon2id)
}

pub fn app(auth: &AuraAuth) -> Router {
    let routes = Router::new()
        .route("/", get(home))
        .route_layer(auth.require_user())
        .route("/login", post(login))
        .route("/logout", post(logout));
    auth.init_app(routes)
}

async fn home(user: CurrentUser) -> String {
    format!("Hello, {}", user.name)
}

#[derive(Deserialize)]
struct Credentials {
    email: String,
    password: String,
}

async fn login(auth: Auth, Form(form): Form<Credentials>) -> Result<Redirect, AuthError> {
    let (email, password) = (Email::parse(&form.email)?, Password::new(form.password));
    let signed_in = auth.manager().login(&email, &password, auth.sign_in_options()).await?;
    auth.set_session(&signed_in);
    Ok(Redirect::to("/"))
}

async fn logout(auth: Auth) -> Result<Redirect, AuthError> {
    auth.logout().await?;
    Ok(Redirect::to("/"))
}
