//! Finds public database roles that can read or write Aura's tables.

use aura_core::BackendResult;
use sea_query::Values;

use crate::database_url::DatabaseUrl;
use crate::driver::{Cells, Row};
use crate::store::Store;
use crate::tables::{TableName, quoted_list};
use crate::transaction::own_sql;
use crate::{Dialect, SqlxBackend};

/// What is checked of a server's certificate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CertificateCheck {
    /// Nothing, if there is TLS at all.
    None,
    /// That a trusted CA signed it.
    Chain,
    /// That too, and that it is for this host.
    ChainAndName,
}

/// How much of the server's certificate this URL has verified. `None` if it names no server.
pub fn certificate_check(url: &str) -> Option<CertificateCheck> {
    let parsed = DatabaseUrl::parse(url).ok().filter(|parsed| parsed.dialect != Dialect::Sqlite)?;
    let url = url::Url::parse(&parsed.url).ok()?;
    Some(match url.query_pairs().find(|(key, _)| key == "sslmode").unwrap_or_default().1.as_ref() {
        "verify-full" | "verify_identity" => CertificateCheck::ChainAndName,
        "verify-ca" | "verify_ca" => CertificateCheck::Chain,
        _ => CertificateCheck::None,
    })
}

/// A table that a public role can read or write.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Exposure {
    /// The role.
    pub role: String,
    /// Whether row-level security may hold it to some rows.
    pub by_policy: bool,
    /// The table.
    pub table: String,
}

/// On PostgreSQL, the public roles are `PUBLIC` and those as which Supabase, Neon and PostgREST
/// serve HTTP clients. On MySQL they are `PUBLIC` and the anonymous user.
pub async fn exposures(backend: &SqlxBackend) -> BackendResult<Vec<Exposure>> {
    let store = &backend.store;
    let mut found = match store.dialect() {
        Dialect::Sqlite => Vec::new(),
        Dialect::Postgres => on_postgres(store).await?,
        Dialect::MySql => on_mysql(store).await?,
    };
    found.sort();
    found.dedup();
    Ok(found)
}

/// The tables that hold user data: all but the two that record migrations.
fn private_tables(store: &Store) -> Vec<TableName> {
    let tables = &store.tables;
    let of_plugins = tables.known_records().into_iter().map(|spec| tables.record(spec.table));
    tables.all().into_iter().skip(1).cloned().chain(of_plugins).collect()
}

async fn on_postgres(store: &Store) -> BackendResult<Vec<Exposure>> {
    let policies = "SELECT FROM pg_policy WHERE polrelid = t.oid AND polpermissive \
                    AND (0 = ANY (polroles) OR EXISTS (SELECT FROM unnest(polroles) member \
                    WHERE member <> 0 AND pg_has_role(r.oid, member, 'USAGE')))";
    let sql = format!(
        "SELECT r.name, t.relname::text, CASE WHEN relrowsecurity AND NOT r.bypass \
         AND NOT EXISTS ({policies} AND 'true' IN \
         (pg_get_expr(polqual, polrelid), pg_get_expr(polwithcheck, polrelid))) THEN 'policy' END \
         FROM pg_class t JOIN pg_namespace n ON n.oid = relnamespace, \
         (SELECT rolname::text AS name, oid, rolbypassrls AS bypass FROM pg_roles \
         WHERE rolname IN ('anon', 'anonymous', 'web_anon', 'authenticated') \
         AND rolname <> current_user UNION ALL SELECT 'public', NULL, false) r \
         WHERE nspname = $1 AND t.relname IN ({}) \
         AND has_schema_privilege(r.name, n.oid, 'USAGE') \
         AND (has_any_column_privilege(r.name, t.oid, 'SELECT, INSERT, UPDATE') \
         OR has_table_privilege(r.name, t.oid, 'DELETE')) \
         AND (NOT relrowsecurity OR r.bypass OR EXISTS ({policies}))",
        quoted_list(&Vec::from_iter(&private_tables(store)))
    );
    let schema = Values(vec![store.tables.users.schema().into()]);
    let read =
        || async { store.begin_read().await?.fetch_sql(own_sql(&sql), schema.clone()).await };
    let exposure = |row: &Row| Exposure {
        role: text(row, 0),
        table: text(row, 1),
        by_policy: text(row, 2) == "policy",
    };
    Ok(store.run(read).await?.iter().map(exposure).collect())
}

/// MySQL shows other users' grants only to an administrator, but MariaDB shows `PUBLIC`'s to all.
async fn on_mysql(store: &Store) -> BackendResult<Vec<Exposure>> {
    let read = || async {
        let mut tx = store.begin_read().await?;
        let database = tx.script("SELECT DATABASE()").await?.first().map(|row| text(row, 0));
        let mut grants = Vec::new();
        for (role, account) in [("PUBLIC", "PUBLIC"), ("''", "''@'%'"), ("''", "''@'localhost'")] {
            match tx.script(format!("SHOW GRANTS FOR {account}")).await {
                // There is no such account, or we may not look.
                Err(sqlx::Error::Database(_)) => {}
                rows => grants.extend(rows?.iter().map(|row| (role, text(row, 0)))),
            }
        }
        Ok((database.unwrap_or_default(), grants))
    };
    let (database, grants) = store.run(read).await?;
    let mut found = Vec::new();
    for (role, grant) in grants {
        let Some((rights, rest)) = grant.split_once(" ON ") else { continue };
        let reaches = ["ALL", "SELECT", "INSERT", "UPDATE", "DELETE"].map(|r| rights.contains(r));
        let scope = rest.split(" TO ").next().unwrap_or_default().replace(['`', '\\'], "");
        let (schemas, tables) = scope.rsplit_once('.').unwrap_or_default();
        let here = ["*", &database].contains(&schemas)
            || schemas.strip_suffix('%').is_some_and(|start| database.starts_with(start));
        for table in private_tables(store).iter().map(TableName::as_str) {
            if reaches.contains(&true) && here && ["*", table].contains(&tables) {
                found.push(Exposure { role: role.into(), table: table.into(), by_policy: false });
            }
        }
    }
    Ok(found)
}

fn text(row: &Row, index: usize) -> String {
    row.text(index).ok().flatten().unwrap_or_default().to_owned()
}
