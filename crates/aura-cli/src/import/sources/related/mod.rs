//! The other tables of a database, or models of a dump, that say something of a user: their email
//! addresses, providers, second factors and bans. Each record becomes further columns of its user's
//! row.

mod records;
mod tables;

use std::collections::{BTreeSet, HashMap};

use aura_core::uuid::Uuid;

pub(super) use self::tables::is_named_as_restricting;
use self::tables::{Purpose, ROLE_IDS, ROLE_NAMES, Table};
use super::spool::{Cells, Index, IndexWriter};
use crate::failure::{Failure, Result};
use crate::import::columns::{Columns, barring_item, is_about_signing_in};
use crate::import::convert::link_fields;
use crate::import::row::{Entry, Row, key};
use crate::import::seeds::OTHER_FACTOR;

/// The name of a record's first cell, which holds the name of its table.
const ORIGIN: &str = "";
/// The name of a cell that holds a role's id, which is later replaced by the role's name.
const MEMBER_OF: &str = " ";
const MAX_TABLES: usize = 10_000;
const MAX_REMEMBERED: usize = 10_000;

pub(super) struct Gatherer<'a> {
    columns: &'a Columns,
    /// The singular of the users' table, as a key.
    user: String,
    index: IndexWriter,
    tables: HashMap<String, Table>,
    /// For key-value tables, a cache of whether each key may restrict a user.
    telling_names: HashMap<String, bool>,
    facts: Facts,
}

#[derive(Default)]
struct Facts {
    restricting: BTreeSet<String>,
    has_addresses: bool,
    /// The roles and groups that have a name such as "Banned", by their ids.
    barring_roles: HashMap<String, String>,
    table_of_roles: Option<String>,
    /// Tables that name users, and were taken to restrict nobody.
    unread: BTreeSet<String>,
}

pub(in crate::import) struct Related {
    index: Index,
    facts: Facts,
}

/// A table's key, without Django's app or a prefix of WordPress's or ASP.NET's.
fn bare(table: &str) -> String {
    let key = key(table.rsplit('.').next().unwrap_or(table));
    key.trim_start_matches("wp").trim_start_matches("aspnet").into()
}

/// Whether an id is long enough to be globally unique, unlike an auto-increment number.
fn is_unique_anywhere(id: &str) -> bool {
    id.len() >= 20
}

/// A UUID can be written in several ways.
fn id_key(id: &str) -> String {
    Uuid::try_parse(id).map_or_else(|_| format!("id {id}"), |id| format!("id {id}"))
}

/// Roles and groups have separate id sequences, so the key says which this is.
fn role_key(table_or_column: &str, id: &str) -> String {
    format!("{} {id}", if key(table_or_column).contains("group") { "group" } else { "role" })
}

fn membership(column: &Entry) -> (String, String) {
    (MEMBER_OF.into(), role_key(&column.key, &column.text))
}

fn unsettled(table: &str, problem: &str) -> Failure {
    let advice = format!("or --map {table}=ignore if it restricts nobody");
    Failure::new("unknown_restriction", format!("`{table}` {problem}, {advice}"))
}

fn names_nobody(table: &str, problem: &str) -> Failure {
    let advice = format!("add --map {table}.COLUMN=id for the column with the user's id");
    unsettled(table, &format!("may restrict users, but {problem}; {advice}"))
}

impl<'a> Gatherer<'a> {
    pub(super) fn new(columns: &'a Columns, user_table: &str) -> Result<Self> {
        let user = bare(user_table).trim_end_matches('s').to_owned();
        let user = if user.ends_with("user") { "user".into() } else { user };
        let (tables, telling_names, facts) = Default::default();
        Ok(Self { columns, user, index: IndexWriter::new()?, tables, telling_names, facts })
    }

    /// Whether a table is relevant, judged by its name and its first record.
    pub(super) fn wants(&mut self, name: &str, first: &Row) -> Result<bool> {
        if !self.tables.contains_key(name) {
            if self.tables.len() == MAX_TABLES {
                return Err(Failure::source(format!("the source has over {MAX_TABLES} tables")));
            }
            let table = Table::new(name, first, &self.user, self.columns);
            if table.purpose == Purpose::Unrelated && table.owner.is_some() {
                self.facts.unread.insert(name.into());
            }
            self.tables.insert(name.into(), table);
        }
        Ok(self.tables[name].purpose != Purpose::Unrelated)
    }

