//! Throwaway database servers, shared by the developer commands and the tests.
#![allow(clippy::missing_errors_doc, reason = "each error is printed, and ends the command")]

mod running;
pub mod servers;

pub use running::Running;

/// What developer commands return.
pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Runs a command to its end, and fails unless it succeeds.
pub fn run(command: &mut std::process::Command) -> Result {
    let program = command.get_program().to_string_lossy().into_owned();
    let status = command.status().map_err(|error| format!("cannot run {program}: {error}"))?;
    if status.success() { Ok(()) } else { Err(format!("{program} failed: {status}").into()) }
}
