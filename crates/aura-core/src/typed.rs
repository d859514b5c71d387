//! Reads text as people type and paste it.

use icu_properties::props::{DefaultIgnorableCodePoint, GeneralCategory};
use icu_properties::{CodePointMapData, CodePointSetData};
use unicode_normalization::UnicodeNormalization;

use crate::Secret;

const MAX_CODE_BYTES: usize = 512;

/// Whether a character is drawn as nothing, or as a blank that is no space.
pub(crate) fn is_invisible(c: char) -> bool {
    // The Khitan filler and two Egyptian blanks, which Unicode does not list as ignorable.
    matches!(c, '\u{16fe4}' | '\u{13441}' | '\u{13442}')
        || CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(c)
}

/// Normalises a typed one-time code or recovery code to its issued form, without hyphens.
///
/// Digits of any script become ASCII, letters become lower case, and look-alikes of 0 and 1 become
/// those digits. Spaces, punctuation and invisible marks are dropped. Text of over 512 bytes gives
/// the empty code, which matches nothing.
pub fn normalize_code(typed: &Secret) -> Secret {
    let text = Some(typed.expose()).filter(|text| text.len() <= MAX_CODE_BYTES).unwrap_or_default();
    let kept = text.nfkc().filter(|c| c.is_alphanumeric() && !is_invisible(*c));
    let plain =
        kept.flat_map(char::to_lowercase).filter(|c| c.is_alphanumeric()).map(|c| match c {
            // Latin, Cyrillic and Greek.
            'o' | '\u{43e}' | '\u{3bf}' => '0',
            'i' | 'l' | '\u{131}' => '1',
            other => ascii_digit(other).unwrap_or(other),
        });
    Secret::new(String::from_iter(plain))
}

/// Unicode encodes each script's digits consecutively from zero to nine, and two such ranges may be
/// adjacent.
fn ascii_digit(c: char) -> Option<char> {
    let categories = CodePointMapData::<GeneralCategory>::new();
    let is_digit = |c: &u32| categories.get32(*c) == GeneralCategory::DecimalNumber;
    let run = (0..=u32::from(c)).rev().take_while(is_digit).count();
    char::from_digit((run.checked_sub(1)? % 10) as u32, 10)
}
