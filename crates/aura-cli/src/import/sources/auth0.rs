//! Reads Auth0's export of password hashes, its bulk-import format, and its export of users. Only
//! the export of users says who is blocked or has a second factor.

use std::io::BufRead;

use aura_core::{Email, Timestamp};
use serde_json::{Map, Value};

use super::spool::{Cells, Index, IndexWriter, cells};
use super::{Content, Record, Sink, json, json_users};
use crate::failure::{Failure, Result};
use crate::import::hashes::{self, from_base64, from_hex};
use crate::import::progress::Progress;
use crate::import::row::{Row, as_text};
use crate::import::seeds::OTHER_FACTOR;

/// The export of users, by each id that a user has.
pub(in crate::import) struct Profiles(Index);

impl Profiles {
    pub(super) fn index(read: impl FnOnce(Sink<'_>) -> Result) -> Result<Self> {
        let (mut index, mut progress, mut done) =
            (IndexWriter::new()?, Progress::new("Reading", None), 0);
        read(&mut |Record { place, content }| {
            let row = match content {
                Content::Foreign(person) => person.user,
                Content::Unreadable(why) => return Err(Failure::source(why).at(place)),
                _ => return Ok(()),
            };
            let missing =
                || Failure::source("the user has no `user_id`; export that field too").at(&place);
            let mut keys = vec![row.text(&["userid"]).ok_or_else(missing)?.to_owned()];
            // A password account that was linked to another is listed under that one.
            let identities: Vec<Value> = row
                .text(&["identities"])
                .and_then(|json| serde_json::from_str(json).ok())
                .unwrap_or_default();
            keys.extend(
                identities
                    .iter()
                    .filter(|it| it["provider"] == "auth0")
                    .map(|it| format!("auth0|{}", as_text(&it["user_id"]))),
            );
            keys.dedup();
            done += 1;
            progress.show(done);
            Ok(index.add(&keys, &cells(&row))?)
        })
        .map_err(|failure| failure.at("--profiles"))?;
        Ok(Self(index.finish()?))
    }

    /// Joins a hash row to its profile, whose columns take precedence. If the profile has a
    /// different email address, what it says about that one is dropped.
    fn join(&self, hashed: Row, joined: &mut Vec<u64>) -> Result<Content> {
        let id = hashed.peek(&["id", "userid"]).next().unwrap_or_default();
        let Some((start, profile)) =
            self.0.get(&format!("auth0|{}", id.trim_start_matches("auth0|")))?.into_iter().next()
        else {
            let why = "--profiles has no such user, so it is not known whether they are blocked";
            return Ok(Content::LeftOut(hashed, Failure::new("no_profile", why)));
        };
        joined.push(start);
        let address = |row: &Row| row.peek(&["email"]).next().map(Email::parse);
        let mut row = row_of(&profile);
        if address(&row) != address(&hashed) {
            row.0.retain(|entry| !matches!(&*entry.key, "email" | "emailverified"));
        }
        row.0.extend(hashed.0);
        Ok(row.into())
    }
}

fn row_of(cells: &Cells) -> Row {
    let mut row = Row::default();
    cells.iter().for_each(|(name, text)| row.push(name, text));
    row
}

pub(super) fn read(text: impl BufRead, profiles: Option<&Profiles>, sink: Sink<'_>) -> Result {
    let mut joined = Vec::new();
    json::read(text, &mut |place, value| {
        let content = match (json_users::content(value, user), profiles) {
            (Content::Foreign(person), Some(profiles)) => {
                profiles.join(person.user, &mut joined)?
            }
            (content, _) => content,
        };
        sink(Record { place, content })
    })?;
    // The rest have no password, and sign in through a provider.
    joined.sort_unstable();
    for (record, number) in
        profiles.map(|profiles| profiles.0.all()).transpose()?.into_iter().flatten().zip(1_u64..)
    {
        let (start, profile) = record?;
        if joined.binary_search(&start).is_err() {
            sink(Record { place: format!("profile {number}"), content: row_of(&profile).into() })?;
        }
    }
    Ok(())
}

fn user(user: &mut Map<String, Value>, row: &mut Row) {
    let mut take = |key| user.remove(key).unwrap_or_default();
    let (identifiers, object_id) = (take("identifiers"), as_text(&take("_id")));
    let [alt_id, email, verified] =
        ["alt_id", "email", "email_verified"].map(|key| as_text(&take(key)));
    // Some users have their email address only in `identifiers`. A verified flag is used only with
    // the email address that it belongs to.
    let mut listed =
        identifiers.as_array().into_iter().flatten().filter(|entry| entry["type"] == "email");
    let listed = listed.find(|entry| {
        email.is_empty() || Email::parse(&as_text(&entry["value"])) == Email::parse(&email)
    });
    let (email, verified) = match listed {
        Some(entry) if email.is_empty() || verified.is_empty() => {
            (as_text(&entry["value"]), as_text(&entry["verified"]))
        }
        _ => (email, verified),
    };

    if let Some(id) = [&alt_id, &object_id].into_iter().find(|id| !id.is_empty()) {
        row.push("id", &format!("auth0|{id}"));
    }
    row.push("email", &email);
    if !verified.is_empty() {
        row.push("email_verified", &verified);
    }
    // A MongoDB id starts with the second at which it was made.
    let seconds = object_id
        .get(..8)
        .filter(|_| object_id.len() == 24)
        .and_then(|hex| i64::from_str_radix(hex, 16).ok());
    if let Some(made) = seconds.and_then(|seconds| Timestamp::from_timestamp(seconds, 0)) {
        user.entry("created_at").or_insert(made.to_rfc3339().into());
    }
}

/// Moves the bulk-import format's `custom_password_hash` and `mfa_factors` into columns.
pub(super) fn take_credentials(user: &mut Map<String, Value>, row: &mut Row) {
    if let Some(custom) = user.remove("custom_password_hash").filter(|custom| !custom.is_null()) {
        row.push("password_hash", &custom_hash(&custom).unwrap_or_else(|| "unknown".into()));
    }
    if user.get("mfa_factors").is_some_and(Value::is_array) {
        for factor in
            user.remove("mfa_factors").unwrap_or_default().as_array().into_iter().flatten()
        {
            match factor["totp"]["secret"].as_str() {
                Some(seed) => row.push("totp_secret", seed),
                None => row.push(OTHER_FACTOR, "true"),
            }
        }
    }
}

fn custom_hash(custom: &Value) -> Option<String> {
    let bytes = |part: &Value| match (part["value"].as_str()?, part["encoding"].as_str()) {
        (text, Some("hex")) => from_hex(text),
        (text, Some("base64")) => from_base64(text),
        (text, _) => Some(text.into()),
    };
    let number = |name: &str, usual| {
        custom[name].as_u64().map_or(Some(usual), |number| number.try_into().ok())
    };
    custom["password"]["encoding"]
        .as_str()
        .is_none_or(|encoding| encoding == "utf8")
        .then_some(())?;
    match custom["algorithm"].as_str()? {
        "argon2" | "bcrypt" | "pbkdf2" if custom["salt"].is_null() => {
            custom["hash"]["value"].as_str().map(String::from)
        }
        "scrypt" => {
            let cost =
                [number("cost", 16_384)?, number("blockSize", 8)?, number("parallelization", 1)?];
            hashes::scrypt(cost, &bytes(&custom["salt"])?, &bytes(&custom["hash"])?)
        }
        _ => None,
    }
}
