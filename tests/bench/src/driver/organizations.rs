//! What a membership check costs beside a session check, and how long a page of members takes.

use xtask::Result;

use crate::Bench;
use crate::app::App;
use crate::report::median;

const ON: [(&str, &str); 1] = [("ORGANIZATIONS", "1")];
/// The loads take short turns, since the machine drifts.
const TURNS: usize = 4;

impl Bench<'_> {
    pub fn organizations(&mut self, db: &str, server: Option<&str>) -> Result {
        let data = self.data("organizations", 100_000, server);
        App::start("aura-axum", &data, &ON)?;
        for (framework, mode) in [("axum", "aura-axum"), ("actix", "aura-actix")] {
            let app = App::start(mode, &data, &ON)?;
            // The first round warms up.
            for round in 0..=self.rounds {
                eprintln!("{db}, organizations on {framework}: round {round}");
                let (mut session, mut by_id, mut by_slug) = (0.0, 0.0, 0.0);
                for _ in 0..TURNS {
                    session += app.burst_at("/guarded")?;
                    by_id += app.burst_from("id")?;
                    by_slug += app.burst_from("slug")?;
                }
                for (key, total) in [("id", by_id), ("slug", by_slug)].iter().filter(|_| round > 0)
                {
                    let name = format!("{db}, {framework}: a member by {key} against a session");
                    self.ratios.add(name, total / session);
                }
            }
        }

        let app = App::start("aura-axum", &data, &ON)?;
        let page_ms = |_| Ok(app.get("organizations/user0/members")?.as_secs_f64() * 1e3);
        for _ in 0..self.rounds {
            let times = (0..21).map(page_ms).collect::<Result<Vec<_>>>()?;
            self.figures.add(format!("{db}: a page of 10,000 members: ms"), median(&times));
        }
        Ok(())
    }
}
