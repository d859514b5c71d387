//! Extra columns on the user, and a table of the app's own that refers to users.

use std::error::Error;
use std::net::SocketAddr;

use aura_axum::sqlx::{self, Sqlite, SqliteConnection, SqlitePool};
use aura_axum::{
    AuraAuth, AuraAuthExt, AuraError, AuthError, BackendError, Config, CurrentUser, Database,
    Field, NewUserHook, Secret, User, async_trait,
};
use axum::extract::State;
use axum::routing::get;
use axum::{Json, Router};

/// Shown to the user, and set only by the app.
const ROLE: Field<User, String> = Field::new("role", || "member".to_owned()).public();
/// Chosen by the user, at sign-up or later.
const HANDLE: Field<User, Option<String>> = Field::optional("handle").unique().public().writable();

const NOTEBOOKS: &str = "CREATE TABLE IF NOT EXISTS notebooks (
    owner_id BLOB NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    title TEXT NOT NULL
)";

/// Gives each new user a notebook, in the same transaction. If that fails, the user is not created.
struct FirstNotebook;

#[async_trait]
impl NewUserHook<Sqlite> for FirstNotebook {
    async fn user_created(
        &self,
        transaction: &mut SqliteConnection,
        user: &User,
    ) -> sqlx::Result<()> {
        let insert =
            sqlx::query("INSERT INTO notebooks (owner_id, title) VALUES (?, 'First notes')");
        insert.bind(user.id.uuid()).execute(transaction).await.map(drop)
    }
}

/// Everyone's notebooks, with their owners' email addresses. For admins only.
async fn notebooks(
    user: CurrentUser,
    State(pool): State<SqlitePool>,
) -> Result<Json<Vec<(String, String)>>, AuthError> {
    if user.get(ROLE)? != "admin" {
        return Err(AuraError::refused("Admins only").into());
    }
    let join =
        sqlx::query_as("SELECT email, title FROM notebooks JOIN users ON users.id = owner_id");
    Ok(Json(join.fetch_all(&pool).await.map_err(BackendError::unavailable)?))
}

async fn build(config: Config, pool: SqlitePool) -> Result<(AuraAuth, Router), Box<dyn Error>> {
    let database = Database::with_hook(pool.clone(), FirstNotebook);
    let auth = AuraAuth::builder(config).pool(database).field(ROLE).field(HANDLE).build().await?;
    auth.create_tables().await?;
    sqlx::query(NOTEBOOKS).execute(&pool).await?;
    let app = auth.init_app(Router::new().route("/notebooks", get(notebooks))).with_state(pool);
    Ok((auth, app))
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let config = Config::default().secret(Secret::generate()?).with_env()?;
    let (_, app) =
        build(config, SqlitePool::connect("sqlite://custom-models.db?mode=rwc").await?).await?;

    let port = std::env::var("PORT").unwrap_or_else(|_| "3000".into());
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    println!("Listening on http://{}", listener.local_addr()?);
    Ok(axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?)
}

#[cfg(test)]
mod tests {
    use aura_axum::{Name, NewUser};
    use aura_testkit::{TestUser, config, signed_in, signed_in_as};
    use axum::body::{Body, to_bytes};
    use axum::http::Request;
    use tower::ServiceExt;

    use super::*;

    #[tokio::test]
    async fn only_an_admin_sees_the_notebooks() {
        let pool = SqlitePool::connect("sqlite::memory:").await.unwrap();
        let (auth, app) = build(config(), pool).await.unwrap();
        let member = signed_in(&auth, "member@example.com").await;
        let admin =
            NewUser::new(Name::default(), "admin@example.com".parse().unwrap()).with(ROLE, "admin");
        let admin = signed_in_as(&auth, admin).await;

        let get = |user: &TestUser| {
            let request = Request::get("/notebooks").header("authorization", user.bearer());
            app.clone().oneshot(request.body(Body::empty()).unwrap())
        };
        assert_eq!(get(&member).await.unwrap().status(), 403);
        let body = to_bytes(get(&admin).await.unwrap().into_body(), 1024).await.unwrap();
        assert_eq!(
            body,
            r#"[["member@example.com","First notes"],["admin@example.com","First notes"]]"#
        );
    }
}
