use std::io::{BufWriter, Write, stdout};
use std::path::{Path, PathBuf};

use aura_backend_sqlx::bulk::Snapshot;
use serde_json::json;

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
    // It is for its owner's eyes only, and gets its name once it is whole.
    let at_file = |error| Failure::from(error).at(file.display());
    let folder = std::path::absolute(&file)?.with_file_name("");
    let draft = tempfile::NamedTempFile::new_in(folder).map_err(at_file)?;
    let users = write(&database, draft.as_file()).await?;
    draft.as_file().sync_all().map_err(at_file)?;
    draft.persist_noclobber(&file).map_err(|failed| at_file(failed.error))?;
    output.show(
        json!({ "exported": users }),
        format!("Exported {} to {}.", count(users, "user"), file.display()),
    )
}

async fn write(database: &Database, to: impl Write) -> Result<u64> {
    let (fields, mut to, mut exported_users) =
        (Fields::of(&database.survey), BufWriter::new(to), 0);
    if !fields.passed_over.is_empty() {
        aside(&format!(
            "warning: these columns are no extra fields, and are not exported: {}",
            fields.passed_over.join(", ")
        ));
    }
    let mut snapshot = Snapshot::begin(&database.backend_with(&fields)?).await?;
    writeln!(to, "{}", json!(Header::new(&fields)))?;
    while let page @ [_, ..] = &*snapshot.next_page().await? {
        page.iter().try_for_each(|rows| writeln!(to, "{}", write_user(rows)))?;
        exported_users += page.len() as u64;
    }
    writeln!(to, "{}", json!(Trailer { exported_users }))?;
    to.flush()?;
    Ok(exported_users)
}
