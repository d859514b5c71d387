//! Converts a user's password hash to a self-describing string, with its scheme and parameters.

use aura_core::{Account, PasswordHash, User};
use aura_strategy_password::{HashSupport, hash_support};

use super::{Converter, Note};
use crate::args::Kind;
use crate::failure::{Failure, Result};
use crate::import::columns::{Meaning, Standing};
use crate::import::hashes::{from_hex, salt_and_key};
use crate::import::row::{Row, key};

/// The error code for a hash that could be read in several ways. It stops the import, because an
/// option can resolve it.
pub(super) const AMBIGUOUS_HASH: &str = "ambiguous_hash";

/// Clerk's names for the hash schemes that Aura verifies. Some of its other schemes produce hashes
/// that look the same.
const HASHERS: [&str; 9] = [
    "bcrypt",
    "argon2i",
    "argon2id",
    "bcrypt_sha256_django",
    "pbkdf2_sha256_django",
    "scrypt_werkzeug",
    "phpass",
    "md5_phpass",
    "sha512_crypt",
];

pub(super) fn unknown_hash() -> Failure {
    Failure::new(
        "unknown_hash",
        "an unknown password hash: its scheme is not supported, it is damaged, or its cost is absurd",
    )
}

impl Converter {
    pub(super) fn password(
        &self,
        row: &Row,
        user: &User,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Account>> {
        let (hasher, salt) = (row.first(Meaning::Hasher), row.first(Meaning::Salt));
        let is_expired =
            row.any_set(Meaning::PasswordExpired) | row.has_standing(Standing::PasswordExpired);
        // Django marks a password that can never be used with `!`.
        let Some(entry) = row.first(Meaning::Hash).filter(|entry| !entry.text.starts_with('!'))
        else {
            return Ok(None);
        };
        if is_expired {
            notes.push(Note::PasswordExpired);
            return Ok(None);
        }
        if hasher.is_some_and(|name| !HASHERS.iter().any(|known| key(known) == key(&name.text))) {
            return Err(unknown_hash());
        }
        let ambiguous = |problem: String| Err(Failure::new(AMBIGUOUS_HASH, problem));
        let text = unwrapped(&entry.text);
        let is_known = || hash_support(&PasswordHash::new(&*text)) != HashSupport::None;
        let hash = match (salt, &self.firebase, &self.scrypt) {
            (Some(salt), Some(project), _) if !is_known() => project.hash(&salt.text, &text),
            (Some(_), None, _) if row.has(&["localid"]) => {
                return ambiguous("Firebase's hashes need the project's parameters; save them from the console's \"Password hash parameters\", and add --hash-config FILE".into());
            }
            (Some(salt), ..) if is_known() && !text.contains(&salt.text) => {
                let name = &salt.name;
                return ambiguous(format!(
                    "`{name}` may have been mixed into the password, and such a hash cannot be checked; if it was not, add --map {name}=ignore, and try it with --check"
                ));
            }
            (.., scrypt) => match (salt_and_key(&text), scrypt) {
                (Some((salt, key)), Some(cost)) => cost.hash(salt, key).ok_or_else(unknown_hash)?,
                (Some(_), None) => {
                    return ambiguous(format!(
                        "`{}` is `salt:key`, which does not say how it was made; add --scrypt 16384,8,1 for Node's defaults or --scrypt 16384,16,1 for Better Auth and Lucia 3, and try it with --check",
                        entry.name
                    ));
                }
                (None, _) if self.is_bare_md5(row, &text) => format!("md5$${text}"),
                (None, _) => text,
            },
        };
        Ok(Some(Account::credential(user.id, PasswordHash::new(hash), user.created_at)))
    }

    /// Whether this is an unsalted MD5 hash, as early Django and WordPress stored. From any other
    /// source, 32 hexadecimal digits could be anything.
    fn is_bare_md5(&self, row: &Row, text: &str) -> bool {
        text.len() == 32
            && from_hex(text).is_some()
            && (self.kind == Kind::Django || row.has(&["userpass", "isstaff"]))
    }
}

/// A hash that was stored as bytes is printed in hexadecimal by PostgreSQL, and as `b'…'` by
/// Python.
fn unwrapped(text: &str) -> String {
    let from_bytes = || String::from_utf8(from_hex(text.strip_prefix("\\x")?)?).ok();
    let from_python = || Some(text.strip_prefix("b'")?.strip_suffix('\'')?.to_owned());
    from_bytes().or_else(from_python).unwrap_or_else(|| text.to_owned())
}
