//! Removes secrets from another server's error message before it is logged.

const MAX_CHARS: usize = 500;
/// A quotation of this many characters of a secret is removed, even if the rest was cut off.
const PART: usize = 12;
/// A secret shorter than this can occur inside ordinary words, so it is removed only as a whole
/// word.
const DISTINCT: usize = 6;

/// The first 500 characters of `text`, on one line, with whatever it quotes of `secrets` removed.
#[doc(hidden)]
pub fn redact<'a>(text: &str, secrets: impl IntoIterator<Item = &'a str>) -> String {
    // A secret that straddles the cut must still be recognised.
    let text: Vec<char> = text.chars().take(MAX_CHARS + PART).collect();
    let mut hidden = vec![false; text.len()];
    let in_word = |at: Option<usize>| at.and_then(|at| text.get(at)).is_some_and(is_word_char);
    for secret in secrets.into_iter().filter(|secret| !secret.is_empty()) {
        // Spam filters may lower-case a link before they quote it.
        let secret = secret.to_ascii_lowercase();
        let length = secret.chars().take(PART).count();
        for (start, window) in text.windows(length).enumerate() {
            let alone = || !in_word(start.checked_sub(1)) && !in_word(Some(start + length));
            if secret.contains(&String::from_iter(window).to_ascii_lowercase())
                && (length >= DISTINCT || alone())
            {
                hidden[start..start + length].fill(true);
            }
        }
    }
    let mut line = String::new();
    for (at, &c) in text.iter().enumerate().take(MAX_CHARS) {
        match hidden[at] {
            true if at > 0 && hidden[at - 1] => {}
            true => line.push_str("[redacted]"),
            false => line.push(if c.is_control() || c.is_whitespace() { ' ' } else { c }),
        }
    }
    line
}

fn is_word_char(c: &char) -> bool {
    c.is_alphanumeric() || *c == '_'
}

#[cfg(test)]
mod tests {
    use super::redact;

    #[test]
    fn whole_and_partial_quotations_of_a_secret_are_removed() {
        let token = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
        for (text, expected) in [
            (format!("bad link ?token={token}."), "bad link ?token=[redacted]."),
            (format!("token=3D{}...", &token[..20]), "token=3D[redacted]..."),
            (token.to_lowercase(), "[redacted]"),
            ("code 493817\r\nforged line".into(), "code [redacted]  forged line"),
            ("invalid_client at at_hash".into(), "invalid_client [redacted] at_hash"),
        ] {
            assert_eq!(redact(&text, [token, "493817", "at", ""]), expected);
        }
        let cut = redact(&format!("{}{token}", "é".repeat(495)), [token]);
        assert_eq!(cut, format!("{}[redacted]", "é".repeat(495)));
        assert_eq!(redact(&"é".repeat(9000), []).chars().count(), 500);
    }
}
