//! Reads the tables of the Python package or of Better Auth. One joined statement reads them all,
//! so the rows are a consistent snapshot even while that app is running.

use std::io::Read;
use std::path::Path;

use aura_backend_sqlx::bulk::{Foreign, ForeignRow, sqlite_file};
use aura_core::{BackendError, Secret};
use futures_util::TryStreamExt;

use super::{Content, Person, Record, Sink};
use crate::args::{Import, Kind};
use crate::failure::{Failure, Result};
use crate::import::row::Row;
use crate::prompt;

/// The name of the column that stands between two tables' columns.
const DIVIDER: &str = "aura_next_table";

pub(in crate::import) struct Tables {
    url: Secret,
    select: String,
}

pub(super) fn failed(error: BackendError) -> Failure {
    match error {
        BackendError::Unavailable(cause) => {
            Failure::source(cause).at("cannot read the source database")
        }
        other => other.into(),
    }
}

impl Tables {
    pub(super) async fn find(options: &Import) -> Result<Self> {
        let url = url(&options.source)?;
        let mut source = Foreign::open(url.expose()).await.map_err(failed)?;
        let python = options.kind == Kind::AuraPython;
        let mut locate = async |model: &str, given: &Option<String>, columns: &[&str]| {
            let usual = if python {
                vec![format!("{model}s")]
            } else {
                vec![model.into(), format!("{model}s")]
            };
            let names = given.clone().map_or(usual, |name| vec![name]);
            locate(&mut source, &names, columns).await.map_err(|failure| {
                let problem = format!("the source has no table of {model}s named `{}`", names[0]);
                Failure::source(format!(
                    "{problem} ({}); name it with --{model}-table",
                    failure.detail
                ))
            })
        };
        let (users, created) =
            locate("user", &options.user_table, &["created_at", "createdAt"]).await?;
        let (accounts, owner) =
            locate("account", &options.account_table, &["user_id", "userId"]).await?;
        let mut columns = format!("u.*, NULL AS {DIVIDER}, a.*");
        let mut tables = format!("{users} u LEFT JOIN {accounts} a ON a.{owner} = u.id");
        if python {
            // Aura's own sessions have no `token`, so its tables are not mistaken for the
            // package's.
            let (sessions, _) = locate("session", &options.session_table, &["token"]).await?;
            columns += &format!(", NULL AS {DIVIDER}, s.*");
            tables += &format!(" LEFT JOIN {sessions} s ON s.user_id = u.id");
        }
        Ok(Self {
            url,
            select: format!("SELECT {columns} FROM {tables} ORDER BY u.{created}, u.id"),
        })
    }

    pub(super) fn read(&self, sink: Sink<'_>) -> Result {
        let runtime = tokio::runtime::Handle::current();
        let mut source = runtime.block_on(Foreign::open(self.url.expose())).map_err(failed)?;
        let (mut rows, mut current) = (source.rows(self.select.clone()), None::<Record>);
        while let Some(joined) = runtime.block_on(rows.try_next()).map_err(failed)? {
            let ([user, account, session], bad_column) = split(&joined);
            let place = format!("user {}", user.text(&["id"]).unwrap_or_default());
            current.take_if(|record| record.place != place).map(&mut *sink).transpose()?;
            let record = current.get_or_insert_with(|| Record { place, content: user.into() });
            if let Some(name) = bad_column {
                record.content = Content::Unreadable(format!("`{name}` is not text in UTF-8"));
            }
            if let Content::Foreign(Person { accounts, sessions, .. }) = &mut record.content {
                add_once(accounts, account);
                add_once(sessions, session);
            }
        }
        current.map(sink).transpose().map(drop)
    }
}

/// A URL as it is, and a path as the URL of a SQLite file.
pub(super) fn url(source: &str) -> Result<Secret> {
    let url = match source {
        "-" => prompt::secret("source database's URL")?,
        path if Path::new(path).is_file() => {
            let escaped = std::path::absolute(path)?
                .to_string_lossy()
                .replace('%', "%25")
                .replace('?', "%3F");
            Secret::new(format!("sqlite://{escaped}"))
        }
        url => Secret::new(url),
    };
    if let Some(file) = sqlite_file(url.expose()) {
        let (mut start, at_file) = (Vec::new(), |error| Failure::from(error).at(file.display()));
        std::fs::File::open(&file)
            .and_then(|file| file.take(15).read_to_end(&mut start))
            .map_err(at_file)?;
        if start != b"SQLite format 3" {
            let advice = "if it is a dump, load it first, as in `sqlite3 old.db < dump.sql`";
            return Err(Failure::source(format!(
                "{} is not a SQLite database; {advice}",
                file.display()
            )));
        }
    }
    Ok(url)
}

/// The first of these tables that has one of these columns, both quoted.
async fn locate(
    source: &mut Foreign,
    tables: &[String],
    columns: &[&str],
) -> Result<(String, String)> {
    let mut first_error = None;
    for (table, column) in
        tables.iter().flat_map(|table| columns.iter().map(move |column| (table, column)))
    {
        let table = table.split('.').map(|part| source.quote(part)).collect::<Vec<_>>().join(".");
        let column = source.quote(column);
        match source.rows(format!("SELECT t.{column} FROM {table} t LIMIT 0")).try_next().await {
            Ok(_) => return Ok((table, column)),
            Err(BackendError::Unavailable(cause)) => drop(first_error.get_or_insert(cause)),
            Err(other) => return Err(other.into()),
        }
    }
    Err(Failure::source(first_error.unwrap_or_default()))
}

/// Each table's part of a joined row, and the name of a column that is not text, if there is one.
fn split(joined: &ForeignRow) -> ([Row; 3], Option<&str>) {
    let (mut rows, mut bad_column) = (<[Row; 3]>::default(), None);
    for (row, cells) in rows.iter_mut().zip(joined.split(|(name, _)| name == DIVIDER)) {
        for (name, value) in cells {
            match str::from_utf8(value.as_deref().unwrap_or_default()) {
                Ok(text) => row.push(name, text),
                Err(_) => bad_column = Some(name.as_str()),
            }
        }
    }
    (rows, bad_column)
}

/// The join repeats each account for each session, and has a row of nulls for none.
fn add_once(rows: &mut Vec<Row>, row: Row) {
    let id = row.text(&["id"]);
    if id.is_some() && rows.iter().all(|known| known.text(&["id"]) != id) {
        rows.push(row);
    }
}
