mod doctor;
mod risks;
mod role;
mod session;
mod upkeep;
mod user;

use std::io::Write;
use std::str::FromStr;

use aura_core::{AuraError, Email, InvalidValue, Listing, Secret, User};
use aura_manager::UserManager;
use clap::CommandFactory;
use serde_json::json;

use crate::args::{Args, Command, Paging};
use crate::failure::{Failure, Result};
use crate::output::{Output, aside};
use crate::{Outcome, archive, import};

pub(crate) async fn run(command: Command, output: Output) -> Result<Outcome> {
    match command {
        Command::Migrate { status: true, .. } => return upkeep::status(output).await,
        Command::Doctor => return doctor::run(output).await,
        Command::Import(options) => return import::run(options, output).await,
        Command::Migrate { sql: true, .. } => upkeep::print_sql(output).await?,
        Command::Migrate { .. } => upkeep::migrate(output).await?,
        Command::Prune => upkeep::prune(output).await?,
        Command::User(command) => user::run(command, output).await?,
        Command::Session(command) => session::run(command, output).await?,
        Command::Export { file } => archive::export(file, output).await?,
        Command::Secret => {
            let secret = Secret::generate()?;
            output.show(json!({ "secret": secret.expose() }), secret.expose())?;
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Args::command(), "aura", &mut script);
            std::io::stdout().write_all(&script)?;
        }
    }
    Ok(Outcome::Done)
}

async fn find_user(manager: &UserManager, who: &str) -> Result<User> {
    if let Ok(id) = who.trim().parse() {
        return Ok(manager.get_user(id).await?);
    }
    let neither =
        |fault| Failure::new("bad_input", format!("name the user by address or id. {fault}"));
    Ok(manager
        .find_user(&Email::parse(who).map_err(neither)?)
        .await?
        .ok_or(AuraError::UserNotFound)?)
}

impl<Id: FromStr<Err = InvalidValue> + Clone + Send + Sync> From<Paging<Id>> for Listing<Id> {
    fn from(paging: Paging<Id>) -> Self {
        let mut listing = Self::default().after(paging.after).limit(paging.limit);
        listing.search = paging.search;
        listing
    }
}

fn point_to_next_page(output: Output, next: Option<impl std::fmt::Display>) {
    if let Some(next) = next.filter(|_| !output.json) {
        aside(&format!("There are more: add --after {next}"));
    }
}
