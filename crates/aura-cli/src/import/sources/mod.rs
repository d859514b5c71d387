//! Each kind of source, as a stream of records. Reading uses blocking I/O.

mod auth0;
mod csv;
mod database;
mod django;
mod export;
mod firebase;
mod json;
mod json_users;
mod keycloak;
mod lenient;
mod quotes;
mod related;
mod sniff;
mod spool;
mod table;

use std::fs::File;
use std::io::{self, Seek};
use std::path::Path;

use aura_core::records::PluginTables;
use encoding_rs::Encoding;
use serde_json::Value;

pub(super) use self::csv::NO_ADDRESSES;
use super::columns::Columns;
use super::row::Row;
use super::text::Text;
use crate::args::{Import, Kind};
use crate::failure::{Failure, Result};
use crate::fields::Fields;

pub(super) struct Record {
    /// Where in the source to find it.
    pub(super) place: String,
    pub(super) content: Content,
}

pub(super) enum Content {
    Foreign(Person),
    /// A line of `aura export`.
    Exported(Value),
    Unreadable(String),
    LeftOut(Row, Failure),
}

#[derive(Default)]
pub(super) struct Person {
    pub(super) user: Row,
    pub(super) accounts: Vec<Row>,
    pub(super) sessions: Vec<Row>,
}

impl From<Row> for Content {
    fn from(user: Row) -> Self {
        Self::Foreign(Person { user, ..Person::default() })
    }
}

type Sink<'a> = &'a mut dyn FnMut(Record) -> Result;

pub(super) enum Source {
    Export(TextFile),
    Csv(TextFile),
    Json(TextFile),
    FirebaseCsv(TextFile),
    Auth0(TextFile, Option<auth0::Profiles>),
    Django(TextFile, django::Dump),
    Table(table::Table),
    Database(database::Tables),
}

impl Source {
    pub(super) async fn open(options: &Import, columns: &Columns) -> Result<Self> {
        let file = match options.kind {
            Kind::AuraPython | Kind::BetterAuth => {
                return database::Tables::find(options).await.map(Self::Database);
            }
            Kind::Table => return table::Table::copy(options, columns).await.map(Self::Table),
            _ => TextFile::open(&options.source, options)?,
        };
        let profiles = |path: &String| {
            let source = Self::plain(TextFile::open(path, options)?, columns)?;
            auth0::Profiles::index(|sink| source.read(columns, sink))
        };
        match (options.kind, file.is_json) {
            (Kind::Aura, _) => Ok(Self::Export(file)),
            (Kind::Csv, true) => Err(Failure::source("the file is JSON; use --from json")),
            (Kind::Firebase, false) => Ok(Self::FirebaseCsv(file)),
            (Kind::Auth0, false) if options.profiles.is_some() => {
                Err(Failure::source("the file of hashes must be JSON"))
            }
            (Kind::Json | Kind::Keycloak | Kind::Django, false) => Err(Failure::source(
                "the file is not JSON; for a table with a header, use --from csv",
            )),
            (Kind::Auth0, true) => {
                Ok(Self::Auth0(file, options.profiles.as_ref().map(profiles).transpose()?))
            }
            (Kind::Django, true) => {
                let dump = django::Dump::index(file.text()?, columns, options.drop_two_factor)?;
                Ok(Self::Django(file, dump))
            }
            _ => Self::plain(file, columns),
        }
    }

    fn plain(file: TextFile, columns: &Columns) -> Result<Self> {
        if file.is_json {
            return Ok(Self::Json(file));
        }
        sniff::check_no_binary_column(&file.file, columns).map(|()| Self::Csv(file))
    }

    /// The tables or models beside that of the users, if it has those.
    pub(super) fn related(&self) -> Option<&related::Related> {
        match self {
            Self::Table(table) => Some(&table.related),
            Self::Django(_, dump) => Some(&dump.related),
            _ => None,
        }
    }

    /// Adds the extra fields that the source brings with it.
    pub(super) fn require_fields(&self, fields: &mut Fields) -> Result {
        match self {
            Self::Export(file) => export::header(file.text()?)?.require_fields(fields),
            _ => Ok(()),
        }
    }

    /// The plugins whose tables it brings with it.
    pub(super) fn plugins(&self) -> Result<Vec<PluginTables>> {
        let Self::Export(file) = self else { return Ok(Vec::new()) };
        export::header(file.text()?)?.plugins()
    }

    /// Hands over each line of those tables, with its place.
    pub(super) fn read_plugin_rows(&self, rows: &mut dyn FnMut(String, Value) -> Result) -> Result {
        let Self::Export(file) = self else { return Ok(()) };
        export::read(file.text()?, &mut |_| Ok(()), rows)
    }

    pub(super) fn read(&self, columns: &Columns, sink: Sink<'_>) -> Result {
        match self {
            Self::Export(file) => export::read(file.text()?, sink, &mut |_, _| Ok(())),
            Self::Csv(file) => csv::read(file.text()?, columns, sink),
            Self::Json(file) => json_users::read(file.text()?, sink),
            Self::FirebaseCsv(file) => firebase::read(file.text()?, sink),
            Self::Auth0(file, profiles) => auth0::read(file.text()?, profiles.as_ref(), sink),
            Self::Django(file, dump) => dump.read(file.text()?, sink),
            Self::Table(table) => table.read(columns, sink),
            Self::Database(tables) => tables.read(sink),
        }
    }
}

/// A file that can be read from its start any number of times.
pub(super) struct TextFile {
    file: File,
    encoding: Option<&'static Encoding>,
    is_json: bool,
}

impl TextFile {
    fn open(path: &str, options: &Import) -> Result<Self> {
        // A URL may contain a password, so the error does not quote it.
        if path.contains("://") {
            return Err(Failure::source(
                "this kind of source is a file, not a URL; for a database, use --from table",
            ));
        }
        let file = match options.kind == Kind::Keycloak && Path::new(path).is_dir() {
            true => join_files(path),
            false => open_file(path),
        };
        let file = file.map_err(|error| Failure::from(error).at(path))?;
        sniff::check_not_a_database(&file)?;
        let mut opened = Self { file, encoding: options.encoding, is_json: false };
        opened.is_json = sniff::is_json(opened.text()?)?;
        Ok(opened)
    }

    fn text(&self) -> io::Result<Text<&File>> {
        (&self.file).rewind()?;
        Text::new(&self.file, self.encoding)
    }
}

/// A pipe can be read only once, so it is copied to a file that has no name.
fn open_file(path: &str) -> io::Result<File> {
    let mut pipe: Box<dyn io::Read> = match path {
        "-" => Box::new(io::stdin()),
        _ if std::fs::metadata(path)?.is_file() => return File::open(path),
        _ => Box::new(File::open(path)?),
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut pipe, &mut copy).map(|_| copy)
}

/// Keycloak writes a folder with 50 users to a file.
fn join_files(folder: &str) -> io::Result<File> {
    let mut paths = std::fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort();
    let mut copy = tempfile::tempfile()?;
    paths.iter().try_for_each(|path| io::copy(&mut File::open(path)?, &mut copy).map(drop))?;
    Ok(copy)
}
