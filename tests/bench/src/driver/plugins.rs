//! What a key check costs beside a session check, and what plugins cost a session check.
//!
//! `BASELINE` can name the `server` program of another commit, to compare its session check too.

use std::path::PathBuf;

use serde_json::json;
use xtask::Result;

use crate::app::{App, pinned};
use crate::{Bench, known_and_unknown_ms};

const ON: [(&str, &str); 1] = [("PLUGINS", "1")];

impl Bench<'_> {
    pub fn plugins(&mut self, db: &str, server: Option<&str>) -> Result {
        let data = self.data("plugins", 100_000, server);
        App::start("aura-axum", &data, &ON)?;
        let baseline = std::env::var_os("BASELINE").map(PathBuf::from);
        for (framework, mode) in [("axum", "aura-axum"), ("actix", "aura-actix")] {
            let (on, off) = (App::start(mode, &data, &ON)?, App::start(mode, &data, &[])?);
            let other = baseline.as_ref().map(|path| App::run(pinned(path, mode), &data, &[]));
            let other = other.transpose()?;
            let sessions = |app: &App| app.load("/protected", 64).map(|load| load.per_second);
            let keys = || on.load_by_key("/scoped", 64).map(|load| load.per_second);
            keys()?;
            [&on, &off].into_iter().chain(&other).try_for_each(|app| sessions(app).map(drop))?;
            for round in 1..=self.rounds {
                eprintln!("{db}, plugins on {framework}: round {round}");
                let (by_key, with, without) = (keys()?, sessions(&on)?, sessions(&off)?);
                let mut add = |what, ratio| self.ratios.add(format!("{db}, {framework}: {what}"), ratio);
                add("keys against sessions", by_key / with);
                add("sessions with plugins against without", with / without);
                if let Some(other) = &other {
                    add("sessions against the baseline", without / sessions(other)?);
                }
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
