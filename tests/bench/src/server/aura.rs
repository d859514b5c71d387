use aura_axum::admin::{HasPermission, Rights};
use aura_axum::chrono::{SecondsFormat, TimeDelta};
use aura_axum::organizations::{IsMember, Membership};
use aura_axum::{
    AuraAuth, Clock, Config, Mail, MailError, Mailer, SessionId, SessionToken, SystemClock,
    TokenDigest, UserId, async_trait,
};
use sqlx::{
    Connection, MySqlConnection, MySqlPool, PgConnection, PgPool, QueryBuilder, SqliteConnection,
    SqlitePool,
};
use xtask::Result;

use crate::{
    NAME, greeting, listen, oauth, organizations, plugins, roles, serve_axum, session_count,
    write_tokens,
};

const AGENT: &str = "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0";

struct Nowhere;

#[async_trait]
impl Mailer for Nowhere {
    async fn send(&self, _: &Mail) -> std::result::Result<(), MailError> {
        Ok(())
    }
}

pub async fn on_axum() -> Result {
    use aura_axum::{AuraAuthExt, CurrentUser, Granted, Principal};
    use axum::{Json, Router, routing::get};

    // Added after `init_app`, so that the open route pays nothing for Aura.
    let protected = get(async |user: CurrentUser| Json(greeting(&user.name)));
    let (auth, mut routes) = (start().await?, Router::new().route("/protected", protected));
    if plugins::are_on() || oauth::is_on() {
        let scoped = get(async |caller: Granted<Principal>| Json(greeting(&caller.user().name)));
        routes = routes.route("/scoped", scoped.route_layer(auth.guard(plugins::READ)));
    }
    let guarded = get(async |user: CurrentUser| Json(greeting(&user.name)));
    routes = routes.route("/guarded", guarded.route_layer(auth.require_user()));
    if organizations::are_on() {
        let report = get(async |member: Granted<Membership>| Json(greeting(&member.user().name)));
        routes = routes.route("/orgs/{id}/report", report.route_layer(auth.guard(IsMember::new())));
    }
    if roles::are_on() {
        let permitted = get(async |rights: Granted<Rights>| Json(greeting(&rights.user().name)));
        routes = routes
            .route("/permitted", permitted.route_layer(auth.guard(HasPermission(roles::PUBLISH))));
    }
    let app = auth.init_app(routes);
    serve_axum(app.route("/open", get(async || Json(greeting(NAME))))).await
}

pub async fn on_actix() -> Result {
    use actix_web::web::{Json, resource};
    use aura_actix::{AuraAuthExt, CurrentUser, Granted, Principal};

    let auth = start().await?;
    let app = move || {
        let protected =
            resource("/protected").to(async |user: CurrentUser| Json(greeting(&user.name)));
        let scoped = resource("/scoped")
            .to(async |caller: Granted<Principal>| Json(greeting(&caller.user().name)));
        let scoped = (plugins::are_on() || oauth::is_on())
            .then(|| scoped.wrap(auth.guard(plugins::READ)).wrap(auth.middleware()));
        let guarded = resource("/guarded").to(async |user: CurrentUser| Json(greeting(&user.name)));
        let report = resource("/orgs/{id}/report")
            .to(async |member: Granted<Membership>| Json(greeting(&member.user().name)));
        let report = organizations::are_on()
            .then(|| report.wrap(auth.guard(IsMember::new())).wrap(auth.middleware()));
        let by_role = roles::are_on().then(|| {
            let permitted = resource("/permitted")
                .to(async |rights: Granted<Rights>| Json(greeting(&rights.user().name)));
            permitted.wrap(auth.guard(HasPermission(roles::PUBLISH))).wrap(auth.middleware())
        });
        actix_web::App::new()
            .service(resource("/open").to(async || Json(greeting(NAME))))
            .service(protected.wrap(auth.middleware()))
            .service(Vec::from_iter(scoped))
            .service(guarded.wrap(auth.require_user()).wrap(auth.middleware()))
            .service(Vec::from_iter(by_role))
            .service(Vec::from_iter(report))
            .service(auth.router())
    };
    Ok(actix_web::HttpServer::new(app).listen(listen()?)?.run().await?)
}

