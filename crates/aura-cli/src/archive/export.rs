use std::io::{BufWriter, Write, stdout};
use std::path::{Path, PathBuf};

use aura_backend_sqlx::bulk::{Snapshot, present_plugins, recorded_plugins, unfinished_plugin};
use serde_json::json;

use super::records::write_record;
use super::rows::write_user;
use super::{Header, Trailer};
use crate::database::{Access, Database, settings};
use crate::failure::{Failure, Result};
use crate::fields::Fields;
use crate::output::{Output, aside, count};

pub(crate) async fn export(file: Option<PathBuf>, output: Output) -> Result {
    let database = Database::open(settings()?, Access::ReadUsers).await?;
    let Some(file) = file.filter(|file| file != Path::new("-")) else {
        return write(&database, stdout()).await.map(drop);
    };
    if file.exists() {
        return Err(Failure::new(
            "file_exists",
            format!("{} exists; name a new file", file.display()),
        ));
    }
    // The export holds password hashes, so only its owner may read the file. It gets its final name
    // only once it is complete.
    let at_file = |error| Failure::from(error).at(file.display());
    let folder = std::path::absolute(&file)?.with_file_name("");
    let draft = tempfile::NamedTempFile::new_in(folder).map_err(at_file)?;
    let Trailer { exported_users: users, exported_plugin_rows: rows } =
        write(&database, draft.as_file()).await?;
    draft.as_file().sync_all().map_err(at_file)?;
    draft.persist_noclobber(&file).map_err(|failed| at_file(failed.error))?;
    let (mut summary, mut what) = (json!({ "exported": users }), count(users, "user"));
    if let Some(rows) = rows {
        summary["plugin_rows"] = rows.into();
        what += &format!(" and {}", count(rows, "plugin row"));
    }
    output.show(summary, format!("Exported {what} to {}.", file.display()))
}

async fn write(database: &Database, to: impl Write) -> Result<Trailer> {
    let (fields, mut to, mut exported_users) =
        (Fields::of(&database.survey), BufWriter::new(to), 0);
    if !fields.passed_over.is_empty() {
        aside(&format!(
            "warning: these columns are no extra fields, and are not exported: {}",
            fields.passed_over.join(", ")
        ));
    }
    if let Some(plugin) = unfinished_plugin(&database.backend).await? {
        let why = format!("the upgrade of the tables of the plugin `{plugin}` has not finished");
        return Err(Failure::new("not_migrated", why + "; finish it first"));
    }
    let plugins = recorded_plugins(&database.backend).await?;
    let present = present_plugins(&database.backend).await?;
    let mut snapshot = Snapshot::begin(&database.backend_with(&fields, &[])?).await?;
    writeln!(to, "{}", json!(Header::new(&fields, &plugins)))?;
    while let page @ [_, ..] = &*snapshot.next_page().await? {
        page.iter().try_for_each(|rows| writeln!(to, "{}", write_user(rows)))?;
        exported_users += page.len() as u64;
    }
    let mut exported_plugin_rows = None;
    for spec in present.iter().flat_map(|plugin| &plugin.tables) {
        let (rows, mut after) = (exported_plugin_rows.get_or_insert(0), None);
        while let page @ [.., last] = &*snapshot.next_records(spec, after).await? {
            page.iter().try_for_each(|row| writeln!(to, "{}", write_record(row)))?;
            (*rows, after) = (*rows + page.len() as u64, Some(last.id()));
        }
    }
    let trailer = Trailer { exported_users, exported_plugin_rows };
    writeln!(to, "{}", json!(trailer))?;
    to.flush()?;
    Ok(trailer)
}
