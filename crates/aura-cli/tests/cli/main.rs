//! The `aura` command as a process, beside a running app on the same database.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod export;
mod import_access;
mod import_databases;
mod import_files;
mod import_options;
mod import_samples;
mod import_tables;
mod plugins;
mod upkeep;
mod users;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use aura_tests::{Adapter, Engine, Env, TestDb};
use serde_json::Value;

const ADA: &str = "ada@example.com";
const ZOE: &str = "zoe@example.com";
const SQLITE: Env = Env { adapter: Adapter::Actix, engine: Engine::Sqlite };
/// The hash of the harness's `PASSWORD`.
const HASH: &str = "$2b$06$UD6stDdzwrcoVduBXGL6E.dOLROiAh8qNkpesyBRnUMfgX13eYLuC";

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/fixtures/import").join(name)
}

/// One run of the command.
#[must_use]
struct Aura {
    command: Command,
    input: Vec<u8>,
}

/// `words` are split at spaces.
fn aura(db: &TestDb, words: &str) -> Aura {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aura"));
    command
        .args(words.split(' '))
        .env("AURA_DATABASE_URL", db.app_url())
        .env("AURA_BCRYPT_COST", "4");
    command.env("AURA_SECRET", db.config().required_secret().unwrap().expose());
    Aura { command, input: Vec::new() }
}

struct Said {
    out: String,
    err: String,
}

impl Aura {
    fn arg(mut self, argument: impl AsRef<std::ffi::OsStr>) -> Self {
        self.command.arg(argument);
        self
    }

    fn env(mut self, name: &str, value: &str) -> Self {
        self.command.env(name, value);
        self
    }

    /// Runs it among the sample sources.
    fn among_samples(mut self) -> Self {
        self.command.current_dir(fixture("samples"));
        self
    }

    fn input(self, input: impl Into<Vec<u8>>) -> Self {
        Self { input: input.into(), ..self }
    }

    #[track_caller]
    fn exits(mut self, code: i32) -> Said {
        let pipes =
            self.command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = pipes.spawn().unwrap();
        // It may stop before it has read its input.
        let _ = child.stdin.take().unwrap().write_all(&self.input);
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(code), "{out}{err}");
        Said { out, err }
    }

    #[track_caller]
    fn json(self, code: i32) -> Value {
        serde_json::from_str(&self.arg("--json").exits(code).out).unwrap()
    }

    #[track_caller]
    fn fails(self, cause: &str) {
        let said = self.exits(1);
        assert!(said.err.contains(cause), "{}", said.err);
    }
}

/// One key of each object in a list.
fn each<'a>(list: &'a Value, key: &str) -> Vec<&'a str> {
    list.as_array().unwrap().iter().map(|item| item[key].as_str().unwrap()).collect()
}

/// An import's counts: imported, already there, and left out.
fn counts(report: &Value) -> [u64; 3] {
    ["imported", "already_there", "left_out"].map(|key| report[key].as_u64().unwrap())
}
