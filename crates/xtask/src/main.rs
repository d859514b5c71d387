//! Developer commands: `cargo xtask <command>`.

mod docs;
mod neighbours;
mod quickstart;
mod released;
mod schemathesis;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use xtask::servers::{Cluster, MySql, PgBouncer, Postgres};
use xtask::{Result, Running, run};

const USAGE: &str = "usage: cargo xtask <command>

  test [FILTER]             every test, on throwaway PostgreSQL and MariaDB servers too
  servers COMMAND...        any command, with AURA_TEST_POSTGRES_URL and AURA_TEST_MYSQL_URL set
  pooled COMMAND...         the same, with PgBouncer at AURA_TEST_POOLER_URL, which the tests' apps use
  failover COMMAND...       any command, with AURA_DATABASE_URL on a cluster that fails over meanwhile
  released                  builds the last release's examples and tests on today's libraries
  released --semver-checks  also compares the two public APIs, item by item
  neighbours                resolves Aura beside other crates that link SQLite
  docs [--serve [PORT]]     builds the manual into target/book, and serves it on loopback, with
                            Ask AI if OPENROUTER_API_KEY or AURA_DOCS_AI_{URL,KEY,MODEL} are set
  docs --check              builds it, and tries it in a browser
  quickstart                builds and runs the quickstart's programs as new projects
  recipes                   lints and tests examples/recipes
  schemathesis              tests full-app against its own OpenAPI document
  bench [ROUNDS] [PART...]  the benchmarks; the parts are sqlite, postgres, pgbouncer, mysql,
                            plugins, roles, organizations, oauth, search, timing, argon2 and import

With AURA_TEST_MYSQLD set to the full path of MySQL's mysqld, that runs in place of MariaDB.
The folders in AURA_TEST_PATH are searched first for the other servers' programs.";

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
        ["test", filter @ ..] => test(filter),
        ["servers", program, rest @ ..] => with_servers(detached(program).args(rest)),
        ["pooled", program, rest @ ..] => with_pooler(detached(program).args(rest)),
        ["failover", program, rest @ ..] => across_failover(detached(program).args(rest)),
        ["released"] => released::check(false),
        ["released", "--semver-checks"] => released::check(true),
        ["neighbours"] => neighbours::check(),
        ["docs"] => docs::build().map(drop),
        ["docs", "--serve"] => docs::serve("3001"),
        ["docs", "--serve", port] => docs::serve(port),
        ["docs", "--check"] => docs::check(),
        ["quickstart"] => quickstart::check(),
        ["recipes"] => recipes(),
        ["schemathesis"] => schemathesis::check(),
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

/// Builds programs of the workspace. With an example among the targets, Cargo reuses the dependencies
/// that it built for the tests.
fn build_programs(names: &[&str]) -> Result {
    let build = "build --quiet --workspace --example on_axum".split(' ');
    run(cargo().args(build).args(names.iter().flat_map(|name| ["--bin", name])).current_dir(root()))
}

/// Clippy stands in for rustc, since a run of its own would build the frameworks a second time.
fn recipes() -> Result {
    build_programs(&["aura"])?;
    let mut test = cargo();
    test.args(["test", "--quiet", "--locked", "--target-dir"]).arg(target());
    run(test
        .args(["--", "--include-ignored"])
        .env("RUSTC_WORKSPACE_WRAPPER", "clippy-driver")
        .env("CLIPPY_ARGS", "-Dwarnings")
        .env("AURA_COMMAND", target().join("debug/aura"))
        .current_dir(root().join("examples/recipes")))
}

/// The driver runs on the second core, and puts the server under test on the first.
fn bench(arguments: &[&str]) -> Result {
    let package = root().join("tests/bench");
    for manifest in [package.join("Cargo.toml"), root().join("crates/aura-cli/Cargo.toml")] {
        let build = ["build", "--release", "--target-dir", "target", "--manifest-path"];
        run(cargo().args(build).arg(manifest).current_dir(&package))?;
    }
    run(Command::new("taskset")
        .args(["-c", "1"])
        .arg(package.join("target/release/driver"))
        .args(arguments))
}

fn with_servers(command: &mut Command) -> Result {
    let (postgres, mysql) = (Postgres::start()?, MySql::start()?);
    run(command
        .env("AURA_TEST_POSTGRES_URL", postgres.url())
        .env("AURA_TEST_MYSQL_URL", mysql.url()))
}

fn with_pooler(command: &mut Command) -> Result {
    let (postgres, mysql) = (Postgres::start()?, MySql::start()?);
    let pooler = PgBouncer::start(postgres.port(), "")?;
    run(command
        .env("AURA_TEST_POSTGRES_URL", postgres.url())
        .env("AURA_TEST_MYSQL_URL", mysql.url())
        .env("AURA_TEST_POOLER_URL", pooler.url()))
}

/// The failover comes once the command has opened a few sessions.
fn across_failover(command: &mut Command) -> Result {
    let cluster = Cluster::start()?;
    let pooler = PgBouncer::start(cluster.endpoint.port(), "")?;
    let mut running = Running(command.env("AURA_DATABASE_URL", pooler.url()).spawn()?);
    while !cluster.old.sql("SELECT count(*) > 2 FROM sessions").is_ok_and(|busy| busy == "t") {
        if running.0.try_wait()?.is_some() {
            return Err("the command ended before the failover".into());
        }
    }
    cluster.fail_over()?;
    let status = running.0.wait()?;
    let newest = "SELECT max(created_at) FROM users";
    match (status.success(), cluster.old.sql(newest)? == cluster.new.sql(newest)?) {
        (false, _) => Err(format!("the command failed: {status}").into()),
        (_, true) => Err("the command signed nobody up after the failover".into()),
        _ => Ok(()),
    }
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .ancestors()
        .take(3)
        .last()
        .map(PathBuf::from)
        .unwrap_or_default()
}

fn target() -> PathBuf {
    root().join(std::env::var_os("CARGO_TARGET_DIR").unwrap_or_else(|| "target".into()))
}

fn cargo() -> Command {
    detached(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
}

/// A command without the variables that Cargo set for this program: build scripts watch some of
/// them, and would all run again.
fn detached(program: impl AsRef<std::ffi::OsStr>) -> Command {
    let mut command = Command::new(program);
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

/// What a command prints, if it succeeds.
fn output(command: &mut Command) -> Result<String> {
    let output = command.stderr(std::process::Stdio::inherit()).output()?;
    let program = command.get_program().display();
    output
        .status
        .success()
        .then_some(())
        .ok_or_else(|| format!("{program} failed: {}", output.status))?;
    Ok(String::from_utf8(output.stdout)?)
}
