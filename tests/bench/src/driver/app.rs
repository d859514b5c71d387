//! A server under test, and the loads that can be put on it. Every load is bounded in time and goes
//! to loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use xtask::Result;

pub const PASSWORD: &str = "plum-harbour-41-kite";
const SECONDS: u64 = 3;
const SIGNERS: usize = 8;

/// A database, and the file that lists its sessions' cookies.
pub struct Data {
    pub url: String,
    pub sessions: u32,
    pub tokens: PathBuf,
}

pub struct App {
    child: Child,
    port: u16,
    tokens: PathBuf,
}

pub struct Load {
    pub per_second: f64,
    pub p50_micros: f64,
    pub p99_micros: f64,
}

/// The server program, on the first core. The driver, wrk and any database server are on the second.
pub fn server(mode: &str) -> Result<Command> {
    Ok(pinned(&std::env::current_exe()?.with_file_name("server"), mode))
}

pub fn pinned(program: &Path, mode: &str) -> Command {
    let mut command = Command::new("taskset");
    command.args(["-c", "0"]).arg(program).arg(mode);
    command
}

impl App {
    pub fn start(mode: &str, data: &Data, settings: &[(&str, &str)]) -> Result<Self> {
        Self::run(server(mode)?, data, settings)
    }

    pub fn run(mut command: Command, data: &Data, settings: &[(&str, &str)]) -> Result<Self> {
        command.env("AURA_DATABASE_URL", &data.url).env("SESSIONS", data.sessions.to_string());
        command.env("TOKENS", &data.tokens).envs(settings.iter().copied());
        let mut app = Self {
            child: command.stdout(Stdio::piped()).spawn()?,
            port: 0,
            tokens: data.tokens.clone(),
        };
        let mut line = String::new();
        BufReader::new(app.child.stdout.take().ok_or("no output")?).read_line(&mut line)?;
        app.port = line.trim().parse().map_err(|_| format!("{command:?} did not start"))?;
        Ok(app)
    }

    pub fn load(&self, path: &str, connections: u32) -> Result<Load> {
        self.load_with("Cookie", &self.tokens, path, connections, SECONDS)
    }

    /// The requests answered in one second, with a session each or with a key each.
    pub fn burst(&self, by_key: bool) -> Result<f64> {
        let (header, list, path) = match by_key {
            true => ("Authorization", self.tokens.with_extension("keys"), "/scoped"),
            false => ("Cookie", self.tokens.clone(), "/protected"),
        };
        Ok(self.load_with(header, &list, path, 64, 1)?.per_second)
    }

    /// The same, with a session each, at any path.
    pub fn burst_at(&self, path: &str) -> Result<f64> {
        Ok(self.load_with("Cookie", &self.tokens, path, 64, 1)?.per_second)
    }

    /// The same, by the list beside the sessions' that has this extension, and gives each a path.
    pub fn burst_from(&self, list: &str) -> Result<f64> {
        Ok(self.load_with("Cookie", &self.tokens.with_extension(list), "/", 64, 1)?.per_second)
    }

    /// Fails if any request does, so that an error is never counted as speed.
    fn load_with(
        &self,
        header: &str,
        values: &Path,
        path: &str,
        connections: u32,
        seconds: u64,
    ) -> Result<Load> {
        static RUNS: AtomicU32 = AtomicU32::new(0);
        let offset = f64::from(RUNS.fetch_add(1, Ordering::Relaxed)) * 0.618 % 1.0;
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/driver/rotate.lua");
        let mut wrk = Command::new("wrk");
        wrk.args(["-t1", &format!("-c{connections}"), &format!("-d{seconds}s"), "-s"]).arg(script);
        wrk.arg(format!("http://127.0.0.1:{}{path}", self.port))
            .arg("--")
            .arg(values)
            .args([&offset.to_string(), header]);
        let output =
            String::from_utf8(wrk.output().map_err(|error| format!("wrk: {error}"))?.stdout)?;
        let figures = output.lines().last().unwrap_or_default().split('\t').map(str::parse);
        match figures.collect::<std::result::Result<Vec<f64>, _>>().as_deref() {
            Ok(&[per_second, p50_micros, p99_micros, 0.0]) => {
                Ok(Load { per_second, p50_micros, p99_micros })
            }
            _ => Err(format!("requests failed:\n{output}").into()),
        }
    }

