//! Stores a batch, skipping users who already exist. It only inserts, and never updates.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};

use aura_backend_sqlx::bulk::{UserRows, find_clashes, insert_users};
use aura_backend_sqlx::{Dialect, SqlxBackend};
use aura_core::{BackendError, Email, Unique, UserId};

use super::convert::Candidate;
use super::identity::mark;
use super::report::Report;
use crate::failure::{Failure, Result};

/// SQLite writes every page of the email index that a transaction touched. Beyond this many users
/// the index no longer fits the cache, so a small transaction reads and writes a page per user.
const SQLITE_LARGE_FROM: usize = 150_000;
/// About a second's work, which is how long a running app's writes may then have to wait.
const SQLITE_LARGE_TRANSACTION: usize = 32_000;

/// Added to the message for a disabled user's row that is left out as a duplicate of another.
pub(super) const DISABLED_TWIN: &str = ". This row is disabled, and the other may not be";

pub(super) struct Store {
    pending: Vec<Candidate>,
    done: usize,
    on_sqlite: bool,
    /// `None` in a dry run on a database that has no tables yet.
    backend: Option<SqlxBackend>,
    dry_run: bool,
    taken: Taken,
}

/// The email addresses and ids in use, as digests, since a dry run must remember all that it would
/// store.
#[derive(Default)]
struct Taken {
    hasher: RandomState,
    /// For each email address, its user's `identity::mark`.
    addresses: HashMap<u64, u64>,
    ids: HashSet<u64>,
}

enum Standing {
    New,
    AlreadyThere,
}

impl Taken {
    fn add(&mut self, id: UserId, email: &Email) {
        self.addresses.insert(self.hasher.hash_one(email), mark(id));
        self.ids.insert(self.hasher.hash_one(id));
    }

    fn claim(&mut self, id: UserId, email: &Email) -> Result<Standing> {
        match self.addresses.get(&self.hasher.hash_one(email)) {
            Some(owner) if *owner == mark(id) => Ok(Standing::AlreadyThere),
            Some(_) => Err(duplicate(&Unique::Email)),
            None if self.ids.contains(&self.hasher.hash_one(id)) => {
                Err(Failure::new("id_taken", "a user with another address has this id"))
            }
            None => {
                self.add(id, email);
                Ok(Standing::New)
            }
        }
    }
}

fn duplicate(rule: &Unique) -> Failure {
    match rule {
        Unique::Email => Failure::new(
            "address_taken",
            "an earlier row or an existing user has this address, or a twin that differs only in case",
        ),
        Unique::Account => {
            Failure::new("duplicate", "one of their provider accounts is linked twice")
        }
        Unique::Field(name) => {
            Failure::new("duplicate", format!("another row has the same `{name}`"))
        }
        _ => Failure::new("duplicate", "another row has the same id, token or unique value"),
    }
}

impl Store {
    pub(super) fn real(backend: SqlxBackend, dialect: Dialect) -> Self {
        Self { dry_run: false, on_sqlite: dialect == Dialect::Sqlite, ..Self::dry(Some(backend)) }
    }

    pub(super) fn dry(backend: Option<SqlxBackend>) -> Self {
        Self {
            pending: Vec::new(),
            done: 0,
            on_sqlite: false,
            backend,
            dry_run: true,
            taken: Taken::default(),
        }
    }

    pub(super) async fn take(&mut self, batch: Vec<Candidate>, report: &mut Report) -> Result {
        self.pending.extend(batch);
        let gathering = self.on_sqlite
            && self.done >= SQLITE_LARGE_FROM
            && self.pending.len() < SQLITE_LARGE_TRANSACTION;
        if gathering { Ok(()) } else { self.flush(report).await }
    }

    pub(super) async fn flush(&mut self, report: &mut Report) -> Result {
        let batch = std::mem::take(&mut self.pending);
        self.done += batch.len();
        if !self.dry_run {
            self.taken = Taken::default();
        }
        if let Some(backend) = &self.backend {
            let users =
                batch.iter().filter_map(|candidate| Some(&candidate.rows.as_ref().ok()?.user));
            for (id, email) in find_clashes(backend, users, !self.dry_run).await? {
                self.taken.add(id, &email);
            }
        }
        let (mut new, mut origins) = (Vec::new(), Vec::new());
        for Candidate { place, email, rows, notes } in batch {
            let is_disabled = rows.as_ref().is_ok_and(|rows| rows.user.disabled);
            match rows
                .and_then(|rows| Ok((self.taken.claim(rows.user.id, &rows.user.email)?, rows)))
            {
                Ok((Standing::New, rows)) => {
                    new.push(rows);
                    origins.push((place, notes));
                }
                Ok((Standing::AlreadyThere, _)) => report.already_there(),
                Err(why) if is_disabled => {
                    report.left_out(
                        &place,
                        email.as_ref(),
                        &Failure { detail: why.detail + DISABLED_TWIN, ..why },
                    )?;
                }
                Err(why) => report.left_out(&place, email.as_ref(), &why)?,
            }
        }
        // A constraint may still reject the batch. Each row is then tried alone, to find which one.
        let whole = self.insert(&new).await?.is_none();
        for (rows, (place, notes)) in new.iter().zip(origins) {
            match if whole { None } else { self.insert(std::slice::from_ref(rows)).await? } {
                None => report.imported(rows, notes),
                Some(why) => report.left_out(&place, Some(&rows.user.email), &why)?,
            }
        }
        report.show_progress();
        Ok(())
    }

    /// Inserts users. Returns the reason if a constraint rejected them.
    async fn insert(&self, users: &[UserRows]) -> Result<Option<Failure>> {
        let Some(backend) = self.backend.as_ref().filter(|_| !self.dry_run && !users.is_empty())
        else {
            return Ok(None);
        };
        match insert_users(backend, users).await {
            Ok(()) => Ok(None),
            Err(BackendError::Duplicate(rule)) => Ok(Some(duplicate(&rule))),
            Err(conflict @ BackendError::Conflict(_)) => Ok(Some(conflict.into())),
            Err(error) => Err(error.into()),
        }
    }
}
