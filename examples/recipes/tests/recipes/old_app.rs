//! A small axum-login app, with its users in SQLite and their passwords hashed by password-auth.

use std::path::Path;

use aura_axum::sqlx::{self, SqlitePool};
use axum::http::StatusCode;
use axum::response::Redirect;
use axum::routing::{get, post};
use axum::{Form, Router};
use axum_login::{AuthManagerLayerBuilder, AuthSession, AuthUser, AuthnBackend, login_required};
use serde::Deserialize;
use tower_sessions::{MemoryStore, SessionManagerLayer};

#[derive(Clone, Debug)]
struct User {
    id: i64,
    username: String,
    password: String,
}

impl AuthUser for User {
    type Id = i64;

    fn id(&self) -> i64 {
        self.id
    }

    fn session_auth_hash(&self) -> &[u8] {
        self.password.as_bytes()
    }
}

#[derive(Deserialize)]
struct Credentials {
    username: String,
    password: String,
}

#[derive(Clone)]
struct Backend(SqlitePool);

impl AuthnBackend for Backend {
    type User = User;
    type Credentials = Credentials;
    type Error = sqlx::Error;

    async fn authenticate(&self, form: Credentials) -> sqlx::Result<Option<User>> {
        let query =
            sqlx::query_scalar("SELECT id FROM users WHERE username = ?").bind(form.username);
        let Some(id) = query.fetch_optional(&self.0).await? else { return Ok(None) };
        let user = self.get_user(&id).await?;
        Ok(user
            .filter(|user| password_auth::verify_password(form.password, &user.password).is_ok()))
    }

    async fn get_user(&self, &id: &i64) -> sqlx::Result<Option<User>> {
        let query = sqlx::query_as("SELECT username, password FROM users WHERE id = ?").bind(id);
        let row = query.fetch_optional(&self.0).await?;
        Ok(row.map(|(username, password)| User { id, username, password }))
    }
}

/// Each user is a username, an email address and a password.
pub async fn app(file: &Path, users: &[(&str, Option<&str>, &str)]) -> Router {
    let pool = SqlitePool::connect(&format!("sqlite://{}?mode=rwc", file.display())).await.unwrap();
    let table = "CREATE TABLE users (id INTEGER PRIMARY KEY, username TEXT NOT NULL UNIQUE, \
                 email TEXT, password TEXT NOT NULL)";
    sqlx::query(table).execute(&pool).await.unwrap();
    for &(username, email, password) in users {
        let insert = sqlx::query("INSERT INTO users (username, email, password) VALUES (?, ?, ?)");
        let hash = password_auth::generate_hash(password);
        insert.bind(username).bind(email).bind(hash).execute(&pool).await.unwrap();
    }

    let sessions = SessionManagerLayer::new(MemoryStore::default());
    Router::new()
        .route("/", get(home))
        .route_layer(login_required!(Backend))
        .route("/login", post(login))
        .layer(AuthManagerLayerBuilder::new(Backend(pool), sessions).build())
}

async fn home(session: AuthSession<Backend>) -> String {
    format!("Hello, {}", session.user().await.unwrap().username)
}

async fn login(
    session: AuthSession<Backend>,
    Form(form): Form<Credentials>,
) -> Result<Redirect, StatusCode> {
    let user = session.authenticate(form).await.unwrap().ok_or(StatusCode::UNAUTHORIZED)?;
    session.login(&user).await.unwrap();
    Ok(Redirect::to("/"))
}
