//! Converts a database URL in the style of sqlx, libpq, SQLAlchemy or a hosting provider to the
//! form that sqlx reads.

mod search_path;
mod tls;

use aura_core::ConfigError;
use url::Url;

pub(crate) use self::search_path::take_search_path;
use crate::Dialect;

pub(crate) const SQLITE_MEMORY: &str = "sqlite::memory:";

/// The options that sqlx reads, besides those for TLS. It would log any other, with its value.
const POSTGRES_OPTIONS: &str =
    "host hostaddr port dbname user password application_name statement-cache-capacity";
const MYSQL_OPTIONS: &str = "charset collation socket timezone time-zone statement-cache-capacity";

type Options = Vec<(String, String)>;

#[cfg_attr(test, derive(Debug))]
pub(crate) struct DatabaseUrl {
    pub(crate) dialect: Dialect,
    /// What sqlx is given.
    pub(crate) url: String,
    /// The PostgreSQL schema that the URL names.
    pub(crate) schema: Option<String>,
    /// The search path that it asks for. A pooler would refuse or drop that, so it is not in `url`.
    pub(crate) search_path: Option<Vec<String>>,
}

/// The URL may hold a password, so no error repeats a value from it.
pub(crate) fn bad_url(problem: impl Into<String>) -> ConfigError {
    ConfigError::setting("database_url", problem)
}

impl DatabaseUrl {
    pub(crate) fn parse(url: &str) -> Result<Self, ConfigError> {
        Self::parse_with(url, &|name| std::env::var(name).ok())
    }

    /// `env` reads libpq's variables, which stand in for options that a PostgreSQL URL lacks.
    fn parse_with(url: &str, env: &dyn Fn(&str) -> Option<String>) -> Result<Self, ConfigError> {
        let url = url.trim();
        let (scheme, rest) = url.split_once(':').ok_or_else(|| not_a_url(url))?;
        let scheme = scheme.to_ascii_lowercase();
        let (name, driver) = scheme.split_once('+').map_or((&*scheme, false), |(n, _)| (n, true));
        match name {
            "sqlite" => Ok(Self::plain(Dialect::Sqlite, sqlite(rest, driver)?)),
            "postgres" | "postgresql" => postgres(rest, env),
            "mysql" | "mariadb" => mysql(rest),
            _ => Err(not_a_url(url)),
        }
    }

    fn plain(dialect: Dialect, url: String) -> Self {
        Self { dialect, url, schema: None, search_path: None }
    }
}

fn not_a_url(text: &str) -> ConfigError {
    let start = text.split(':').next().unwrap_or_default();
    bad_url(if text.starts_with(['"', '\'', '`', '“', '‘']) {
        "starts with a quotation mark; remove the quotes, which Docker's and some other env files keep"
    } else if text.starts_with(['$', '%', '{']) {
        "holds the name of a variable, which nothing has expanded"
    } else if start.eq_ignore_ascii_case("jdbc") {
        "is a JDBC URL; remove `jdbc:`, and write user:password@ before the host"
    } else if start.starts_with("psql ") || start.starts_with("mysql ") {
        "is a command line; give the URL alone, without quotes"
    } else if start.contains('=') {
        "has name=value where a URL should start; write it as postgres://user:password@host/database"
    } else {
        "must start with sqlite:, postgres:// or mysql://"
    })
}

/// After `sqlite:///`, SQLAlchemy reads a relative path and sqlx an absolute one. SQLAlchemy's
/// reading holds when the URL names a Python driver, or when sqlx's would make no sense.
fn sqlite(rest: &str, names_driver: bool) -> Result<String, ConfigError> {
    let path = rest.strip_prefix("//").unwrap_or(rest);
    let relative = ["/./", "/../", "//", "/:memory:"].iter().any(|start| path.starts_with(start));
    let path = if names_driver || relative { path.strip_prefix('/').unwrap_or(path) } else { path };
    let (file, query) = path.split_once('?').unwrap_or((path, ""));
    // A driver with nothing after it is how SQLAlchemy asks for memory.
    if file == ":memory:"
        || query.split('&').any(|pair| pair == "mode=memory")
        || (names_driver && rest == "//")
    {
        return Ok(SQLITE_MEMORY.to_owned());
    }
    if file.is_empty() { Err(no_sqlite_file()) } else { Ok(format!("sqlite://{path}")) }
}

pub(crate) fn no_sqlite_file() -> ConfigError {
    bad_url(
        "names no file, so users would be lost at exit; give a path, as in sqlite://app.db, or \
         ask for that with sqlite::memory:",
    )
}

