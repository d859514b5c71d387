//! `aura import`. The source is read twice: once to find what would stop the import, with nothing
//! written, and once to store its users, a batch to a transaction.

mod convert;
mod dates;
mod identity;
mod report;
mod row;
mod sources;
mod store;
mod text;

use std::sync::Arc;

use aura_backend_sqlx::bulk::expect_many_inserts;
use aura_core::{Backend, FieldKind, Table};
use tokio::sync::mpsc;

use self::convert::{Candidate, Converter};
use self::identity::Repeats;
use self::report::Report;
use self::sources::Source;
use self::store::Store;
use crate::Outcome;
use crate::args::Import;
use crate::database::{Access, Database, settings};
use crate::failure::{Failure, Result};
use crate::fields::Fields;
use crate::output::Output;

/// The users that the reader hands over at a time.
const BATCH: usize = 1000;

pub(crate) async fn run(options: Import, output: Output) -> Result<Outcome> {
    let config = settings()?;
    config.required_secret()?;
    let source = Arc::new(Source::open(&options).await?);
    let mut database = Database::open(config.clone(), Access::Read).await?;
    // This is where another system's tables, under the names that Aura would use, are refused.
    database.backend.pending_migration().await?;

    let mut fields = Fields::of(&database.survey);
    source.require_fields(&mut fields)?;
    if let Some(name) = &options.old_id_column {
        fields.require(Table::User, name, FieldKind::Text)?;
    }
    let converter = Arc::new(Converter::new(database.manager()?, fields.clone(), &options));
    let (mut total, mut repeats) = (0, Repeats::default());
    let count = async |batch: Vec<Candidate>| {
        for candidate in batch {
            total += 1;
            candidate.rows.iter().for_each(|rows| repeats.note(rows.user.id, options.kind, total));
        }
        Ok(())
    };
    let checked = each_batch(&source, &converter, Vec::new(), count).await;
    checked.map_err(|failure| Failure {
        detail: failure.detail + "; nothing was imported",
        ..failure
    })?;

    let mut store = if options.dry_run {
        Store::dry(Some(database.backend).filter(|_| database.survey.version > 0))
    } else {
        database = Database::open(config, Access::Create).await?;
        database.backend_with(&fields.optional())?.create_tables().await?;
        let backend = database.backend_with(&fields)?;
        expect_many_inserts(&backend).await?;
        Store::real(backend, database.survey.dialect)
    };
    let mut report = Report::begin(output, total, options.dry_run)?;
    let take = async |batch| store.take(batch, &mut report).await;
    let mut stored = each_batch(&source, &converter, repeats.ordinals(), take).await;
    if stored.is_ok() {
        stored = store.flush(&mut report).await;
    }
    let outcome = report.end(stored.is_ok());
    let advice = "; the import has stopped, and the same command goes on from here";
    stored.map_err(|failure| Failure::new("interrupted", failure.detail + advice)).and(outcome)
}

/// Reads and converts on another thread, a batch ahead of `take`.
async fn each_batch(
    source: &Arc<Source>,
    converter: &Arc<Converter>,
    repeats: Vec<u64>,
    mut take: impl AsyncFnMut(Vec<Candidate>) -> Result,
) -> Result {
    let (source, converter) = (Arc::clone(source), Arc::clone(converter));
    let (sender, mut batches) = mpsc::channel(1);
    let reader = tokio::task::spawn_blocking(move || {
        let stopped = |_| Failure::new("stopped", "the import has stopped");
        let send = |batch| sender.blocking_send(batch).map_err(stopped);
        let (mut batch, mut ordinal) = (Vec::new(), 0);
        source.read(&mut |record| {
            ordinal += 1;
            let mut candidate = converter.convert(record, ordinal)?;
            if repeats.binary_search(&ordinal).is_ok() {
                let why = "an earlier row has the same id, or the same address, name and hash";
                candidate.rows = Err(Failure::new("repeated", why));
            }
            batch.push(candidate);
            if batch.len() == BATCH { send(std::mem::take(&mut batch)) } else { Ok(()) }
        })?;
        send(batch)
    });
    while let Some(batch) = batches.recv().await {
        take(batch).await?;
    }
    reader.await.map_err(|_| Failure::new("internal_error", "reading the source failed"))?
}
