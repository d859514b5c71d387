//! What a permission costs beside a session check and beside axum-login's, and how long a search takes.

use std::time::Instant;

use xtask::Result;

use crate::Bench;
use crate::app::App;

const ON: [(&str, &str); 1] = [("ROLES", "1")];
/// The loads take short turns, since the machine drifts.
const TURNS: usize = 4;

const SEARCHES: [(&str, &str); 9] = [
    ("nothing", ""),
    ("a whole address", "user999@example.com"),
    ("a whole address that nobody has", "mari.lokisuson17@example.org"),
    ("a whole name", "Mari+Lokisuson"),
    ("a family name", "lokisuson"),
    ("a common domain", "@example.org"),
    ("a word that nobody has", "zebra"),
    ("two letters that many have", "ma"),
    ("two letters that nobody has", "qz"),
];

impl Bench<'_> {
    pub fn roles(&mut self, db: &str, server: Option<&str>) -> Result {
        let data = self.data("roles", 100_000, server);
        App::start("aura-axum", &data, &ON)?;
        let rival = App::start("axum-login", &self.data("rival-roles", 100_000, server), &[])?;
        for (framework, mode) in [("axum", "aura-axum"), ("actix", "aura-actix")] {
            let app = App::start(mode, &data, &ON)?;
            let loads = [(&app, "/permitted"), (&app, "/guarded"), (&rival, "/permitted")];
            // The first round warms up.
            for round in 0..=self.rounds {
                eprintln!("{db}, roles on {framework}: round {round}");
                let mut totals = [0.0; 3];
                for at in (0..loads.len()).cycle().take(loads.len() * TURNS) {
                    totals[at] += loads[at].0.burst_at(loads[at].1)?;
                }
                for (against, total) in [("a session", totals[1]), ("axum-login's", totals[2])] {
                    if round > 0 {
                        self.ratios.add(
                            format!("{db}, {framework}: a permission against {against}"),
                            totals[0] / total,
                        );
                    }
                }
            }
        }
        Ok(())
    }

    pub fn search(&mut self, server: &str) -> Result {
        let (data, settings) =
            (self.data("search", 1000, Some(server)), [ON[0], ("CROWD", "999000")]);
        App::start("aura-axum", &data, &settings)?;
        let start = Instant::now();
        let app = App::start("aura-axum", &data, &settings)?;
        self.figures
            .add("A start that indexes 1,000,000 users: seconds", start.elapsed().as_secs_f64());
        for _ in 0..self.rounds {
            for (what, text) in SEARCHES {
                let took = app.get(&format!("admin/users?search={text}"))?;
                self.figures.add(format!("A search for {what}: ms"), took.as_secs_f64() * 1e3);
            }
        }
        Ok(())
    }
}
