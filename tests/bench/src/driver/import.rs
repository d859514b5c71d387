//! `aura import` of each kind of source into a new SQLite database.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, SqliteConnection};
use xtask::Result;

use crate::Bench;

const SIZES: [u64; 2] = [100_000, 1_000_000];
const KINDS: [&str; 7] = ["csv", "json", "table", "django", "auth0", "firebase", "keycloak"];
const HASH_CONFIG: &str = "base64_signer_key: MDEyMzQ1Njc4OWFiY2RlZg==, base64_salt_separator: Bw==, rounds: 8, mem_cost: 14";
/// Sixteen bytes, for a salt or a key.
const BASE64: &str = "MDEyMzQ1Njc4OWFiY2RlZg==";

impl Bench<'_> {
    /// One round, since that takes a quarter of an hour.
    pub fn import(&mut self) -> Result {
        for kind in KINDS {
            let folders = [tempfile::tempdir_in(self.folder)?, tempfile::tempdir_in(self.folder)?];
            let mut sources = Vec::new();
            for (folder, users) in folders.iter().zip(SIZES) {
                sources.push((folder.path(), users, write_source(folder.path(), kind, users)?));
            }
            let mut times = Vec::new();
            for (folder, users, options) in &sources {
                let (seconds, megabytes) = import(folder, kind, options, *users)?;
                self.figures.add(format!("Import of {users} users, {kind}: seconds"), seconds);
                self.figures.add(format!("Import of {users} users, {kind}: peak MB"), megabytes);
                times.push(seconds);
            }
            let name = format!("Time to import 1,000,000 users against 100,000, {kind}");
            self.ratios.add(name, times[1] / times[0]);
        }
        Ok(())
    }
}

/// The addresses are in no order, as in a real export, so their index is written at random.
fn email(n: u64) -> String {
    format!("{:012x}@example.com", n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16)
}

/// Writes `source`, and returns the options that it needs. Django, Auth0 and the table have a second
/// record for each user, which must be joined.
fn write_source(folder: &Path, kind: &str, users: u64) -> Result<&'static [&'static str]> {
    let hash = bcrypt::hash("a password", 4)?;
    let write = |name: &str, [start, between, end]: [&str; 3], row: &dyn Fn(u64) -> String| {
        let mut file = BufWriter::new(File::create(folder.join(name))?);
        for n in 0..users {
            write!(file, "{}{}", if n == 0 { start } else { between }, row(n))?;
        }
        writeln!(file, "{end}").and_then(|()| file.flush())
    };
    let (lines, array, listed) =
        (["", "\n", ""], ["[", ",\n", "]"], ["{\"users\": [\n", ",\n", "]}"]);
    let created = |n: u64| 1_700_000_000_000 + n * 1000;
    match kind {
        "csv" => write("source", ["email,name,password_hash,email_verified\n", "\n", ""], &|n| {
            format!("{},User {n},{hash},true", email(n))
        })?,
        "json" => write("source", array, &|n| {
            json!({"id": n, "email": email(n), "password": hash, "status": "active"}).to_string()
        })?,
        "django" => write("source", array, &|n| {
            let user = json!({"email": email(n), "password": hash, "is_active": true});
            let address = json!({"user": n, "email": email(n), "verified": true});
            let user = json!({"model": "auth.user", "pk": n, "fields": user});
            format!(
                "{user},{}",
                json!({"model": "account.emailaddress", "pk": n, "fields": address})
            )
        })?,
        "auth0" => {
            let id = |n| format!("{:08x}{n:016x}", created(n) / 1000);
            write("source", lines, &|n| {
                json!({"_id": {"$oid": id(n)}, "email": email(n), "passwordHash": hash}).to_string()
            })?;
            write("profiles", lines, &|n| {
                let id = format!("auth0|{}", id(n));
                json!({"user_id": id, "email": email(n), "blocked": false}).to_string()
            })?;
            return Ok(&["--profiles", "profiles"]);
        }
        "firebase" => {
            std::fs::write(folder.join("parameters"), HASH_CONFIG)?;
            write("source", listed, &|n| {
                let user = json!({"localId": format!("u{n}"), "email": email(n), "createdAt": created(n),
                    "passwordHash": BASE64, "salt": BASE64, "disabled": false});
                user.to_string()
            })?;
            return Ok(&["--hash-config", "parameters"]);
        }
        "keycloak" => write("source", listed, &|n| {
            let password = json!({
                "type": "password",
                "secretData": json!({"value": BASE64, "salt": BASE64}).to_string(),
                "credentialData": r#"{"hashIterations": 27500, "algorithm": "pbkdf2-sha256"}"#,
            });
            // Keycloak's ids are random UUIDs, which are kept.
            let id = u128::from(n + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15_f39c_c060_5ced_c835);
            let id = format!("{id:032x}");
            json!({"id": id, "email": email(n), "enabled": true, "credentials": [password]})
                .to_string()
        })?,
        _ => tokio::runtime::Runtime::new()?.block_on(write_database(folder, &hash, users))?,
    }
    Ok(&[])
}

async fn write_database(folder: &Path, hash: &str, users: u64) -> Result {
    let url = format!("sqlite://{}/source?mode=rwc", folder.display());
    let sql = format!(
        "CREATE TABLE users AS
           WITH RECURSIVE numbers(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM numbers WHERE id < {users})
           SELECT id, hex(randomblob(8)) || '@example.com' email, '{hash}' password FROM numbers;
         CREATE TABLE email_addresses AS SELECT id user_id, email, 1 verified FROM users"
    );
    let mut connection = SqliteConnection::connect(&url).await?;
    sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut connection).await?;
    Ok(connection.close().await?)
}

/// Seconds, and the peak of resident memory, as GNU time reports them.
fn import(folder: &Path, kind: &str, options: &[&str], users: u64) -> Result<(f64, f64)> {
    let database = tempfile::tempdir_in(folder)?;
    let output = Command::new("time")
        .args(["-f", "%e %M"])
        .arg(std::env::current_exe()?.with_file_name("aura"))
        .args(["import", "--json", "--from", kind, "source"])
        .args(options)
        .current_dir(folder)
        .env("AURA_DATABASE_URL", format!("sqlite://{}/aura.db", database.path().display()))
        .env("AURA_SECRET", "a secret for benchmarks, which protects nothing")
        .output()?;
    let said = String::from_utf8(output.stderr)?;
    if !output.status.success()
        || serde_json::from_slice::<Value>(&output.stdout)?["imported"] != users
    {
        return Err(format!("the import of {kind} failed: {said}").into());
    }
    let (seconds, kibibytes) =
        said.lines().last().and_then(|line| line.split_once(' ')).ok_or("no figures")?;
    Ok((seconds.parse()?, kibibytes.parse::<f64>()? * 1024.0 / 1e6))
}
