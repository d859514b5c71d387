//! The sources that are JSON: Django's, Auth0's and our own.

use std::io::BufRead;

use aura_core::{Email, Timestamp};
use serde_json::{Map, Value};

use super::{Content, Record, Sink, json};
use crate::archive::{Header, Trailer};
use crate::failure::{Failure, Result};
use crate::import::row::{HASH, Row, as_text};

/// A dump may hold every model of a site. Its users are known by the two columns of Django's
/// `AbstractBaseUser`, so a site's own user model is found too.
pub(super) fn django(text: impl BufRead, drop_two_factor: bool, sink: Sink<'_>) -> Result {
    let mut model = None;
    json::read(text, &mut |place, value| {
        let value = value.map_err(|why| Failure::source(why).at(&place))?;
        let Some(fields) = value["fields"].as_object() else {
            return sink(Record {
                place,
                content: Content::Unreadable("it has no `fields`".into()),
            });
        };
        let name = value["model"].as_str().unwrap_or_default();
        let is_factor = ["otp_", "two_factor", "phonenumber.phonedevice", "mfa."]
            .iter()
            .any(|app| name.starts_with(app));
        if is_factor && value["fields"]["confirmed"] != false && !drop_two_factor {
            let advice = "--drop-two-factor imports the users without theirs";
            return Err(Failure::source(format!(
                "`{name}` is a second factor, which cannot be carried over; {advice}"
            ))
            .at(place));
        }
        if name != "auth.user"
            && !(fields.contains_key("password") && fields.contains_key("last_login"))
        {
            return Ok(());
        }
        let first = model.get_or_insert_with(|| value["model"].clone());
        if *first != value["model"] {
            return Err(Failure::source(format!(
                "both {first} and {} look like users; dump only one",
                value["model"]
            )));
        }
        let mut row = Row::default();
        row.push("pk", &as_text(&value["pk"]));
        row.push_json(fields);
        let username = value["fields"]["username"].as_str().map(|name| format!(" ({name})"));
        sink(Record { place: place + &username.unwrap_or_default(), content: row.into() })
    })?;
    model.map(drop).ok_or_else(|| {
        Failure::source("the file has no users; write it with `manage.py dumpdata auth.user`")
    })
}

pub(super) fn auth0(text: impl BufRead, sink: Sink<'_>) -> Result {
    let mut has_hashes = false;
    json::read(text, &mut |place, value| {
        let content = match value {
            Ok(Value::Object(user)) => {
                let row = auth0_user(user);
                has_hashes |= row.has(HASH);
                row.into()
            }
            Ok(_) => Content::Unreadable("not a JSON object".into()),
            Err(why) => Content::Unreadable(why),
        };
        sink(Record { place, content })
    })?;
    let wrong = "no user has a `passwordHash`; this needs the export of password hashes, which Auth0's support makes";
    if has_hashes { Ok(()) } else { Err(Failure::source(wrong)) }
}

fn auth0_user(mut user: Map<String, Value>) -> Row {
    let mut take = |key| user.remove(key).unwrap_or_default();
    let (identifiers, object_id) = (take("identifiers"), as_text(&take("_id")));
    let [alt_id, email, verified] =
        ["alt_id", "email", "email_verified"].map(|key| as_text(&take(key)));
    // Some users have their address among the identifiers alone. A flag goes with its own address.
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

    let mut row = Row::default();
    if let Some(id) = [&alt_id, &object_id].into_iter().find(|id| !id.is_empty()) {
        row.push("id", &format!("auth0|{id}"));
    }
    row.push("email", &email);
    if !verified.is_empty() {
        row.push("email_verified", &verified);
    }
    row.push_json(&user);
    // A MongoDB id starts with the second at which it was made.
    let seconds = object_id
        .get(..8)
        .filter(|_| object_id.len() == 24)
        .and_then(|hex| i64::from_str_radix(hex, 16).ok());
    if let Some(made) = seconds.and_then(|seconds| Timestamp::from_timestamp(seconds, 0)) {
        row.push("created_at", &made.to_rfc3339());
    }
    row
}

pub(super) fn export_header(text: impl BufRead) -> Result<Header> {
    let mut first = None;
    // Any failure ends the reading, and the first value is all that is wanted.
    let ended = json::read(text, &mut |_, value| {
        first = value.ok();
        Err(Header::missing())
    });
    first.map_or_else(|| ended.and(Err(Header::missing())), Header::parse)
}

pub(super) fn export(text: impl BufRead, sink: Sink<'_>) -> Result {
    let (mut values, mut trailer) = (0, None);
    json::read(text, &mut |place, value| {
        values += 1;
        let content = match value {
            _ if values == 1 => return Ok(()),
            _ if trailer.is_some() => {
                return Err(Failure::source("there is more after the export's last line").at(place));
            }
            Ok(value) if value.get("exported_users").is_some() => {
                trailer = serde_json::from_value::<Trailer>(value).ok();
                return Ok(());
            }
            Ok(value) => Content::Exported(value),
            Err(why) => Content::Unreadable(why),
        };
        sink(Record { place, content })
    })?;
    match trailer.map(|trailer| trailer.exported_users) {
        None => Err(Failure::source(
            "the export was cut short: its last line, which counts the users, is missing",
        )),
        Some(said) if said != values - 2 => Err(Failure::source(format!(
            "the export's last line counts {said} users, and it has {}",
            values - 2
        ))),
        Some(_) => Ok(()),
    }
}
