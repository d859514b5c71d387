//! What a table beside the users is for, judged by its name and its columns.

use crate::import::columns::{Columns, Meaning, has_word, is_about_signing_in, mentions};
use crate::import::row::{Row, key};

const FACTORS: &str = "totp hotp mfa 2fa twofactor twostep trench webauthn u2f yubi securitykey passkey authenticator phonedevice \
    fido secondfactor multifactor";
/// Words in the names of tables that relate to second factors, but do not hold any.
const NOT_FACTORS: &str =
    "challenge claim log attempt session trusteddevice trustedbrowser remember history";
const SETTINGS: &str = "setting config";
const BARS: &str = "banned suspen lockout deactivat disabled blacklist denylist blocklist restriction \
                    deleteduser deletedaccount blockeduser blockedemail sanction punishment \
                    moderationaction accountdeletion userdeletion freeze";
/// Tables with these words block users only if their records refer to a user.
const MAYBE_BARS: &str = "lock locks locked block blocks blocked userblock userlock accountlock";
/// Things other than users that can be banned or locked.
const NOT_USERS: &str = "token jwt word domain cache content migration";
const ADMINS: &str = "admin staff";
const LINKS: &str = "socialaccount socialauth identities oauth userlogins account";
/// What is left of the name of a table about the users themselves, without `user` or `account`.
const PERSONAL: &str = "s status statuses state security details info meta claims settings preferences attributes \
                        flags auth credential credentials secrets emails emailaddress emailaddresses emailverifications \
                        employee employees staff member members customer customers person people";
pub(super) const ROLE_IDS: &[&str] = &["roleid", "rolesid", "groupid", "groupsid"];
pub(super) const ROLE_NAMES: &[&str] = &["name", "rolename", "groupname"];
const KINDS: &[&str] = &["type", "factortype", "kind", "method"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// `--map` says what having a record here means.
    Mapped,
    Addresses,
    Factors,
    Bars,
    /// The names of roles or groups, and who is in each.
    Roles,
    Memberships,
    /// Lucia 2's passwords and links.
    Keys,
    /// Links, or more columns of the user's.
    Other,
    Unrelated,
}

/// The column by which a record names its user.
pub(super) struct Owner {
    column: String,
    /// Whether it holds a username or an email address, rather than an id.
    by_name: bool,
    /// In a polymorphic table, the column that holds the owner's type.
    kind: Option<String>,
}

pub(super) struct Table {
    pub(super) purpose: Purpose,
    pub(super) owner: Option<Owner>,
    pub(super) is_personal: bool,
    pub(super) may_link: bool,
    /// Administrators may be in a separate table, whose ids overlap with the users'.
    pub(super) is_of_admins: bool,
    /// The keys of its columns that may restrict a user.
    pub(super) telling: Vec<String>,
}

/// Whether a table must be read, whatever its columns are.
pub(in crate::import::sources) fn is_named_as_restricting(name: &str) -> bool {
    is_of_factors(name) || is_of_bars(name) || mentions(&key(name), "user account profile")
}

fn is_of_factors(name: &str) -> bool {
    let key = key(name);
    (mentions(&key, FACTORS)
        || has_word(name, "otp otps tfa factor factors")
        || key.contains("otpdevice"))
        && !mentions(&key.replace("login", ""), NOT_FACTORS)
}

fn is_of_bars(name: &str) -> bool {
    (mentions(&key(name), BARS) || has_word(name, "ban bans userban"))
        && !mentions(&key(name), NOT_USERS)
        && !has_word(name, "ip ips")
}

