//! The rules for a username, which follow Unicode's security mechanisms (UTS #39).

use std::fmt;
use std::str::FromStr;

use aura_app::InvalidValue;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use unicode_security::{GeneralSecurityProfile, MixedScript, skeleton};

const MIN_CHARS: usize = 3;
const MAX_CHARS: usize = 32;
/// Longer input is cut off before it is normalised. It is too long for a username either way.
const MAX_TYPED_CHARS: usize = 200;

/// A valid username in canonical form: trimmed, normalised to Unicode NFKC, and in lower case.
///
/// It has 3 to 32 letters and digits of one script, including at least one letter, with single `.`,
/// `_` or `-` between them. It can therefore never be mistaken for an email address.
///
/// ```
/// use aura_usernames::Username;
///
/// assert_eq!(Username::parse(" Ada_L ")?.as_str(), "ada_l");
/// assert!(Username::parse("\u{430}da").is_err(), "that is a Cyrillic а");
/// # Ok::<(), aura_app::InvalidValue>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Username(String);

impl Username {
    /// Checks a username and puts it in canonical form.
    ///
    /// # Errors
    ///
    /// An [`InvalidValue`] whose message names the first [rule](Username) that the name breaks.
    pub fn parse(typed: &str) -> Result<Self, InvalidValue> {
        let name = canonical(typed);
        let is_usable = |c: char| {
            is_separator(c)
                || (c.identifier_allowed() && (c.is_alphanumeric() || is_combining_mark(c)))
        };
        let is_word = |word: &str| word.starts_with(|c: char| !is_combining_mark(c));
        let why = if !(MIN_CHARS..=MAX_CHARS).contains(&name.chars().count()) {
            "Must be 3 to 32 characters"
        } else if !name.chars().all(is_usable) || has_hidden_mark(&name) {
            "May have only letters, digits, dots, hyphens and underscores"
        } else if !name.split(is_separator).all(is_word) {
            "A dot, hyphen or underscore must stand between letters or digits"
        } else if !name.chars().any(char::is_alphabetic) {
            "Must have a letter"
        } else if !name.as_str().is_single_script() {
            "Must not mix alphabets"
        } else {
            return Ok(Self(name));
        };
        Err(InvalidValue::new("value_error", why))
    }

    /// The username.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Username {
    type Err = InvalidValue;

    fn from_str(typed: &str) -> Result<Self, InvalidValue> {
        Self::parse(typed)
    }
}

impl fmt::Display for Username {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

pub(crate) fn canonical(typed: &str) -> String {
    let letters = typed.trim().chars().take(MAX_TYPED_CHARS).nfkc().flat_map(char::to_lowercase);
    // Greek σ and ς have the same capital, so they are folded together. Lower-casing a Turkish İ
    // leaves an extra combining dot, which is removed.
    let folded = String::from_iter(letters).replace('ς', "σ").replace("i\u{307}", "i");
    folded.nfc().collect()
}

/// The name's skeleton: a string that is the same for all names that look alike.
pub(crate) fn look(canonical: &str) -> String {
    // Lower-cased and mapped again, because the skeleton of a zero is a capital O.
    let lower = String::from_iter(skeleton(canonical).flat_map(char::to_lowercase));
    let mut look = String::new();
    for c in skeleton(&lower) {
        match c {
            // Many Cyrillic and Greek letters map to a small capital, not to the Latin letter that
            // they resemble.
            'ᴛ' => look.push('t'),
            'ĸ' => look.push('k'),
            'ʜ' => look.push('h'),
            'ʙ' | 'ƅ' => look.push('b'),
            'π' | 'ᴨ' => look.push('n'),
            'χ' => look.push('x'),
            'ʍ' => look.push_str("rn"),
            '\u{307}' if look.ends_with(['i', 'j', 'l']) => {}
            _ => look.push(c),
        }
    }
    look
}

pub(crate) fn is_separator(c: char) -> bool {
    matches!(c, '.' | '_' | '-')
}

/// Detects an invisible combining mark: one that is repeated, or a dot over a dotted letter.
fn has_hidden_mark(name: &str) -> bool {
    let (mut base, mut marks) = (' ', Vec::new());
    for c in name.nfd() {
        if !is_combining_mark(c) {
            (base, marks) = (c, Vec::new());
        } else if marks.contains(&c) || (c == '\u{307}' && "ijlıіј".contains(base)) {
            return true;
        } else {
            marks.push(c);
        }
    }
    false
}

#[cfg(test)]
#[allow(clippy::unwrap_used)]
mod tests {
    use super::*;

    #[test]
    fn each_way_to_type_a_name_gives_one_form() {
        for (typed, expected) in [
            ("Alice", "alice"),
            (" ALICE\n", "alice"),
            ("Ａｌｉｃｅ", "alice"),
            ("Jose\u{301}", "josé"),
            ("İpek", "ipek"),
            ("ΟΔΟΣ", "οδοσ"),
            ("οδος", "οδοσ"),
            ("Иван.99", "иван.99"),
            ("山田たろう", "山田たろう"),
            ("हिन्दी", "हिन्दी"),
            ("محمد_1", "محمد_1"),
        ] {
            assert_eq!(Username::parse(typed).map(|name| name.0).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn what_could_mislead_is_refused() {
        let long = "a".repeat(33);
        for typed in [
            "",
            "ab",
            &long,
            "a@b.c",
            "a＠b",
            "ada l",
            "\u{430}lice",
            "alice\u{200b}",
            "al\u{200d}ice",
            "\u{202e}alice",
            "_ada",
            "ada.",
            "a..b",
            "12345",
            "o'neil",
            "a:b",
            "ada\0",
            "a/b",
            "😀😀😀",
            "\u{301}ada",
            "jose\u{301}\u{301}",
            "j\u{307}ay",
            "ali\u{3164}ce",
            "pаypal",
        ] {
            assert!(Username::parse(typed).is_err(), "{typed:?}");
        }
    }

    #[test]
    fn names_that_look_alike_have_one_look() {
        for (one, other) in [
            ("ape", "аре"),
            ("coco", "сосо"),
            ("bob", "b0b"),
            ("ali", "alı"),
            ("opa", "ορα"),
            ("team", "ТЕАМ"),
            ("kate", "кате"),
            ("max", "мах"),
            ("anna", "аппа"),
            ("oxo", "οχο"),
            ("bah", "ван"),
            ("admin", "adm\u{269}\u{307}n"),
        ] {
            let [one, other] =
                [one, other].map(|name| look(Username::parse(name).unwrap().as_str()));
            assert_eq!(one, other);
        }
        assert_ne!(look("alice"), look("alicé"));
    }

    #[test]
    fn a_name_that_parses_is_its_own_canonical_form_and_nothing_panics() {
        let mut rng = fastrand::Rng::with_seed(18);
        let pool =
            Vec::from_iter("aAiIİıſKßẞσςΣ019._-ǅﬁ㎒аＡ\u{301}\u{307}\u{323}\u{200b} 한하".chars());
        let mut parsed = 0;
        for _ in 0..20_000 {
            let any = rng.char(..);
            let mut pick = || if rng.u8(..20) == 0 { any } else { *rng.choice(&pool).unwrap() };
            let typed = String::from_iter(std::iter::repeat_with(&mut pick).take(4));
            if let Ok(name) = Username::parse(&typed) {
                assert_eq!(Username::parse(name.as_str()).as_ref(), Ok(&name), "{typed:?}");
                parsed += 1;
            }
        }
        assert!(parsed > 1000);
    }
}
