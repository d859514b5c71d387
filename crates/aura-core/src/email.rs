use std::fmt;
use std::str::FromStr;

use idna::uts46::{AsciiDenyList, DnsLength, Hyphens, Uts46};
use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::InvalidValue;
use crate::typed::is_invisible;

const MAX_BYTES: usize = 254;
const MAX_LOCAL_BYTES: usize = 64;
/// Normalising can shorten text, so the limit on raw input is higher than `MAX_BYTES`.
const MAX_INPUT_BYTES: usize = 4 * MAX_BYTES;

/// An email address in its one normal form: trimmed, lower case, NFC, the domain in Unicode.
///
/// Aura treats two email addresses as the same only if these normalised bytes are equal.
///
/// ```
/// use aura_core::Email;
///
/// assert_eq!(Email::parse(" Zoe@XN--BCHER-KVA.de")?.as_str(), "zoe@bücher.de");
/// assert!(Email::parse("a@example.com, b@example.com").is_err());
/// # Ok::<(), aura_core::InvalidValue>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Email(String);

impl Email {
    /// Trims, normalises and validates an email address.
    ///
    /// # Errors
    ///
    /// [`InvalidValue`] if it is malformed, or longer than 254 bytes (64 before the `@`). Quoted
    /// local parts, comments, IP literals and domains without a dot are rejected.
    pub fn parse(text: &str) -> Result<Self, InvalidValue> {
        let text = text.trim();
        if text.len() > MAX_INPUT_BYTES {
            return Err(invalid("it is too long"));
        }
        let (local, domain) = text.split_once('@').ok_or_else(|| invalid("it has no @"))?;
        let address = format!("{}@{}", normal_local(local)?, normal_domain(domain)?);
        if address.len() > MAX_BYTES {
            return Err(invalid("it is too long"));
        }
        Ok(Self(address))
    }

    /// For backends: wraps an email address read from storage. It is not validated again, so that a
    /// stricter rule never locks out an existing user.
    pub fn from_stored(text: String) -> Self {
        Self(text)
    }

    /// The email address without invisible characters, such as a variation selector. This is
    /// the form in which a new one is stored. [`parse`](Self::parse) keeps them, so that a
    /// user who is already stored with one can be found.
    ///
    /// ```
    /// # use aura_core::Email;
    /// let pasted = Email::parse("kai\u{fe0f}@example.com")?;
    /// assert_eq!(pasted.without_invisible()?.as_str(), "kai@example.com");
    /// # Ok::<(), aura_core::InvalidValue>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidValue`] if what remains is not a valid email address.
    pub fn without_invisible(&self) -> Result<Self, InvalidValue> {
        if self.0.is_ascii() || !self.local_part().contains(is_invisible) {
            return Ok(self.clone());
        }
        Self::parse(&format!("{}@{}", self.local_part().replace(is_invisible, ""), self.domain()))
    }

    /// The email address.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The part before the `@`.
    pub fn local_part(&self) -> &str {
        self.0.split_once('@').map_or(&self.0, |(local, _)| local)
    }

    /// The part after the `@`.
    pub fn domain(&self) -> &str {
        self.0.split_once('@').map_or("", |(_, domain)| domain)
    }
}

fn normal_local(local: &str) -> Result<String, InvalidValue> {
    let local: String = local.nfc().flat_map(char::to_lowercase).nfc().collect();
    if local.len() > MAX_LOCAL_BYTES {
        return Err(invalid("the part before the @ is too long"));
    }
    if local.split('.').any(|atom| atom.is_empty() || !atom.chars().all(fits_local)) {
        return Err(invalid("the part before the @ is empty or has a character it may not have"));
    }
    Ok(local)
}

fn fits_local(c: char) -> bool {
    if c.is_ascii() {
        return c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c);
    }
    // `⒈` counts as a digit, yet software that folds it to "1." would read a separator.
    let is_letter = |c: char| c.is_alphanumeric() || is_combining_mark(c);
    is_letter(c) && std::iter::once(c).nfkc().all(is_letter)
}

fn normal_domain(domain: &str) -> Result<String, InvalidValue> {
    let bad = || invalid("the part after the @ is not a domain name");
    let (uts46, deny, hyphens) = (Uts46::new(), AsciiDenyList::STD3, Hyphens::CheckFirstLast);
    let to_ascii = |name: &str| {
        uts46.to_ascii(name.as_bytes(), deny, hyphens, DnsLength::Verify).map(String::from)
    };
    let ascii = to_ascii(domain).map_err(|_| bad())?;
    let (_, top) = ascii.rsplit_once('.').ok_or_else(bad)?;
    // IDNA turns look-alikes such as `。` into dots, which shows as an extra label.
    let same_labels = ascii.matches('.').count() == domain.matches('.').count();
    if !same_labels || top.bytes().all(|b| b.is_ascii_digit()) {
        return Err(bad());
    }
    // Punycode can hide a label that is invalid once decoded, so the Unicode form must encode back
    // to the same ASCII.
    let (unicode, decoded) = uts46.to_unicode(ascii.as_bytes(), deny, hyphens);
    let leads_back = to_ascii(&unicode).is_ok_and(|again| again == ascii);
    if decoded.is_ok() && leads_back { Ok(unicode.into_owned()) } else { Err(bad()) }
}

fn invalid(reason: &str) -> InvalidValue {
    InvalidValue::new("value_error", format!("Not a valid email address: {reason}"))
}

impl FromStr for Email {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        Self::parse(text)
    }
}

impl TryFrom<String> for Email {
    type Error = InvalidValue;

    fn try_from(text: String) -> Result<Self, InvalidValue> {
        Self::parse(&text)
    }
}

impl fmt::Display for Email {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
