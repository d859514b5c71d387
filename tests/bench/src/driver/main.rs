//! Runs the benchmarks and prints their tables: `driver [ROUNDS] [PART...]`.
//!
//! The parts are `sqlite`, `postgres`, `pgbouncer`, `mysql`, `plugins`, `roles`, `organizations`,
//! `oauth`, `search`, `timing`, `argon2` and `import`. Every round takes each measure once, and a ratio is of two
//! measures from the same round.

mod app;
mod import;
mod organizations;
mod plugins;
mod report;
mod roles;

use std::path::Path;
use std::time::Duration;

use app::{App, Data, server};
use report::{Report, median};
use serde_json::json;
use xtask::Result;
use xtask::servers::{MySql, PgBouncer, Postgres};

const KNOWN: &str = "known@example.com";
const RATE: &str = ": requests/s";

struct Bench<'a> {
    folder: &'a Path,
    rounds: u32,
    figures: Report,
    ratios: Report,
}

fn main() -> Result {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let rounds = arguments.iter().find_map(|word| word.parse().ok()).unwrap_or(3);
    let everything = arguments.iter().all(|word| word.parse::<u32>().is_ok());
    let wanted = |part: &str| everything || arguments.iter().any(|word| word == part);
    let folder = tempfile::tempdir()?;
    let mut bench = Bench {
        folder: folder.path(),
        rounds,
        figures: Report::default(),
        ratios: Report::default(),
    };
    if wanted("sqlite") {
        bench.sessions("SQLite", None)?;
    }
    if wanted("postgres") {
        bench.sessions("PostgreSQL", Some(&Postgres::start()?.url()))?;
    }
    if wanted("pgbouncer") {
        // axum-login's store cannot run without these, the second of which needs PgBouncer 1.21.
        let settings =
            "ignore_startup_parameters = extra_float_digits\nmax_prepared_statements = 200";
        let server = Postgres::start()?;
        bench.sessions("PgBouncer", Some(&PgBouncer::start(server.port(), settings)?.url()))?;
    }
    if wanted("mysql") {
        bench.sessions("MySQL", Some(&MySql::start()?.url()))?;
    }
    if wanted("plugins") {
        bench.plugins("SQLite", None)?;
        bench.plugins("PostgreSQL", Some(&Postgres::start()?.url()))?;
        bench.username_timing()?;
    }
    if wanted("roles") {
        bench.roles("SQLite", None)?;
        bench.roles("PostgreSQL", Some(&Postgres::start()?.url()))?;
    }
    if wanted("organizations") {
        bench.organizations("SQLite", None)?;
        bench.organizations("PostgreSQL", Some(&Postgres::start()?.url()))?;
    }
    if wanted("oauth") {
        bench.oauth("SQLite", None)?;
        bench.oauth("PostgreSQL", Some(&Postgres::start()?.url()))?;
    }
    if wanted("search") {
        bench.search(&Postgres::start()?.url())?;
    }
    if wanted("timing") {
        bench.timing()?;
    }
    if wanted("argon2") {
        bench.argon2()?;
    }
    if wanted("import") {
        bench.import()?;
    }
    println!("{}\n{}", bench.ratios.table(), bench.figures.table());
    if ["sqlite", "postgres", "pgbouncer", "mysql"].into_iter().all(wanted) {
        let chart = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs/performance.svg");
        std::fs::write(chart, bench.figures.chart(RATE))?;
    }
    Ok(())
}

