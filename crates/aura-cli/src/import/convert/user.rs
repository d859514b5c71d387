use aura_core::{Email, ImageUrl, Name, Table, User, UserId};
use serde_json::Value;

use super::{Converter, Note};
use crate::failure::{Failure, Result};
use crate::import::columns::Meaning;
use crate::import::identity::Origin;
use crate::import::row::Row;

/// The email address as the source has it. If there is none, a username that contains `@` is used.
pub(super) fn written_email(row: &Row) -> Option<&str> {
    let username = || row.first(Meaning::Username).filter(|entry| entry.text.contains('@'));
    row.first(Meaning::Email).or_else(username).map(|entry| entry.text.as_str())
}

impl Converter {
    pub(super) fn user(&self, row: &Row, ordinal: u64, notes: &mut Vec<Note>) -> Result<User> {
        let text = |meaning| row.first(meaning).map(|entry| entry.text.as_str());
        let written =
            written_email(row).ok_or_else(|| Failure::new("no_email", "no email address"))?;
        let email = Email::parse(written).and_then(|email| email.without_invisible());
        let email = email.map_err(|fault| Failure::new("bad_email", fault.message))?;
        if self.is_deleted(row) {
            return Err(Failure::new("deleted", "the source marks this user as deleted"));
        }
        let profile: Value = text(Meaning::Profile)
            .and_then(|json| serde_json::from_str(json).ok())
            .unwrap_or_default();
        let name = name(row, &profile)?;
        let signed_up = self.time_if_readable(row.first(Meaning::Created))?;
        notes.extend(
            (signed_up.is_none() && text(Meaning::Created).is_some())
                .then_some(Note::SignUpTimeDropped),
        );

        let old_id = text(Meaning::Id);
        let id = match old_id.map(str::parse::<UserId>) {
            Some(Ok(id)) => id,
            _ => {
                let hash =
                    old_id.is_none().then(|| text(Meaning::Hash)).flatten().unwrap_or_default();
                let (kind, row) = (&format!("{:?}", self.kind), [written, name.as_str(), hash]);
                Origin { kind, old_id, row, signed_up, ordinal }
                    .id(self.manager.config().required_secret()?)
            }
        };
        let mut user = User::from_stored(id, name.into(), email, signed_up.unwrap_or(self.now));
        user.updated_at =
            self.time_if_readable(row.first(Meaning::Updated))?.unwrap_or(user.created_at);
        user.email_verified = self.is_verified(row, &user.email).unwrap_or(self.verified);
        user.disabled = self.is_disabled(row, notes)?;

        let picture = text(Meaning::Image).or(profile["avatar_url"].as_str());
        user.image = picture.and_then(|url| ImageUrl::parse(url).ok()).map(String::from);
        if picture.is_some() && user.image.is_none() {
            notes.push(Note::PictureDropped);
        }
        user.extra = self.extras(Table::User, row)?;
        if let Some(column) =
            self.old_id_column.as_ref().and_then(|name| self.fields.find(Table::User, name))
        {
            column
                .set(&mut user.extra, &old_id.into())
                .map_err(|fault| Failure::from(fault).at("the old id"))?;
        }
        Ok(user)
    }
}

fn name(row: &Row, profile: &Value) -> Result<Name> {
    let text = |meaning| row.first(meaning).map(|entry| entry.text.clone());
    let in_profile = |names: &[&str]| {
        names.iter().find_map(|name| {
            profile[name].as_str().filter(|text| !text.is_empty()).map(String::from)
        })
    };
    let joined = |parts: [Option<String>; 2]| {
        parts.into_iter().flatten().reduce(|first, last| format!("{first} {last}"))
    };
    let in_parts = joined([text(Meaning::FirstName), text(Meaning::LastName)]);
    let name = text(Meaning::Name)
        .or(in_parts)
        .or_else(|| in_profile(&["full_name", "name", "display_name", "displayName", "fullName"]))
        .or_else(|| {
            joined([
                in_profile(&["first_name", "given_name", "firstName"]),
                in_profile(&["last_name", "family_name", "lastName"]),
            ])
        })
        .or_else(|| text(Meaning::Username))
        .or_else(|| in_profile(&["username", "user_name"]));
    Name::parse(&name.unwrap_or_default().replace(|c: char| c.is_control() || c == '\u{a0}', " "))
        .map_err(|fault| Failure::new("bad_value", fault.message).at("the name"))
}
