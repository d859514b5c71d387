//! An organization's name and its slug.

use aura_app::uuid::Uuid;
use aura_app::{InvalidValue, Name};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

const MAX_NAME_CHARS: usize = 100;
const MAX_SLUG_BYTES: usize = 64;
const MAX_MAILED_CHARS: usize = 40;
/// Enough digits for a year, but too few for a telephone number.
const MAX_MAILED_DIGITS: usize = 4;

pub(crate) fn parse_name(text: &str) -> Result<String, InvalidValue> {
    let name = String::from(Name::parse(text).unwrap_or_default());
    // Line separators, and bidirectional controls that could reorder the surrounding text.
    let breaks_out = |c| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let is_blank = |c: char| {
        c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
    };
    if name.chars().count() > MAX_NAME_CHARS
        || name.chars().all(is_blank)
        || name.contains(breaks_out)
    {
        let why = format!("Must be 1 to {MAX_NAME_CHARS} characters, on one line");
        return Err(InvalidValue::new("value_error", why));
    }
    Ok(name)
}

/// Whether a name is safe to put in an invitation email. To prevent phishing, it must be a few
/// plain words that no mail client would turn into a link or a telephone number.
pub(crate) fn is_fit_for_mail(name: &str) -> bool {
    // Normalised first, because some characters expand to several, including dots (`⒈` is `1.`).
    let spelled_out = Vec::from_iter(name.nfkc());
    let is_plain = |(at, c): (usize, &char)| match c {
        '.' => spelled_out.get(at + 1).is_none_or(|next| *next == ' '),
        _ => c.is_alphanumeric() || is_combining_mark(*c) || " &'’,-_()+".contains(*c),
    };
    spelled_out.len() <= MAX_MAILED_CHARS
        && spelled_out.iter().filter(|c| c.is_numeric()).count() <= MAX_MAILED_DIGITS
        && spelled_out.iter().enumerate().all(is_plain)
}

/// Validates a slug. It must not parse as a UUID, or a path could refer to two organizations.
pub(crate) fn parse_slug(text: &str) -> Result<String, InvalidValue> {
    let slug = text.trim().to_ascii_lowercase();
    let is_word = |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_alphanumeric());
    if slug.len() > MAX_SLUG_BYTES || !slug.split('-').all(is_word) || slug.parse::<Uuid>().is_ok()
    {
        let why = "Must be 1 to 64 letters from a to z and digits, with single hyphens between them, and \
                   not a UUID";
        return Err(InvalidValue::new("value_error", why));
    }
    Ok(slug)
}

/// Derives a slug from a name, if the name has Latin letters or digits.
pub(crate) fn slug_of(name: &str) -> Option<String> {
    let plain = name.nfkd().filter(|c| !is_combining_mark(*c) && !"'’".contains(*c));
    let plain = String::from_iter(plain).replace('ß', "ss");
    let words = plain.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut slug = Vec::from_iter(words).join("-");
    // Leaves room for a suffix.
    slug.truncate(48);
    parse_slug(slug.trim_end_matches('-')).ok()
}

/// A slug with a random suffix, for when the derived slug is taken or there is none.
pub(crate) fn random_slug(name: &str) -> String {
    let stem = slug_of(name).unwrap_or_else(|| "org".into());
    format!("{stem}-{:06x}", Uuid::now_v7().as_u128() & 0xff_ffff)
}

/// How a path identifies an organization.
#[derive(Debug, PartialEq)]
pub(crate) enum Key {
    Id(Uuid),
    Slug(String),
}

impl Key {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        match text.parse() {
            Ok(id) => Some(Self::Id(id)),
            Err(_) => parse_slug(text).ok().filter(|slug| slug.len() == text.len()).map(Self::Slug),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_suggests_a_slug() {
        for (name, slug) in [
            ("Acme, Inc.", Some("acme-inc")),
            ("Café Müller & Söhne", Some("cafe-muller-sohne")),
            ("O’Neil's Straße", Some("oneils-strasse")),
            ("Ａｃｍｅ", Some("acme")),
            ("株式会社", None),
            ("0198c5de-7f3a-7000-8000-000000000000", None),
        ] {
            assert_eq!(slug_of(name).as_deref(), slug, "{name}");
        }
    }

    #[test]
    fn only_plain_names_are_mailed() {
        for name in [
            "Acme, Inc.",
            "R&D (Köln)",
            "St. John's",
            "株式会社サンプル",
            "हिन्दी दल",
            "Class of 2027",
        ] {
            assert!(is_fit_for_mail(name), "{name}");
        }
        for name in [
            "win.example",
            "win。example",
            "win．example",
            "⒈example",
            "http://x",
            "a@b",
            "<b>Acme</b>",
            "[a](b)",
            "Call 555-0100",
            "Call ５５５ ０１００",
            "Acme\". Pay now. \"",
            "{app}",
            "Your account is locked and will be closed today",
        ] {
            assert!(!is_fit_for_mail(name), "{name}");
        }
    }

    #[test]
    fn any_name_has_a_slug_that_finds_it_and_is_no_id() {
        let pieces = [
            "a", "Z", "0", "-", " ", "é", "ß", "株", "\0", "\u{202e}", "\u{200b}", "/", "%",
            "0198c5de", "ﷺ",
        ];
        let mut random = fastrand::Rng::with_seed(21);
        for _ in 0..20_000 {
            let count = [4, 8, 120][random.usize(..3)];
            let text = String::from_iter(
                (0..random.usize(..=count)).filter_map(|_| random.choice(pieces)),
            );
            let slugs = [parse_slug(&text).ok(), slug_of(&text), Some(random_slug(&text))];
            for slug in slugs.into_iter().flatten() {
                assert_eq!(Key::parse(&slug.to_uppercase()), Some(Key::Slug(slug)), "{text:?}");
            }
            if let Ok(name) = parse_name(&text) {
                assert!(
                    !name.contains(['\0', '\u{202e}']) && name.chars().count() <= 100,
                    "{text:?}"
                );
            }
        }
    }
}