impl Bench<'_> {
    fn data(&self, name: &str, sessions: u32, server: Option<&str>) -> Data {
        let file = format!("sqlite://{}", self.folder.join(format!("{name}.db")).display());
        let tokens = self.folder.join(format!("{name}-{}.txt", server.is_some()));
        Data { url: server.map_or(file, str::to_owned), sessions, tokens }
    }

    fn sessions(&mut self, db: &str, server: Option<&str>) -> Result {
        // The process that fills a database is not the one whose memory is measured.
        let start = |mode, data| {
            App::start(mode, data, &[]).map(drop).and_then(|()| App::start(mode, data, &[]))
        };
        let (data, million) =
            (self.data("aura", 100_000, server), self.data("million", 1_000_000, None));
        let apps = [("axum", start("aura-axum", &data)?), ("actix", start("aura-actix", &data)?)];
        let rival = App::start("axum-login", &self.data("rival", 100_000, server), &[])?;
        let own_pool = App::start("aura-axum", &data, &[("OWN_POOL", "1")])?;
        let large = server.is_none().then(|| start("aura-axum", &million)).transpose()?;
        apps[0].1.register_signers()?;
        for app in
            [&apps[0].1, &apps[1].1, &own_pool, &rival].into_iter().chain(&large).chain(&large)
        {
            app.load("/protected", 64)?;
        }

        for round in 1..=self.rounds {
            eprintln!("{db}: round {round}");
            let (theirs, their_latency) =
                (rival.load("/protected", 64)?, rival.load("/protected", 1)?.p50_micros);
            self.figures.add(format!("{db}, axum-login{RATE}"), theirs.per_second);
            self.figures.add(format!("{db}, axum-login: µs with one connection"), their_latency);
            self.ratios.add(
                format!("{db}, Aura on the app's pool: rate against axum-login"),
                own_pool.load("/protected", 64)?.per_second / theirs.per_second,
            );
            for (framework, app) in &apps {
                let name = format!("{db}, Aura on {framework}");
                let (ours, latency) =
                    (app.load("/protected", 64)?, app.load("/protected", 1)?.p50_micros);
                self.figures.add(format!("{name}{RATE}"), ours.per_second);
                self.figures.add(format!("{name}: µs with one connection"), latency);
                self.ratios.add(
                    format!("{name}: rate against axum-login"),
                    ours.per_second / theirs.per_second,
                );
                self.ratios
                    .add(format!("{name}: latency against axum-login"), latency / their_latency);
                if let Some(large) = &large {
                    let open = app.load("/open", 64)?.per_second;
                    self.figures.add(format!("Open route on {framework}{RATE}"), open);
                    self.ratios.add(
                        format!("{name}: rate against the open route"),
                        ours.per_second / open,
                    );
                    if *framework == "axum" {
                        let kept = large.load("/protected", 64)?.per_second / ours.per_second;
                        self.ratios.add(format!("{name}: rate kept at 1,000,000 sessions"), kept);
                        self.sign_ins(&name, app)?;
                    }
                }
                let (busy, sign_ins) = app.while_signing_in(|| app.load("/protected", 64))?;
                self.figures.add(format!("{name}: sign-ins/s beside that load"), sign_ins);
                self.ratios.add(
                    format!("{name}: rate kept while 8 sign in"),
                    busy.per_second / ours.per_second,
                );
                self.ratios
                    .add(format!("{name}: p99 while 8 sign in"), busy.p99_micros / ours.p99_micros);
            }
        }
        for (framework, app) in &apps {
            self.figures.add(format!("{db}, Aura on {framework}: resident MB"), app.resident_mb()?);
        }
        if let Some(large) = large {
            self.figures
                .add(format!("{db}, 1,000,000 sessions: resident MB"), large.resident_mb()?);
        }
        Ok(())
    }

    fn sign_ins(&mut self, name: &str, app: &App) -> Result {
        let bare: f64 = String::from_utf8(server("bcrypt")?.output()?.stdout)?.trim().parse()?;
        let ((), ours) = app.while_signing_in(|| pause(2))?;
        self.ratios.add(format!("{name}: sign-ins against bare bcrypt"), ours / bare);
        Ok(())
    }

    /// Whether the time of an answer tells a known address from an unknown one.
    fn timing(&mut self) -> Result {
        let behind_proxy = [("AURA_TRUSTED_PROXIES", "127.0.0.1")];
        let app = App::start("aura-axum", &self.data("timing", 1000, None), &behind_proxy)?;
        // The IP address that signs up counts as the owner's, and has other limits than a stranger's.
        let (owner, stranger) = ("192.0.2.1", "192.0.2.2");
        app.register(Some(owner), KNOWN)?;
        for (who, client) in [("a stranger's", stranger), ("the owner's", owner)] {
            for (route, status, samples) in [("login", "401", 9), ("password/forgot", "202", 101)] {
                let name = format!("`{route}` from {who} IP address");
                let post = |is_known| {
                    let email = if is_known { KNOWN } else { "other@example.com" };
                    let body = json!({ "email": email, "password": "a guess" });
                    app.post(Some(client), route, &body, &[status])
                };
                for _ in 0..self.rounds {
                    let [known, unknown] = known_and_unknown_ms(samples, post)?;
                    self.figures.add(format!("{name}, known: ms"), known);
                    self.figures.add(format!("{name}, unknown: ms"), unknown);
                    self.ratios.add(format!("{name}: known less unknown, ms"), known - unknown);
                }
            }
        }
        Ok(())
    }

    fn argon2(&mut self) -> Result {
        let app = App::start(
            "aura-axum",
            &self.data("argon2", 1000, None),
            &[("AURA_PASSWORD_SCHEME", "argon2id")],
        )?;
        self.figures.add("Argon2id: resident MB before any hash", app.resident_mb()?);
        app.register_signers()?;
        for stage in ["2 seconds", "20 seconds more"].into_iter().zip([2, 20]) {
            let ((), rate) = app.while_signing_in(|| pause(stage.1))?;
            self.figures.add(
                format!("Argon2id: resident MB after {} of sign-ins", stage.0),
                app.resident_mb()?,
            );
            self.figures.add("Argon2id: sign-ins/s", rate);
        }
        Ok(())
    }
}

/// The median times of `post` for a known and an unknown user, who take turns.
fn known_and_unknown_ms(
    samples: usize,
    post: impl Fn(bool) -> Result<Duration>,
) -> Result<[f64; 2]> {
    let mut times = [Vec::new(), Vec::new()];
    for sample in 0..samples * 2 {
        times[sample % 2].push(post(sample % 2 == 0)?.as_secs_f64() * 1e3);
        // Lets the mail queue empty, so that one sample's work is not in the next.
        std::thread::sleep(Duration::from_millis(5));
    }
    Ok(times.map(|times| median(&times)))
}

fn pause(seconds: u64) -> Result {
    std::thread::sleep(Duration::from_secs(seconds));
    Ok(())
}
