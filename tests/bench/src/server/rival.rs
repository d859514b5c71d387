//! The same app on axum-login and tower-sessions' sqlx store, laid out as their docs advise. Both
//! of its lookups are by primary key, and its SQLite file is in WAL mode. A permission takes a third.

use std::collections::{HashMap, HashSet};

use axum::http::StatusCode;
use axum::routing::get;
use axum::{Json, Router};
use axum_login::tower_sessions::session::{Id, Record};
use axum_login::tower_sessions::{SessionManagerLayer, SessionStore};
use axum_login::{
    AuthManagerLayerBuilder, AuthSession, AuthUser, AuthnBackend, AuthzBackend, permission_required,
};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{MySqlPool, PgPool, SqlitePool};
use tower_sessions_sqlx_store::{MySqlStore, PostgresStore, SqliteStore};
use xtask::Result;

use crate::{NAME, greeting, serve_axum, session_count, write_tokens};

const HASH: &str = "$2b$12$8PU9fPiQ4DX0INAZ0I7/ReKPKAfvaVxt84PF8I54mvio8wgKaLGMC";

#[derive(Clone, Debug, sqlx::FromRow)]
struct User {
    id: i32,
    name: String,
    password: String,
}

impl AuthUser for User {
    type Id = i32;

    fn id(&self) -> i32 {
        self.id
    }

    fn session_auth_hash(&self) -> &[u8] {
        self.password.as_bytes()
    }
}

#[derive(Clone)]
enum Users {
    Sqlite(SqlitePool),
    Postgres(PgPool),
    MySql(MySqlPool),
}

impl AuthnBackend for Users {
    type User = User;
    type Credentials = ();
    type Error = sqlx::Error;

    /// Sessions are written straight to the store, so nobody signs in.
    async fn authenticate(&self, (): ()) -> sqlx::Result<Option<User>> {
        Ok(None)
    }

    async fn get_user(&self, id: &i32) -> sqlx::Result<Option<User>> {
        let sql = "SELECT id, name, password FROM people WHERE id = $1";
        match self {
            Self::Sqlite(pool) => sqlx::query_as(sql).bind(id).fetch_optional(pool).await,
            Self::Postgres(pool) => sqlx::query_as(sql).bind(id).fetch_optional(pool).await,
            Self::MySql(pool) => {
                let sql = "SELECT id, name, password FROM people WHERE id = ?";
                sqlx::query_as(sql).bind(id).fetch_optional(pool).await
            }
        }
    }
}

impl AuthzBackend for Users {
    type Permission = String;

    async fn get_group_permissions(&self, user: &User) -> sqlx::Result<HashSet<String>> {
        let sql =
            "SELECT permission FROM members JOIN permissions USING (group_id) WHERE person_id = $1";
        let found = match self {
            Self::Sqlite(pool) => sqlx::query_scalar(sql).bind(user.id).fetch_all(pool).await?,
            Self::Postgres(pool) => sqlx::query_scalar(sql).bind(user.id).fetch_all(pool).await?,
            Self::MySql(pool) => {
                let sql = sqlx::AssertSqlSafe(sql.replace("$1", "?"));
                sqlx::query_scalar(sql).bind(user.id).fetch_all(pool).await?
            }
        };
        Ok(HashSet::from_iter(found))
    }
}

async fn protected(
    session: AuthSession<Users>,
) -> std::result::Result<Json<serde_json::Value>, StatusCode> {
    session.user().await.map(|user| Json(greeting(&user.name))).ok_or(StatusCode::UNAUTHORIZED)
}

pub async fn serve() -> Result {
    let url = std::env::var("AURA_DATABASE_URL")?;
    let people = sqlx::AssertSqlSafe(format!(
        "CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL, password TEXT NOT NULL);
         INSERT INTO people
         WITH RECURSIVE n (id) AS (SELECT 0 UNION ALL SELECT id + 1 FROM n WHERE id < 499)
         SELECT a.id * 500 + b.id, '{NAME}', '{HASH}' FROM n a, n b WHERE a.id * 500 + b.id < {}
         ORDER BY 1;
         CREATE TABLE members (person_id INTEGER, group_id INTEGER, PRIMARY KEY (person_id, group_id));
         INSERT INTO members SELECT id, 1 FROM people;
         CREATE TABLE permissions (group_id INTEGER, permission VARCHAR(64), PRIMARY KEY (group_id, permission));
         INSERT INTO permissions VALUES (1, 'posts:read'), (1, 'posts:publish')",
        session_count()?
    ));
    if url.starts_with("sqlite") {
        let options: SqliteConnectOptions = url.parse()?;
        let options = options.create_if_missing(true).journal_mode(SqliteJournalMode::Wal);
        let pool = SqlitePool::connect_with(options.synchronous(SqliteSynchronous::Off)).await?;
        let store = SqliteStore::new(pool.clone());
        store.migrate().await?;
        sqlx::raw_sql(people).execute(&pool).await?;
        fill(&store).await?;
        sqlx::raw_sql("PRAGMA wal_checkpoint(TRUNCATE)").execute(&pool).await?;
        run(Users::Sqlite(pool), store).await
    } else if url.starts_with("mysql") {
        let pool = MySqlPool::connect(&url).await?;
        let store = MySqlStore::new(pool.clone());
        store.migrate().await?;
        sqlx::raw_sql(people).execute(&pool).await?;
        fill(&store).await?;
        sqlx::raw_sql("ANALYZE TABLE people, tower_sessions.session").execute(&pool).await?;
        run(Users::MySql(pool), store).await
    } else {
        let pool = PgPool::connect(&url).await?;
        let store = PostgresStore::new(pool.clone());
        store.migrate().await?;
        sqlx::raw_sql(people).execute(&pool).await?;
        fill(&store).await?;
        sqlx::raw_sql("VACUUM ANALYZE").execute(&pool).await?;
        run(Users::Postgres(pool), store).await
    }
}

fn session_id(index: u64) -> Id {
    Id((i128::from(index) + 1).wrapping_mul(0x1e37_79b9_7f4a_7c15_f39c_c060_5ced_c835))
}

async fn fill(store: &impl SessionStore) -> Result {
    let expiry_date = time::OffsetDateTime::now_utc() + time::Duration::days(7);
    for index in 0..session_count()? {
        let signed_in = serde_json::json!({ "user_id": index, "auth_hash": HASH.as_bytes() });
        let data = HashMap::from([("axum-login.data".to_owned(), signed_in)]);
        store.save(&Record { id: session_id(index), data, expiry_date }).await?;
    }
    write_tokens(|index| format!("id={}", session_id(index)))
}

async fn run(users: Users, store: impl SessionStore + Clone) -> Result {
    let layer = AuthManagerLayerBuilder::new(users, SessionManagerLayer::new(store)).build();
    let permitted = get(protected).route_layer(permission_required!(Users, "posts:publish"));
    serve_axum(
        Router::new()
            .route("/protected", get(protected))
            .route("/permitted", permitted)
            .layer(layer),
    )
    .await
}
