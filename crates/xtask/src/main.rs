//! Developer commands: `cargo xtask <command>`.

use std::process::{Command, ExitCode};

use xtask::servers::{MariaDb, Postgres};
use xtask::{Result, run};

const USAGE: &str = "usage: cargo xtask <command>

  test [FILTER]             every test, on throwaway PostgreSQL and MariaDB servers too
  servers COMMAND...        any command, with AURA_TEST_POSTGRES_URL and AURA_TEST_MYSQL_URL set
  bench [ROUNDS] [PART...]  the benchmarks; the parts are sqlite, postgres, timing, argon2, import";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
        ["test", filter @ ..] => test(filter),
        ["servers", program, rest @ ..] => with_servers(Command::new(program).args(rest)),
        ["bench", rest @ ..] => bench(rest),
        _ => Err(USAGE.into()),
    };
    outcome
        .inspect_err(|error| eprintln!("{error}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn test(filter: &[&str]) -> Result {
    with_servers(cargo().args(["test", "--workspace", "--", "--include-ignored"]).args(filter))
}

/// The driver runs on the second core, and puts the server under test on the first.
fn bench(arguments: &[&str]) -> Result {
    let package = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/bench");
    let build = ["build", "--release", "--target-dir", "target"];
    run(cargo().args(build).current_dir(&package))?;
    run(cargo()
        .args(build)
        .args(["--manifest-path", "../../crates/aura-cli/Cargo.toml"])
        .current_dir(&package))?;
    run(Command::new("taskset")
        .args(["-c", "1"])
        .arg(package.join("target/release/driver"))
        .args(arguments))
}

fn with_servers(command: &mut Command) -> Result {
    let (postgres, mariadb) = (Postgres::start()?, MariaDb::start()?);
    run(command
        .env("AURA_TEST_POSTGRES_URL", postgres.url())
        .env("AURA_TEST_MYSQL_URL", mariadb.url()))
}

/// Cargo, without the variables that it set for this program: build scripts watch some of them,
/// and would all run again.
fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    for (name, _) in std::env::vars_os() {
        if name
            .to_str()
            .is_some_and(|n| n.starts_with("CARGO_PKG_") || n.starts_with("CARGO_MANIFEST_"))
        {
            command.env_remove(name);
        }
    }
    command
}
