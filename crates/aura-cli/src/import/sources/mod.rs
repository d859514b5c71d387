//! Each kind of source, as a stream of records. Reading blocks.

mod csv;
mod database;
mod json;
mod json_users;
mod quotes;

use std::fs::File;
use std::io::{self, Seek};

use encoding_rs::Encoding;
use serde_json::Value;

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
    File { kind: Kind, file: File, encoding: Option<&'static Encoding>, drop_two_factor: bool },
    Database(database::Tables),
}

impl Source {
    pub(super) async fn open(options: &Import) -> Result<Self> {
        use Kind::{Aura, AuraPython, BetterAuth};
        let (kind, is_database) = (options.kind, matches!(options.kind, AuraPython | BetterAuth));
        let applies = [
            ("--encoding", options.encoding.is_none() || !is_database),
            ("--user-table", options.user_table.is_none() || is_database),
            ("--account-table", options.account_table.is_none() || is_database),
            ("--session-table", options.session_table.is_none() || kind == AuraPython),
            ("--verified", !options.verified || (kind != Aura && !is_database)),
            ("--old-id-column", options.old_id_column.is_none() || kind != Aura),
            ("--drop-two-factor", !options.drop_two_factor || kind != Aura),
        ];
        if let Some((option, _)) = applies.iter().find(|(_, applies)| !applies) {
            return Err(Failure::new(
                "bad_input",
                format!("{option} does not apply to this kind of source"),
            ));
        }
        if is_database {
            return database::Tables::find(options).await.map(Self::Database);
        }
        // A URL may hold a password, and is not repeated.
        if options.source.contains("://") {
            return Err(Failure::source("this kind of source is a file, not a URL"));
        }
        let file =
            open_file(&options.source).map_err(|error| Failure::from(error).at(&options.source))?;
        Ok(Self::File {
            kind,
            file,
            encoding: options.encoding,
            drop_two_factor: options.drop_two_factor,
        })
    }

    /// Adds the extra fields that the source brings with it.
    pub(super) fn require_fields(&self, fields: &mut Fields) -> Result {
        match self {
            Self::File { kind: Kind::Aura, file, encoding, .. } => {
                json_users::export_header(rewound(file, *encoding)?)?.require_fields(fields)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn read(&self, sink: Sink<'_>) -> Result {
        match self {
            Self::Database(tables) => tables.read(sink),
            Self::File { kind, file, encoding, drop_two_factor } => {
                let text = rewound(file, *encoding)?;
                match kind {
                    Kind::Aura => json_users::export(text, sink),
                    Kind::Django => json_users::django(text, *drop_two_factor, sink),
                    Kind::Auth0 => json_users::auth0(text, sink),
                    _ => csv::read(text, sink),
                }
            }
        }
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

fn rewound<'a>(
    mut file: &'a File,
    encoding: Option<&'static Encoding>,
) -> io::Result<Text<&'a File>> {
    file.rewind()?;
    Text::new(file, encoding)
}
