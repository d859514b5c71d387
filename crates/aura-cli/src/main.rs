//! The `aura` command. It runs Aura Auth's database, helps users, and moves them in and out.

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
    /// It did its work, and found something that wants a look.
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
