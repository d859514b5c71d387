//! The `aura` command. It migrates and checks Aura Auth's database, manages users and sessions, and
//! imports and exports users.

mod archive;
mod args;
mod commands;
mod database;
mod failure;
mod fields;
mod import;
mod output;
mod prompt;

use std::process::ExitCode;

use clap::Parser;

use crate::args::Args;
use crate::output::Output;

/// How a command that did not fail ended.
#[derive(Clone, Copy, PartialEq)]
enum Outcome {
    Done,
    /// It finished, but found something that needs attention. The exit code is 3.
    Attention,
}

#[tokio::main(worker_threads = 2)]
async fn main() -> ExitCode {
    let args = Args::parse();
    let output = Output { json: args.json };
    match commands::run(args.command, output).await {
        Ok(Outcome::Done) => ExitCode::SUCCESS,
        Ok(Outcome::Attention) => ExitCode::from(3),
        Err(failure) => {
            output.failure(&failure);
            ExitCode::FAILURE
        }
    }
}