fn postgres(rest: &str, env: &dyn Fn(&str) -> Option<String>) -> Result<DatabaseUrl, ConfigError> {
    let (url, mut options) = split_server_url("postgres", rest)?;
    let mut kept = tls::take_postgres(&mut options, env)?;
    let (mut schema, mut startup) = (None, Vec::new());
    let escape = |text: &str| text.replace('\\', "\\\\").replace(' ', "\\ ");
    for (key, value) in options {
        let setting = key.strip_prefix("options[").and_then(|key| key.strip_suffix(']'));
        match (setting, plain_key(&key).as_str()) {
            (Some(name), _) => startup.push(format!("-c {}={}", escape(name), escape(&value))),
            (_, "options") => startup.push(value),
            (_, "searchpath" | "currentschema") => {
                let option = format!("-c search_path={}", escape(&value));
                let first = take_search_path(&option)?.1.into_iter().flatten().next();
                schema = schema.or(first.filter(|name| name != "$user"));
                startup.push(option);
            }
            (_, "schema") => schema = Some(value).filter(|name| !name.is_empty()),
            _ if is_listed(POSTGRES_OPTIONS, &key) => kept.push((key, value)),
            _ => {}
        }
    }
    if schema.as_ref().is_some_and(|name| name.contains(char::is_control)) {
        return Err(bad_url("has a control character in `schema`"));
    }
    let (startup, in_url) = take_search_path(&startup.join(" "))?;
    let in_env = take_search_path(&env("PGOPTIONS").unwrap_or_default())?.1;
    kept.extend((!startup.is_empty()).then(|| ("options".into(), startup)));
    let (url, search_path) = (with_query(url, kept), in_url.or(in_env));
    Ok(DatabaseUrl { dialect: Dialect::Postgres, url, schema, search_path })
}

fn mysql(rest: &str) -> Result<DatabaseUrl, ConfigError> {
    let (url, mut options) = split_server_url("mysql", rest)?;
    let mut kept = tls::take_mysql(&mut options)?;
    for (key, value) in options {
        // MySQL's `utf8` is a subset that has no emoji.
        let widened = match value.to_ascii_lowercase().split_inclusive('_').next() {
            Some("utf8" | "utf8mb3") => "utf8mb4".to_owned(),
            Some("utf8_" | "utf8mb3_") => "utf8mb4_general_ci".to_owned(),
            _ => value.clone(),
        };
        match key.as_str() {
            "unix_socket" => kept.push(("socket".into(), value)),
            "charset" | "collation" => kept.push((key, widened)),
            _ if is_listed(MYSQL_OPTIONS, &key) => kept.push((key, value)),
            _ => {}
        }
    }
    Ok(DatabaseUrl::plain(Dialect::MySql, with_query(url, kept)))
}

fn split_server_url(scheme: &str, rest: &str) -> Result<(Url, Options), ConfigError> {
    let several = || {
        bad_url(
            "names several hosts, and the driver takes one; give the one name that follows the \
             primary, such as a cluster endpoint, HAProxy or PgBouncer",
        )
    };
    let authority = rest.trim_start_matches('/').split(['/', '?', '#']).next().unwrap_or_default();
    // With an `@` further on, this may be the start of a password.
    let whole = rest.matches('@').count() == authority.matches('@').count();
    let hosts = authority.rsplit('@').next().filter(|_| whole).unwrap_or_default();
    if hosts.contains(',') {
        return Err(several());
    } else if hosts.starts_with("tcp(") {
        return Err(bad_url("has its host in Go's tcp(…); write it as @host:port/"));
    }
    // A socket is named in the query, with no host, which a URL with a user name cannot express.
    let rest = rest.replacen("@/", "@localhost/", 1);
    let url = Url::parse(&format!("{scheme}:{rest}")).map_err(|error| {
        let advice = match whole {
            true => "write it as user:password@host:port/database",
            false => "percent-encode any # / or ? in the password",
        };
        bad_url(format!("is not a URL ({error}); {advice}"))
    })?;
    if url.fragment().is_some_and(|rest| rest.contains(['=', '@'])) {
        return Err(bad_url("has a #, which hides what follows it; write it as %23"));
    }
    let options: Options = url.query_pairs().into_owned().collect();
    for (key, value) in &options {
        match (scheme, plain_key(key).as_str()) {
            (_, "host" | "hostaddr" | "port") if value.contains(',') => return Err(several()),
            // What is left of a URL that Prisma wrote for PostgreSQL.
            ("mysql", "schema") if value == "public" => {}
            (_, "database" | "db") | ("mysql", "dbname" | "schema")
                if url.path().strip_prefix('/') != Some(value) =>
            {
                return Err(bad_url(format!(
                    "names a database in `{key}`, which the driver would ignore; write it as \
                     /name after the host"
                )));
            }
            _ => {}
        }
    }
    Ok((url, options))
}

fn with_query(mut url: Url, options: Options) -> String {
    url.set_query(None);
    if !options.is_empty() {
        url.query_pairs_mut().extend_pairs(options);
    }
    url.into()
}

/// `ssl-mode`, `ssl_mode` and `sslMode` are one option.
fn plain_key(key: &str) -> String {
    key.to_ascii_lowercase().replace(['-', '_'], "")
}

fn is_listed(names: &str, key: &str) -> bool {
    names.split_whitespace().any(|name| name == key)
}

#[cfg(test)]
mod tests;
