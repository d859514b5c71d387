//! Organizations, for the apps that have them on. Every user owns one, and the first has 10,000 members.

use std::path::PathBuf;

use aura_axum::AuraAuthBuilder;
use aura_axum::organizations::Organizations;
use aura_axum::uuid::Uuid;
use sqlx::{AnyConnection, AssertSqlSafe, Connection};
use xtask::Result;

use crate::write_list;

pub fn are_on() -> bool {
    std::env::var_os("ORGANIZATIONS").is_some()
}

pub fn add(builder: AuraAuthBuilder) -> AuraAuthBuilder {
    if are_on() { builder.plugin(Organizations::new()) } else { builder }
}

/// An organization takes its owner's id, and a member's row the id of their session.
const FILL: &str = "
    INSERT INTO organizations (id, name, slug, require_second_factor, created_at)
    SELECT id, 'Analytical Engines', replace(email, '@example.com', ''), FALSE, created_at FROM users;
    INSERT INTO organization_members (id, organization_id, user_id, role, created_at)
    SELECT id, id, id, 'owner', created_at FROM users;
    INSERT INTO organization_owners (id, organization_id, user_id) SELECT id, id, id FROM users;
    INSERT INTO organization_members (id, organization_id, user_id, role, created_at)
    SELECT s.id, o.id, s.user_id, 'member', s.created_at FROM sessions s, organizations o
    WHERE o.slug = 'user0' AND s.user_id <> o.id LIMIT 9999";

/// Also lists each user's cookie after the path of their organization, in `*.id` and `*.slug`.
pub async fn finish_filling(url: &str) -> Result {
    sqlx::any::install_default_drivers();
    let mut connection = AnyConnection::connect(url).await?;
    let (tidy, id) = match url.starts_with("sqlite") {
        true => ("VACUUM", "hex(id)"),
        false => ("VACUUM FULL ANALYZE", "CAST(id AS text)"),
    };
    for sql in [FILL, tidy] {
        sqlx::raw_sql(sql).execute(&mut connection).await?;
    }
    let sql = format!("SELECT {id} FROM organizations ORDER BY length(slug), slug");
    let ids: Vec<String> =
        sqlx::query_scalar(AssertSqlSafe(sql)).fetch_all(&mut connection).await?;
    let ids = ids.iter().map(|id| id.parse()).collect::<std::result::Result<Vec<Uuid>, _>>()?;
    let tokens = PathBuf::from(std::env::var("TOKENS")?);
    let line = |key: String, index| format!("/orgs/{key}/report\taura_token={index:043}");
    write_list(&tokens.with_extension("id"), |at| line(ids[at as usize].to_string(), at))?;
    write_list(&tokens.with_extension("slug"), |at| line(format!("user{at}"), at))
}
