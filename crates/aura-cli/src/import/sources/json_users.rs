//! Users as JSON objects. The nested fields of Auth0, Clerk and Keycloak are recognised by name,
//! whichever `--from` was given.

use std::io::BufRead;

use serde_json::{Map, Value};

use super::{Content, Record, Sink, auth0, json, keycloak};
use crate::failure::{Failure, Result};
use crate::import::row::{Row, as_text};

pub(super) fn read(text: impl BufRead, sink: Sink<'_>) -> Result {
    json::read_users(text, &mut |place, value| {
        sink(Record { place, content: content(value, |_, _| {}) })
    })
}

/// `take_own` moves what only this kind of source has into columns.
pub(super) fn content(
    value: Result<Value, String>,
    take_own: fn(&mut Map<String, Value>, &mut Row),
) -> Content {
    let mut user = match value {
        Ok(Value::Object(user)) => user,
        Ok(_) => return Content::Unreadable("not a JSON object".into()),
        Err(why) => return Content::Unreadable(why),
    };
    let mut row = Row::default();
    for take in [take_own, auth0::take_credentials, keycloak::take_credentials, take_addresses] {
        take(&mut user, &mut row);
    }
    row.push_json(&user);
    if row.peek(&["serviceaccountclientid"]).next().is_some() {
        return Content::LeftOut(
            row,
            Failure::new("service_account", "a service account, which is no person"),
        );
    }
    row.into()
}

/// Clerk's API lists each email address with its verification, and names the primary one by its id.
fn take_addresses(user: &mut Map<String, Value>, row: &mut Row) {
    let is_detailed =
        user.get("email_addresses").is_some_and(|list| list[0]["email_address"].is_string());
    let Some(Value::Array(addresses)) =
        is_detailed.then(|| user.remove("email_addresses")).flatten()
    else {
        return;
    };
    row.push("verified_email_addresses", "");
    for address in &addresses {
        let text = as_text(&address["email_address"]);
        if addresses.len() == 1 || user.get("primary_email_address_id") == Some(&address["id"]) {
            row.push("primary_email_address", &text);
        }
        if address["verification"]["status"] == "verified" {
            row.push("verified_email_addresses", &text);
        }
    }
}
