//! `aura import`. The source is read twice: once to find anything that would stop the import, with
//! nothing written, and once to store its users, in one transaction per batch.

mod check;
mod columns;
mod convert;
mod dates;
mod hashes;
mod identity;
mod progress;
mod records;
mod report;
mod row;
mod seeds;
mod sources;
mod store;
mod text;

use std::sync::Arc;

use aura_backend_sqlx::bulk::{expect_many_inserts, recorded_plugins};
use aura_core::{Backend, FieldKind, Schema, Table};
use tokio::sync::mpsc;

use self::check::Check;
use self::columns::Columns;
pub(crate) use self::columns::MapArgument;
use self::convert::{Candidate, Converter};
pub(crate) use self::hashes::ScryptCost;
use self::identity::Repeats;
use self::progress::Progress;
use self::records::Records;
use self::report::Report;
use self::sources::{NO_ADDRESSES, Source};
use self::store::{DISABLED_TWIN, Store};
use crate::Outcome;
use crate::args::{Import, Kind};
use crate::database::{Access, Database, settings};
use crate::failure::{Failure, Result};
use crate::fields::Fields;
use crate::output::Output;

/// The users that the reader hands over at a time.
const BATCH: usize = 1000;

pub(crate) async fn run(options: Import, output: Output) -> Result<Outcome> {
    check_options(&options)?;
    let config = settings()?;
    config.required_secret()?;
    let mut database = Database::open(config.clone(), Access::Read).await?;
    // This fails if another system's tables have the names that Aura would use.
    database.backend.pending_migration().await?;
    let mut fields = Fields::of(&database.survey);
    let names: Vec<_> = fields
        .iter()
        .filter(|field| field.table == Table::User)
        .map(|field| field.spec.name)
        .collect();
    let columns = Arc::new(Columns::new(&options.map, &names, options.dates)?);
    let mut check = Check::ask(&options)?;

    let nothing_imported =
        |failure: Failure| Failure { detail: failure.detail + "; nothing was imported", ..failure };
    let source = Arc::new(Source::open(&options, &columns).await.map_err(nothing_imported)?);
    source.require_fields(&mut fields)?;
    let mut plugins = source.plugins().map_err(nothing_imported)?;
    if !plugins.is_empty() {
        let recorded = recorded_plugins(&database.backend).await?;
        plugins = records::merge(recorded, &plugins).map_err(nothing_imported)?;
    }
    if let Some(name) = &options.old_id_column {
        fields.require(Table::User, name, FieldKind::Text)?;
    }
    let converter = Arc::new(Converter::new(
        database.manager()?,
        fields.clone(),
        Arc::clone(&columns),
        &options,
    )?);
    let (total, repeats) =
        first_reading(&source, &converter, &options, &mut check).await.map_err(nothing_imported)?;
    let checked = check.map(|check| check.verify(&config)).transpose().map_err(nothing_imported)?;

    let dry_run = options.dry_run || checked.is_some();
    let schema = plugins.iter().cloned().fold(Schema::default(), Schema::with_tables);
    let purpose = if plugins.is_empty() { String::new() } else { records::purpose_of(&source)? };
    let mut records = Records { backend: None, schema, purpose };
    let mut store = if dry_run {
        Store::dry(Some(database.backend).filter(|_| database.survey.version > 0))
    } else {
        database = Database::open(config, Access::Create).await?;
        database.backend_with(&fields.optional(), &plugins)?.create_tables().await?;
        let backend = database.backend_with(&fields, &plugins)?;
        records.backend = Some(backend.clone());
        expect_many_inserts(&backend).await?;
        Store::real(backend, database.survey.dialect)
    };
    let mut report = Report::begin(output, total, dry_run)?;
    let take = async |mut batch: Vec<Candidate>| {
        if !plugins.is_empty() {
            batch
                .iter_mut()
                .flat_map(|user| &mut user.rows)
                .try_for_each(|rows| records::mark(rows, &records.purpose))?;
        }
        store.take(batch, &mut report).await
    };
    let mut stored = each_batch(&source, &converter, repeats, take).await;
    if stored.is_ok() {
        stored = store.flush(&mut report).await;
    }
    if stored.is_ok() && !plugins.is_empty() {
        stored = store_plugin_rows(&source, &records, &mut report).await;
    }
    let caveats = columns.caveats(source.related().is_some()).into_iter().map(String::from);
    let unread = source
        .related()
        .map(|related| related.unread().join(", "))
        .filter(|names| !names.is_empty());
    let unread = unread.map(|names| format!("Tables that name users and were not read: {names}."));
    let remarks = caveats.chain(unread).chain(checked).collect();
    let outcome = report.end(stored.is_ok(), &columns.unused(), remarks);
    let advice = "; the import has stopped, and the same command goes on from here";
    stored.map_err(|failure| Failure::new("interrupted", failure.detail + advice)).and(outcome)
}