    /// Posts to an auth route, expects one of the statuses, and says how long it took. With a
    /// `client`, it does so as a proxy for that IP address.
    pub fn post(
        &self,
        client: Option<&str>,
        route: &str,
        body: &Value,
        statuses: &[&str],
    ) -> Result<Duration> {
        let forwarded = client.map_or(String::new(), |ip| format!("X-Forwarded-For: {ip}\r\n"));
        self.send(&format!("POST /auth/{route}"), &forwarded, &body.to_string(), statuses)
    }

    /// Gets an auth route as the first user, and says how long it took.
    pub fn get(&self, route: &str) -> Result<Duration> {
        self.send(
            &format!("GET /auth/{route}"),
            &format!("Cookie: aura_token={:043}\r\n", 0),
            "",
            &["200"],
        )
    }

    fn send(&self, line: &str, headers: &str, body: &str, statuses: &[&str]) -> Result<Duration> {
        let (head, mut reply) =
            (format!("{line} HTTP/1.1\r\nHost: localhost\r\nConnection: close"), String::new());
        let mut stream = TcpStream::connect(("127.0.0.1", self.port))?;
        let start = Instant::now();
        stream.write_all(
            format!("{head}\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes(),
        )?;
        stream.read_to_string(&mut reply)?;
        let expected = reply.split(' ').nth(1).is_some_and(|status| statuses.contains(&status));
        if expected { Ok(start.elapsed()) } else { Err(reply.into()) }
    }

    pub fn register(&self, client: Option<&str>, email: &str) -> Result {
        let body = json!({ "name": "Ada", "email": email, "password": PASSWORD });
        self.post(client, "register", &body, &["201", "409"]).map(drop)
    }

    pub fn register_signers(&self) -> Result {
        (0..SIGNERS)
            .try_for_each(|number| self.register(None, &format!("signer{number}@example.com")))
    }

    /// Runs `work` while eight clients sign in without pause, and also gives their rate.
    pub fn while_signing_in<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
        let (stop, start) = (&AtomicBool::new(false), Instant::now());
        let signer = |number| -> Result<f64> {
            let body =
                json!({ "email": format!("signer{number}@example.com"), "password": PASSWORD });
            let mut count = 0.0;
            while !stop.load(Ordering::Relaxed) && start.elapsed() < Duration::from_secs(120) {
                self.post(None, "login", &body, &["200"])?;
                count += 1.0;
            }
            Ok(count)
        };
        std::thread::scope(|scope| {
            let signers: Vec<_> =
                (0..SIGNERS).map(|number| scope.spawn(move || signer(number))).collect();
            let outcome = work();
            stop.store(true, Ordering::Relaxed);
            let counts =
                signers.into_iter().map(|signer| signer.join().map_err(|_| "a client panicked")?);
            let total = counts.sum::<Result<f64>>()?;
            Ok((outcome?, total / start.elapsed().as_secs_f64()))
        })
    }

    /// Resident megabytes, less the pages of database files that are mapped.
    pub fn resident_mb(&self) -> Result<f64> {
        let (mut total, mut is_database) = (0.0, false);
        for line in std::fs::read_to_string(format!("/proc/{}/smaps", self.child.id()))?.lines() {
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["Rss:", kib, _] if !is_database => total += kib.parse::<f64>()? * 1024.0 / 1e6,
                [first, ..] if first.contains('-') => is_database = line.contains(".db"),
                _ => {}
            }
        }
        Ok(total)
    }
}

impl Drop for App {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
