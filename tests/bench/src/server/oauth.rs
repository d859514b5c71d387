//! The OAuth server, for the apps that have it on. Every user has given one client a token for `/scoped`.

use std::path::PathBuf;

use aura_axum::oauth_server::{ClientMetadata, OAuthServer, Resource};
use aura_axum::{AuraAuthBuilder, TokenDigest};
use sqlx::{AnyConnection, AssertSqlSafe, Connection};
use xtask::Result;

use crate::plugins::READ;
use crate::{session_count, write_list};

pub fn is_on() -> bool {
    std::env::var_os("OAUTH").is_some()
}

pub fn add(builder: AuraAuthBuilder) -> AuraAuthBuilder {
    let client = ClientMetadata::new("Wiki").redirect_uri("https://wiki.test/callback");
    let server = OAuthServer::new().resource(Resource::new("/scoped").scope(READ, "Read"));
    if is_on() { builder.plugin(server.public_client("wiki", client)) } else { builder }
}

/// Each row takes the id and the times of its user's session.
const FILL: &str = "
    INSERT INTO oauth_consents (id, user_id, created_at, client_id, resource, scopes, last_used_at,
        destination_hash)
    SELECT id, user_id, created_at, {access}, created_at, token_hash FROM sessions;
    INSERT INTO oauth_grants (id, user_id, created_at, client_id, resource, scopes, consent_id,
        session_id, auth_time, second_factor, code_hash, redeemed, expires_at)
    SELECT id, user_id, created_at, {access}, id, id, created_at, FALSE, token_hash, TRUE, expires_at
    FROM sessions;
    INSERT INTO oauth_access_tokens (id, user_id, created_at, client_id, resource, scopes, grant_id,
        token_hash, second_factor, expires_at)
    SELECT id, user_id, created_at, {access}, id, of_token, FALSE, expires_at
    FROM digests JOIN sessions ON token_hash = of_session;
    DROP TABLE digests";

/// Also lists the tokens, where the keys would be.
pub async fn finish_filling(url: &str) -> Result {
    sqlx::any::install_default_drivers();
    let is_sqlite = url.starts_with("sqlite");
    let literal = |secret: String| match TokenDigest::of(&secret).to_hex() {
        hex if is_sqlite => format!("x'{hex}'"),
        hex => format!("'\\x{hex}'"),
    };
    let row =
        |at| format!("({}, {})", literal(format!("{at:043}")), literal(format!("oat_{at:043}")));
    let rows = Vec::from_iter((0..session_count()?).map(row));
    let mut statements = vec!["CREATE TABLE digests (of_session bytea, of_token bytea)".to_owned()];
    statements.extend(
        rows.chunks(1000).map(|it| format!("INSERT INTO digests VALUES {}", it.join(", "))),
    );
    statements.push(FILL.replace("{access}", "'wiki', 'https://app.test/scoped', 'notes:read'"));
    statements.push(if is_sqlite { "VACUUM" } else { "VACUUM FULL ANALYZE" }.into());
    let mut connection = AnyConnection::connect(url).await?;
    for sql in statements {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut connection).await?;
    }
    let file = PathBuf::from(std::env::var("TOKENS")?).with_extension("keys");
    write_list(&file, |at| format!("Bearer oat_{at:043}"))
}
