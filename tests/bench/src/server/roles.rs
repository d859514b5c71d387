//! Roles, for the apps that have them on. Every user is an editor, and the first an admin too.

use aura_axum::AuraAuthBuilder;
use aura_axum::admin::{Admin, Permission, Role};
use sqlx::{AnyConnection, AssertSqlSafe, Connection};
use xtask::Result;

pub const PUBLISH: Permission = Permission::new("posts:publish");
const EDITOR: Role = Role::new("editor", &[Permission::new("posts:read"), PUBLISH]);

pub fn are_on() -> bool {
    std::env::var_os("ROLES").is_some()
}

pub fn add(builder: AuraAuthBuilder) -> AuraAuthBuilder {
    if are_on() { builder.plugin(Admin::new().role(EDITOR)) } else { builder }
}

/// With `CROWD` set, it adds that many users to PostgreSQL, whose names repeat as real ones do. The
/// search index is dropped for that, and built again at the next start.
pub async fn finish_filling(url: &str) -> Result {
    sqlx::any::install_default_drivers();
    let mut statements = vec![
        "UPDATE users SET admin_roles = 'editor'".to_owned(),
        "UPDATE users SET admin_roles = 'editor admin' WHERE email = 'user0@example.com'".into(),
    ];
    if let Ok(count) = std::env::var("CROWD") {
        statements.extend([
            DROP_INDEX.into(),
            CROWD.replace("{count}", &count.parse::<u32>()?.to_string()),
        ]);
    }
    statements
        .push(if url.starts_with("sqlite") { "VACUUM" } else { "VACUUM FULL ANALYZE" }.into());
    let mut connection = AnyConnection::connect(url).await?;
    for sql in statements {
        sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut connection).await?;
    }
    Ok(())
}

const DROP_INDEX: &str = "DO $$ BEGIN EXECUTE 'DROP INDEX ' || \
    (SELECT indexname FROM pg_indexes WHERE indexdef LIKE '%gin_trgm_ops%'); END $$";

/// 256 given names, 4,096 family names and five domains.
const CROWD: &str = "
    INSERT INTO users (id, name, email, created_at, updated_at, email_verified, disabled, credential_version)
    SELECT ('7f' || lpad(to_hex(i), 30, '0'))::uuid, initcap(given || ' ' || family),
        given || '.' || family || i || '@' || (ARRAY['example.com', 'example.org', 'example.net', 'mail.test', 'post.test'])[i % 5 + 1],
        now(), now(), TRUE, FALSE, 0
    FROM generate_series(1::bigint, {count}) i,
        (SELECT '{an,be,ca,do,el,fi,ga,ho,is,ju,ki,lo,ma,ne,ri,su}'::text[] s) syllables,
        LATERAL (SELECT i * 2654435761 / 1024 h) hash,
        LATERAL (SELECT s[h % 16 + 1] || s[h / 16 % 16 + 1] given,
            s[h / 256 % 16 + 1] || s[h / 4096 % 16 + 1] || s[h / 65536 % 16 + 1] || 'son' family) names";
