//! `aura import` of a CSV file into a new SQLite database.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use xtask::Result;

use crate::Bench;

const SIZES: [u64; 2] = [100_000, 1_000_000];

impl Bench<'_> {
    pub fn import(&mut self) -> Result {
        for users in SIZES {
            write_users(&self.folder.join(format!("{users}.csv")), users)?;
        }
        for _ in 0..self.rounds {
            let mut times = Vec::new();
            for users in SIZES {
                let (seconds, megabytes) = import(self.folder, users)?;
                self.figures.add(format!("Import of {users} users: seconds"), seconds);
                self.figures.add(format!("Import of {users} users: peak MB"), megabytes);
                times.push(seconds);
            }
            self.ratios.add("Time to import 1,000,000 users against 100,000", times[1] / times[0]);
        }
        Ok(())
    }
}

/// The addresses are in no order, as in a real export, so their index is written at random.
fn write_users(path: &Path, users: u64) -> Result {
    let (mut file, hash) = (BufWriter::new(File::create(path)?), bcrypt::hash("a password", 4)?);
    writeln!(file, "email,name,password_hash,email_verified")?;
    for n in 0..users {
        let scattered = n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16;
        writeln!(file, "{scattered:012x}@example.com,User {n},{hash},true")?;
    }
    Ok(file.flush()?)
}

/// Seconds, and the peak of resident memory, as GNU time reports them.
fn import(folder: &Path, users: u64) -> Result<(f64, f64)> {
    let database = tempfile::tempdir_in(folder)?;
    let output = Command::new("time")
        .args(["-f", "%e %M"])
        .arg(std::env::current_exe()?.with_file_name("aura"))
        .args(["import", "--json", "--from", "csv"])
        .arg(folder.join(format!("{users}.csv")))
        .env("AURA_DATABASE_URL", format!("sqlite://{}/aura.db", database.path().display()))
        .env("AURA_SECRET", "a secret for benchmarks, which protects nothing")
        .output()?;
    let said = String::from_utf8(output.stderr)?;
    if !output.status.success()
        || serde_json::from_slice::<Value>(&output.stdout)?["imported"] != users
    {
        return Err(format!("the import failed: {said}").into());
    }
    let (seconds, kibibytes) =
        said.lines().last().and_then(|line| line.split_once(' ')).ok_or("no figures")?;
    Ok((seconds.parse()?, kibibytes.parse::<f64>()? * 1024.0 / 1e6))
}