/// The defaults, but for limits that are counted as usual and never reached.
async fn start() -> Result<AuraAuth> {
    let config = Config::default().secret("a secret for benchmarks, which protects nothing");
    let config =
        config.base_url("https://app.test").cookie_transport(true).sweep_interval_seconds(0);
    let config = config.pages(oauth::is_on());
    let config = config.rate_limit_per_account(1_000_000).rate_limit_per_address(1_000_000);
    let config = config.rate_limit_mails(1_000_000).rate_limit_sign_ups(1_000_000).with_env()?;
    let (url, builder) = (std::env::var("AURA_DATABASE_URL")?, AuraAuth::builder(config));
    let builder = match url.split(':').next().filter(|_| std::env::var("OWN_POOL").is_ok()) {
        None => builder,
        Some("sqlite") => builder.pool(SqlitePool::connect(&url).await?),
        Some("mysql") => builder.pool(MySqlPool::connect(&url).await?),
        Some(_) => builder.pool(PgPool::connect(&url).await?),
    };
    let auth = organizations::add(roles::add(plugins::add(oauth::add(builder))))
        .mailer(Nowhere)
        .build()
        .await?;
    auth.create_tables().await?;
    if auth.manager().find_user(&"user0@example.com".parse()?).await?.is_none() {
        fill(&url).await?;
        write_tokens(|index| format!("aura_token={index:043}"))?;
        if plugins::are_on() {
            plugins::finish_filling(&auth).await?;
        }
        if oauth::is_on() {
            oauth::finish_filling(&url).await?;
        }
        if roles::are_on() {
            roles::finish_filling(&url).await?;
        }
        if organizations::are_on() {
            organizations::finish_filling(&url).await?;
        }
    }
    Ok(auth)
}

async fn fill(url: &str) -> Result {
    let (now, later) = (SystemClock.now(), SystemClock.now() + TimeDelta::days(7));
    macro_rules! fill {
        ($connection:ty, $now:expr, $later:expr) => {{
            let mut conn = <$connection>::connect(url).await?;
            let mut tx = conn.begin().await?;
            for first in (0..session_count()?).step_by(1000) {
                let rows: Vec<_> =
                    (first..first + 1000).map(|index| (index, UserId::generate().uuid())).collect();
                let mut users = QueryBuilder::new(
                    "INSERT INTO users (id, name, email, created_at, updated_at, email_verified, \
                     disabled, credential_version) ",
                );
                users.push_values(&rows, |mut row, (index, id)| {
                    row.push_bind(id).push_bind(NAME).push_bind(format!("user{index}@example.com"));
                    row.push_bind($now).push_bind($now).push("TRUE, FALSE, 0");
                });
                users.build().execute(&mut *tx).await?;
                let mut sessions = QueryBuilder::new(
                    "INSERT INTO sessions (id, user_id, token_hash, created_at, updated_at, \
                     expires_at, user_agent, ip_address, auth_method, remember, second_factor) ",
                );
                sessions.push_values(&rows, |mut row, (index, id)| {
                    let digest = SessionToken::parse(format!("{index:043}"))
                        .map(|t| t.digest().as_bytes().to_vec());
                    row.push_bind(SessionId::generate().uuid()).push_bind(id).push_bind(digest);
                    row.push_bind($now).push_bind($now).push_bind($later).push_bind(AGENT);
                    row.push("'192.0.2.1', 'password', TRUE, FALSE");
                });
                sessions.build().execute(&mut *tx).await?;
                if !plugins::are_on() {
                    continue;
                }
                let mut keys = QueryBuilder::new(
                    "INSERT INTO api_keys (id, user_id, key_hash, created_at, last_used_at, \
                     expires_at, start, name, scopes) ",
                );
                keys.push_values(&rows, |mut row, (index, id)| {
                    let digest = TokenDigest::of(&plugins::key(*index)).as_bytes().to_vec();
                    row.push_bind(SessionId::generate().uuid()).push_bind(id).push_bind(digest);
                    row.push_bind($now).push_bind($now).push_bind($later);
                    row.push("'aura_0000', 'Nightly backups', 'notes:read'");
                });
                keys.build().execute(&mut *tx).await?;
            }
            tx.commit().await?;
            conn
        }};
    }
    if url.starts_with("sqlite") {
        let [now, later] =
            [now, later].map(|time| time.to_rfc3339_opts(SecondsFormat::Micros, true));
        let mut conn = fill!(SqliteConnection, &now, &later);
        sqlx::query("PRAGMA wal_checkpoint(TRUNCATE)").execute(&mut conn).await?;
    } else if url.starts_with("mysql") {
        let mut conn = fill!(MySqlConnection, now, later);
        sqlx::raw_sql("ANALYZE TABLE users, sessions").execute(&mut conn).await?;
    } else {
        sqlx::raw_sql("VACUUM ANALYZE").execute(&mut fill!(PgConnection, now, later)).await?;
    }
    Ok(())
}
