//! Any table of users, with the tables beside it. It is copied to a temporary file by one
//! statement, so that what is checked is what is imported, even while that app is running.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};

use aura_backend_sqlx::bulk::{Foreign, ForeignRow};
use aura_core::uuid::Uuid;
use futures_util::TryStreamExt;

use super::database::{failed, url};
use super::related::{Gatherer, Related, is_named_as_restricting};
use super::{Content, Record, Sink};
use crate::args::Import;
use crate::failure::{Failure, Result};
use crate::import::columns::{Columns, Meaning};
use crate::import::progress::Progress;
use crate::import::row::{Row, key};

const USUAL_NAMES: [&str; 5] = ["users", "user", "authuser", "aspnetusers", "wpusers"];
const MAX_NAMED_TABLES: usize = 40;
/// How a value that is not text is written, as PostgreSQL writes it.
const BINARY: &str = "\\x";

pub(in crate::import) struct Table {
    names: Vec<String>,
    /// A JSON list of values on each line.
    rows: File,
    pub(super) related: Related,
}

impl Table {
    pub(super) async fn copy(options: &Import, columns: &Columns) -> Result<Self> {
        let mut source = Foreign::open(url(&options.source)?.expose()).await.map_err(failed)?;
        let name = match &options.user_table {
            Some(name) => name.clone(),
            None => find(&mut source).await?,
        };
        let (schema, table) =
            name.rsplit_once('.').map_or((None, &*name), |(schema, table)| (Some(schema), table));
        let select = |source: &Foreign, schema: Option<&str>, table: &str| {
            let parts: Vec<_> =
                schema.into_iter().chain([table]).map(|part| source.quote(part)).collect();
            format!("SELECT * FROM {}", parts.join("."))
        };
        let (mut progress, mut done) = (Progress::new("Reading", None), 0);

        let (mut file, mut names, sql) =
            (BufWriter::new(tempfile::tempfile()?), Vec::new(), select(&source, schema, table));
        let mut rows = source.rows(sql);
        let unreadable = |error| Failure {
            detail: failed(error).detail + "; name the table with --user-table",
            ..Failure::source("")
        };
        while let Some(row) = rows.try_next().await.map_err(unreadable)? {
            if names.is_empty() {
                names = row.iter().map(|(name, _)| name.clone()).collect();
            }
            serde_json::to_writer(&mut file, &Vec::from_iter(texts(&row)))
                .map_err(std::io::Error::from)?;
            file.write_all(b"\n")?;
            done += 1;
            progress.show(done);
        }
        drop(rows);

        let mut gatherer = Gatherer::new(columns, table)?;
        let mut others = Vec::new();
        for other in source.tables(schema).await.map_err(failed)? {
            let sql = select(&source, schema, &other);
            others.extend((!other.eq_ignore_ascii_case(table)).then_some((other, sql)));
        }
        // Supabase's users are in `auth`, and the app's profiles of them in `public`.
        if matches!(source, Foreign::Postgres(..)) && schema.is_some_and(|name| name != "public") {
            for other in source.tables(Some("public")).await.map_err(failed)? {
                others.push((format!("public.{other}"), select(&source, Some("public"), &other)));
            }
        }
        for (other, sql) in others {
            if columns.mapped(&other) == Some(Meaning::Harmless) {
                continue;
            }
            let unreadable = |error| {
                failed(error).at(format!("`{other}`, which --map {other}=ignore leaves unread"))
            };
            let first: Vec<_> = match source.rows(format!("{sql} LIMIT 1")).try_collect().await {
                Err(error) if is_named_as_restricting(&other) => return Err(unreadable(error)),
                first => first.unwrap_or_default(),
            };
            if !first.first().map_or(Ok(false), |first| gatherer.wants(&other, &row_of(first)))? {
                continue;
            }
            let mut records = source.rows(sql);
            while let Some(record) = records.try_next().await.map_err(unreadable)? {
                gatherer.add(&other, &row_of(&record))?;
                done += 1;
                progress.show(done);
            }
        }
        Ok(Self {
            names,
            rows: file.into_inner().map_err(std::io::Error::from)?,
            related: gatherer.finish()?,
        })
    }

    pub(super) fn read(&self, columns: &Columns, sink: Sink<'_>) -> Result {
        (&self.rows).rewind()?;
        let needs_text = |name: &String| {
            matches!(
                columns.meaning_of(name),
                Meaning::Email | Meaning::Name | Meaning::FirstName | Meaning::LastName
            )
        };
        let (needs_text, mut met) =
            (Vec::from_iter(self.names.iter().map(needs_text)), BTreeSet::new());
        for (line, number) in BufReader::new(&self.rows).lines().zip(1_u64..) {
            let (texts, mut row): (Vec<String>, _) =
                (serde_json::from_str(&line?).map_err(std::io::Error::from)?, Row::default());
            self.names.iter().zip(&texts).for_each(|(name, text)| row.push(name, text));
            let place = row
                .peek(&["id"])
                .next()
                .map_or_else(|| format!("row {number}"), |id| format!("user {id:.64}"));
            self.related.attach(&mut row, &mut met)?;
            let content = match (0..texts.len())
                .find(|at| needs_text[*at] && texts[*at].starts_with(BINARY))
            {
                Some(at) => {
                    Content::Unreadable(format!("`{}` is not text in UTF-8", self.names[at]))
                }
                None => row.into(),
            };
            sink(Record { place, content })?;
        }
        self.related.check_met(&met)
    }
}

/// The one table with a usual name, or else Supabase's.
async fn find(source: &mut Foreign) -> Result<String> {
    let tables = source.tables(None).await.map_err(failed)?;
    let mut found: Vec<_> =
        tables.iter().filter(|name| USUAL_NAMES.contains(&&*key(name))).cloned().collect();
    if matches!(source, Foreign::Postgres(..))
        && source.tables(Some("auth")).await.map_err(failed)?.contains(&"users".into())
    {
        found.push("auth.users".into());
    }
    let choices = if found.is_empty() { &tables } else { &found };
    match &found[..] {
        [only] => Ok(only.clone()),
        _ => Err(Failure::source(format!(
            "name the table of users with --user-table; the source has: {}",
            choices[..choices.len().min(MAX_NAMED_TABLES)].join(", ")
        ))),
    }
}

fn row_of(record: &ForeignRow) -> Row {
    let mut row = Row::default();
    record.iter().zip(texts(record)).for_each(|((name, _), text)| row.push(name, &text));
    row
}

/// MySQL gives a `BIT` as one byte, and SQLite and MySQL a UUID as 16.
fn texts(row: &ForeignRow) -> impl Iterator<Item = String> {
    row.iter().map(|(name, value)| {
        let bytes = value.as_deref().unwrap_or_default();
        let as_uuid = || Uuid::from_slice(bytes).ok().filter(|_| key(name).ends_with("id"));
        match (bytes, str::from_utf8(bytes)) {
            ([bit @ (0 | 1)], _) => bit.to_string(),
            (_, Ok(text)) if as_uuid().is_none() || !text.contains(char::is_control) => text.into(),
            _ => as_uuid().map_or_else(
                || {
                    bytes
                        .iter()
                        .fold(BINARY.into(), |hex: String, byte| hex + &format!("{byte:02x}"))
                },
                String::from,
            ),
        }
    })
}
