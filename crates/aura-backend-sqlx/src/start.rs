//! Inspects the database server once, at startup.

use std::sync::Arc;

use aura_core::{AuraError, Config, ConfigError, Result, Schema};
use sea_query::{Value, Values};

use crate::Dialect;
use crate::connect::Source;
use crate::connections::Connections;
use crate::database_url::bad_url;
use crate::driver::{Cells, Row};
use crate::settings::Settings;
use crate::store::Store;
use crate::tables::{Tables, quoted_list};
use crate::transaction::own_sql;

/// Reaches the server, and refuses one that we cannot use safely.
pub(crate) async fn inspect(source: Source, config: &Config) -> Result<Store> {
    let Source { database, schema, search_path, allow_read_only } = source;
    let dialect = database.pool.dialect();
    if dialect != Dialect::Postgres && config.database_schema.is_some() {
        return Err(ConfigError::setting("database_schema", "is for PostgreSQL alone").into());
    }
    let store_with = |settings| {
        let mut connections = Connections::new(database.clone(), settings, config);
        connections.allow_read_only = allow_read_only;
        let tables = Tables::new(config, Schema::default());
        Store { connections: Arc::new(connections), tables, session: None, joint: None }
    };
    let search_path = search_path.map(Arc::from);
    let mut store = store_with(Settings {
        dialect,
        search_path,
        logs_statements: false,
        read_only_variable: "read_only",
    });
    match dialect {
        Dialect::Sqlite => {}
        Dialect::MySql => store = store_with(mysql_settings(&store).await?),
        Dialect::Postgres => {
            let plain =
                store_with(Settings { search_path: None, ..store.connections.settings.clone() });
            let chosen = choose_schema(&store, &plain, config, schema.as_deref()).await?;
            store.tables = store.tables.in_schema(Some(&chosen.name));
            store.tables.prints_bare_names = chosen.is_current;
        }
    }
    Ok(store)
}

/// The settings that suit this MySQL. A URL that names no database is refused.
async fn mysql_settings(store: &Store) -> Result<Settings> {
    let sql = "SELECT DATABASE(), IF(@@log_bin AND @@binlog_format = 'STATEMENT', 'yes', NULL), \
               IF(0 /*M! + 1 */ /*M!110100 - 1 */, 'MariaDB before 11.1', NULL)";
    let [database, logs, old_names] = read_row(store, sql, Vec::new()).await?;
    database.ok_or_else(|| bad_url("names no database; add /name after the host"))?;
    Ok(Settings {
        logs_statements: logs.is_some(),
        read_only_variable: old_names.map_or("transaction_read_only", |_| "tx_read_only"),
        ..store.connections.settings.clone()
    })
}

/// The one PostgreSQL schema that holds our tables, or will.
struct ChosenSchema {
    name: String,
    /// Whether a table's bare name would lead there.
    is_current: bool,
}

/// A search path would find a table in any of its schemas, so one schema is chosen here and named
/// in every statement. `in_url` is the one that the URL names, and `plain` has the server's own
/// path.
async fn choose_schema(
    store: &Store,
    plain: &Store,
    config: &Config,
    in_url: Option<&str>,
) -> Result<ChosenSchema> {
    let implicit = |name: &&String| ["$user", "pg_catalog", "pg_temp", ""].contains(&name.as_str());
    let path = store.connections.settings.search_path.as_deref().unwrap_or_default();
    let heading_path = path.first().filter(|name| !implicit(name)).map(String::as_str);
    let asked = config.database_schema.as_deref().or(in_url).or(heading_path);
    let sql = "SELECT current_schema()::text, current_user::text, \
               (SELECT nspname::text FROM pg_namespace WHERE nspname = $1)";
    let [current, user, existing] = read_row(store, sql, vec![asked.into()]).await?;
    let wanted = match asked {
        Some(asked) => existing.ok_or_else(|| {
            schema_error(format!("`{asked}` does not exist; create it with CREATE SCHEMA"))
        })?,
        None => current.clone().ok_or_else(|| {
            schema_error(
                "is not known: the search path has none that exists and that this role may use",
            )
        })?,
    };

    let mut tables = find_tables(store, &wanted).await?;
    // Tables created by Aura 0.1.0 are on the server's own search path, whatever the URL's options
    // say.
    if in_url.is_some() {
        tables.extend(find_tables(plain, &wanted).await?);
    }
    let ledger = store.tables.migrations.as_str();
    let has = |schema: &str, table: &str| tables.iter().any(|(s, t)| s == schema && t == table);
    let elsewhere =
        tables.iter().find(|(_, table)| table == ledger).filter(|_| !has(&wanted, ledger));
    let name = match elsewhere {
        Some((found, _)) if config.database_schema.is_none() => {
            // The default path starts with a schema named for the role, which may be made later.
            let by_chance =
                asked.is_none() && (user.as_ref() == Some(&wanted) || wanted == "pg_catalog");
            if !by_chance {
                return Err(schema_error(format!(
                    "`{wanted}` has none of Aura's tables, but `{found}` has; set `database_schema` \
                     (AURA_DATABASE_SCHEMA) to `{found}` to use those users, or to `{wanted}` to \
                     start a separate set"
                )));
            }
            found.clone()
        }
        _ => wanted,
    };
    // A migration would take such a table for missing, and make an empty one.
    if let Some((other, table)) = tables.iter().find(|(_, table)| !has(&name, table))
        && has(&name, ledger)
    {
        return Err(schema_error(format!(
            "`{name}` has `{ledger}`, but `{table}` is in `{other}`; keep Aura's tables in one schema"
        )));
    }
    Ok(ChosenSchema { is_current: current.as_ref() == Some(&name), name })
}

/// The schema and name of each table with one of our names, on the search path or in `schema`.
async fn find_tables(store: &Store, schema: &str) -> Result<Vec<(String, String)>> {
    let sql = format!(
        "SELECT nspname::text, relname::text FROM pg_class c \
         JOIN pg_namespace n ON n.oid = relnamespace WHERE relname IN ({}) \
         AND (nspname = $1 OR nspname = ANY (current_schemas(false))) \
         ORDER BY array_position(current_schemas(false), nspname)",
        quoted_list(&store.tables.all())
    );
    let rows = read(store, &sql, vec![schema.into()]).await?.into_iter();
    Ok(rows.filter_map(|[schema, table]| schema.zip(table)).collect())
}

fn schema_error(problem: impl Into<String>) -> AuraError {
    ConfigError::new("the PostgreSQL schema", problem).into()
}

type Texts<const N: usize> = [Option<String>; N];

async fn read_row<const N: usize>(
    store: &Store,
    sql: &str,
    values: Vec<Value>,
) -> Result<Texts<N>> {
    Ok(read(store, sql, values).await?.pop().unwrap_or([const { None }; N]))
}

async fn read<const N: usize>(
    store: &Store,
    sql: &str,
    values: Vec<Value>,
) -> Result<Vec<Texts<N>>> {
    let fetch = || async {
        store.begin_read().await?.fetch_sql(own_sql(sql), Values(values.clone())).await
    };
    let texts =
        |row: &Row| std::array::from_fn(|index| row.text(index).ok().flatten().map(str::to_owned));
    Ok(store.run(fetch).await?.iter().map(texts).collect())
}
