//! Writes the audit log as CSV, escaped so that a spreadsheet runs no formula (CSV injection).

use aura_app::chrono::SecondsFormat;
use aura_app::serde_json::json;
use aura_app::{AuraError, Result};
use csv::{QuoteStyle, Terminator, Writer, WriterBuilder};

use super::entry::AuditEvent;

const COLUMNS: &str =
    "id at event user_id email actor_id actor_email impersonated ip_address user_agent details";

pub(crate) struct CsvFile(Writer<Vec<u8>>);

impl CsvFile {
    pub(crate) fn new() -> Result<Self> {
        let mut format = WriterBuilder::new();
        format.quote_style(QuoteStyle::Always).terminator(Terminator::CRLF);
        let mut file = Self(format.from_writer(Vec::new()));
        file.0.write_record(COLUMNS.split(' ')).map_err(failed)?;
        Ok(file)
    }

    pub(crate) fn add(&mut self, event: AuditEvent) -> Result<()> {
        let cells = [
            Some(event.id.to_string()),
            Some(event.at.to_rfc3339_opts(SecondsFormat::Millis, true)),
            Some(event.event),
            event.user_id.map(|id| id.to_string()),
            event.email,
            event.actor_id.map(|id| id.to_string()),
            event.actor_email,
            Some(event.impersonated.to_string()),
            event.ip_address,
            event.user_agent,
            Some(json!(event.details).to_string()),
        ];
        self.0.write_record(cells.map(|cell| as_text(&cell.unwrap_or_default()))).map_err(failed)
    }

    pub(crate) fn finish(self) -> Result<Vec<u8>> {
        self.0.into_inner().map_err(failed)
    }
}

fn failed(error: impl ToString) -> AuraError {
    AuraError::Internal(format!("could not write CSV: {}", error.to_string()))
}

/// Puts a `'` before anything that could begin a formula. That includes text after a semicolon,
/// because in many locales a spreadsheet starts a new cell there, even inside quotes.
fn as_text(cell: &str) -> String {
    let (mut text, mut at_start) = (String::with_capacity(cell.len()), true);
    for c in cell.chars() {
        if at_start && "=+-@＝＋－＠".contains(c) {
            text.push('\'');
        }
        text.push(c);
        at_start = ";\t\r\n".contains(c) || (at_start && (c.is_whitespace() || c == '"'));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ordinary_text_is_unchanged() {
        for cell in
            ["ada+1@example.com", "2026-01-02T03:04:05.006Z", "Mozilla/5.0 (X11; Linux)", "::1"]
        {
            assert_eq!(as_text(cell), cell);
        }
    }

    #[test]
    fn no_cell_starts_a_formula_however_the_line_is_split() {
        let pieces =
            ["=", "+", "-", "@", "＝", ";", "\t", "\r", "\n", " ", "\u{a0}", "\"", "a", "1", "é"];
        let mut random = fastrand::Rng::with_seed(20);
        for _ in 0..20_000 {
            let cell =
                String::from_iter((0..random.usize(..9)).filter_map(|_| random.choice(pieces)));
            let text = as_text(&cell);
            assert_eq!(text.replace('\'', ""), cell);
            for part in text.split([';', '\t', '\r', '\n']) {
                let bare = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
                assert!(!bare.starts_with(['=', '+', '-', '@', '＝']), "{cell:?}");
            }
        }
    }
}