impl Table {
    /// `user` is the singular of the users' table, and `first` this one's first record.
    pub(super) fn new(name: &str, first: &Row, user: &str, columns: &Columns) -> Self {
        let key = key(name);
        // Django's models and WordPress's tables have a prefix.
        let own = super::bare(name);
        let own =
            own.trim_start_matches(user).trim_start_matches("user").trim_start_matches("account");
        let is_personal = key.contains("profile")
            || own.is_empty()
            || PERSONAL.split_whitespace().any(|it| it == own);
        let may_share_id = key.contains("profile") || super::bare(name) == "users";
        let owner = Owner::find(name, first, user, may_share_id, columns);
        let mapped = |column: &str| columns.mapped(&format!("{name}.{column}"));
        let telling = first.0.iter().filter(|entry| match mapped(&entry.name) {
            Some(meaning) => !matches!(meaning, Meaning::Id | Meaning::Harmless),
            None => is_about_signing_in(&entry.name, is_personal),
        });
        let telling: Vec<_> = telling.map(|entry| entry.key.clone()).collect();

        let (is_owned, may_link) = (owner.is_some(), mentions(&key, LINKS));
        let has_kinds = mentions(&key, "credential device method") && first.has(KINDS);
        let has_seeds = first.0.iter().any(|it| columns.meaning_of(&it.name) == Meaning::TotpSeed);
        let is_of_roles = mentions(&key, "role group authorit");
        let purpose = match columns.mapped(name) {
            Some(Meaning::Harmless) => Purpose::Unrelated,
            Some(_) => Purpose::Mapped,
            None if is_owned
                && (key.contains("emailaddress") || own == "emails")
                && first.has(super::records::VERIFIED) =>
            {
                Purpose::Addresses
            }
            None if is_of_factors(name) && (is_owned || !mentions(&key, SETTINGS)) => {
                Purpose::Factors
            }
            None if is_of_bars(name) => Purpose::Bars,
            None if is_owned && has_word(name, MAYBE_BARS) && !mentions(&key, NOT_USERS) => {
                Purpose::Bars
            }
            None if is_of_roles && !is_owned && first.has(ROLE_NAMES) => Purpose::Roles,
            None if is_of_roles && is_owned && first.has(ROLE_IDS) => Purpose::Memberships,
            None if is_owned && key.contains("key") && first.has(&["hashedpassword"]) => {
                Purpose::Keys
            }
            None if is_owned && (may_link || has_kinds || is_of_roles) => Purpose::Other,
            None if is_personal || has_seeds || (is_owned && !telling.is_empty()) => Purpose::Other,
            None => Purpose::Unrelated,
        };
        let is_of_admins = mentions(&key, ADMINS) && !mentions(user, ADMINS);
        Self {
            purpose,
            owner,
            is_personal: is_personal || is_of_roles,
            may_link,
            is_of_admins,
            telling,
        }
    }

    pub(super) fn is_a_factor(record: &Row) -> bool {
        record.peek(KINDS).any(|kind| kind.len() < 32 && is_of_factors(kind))
    }
}

impl Owner {
    fn find(
        table: &str,
        first: &Row,
        user: &str,
        may_share_id: bool,
        columns: &Columns,
    ) -> Option<Self> {
        let keys = || first.0.iter().map(|entry| entry.key.as_str());
        let among = |names: &[&str]| names.iter().find_map(|name| keys().find(|key| key == name));
        let by = |by_name, column: &str| Self { column: column.into(), by_name, kind: None };
        let mapped = first.0.iter().find_map(|entry| {
            let meaning = columns.mapped(&format!("{table}.{}", entry.name))?;
            (meaning == Meaning::Id).then_some(entry.key.as_str())
        });
        let polymorphic = || {
            keys().find_map(|column| {
                let stem = column
                    .strip_suffix("id")
                    .filter(|stem| stem.ends_with("able") || *stem == "model")?;
                let kind = among(&[&format!("{stem}type")])?;
                Some(Self { kind: Some(kind.into()), ..by(false, column) })
            })
        };
        // A profile may use its user's id as its own primary key. With UUIDs, that cannot be a
        // coincidence.
        let shares_id = || {
            let id = among(&["pk", "id"])?;
            let is_alone = keys().all(|key| key == id || !(key.ends_with("id") || key == "email"));
            (may_share_id && (is_alone || first.peek(&[id]).any(super::is_unique_anywhere)))
                .then_some(id)
        };
        let named = among(&[&format!("{user}id"), "userid", "user", "banneduserid"]);
        (mapped.or(named).map(|column| by(false, column)))
            .or_else(polymorphic)
            .or_else(|| shares_id().map(|column| by(false, column)))
            .or_else(|| among(&["email", "username"]).map(|column| by(true, column)))
    }

    /// The index key that joins a record to its user. With natural keys, Django refers to a user as
    /// `["username"]`.
    pub(super) fn of(&self, record: &Row, user: &str) -> Option<String> {
        let text = record.peek(&[&self.column]).next()?;
        let natural = serde_json::from_str::<Vec<String>>(text)
            .ok()
            .and_then(|names| names.into_iter().next());
        let kind = self.kind.as_ref().and_then(|kind| record.peek(&[kind]).next().map(key));
        Some(match natural {
            _ if kind.is_some_and(|kind| !kind.trim_end_matches('s').ends_with(user)) => {
                format!("other {text}")
            }
            Some(name) => format!("name {}", name.to_lowercase()),
            None if self.by_name => format!("name {}", text.to_lowercase()),
            None => super::id_key(text),
        })
    }
}
