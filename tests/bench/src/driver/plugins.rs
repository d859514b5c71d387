//! What the check of a key or an OAuth token costs beside a session check, and what plugins cost a session check.
//!
//! `BASELINE` can name the `server` program of another commit, to compare its session check too.

use std::path::PathBuf;

use serde_json::json;
use xtask::Result;

use crate::app::{App, pinned};
use crate::{Bench, known_and_unknown_ms};

const ON: [(&str, &str); 1] = [("PLUGINS", "1")];
/// The differences are smaller than the machine's drift, so the loads take short turns.
const TURNS: usize = 4;
/// Each load against the next.
const RATIOS: [&str; 3] = [
    "keys against sessions",
    "sessions with plugins against without",
    "sessions against the baseline",
];

/// The total of each load, by key or by session, over its turns.
fn rates(loads: &[(&App, bool)], turns: usize) -> Result<Vec<f64>> {
    let mut totals = vec![0.0; loads.len()];
    for at in (0..loads.len()).cycle().take(loads.len() * turns) {
        totals[at] += loads[at].0.burst(loads[at].1)?;
    }
    Ok(totals)
}

impl Bench<'_> {
    pub fn plugins(&mut self, db: &str, server: Option<&str>) -> Result {
        let data = self.data("plugins", 100_000, server);
        App::start("aura-axum", &data, &ON)?;
        let baseline = std::env::var_os("BASELINE").map(PathBuf::from);
        for (framework, mode) in [("axum", "aura-axum"), ("actix", "aura-actix")] {
            let (on, off) = (App::start(mode, &data, &ON)?, App::start(mode, &data, &[])?);
            let other = baseline.as_ref().map(|path| App::run(pinned(path, mode), &data, &[]));
            let other = other.transpose()?;
            let mut loads = vec![(&on, true), (&on, false), (&off, false)];
            loads.extend(other.iter().map(|other| (other, false)));
            rates(&loads, 2)?;
            for round in 1..=self.rounds {
                eprintln!("{db}, plugins on {framework}: round {round}");
                let rates = rates(&loads, TURNS)?;
                for (what, pair) in RATIOS.into_iter().zip(rates.windows(2)) {
                    self.ratios.add(format!("{db}, {framework}: {what}"), pair[0] / pair[1]);
                }
            }
        }
        Ok(())
    }

    pub fn oauth(&mut self, db: &str, server: Option<&str>) -> Result {
        let (data, on) = (self.data("oauth", 100_000, server), [("OAUTH", "1")]);
        App::start("aura-axum", &data, &on)?;
        for (framework, mode) in [("axum", "aura-axum"), ("actix", "aura-actix")] {
            let app = App::start(mode, &data, &on)?;
            let loads = [(&app, true), (&app, false)];
            rates(&loads, 2)?;
            for round in 1..=self.rounds {
                eprintln!("{db}, OAuth on {framework}: round {round}");
                let rates = rates(&loads, TURNS)?;
                self.ratios.add(
                    format!("{db}, {framework}: tokens against sessions"),
                    rates[0] / rates[1],
                );
            }
        }
        Ok(())
    }

    /// Whether the time of an answer tells a known username from an unknown one.
    pub fn username_timing(&mut self) -> Result {
        let app = App::start("aura-axum", &self.data("usernames", 1000, None), &ON)?;
        let post = |is_known| {
            let username = if is_known { "known" } else { "other" };
            let body = json!({ "username": username, "password": "a guess" });
            app.post(None, "login/username", &body, &["401"])
        };
        for _ in 0..self.rounds.min(5) {
            let [known, unknown] = known_and_unknown_ms(5, post)?;
            self.figures.add("`login/username`, known: ms", known);
            self.figures.add("`login/username`, unknown: ms", unknown);
            self.ratios.add("`login/username`: known less unknown, ms", known - unknown);
        }
        Ok(())
    }
}