fn check_options(options: &Import) -> Result {
    use Kind::*;
    let kind = options.kind;
    let (has_accounts, is_database) =
        (matches!(kind, AuraPython | BetterAuth), matches!(kind, AuraPython | BetterAuth | Table));
    let has_hash_column = kind != Aura && !has_accounts;
    let applies = [
        ("--encoding", options.encoding.is_none() || !is_database),
        ("--user-table", options.user_table.is_none() || is_database),
        ("--account-table", options.account_table.is_none() || has_accounts),
        ("--session-table", options.session_table.is_none() || kind == AuraPython),
        ("--verified", !options.verified || has_hash_column),
        ("--old-id-column", options.old_id_column.is_none() || kind != Aura),
        ("--drop-two-factor", !options.drop_two_factor || kind != Aura),
        ("--map", options.map.is_empty() || kind != Aura),
        ("--profiles", options.profiles.is_none() || kind == Auth0),
        (
            "--hash-config",
            options.hash_config.is_none() || matches!(kind, Firebase | Csv | Json | Table),
        ),
        ("--scrypt", options.scrypt.is_none() || has_hash_column),
        ("--no-passwords", !options.no_passwords || has_hash_column),
    ];
    match applies.iter().find(|(_, applies)| !applies) {
        Some((option, _)) => Err(Failure::new(
            "bad_input",
            format!("{option} does not apply to this kind of source"),
        )),
        None => Ok(()),
    }
}

/// The first pass, which finds anything that would stop the import. Returns the number of records,
/// and the positions of the duplicates.
async fn first_reading(
    source: &Arc<Source>,
    converter: &Arc<Converter>,
    options: &Import,
    check: &mut Option<Check>,
) -> Result<(u64, Vec<u64>)> {
    let (mut total, mut repeats, mut progress) =
        (0, Repeats::default(), Progress::new("Checking", None));
    let (mut has_address, mut lacks_address) = (false, false);
    let count = async |batch: Vec<Candidate>| {
        for candidate in batch {
            total += 1;
            candidate.rows.iter().for_each(|rows| repeats.note(rows.user.id, options.kind, total));
            check.iter_mut().for_each(|check| check.note(&candidate));
            has_address |= candidate.email.is_some();
            lacks_address |=
                candidate.rows.is_err_and(|why| matches!(why.code, "no_email" | "bad_email"));
        }
        progress.show(total);
        Ok(())
    };
    each_batch(source, converter, Vec::new(), count).await?;
    if lacks_address && !has_address {
        return Err(Failure::source(format!("no row has an email address. {NO_ADDRESSES}")));
    }
    if total == 0 && options.kind == Kind::Keycloak {
        return Err(Failure::source(
            "the export has no users, as one from the admin console has not; write it with `kc.sh export --realm NAME --dir FOLDER`",
        ));
    }
    match (options.kind, converter.columns.check_has_hashes()) {
        _ if options.no_passwords || !has_address => {}
        (Kind::Csv | Kind::Json | Kind::Table, outcome) => outcome?,
        (Kind::Auth0, Err(_)) => {
            let advice = "this needs the export of password hashes, which Auth0's support makes, or else --no-passwords";
            return Err(Failure::source(format!("no user has a `passwordHash`; {advice}")));
        }
        _ => {}
    }
    converter.columns.check_understood().map(|()| (total, repeats.ordinals()))
}

async fn store_plugin_rows(source: &Arc<Source>, records: &Records, report: &mut Report) -> Result {
    let source = Arc::clone(source);
    let read =
        move |push: Push<'_, _>| source.read_plugin_rows(&mut |place, line| push((place, line)));
    in_batches(read, async |lines| records.take(lines, report).await).await?;
    records.finish().await
}

/// Reads and converts the users.
async fn each_batch(
    source: &Arc<Source>,
    converter: &Arc<Converter>,
    repeats: Vec<u64>,
    take: impl AsyncFnMut(Vec<Candidate>) -> Result,
) -> Result {
    let (source, converter, mut ordinal) = (Arc::clone(source), Arc::clone(converter), 0);
    let read = move |push: Push<'_, Candidate>| {
        source.read(&converter.columns, &mut |record| {
            ordinal += 1;
            let mut candidate = converter.convert(record, ordinal)?;
            if repeats.binary_search(&ordinal).is_ok() {
                let why = "an earlier row has the same id, or the same address, name and hash";
                let is_disabled = candidate.rows.is_ok_and(|rows| rows.user.disabled);
                let warning = if is_disabled { DISABLED_TWIN } else { "" };
                candidate.rows = Err(Failure::new("repeated", format!("{why}{warning}")));
            }
            push(candidate)
        })
    };
    in_batches(read, take).await
}

type Push<'a, T> = &'a mut dyn FnMut(T) -> Result;

/// Runs `read` on another thread, a batch ahead of `take`.
async fn in_batches<T: Send + 'static>(
    read: impl FnOnce(Push<'_, T>) -> Result + Send + 'static,
    mut take: impl AsyncFnMut(Vec<T>) -> Result,
) -> Result {
    let (sender, mut batches) = mpsc::channel(1);
    let reader = tokio::task::spawn_blocking(move || {
        let stopped = |_| Failure::new("stopped", "the import has stopped");
        let send = |batch| sender.blocking_send(batch).map_err(stopped);
        let mut batch = Vec::new();
        read(&mut |item| {
            batch.push(item);
            if batch.len() == BATCH { send(std::mem::take(&mut batch)) } else { Ok(()) }
        })?;
        send(batch)
    });
    while let Some(batch) = batches.recv().await {
        take(batch).await?;
    }
    reader.await.map_err(|_| Failure::new("internal_error", "reading the source failed"))?
}