    /// Takes a record. Says whether it is a second factor that cannot be carried over.
    pub(super) fn add(&mut self, name: &str, record: &Row) -> Result<bool> {
        if !self.wants(name, record)? {
            return Ok(false);
        }
        let table = &self.tables[name];
        let may_be_anothers = table.is_of_admins
            || record.peek(&["usertype"]).any(|kind| !key(kind).ends_with(&self.user));
        let link = || link_fields(record).filter(|_| table.may_link);
        let (mut cells, restricts) = match table.purpose {
            Purpose::Mapped => (vec![(name.to_owned(), "true".to_owned())], true),
            Purpose::Addresses => (records::addresses(record), false),
            Purpose::Factors => (records::factor(name, record), true),
            Purpose::Other if Table::is_a_factor(record) => (records::factor(name, record), true),
            Purpose::Keys => (records::lucia_key(record), false),
            Purpose::Bars => {
                let advice = format!("add --map {name}=disabled to bar everyone in it");
                return Err(unsettled(name, &format!("may bar users; {advice}")));
            }
            Purpose::Roles => {
                self.facts.note_role(name, record);
                return Ok(false);
            }
            Purpose::Memberships => (Vec::from_iter(record.get(ROLE_IDS).map(membership)), false),
            Purpose::Other => {
                let mut cells = telling_cells(name, table, record, &mut self.telling_names);
                let restricts = !cells.is_empty();
                let link = link().filter(|_| !may_be_anothers && !records::is_retired(record));
                cells.extend(link.into_iter().flat_map(records::link));
                (cells, restricts)
            }
            Purpose::Unrelated => return Ok(false),
        };
        if may_be_anothers && cells.iter().any(|(name, _)| name == "totp_secret") {
            cells = vec![(OTHER_FACTOR.into(), "true".into())];
        }
        self.facts.has_addresses |= table.purpose == Purpose::Addresses;
        let is_lost =
            cells.iter().any(|(name, _)| name == OTHER_FACTOR) && !records::is_backup(name, record);
        let owner = match &table.owner {
            _ if cells.is_empty() => None,
            Some(owner) => owner.of(record, &self.user),
            None => return Err(names_nobody(name, "has no `user_id` to say whom")),
        };
        if let Some(owner) = owner {
            cells.insert(0, (ORIGIN.into(), name.into()));
            self.index.add(&[owner], &cells)?;
            if restricts && !self.facts.restricting.contains(name) {
                self.facts.restricting.insert(name.into());
            }
        }
        Ok(is_lost)
    }

    pub(super) fn finish(self) -> Result<Related> {
        Ok(Related { index: self.index.finish()?, facts: self.facts })
    }
}

/// The cells of a record that may restrict its user. In a key-value table, as WordPress and ASP.NET
/// have, each row's key serves as a column name.
fn telling_cells(
    name: &str,
    table: &Table,
    record: &Row,
    known: &mut HashMap<String, bool>,
) -> Cells {
    let value = record.text(&["metavalue", "claimvalue", "settingvalue", "value"]);
    let pair = record.text(&["metakey", "claimtype", "settingkey", "key", "name"]).zip(value);
    if let Some(("AuthenticatorKey", seed)) = pair {
        return vec![("authenticator_key".into(), seed.into())];
    }
    let bars = |name: &str, text: &str| table.is_personal && barring_item(name, text).is_some();
    let pair = pair.filter(|(name, text)| {
        let is_telling =
            known.get(*name).copied().unwrap_or_else(|| is_about_signing_in(name, true));
        if !known.contains_key(*name) && known.len() < MAX_REMEMBERED {
            known.insert((*name).into(), is_telling);
        }
        is_telling || bars(name, text)
    });
    let own = record.0.iter().filter(|entry| {
        let is_json = table.is_personal && entry.text.starts_with("{\"");
        table.telling.contains(&entry.key)
            || (value.is_none() && (is_json || bars(&entry.key, &entry.text)))
    });
    (own.map(|entry| (entry.name.as_str(), entry.text.as_str())).chain(pair))
        .map(|(column, text)| (format!("{name}.{column}"), text.into()))
        .collect()
}

impl Facts {
    fn note_role(&mut self, table: &str, record: &Row) {
        let name = record.text(ROLE_NAMES).filter(|name| barring_item("role", name).is_some());
        if let Some((id, name)) = record.text(&["id"]).or(record.text(ROLE_IDS)).zip(name)
            && self.barring_roles.len() < MAX_REMEMBERED
        {
            self.barring_roles.insert(role_key(table, id), name.into());
            self.table_of_roles = Some(table.into());
        }
    }
}

impl Related {
    /// `met` gathers the tables that were found to be about these users.
    pub(super) fn attach(&self, row: &mut Row, met: &mut BTreeSet<String>) -> Result {
        let id = row.peek(&["id", "pk", "userid", "uid", "uuid"]).next();
        let others = row.peek(&["uid", "pid", "uuid"]).filter(|id| is_unique_anywhere(id));
        let names = row.peek(&["username", "email"]).map(str::to_lowercase);
        let keys: BTreeSet<_> = (id.into_iter().chain(others).map(id_key))
            .chain(names.map(|name| format!("name {name}")))
            .collect();
        if self.facts.has_addresses {
            row.push("verified_email_addresses", "");
        }
        let mut cells =
            Vec::from_iter(row.0.iter().filter(|it| ROLE_IDS.contains(&&*it.key)).map(membership));
        for key in keys {
            cells.extend(self.index.get(&key)?.into_iter().flat_map(|(_, cells)| cells));
        }
        for (name, text) in cells {
            match (&*name, self.facts.barring_roles.get(&text)) {
                (ORIGIN, _) => met.extend([text]),
                (MEMBER_OF, role) => {
                    role.into_iter().for_each(|role| row.push("role", role));
                    met.insert(name);
                }
                _ => row.push(&name, &text),
            }
        }
        Ok(())
    }

    pub(in crate::import) fn unread(&self) -> Vec<&str> {
        self.facts.unread.iter().map(String::as_str).collect()
    }

    /// Fails if none of a restricting table's records matched a user, which suggests that it was
    /// joined on the wrong column.
    pub(super) fn check_met(&self, met: &BTreeSet<String>) -> Result {
        if let Some(table) = self.facts.table_of_roles.as_ref().filter(|_| !met.contains(MEMBER_OF))
        {
            let problem = "has a role that may bar users, and nobody was found to have any role; export the users with the names of their roles";
            return Err(unsettled(table, problem));
        }
        match self.facts.restricting.difference(met).next() {
            Some(table) => Err(names_nobody(table, "none of its records names one of these users")),
            None => Ok(()),
        }
    }
}
