//! The sources that are JSON: Django's, Auth0's and our own.

use std::io::BufRead;

use serde_json::Value;

use super::{Content, Record, Sink, json};
use crate::archive::{Header, Trailer};
use crate::failure::{Failure, Result};
use crate::import::row::{HASH, Row, as_text};

/// A dump may hold every model of a site. Its users are known by the two columns of Django's
/// `AbstractBaseUser`, so a site's own user model is found too.
pub(super) fn django(text: impl BufRead, sink: Sink<'_>) -> Result {
    let mut model = None;
    json::read(text, &mut |place, value| {
        let value = value.map_err(|why| Failure::source(why).at(&place))?;
        let Some(fields) = value["fields"].as_object() else {
            return sink(Record {
                place,
                content: Content::Unreadable("it has no `fields`".into()),
            });
        };
        if value["model"] != "auth.user"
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
            Ok(Value::Object(mut user)) => {
                let mut row = Row::default();
                let (oid, alt_id) = (user.remove("_id"), user.remove("alt_id"));
                let ids = [alt_id, oid].into_iter().flatten().map(|id| as_text(&id));
                if let Some(id) = ids.into_iter().find(|id| !id.is_empty()) {
                    row.push("id", &format!("auth0|{id}"));
                }
                // Some users have their address here alone. What stands in the root comes first.
                let identifiers = user.remove("identifiers").unwrap_or_default();
                row.push_json(&user);
                let listed = identifiers
                    .as_array()
                    .into_iter()
                    .flatten()
                    .find(|entry| entry["type"] == "email");
                if let Some(listed) = listed.filter(|listed| {
                    user.get("email").is_none_or(|e| e.is_null() || *e == listed["value"])
                }) {
                    row.push("email", &as_text(&listed["value"]));
                    row.push("email_verified", &as_text(&listed["verified"]));
                }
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
