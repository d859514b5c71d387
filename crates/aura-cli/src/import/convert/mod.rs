//! Converts a source's record into the rows to store, or the reason why it is left out.

mod access;
mod accounts;
mod links;
mod password;
mod second_factor;
mod user;

use std::sync::Arc;

use aura_backend_sqlx::bulk::UserRows;
use aura_core::chrono::SubsecRound;
use aura_core::{Account, Email, Extras, FieldKind, PasswordHash, Table, Timestamp};
use aura_manager::UserManager;
use aura_strategy_password::{HashSupport, hash_support};
use serde_json::{Value, json};

pub(super) use self::links::link_fields;
use self::password::{AMBIGUOUS_HASH, unknown_hash};
use self::user::written_email;
use super::columns::Columns;
use super::hashes::{Firebase, ScryptCost};
use super::row::{AMBIGUOUS_DATE, Entry, Row, key};
use super::sources::{Content, Person, Record};
use crate::archive;
use crate::args::{DateOrder, Import, Kind};
use crate::failure::{Failure, Result};
use crate::fields::Fields;

pub(super) struct Candidate {
    pub(super) place: String,
    /// The user's email address, if it is valid.
    pub(super) email: Option<Email>,
    pub(super) rows: Result<UserRows>,
    /// What the person importing should know if this user is stored.
    pub(super) notes: Vec<Note>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Note {
    NeedsFeature(&'static str),
    NeedsTotp,
    NeedsProvider(String),
    MayNeedPepper,
    NoPassword,
    PasswordExpired,
    Disabled,
    EndOfAccessDropped,
    ActionDropped,
    SecondFactorDropped,
    SecondFactorUnfinished,
    LinkDropped,
    PictureDropped,
    SignUpTimeDropped,
}

pub(super) struct Converter {
    manager: UserManager,
    fields: Fields,
    pub(super) columns: Arc<Columns>,
    now: Timestamp,
    kind: Kind,
    dates: Option<DateOrder>,
    verified: bool,
    drop_two_factor: bool,
    old_id_column: Option<String>,
    scrypt: Option<ScryptCost>,
    firebase: Option<Firebase>,
}

impl Converter {
    pub(super) fn new(
        manager: UserManager,
        fields: Fields,
        columns: Arc<Columns>,
        options: &Import,
    ) -> Result<Self> {
        let Import { kind, dates, verified, drop_two_factor, scrypt, .. } = *options;
        let (now, old_id_column) =
            (manager.clock().now().trunc_subsecs(6), options.old_id_column.clone());
        let firebase = options.hash_config.as_deref().map(Firebase::read).transpose()?;
        Ok(Self {
            manager,
            fields,
            columns,
            now,
            kind,
            dates,
            verified,
            drop_two_factor,
            old_id_column,
            scrypt,
            firebase,
        })
    }

    /// Converts one record. Only a problem that affects the whole source is an `Err`; one user's
    /// problem goes in the `Candidate`.
    pub(super) fn convert(
        &self,
        Record { place, content }: Record,
        ordinal: u64,
    ) -> Result<Candidate> {
        let (mut notes, address) =
            (Vec::new(), |text: &str| Email::parse(text)?.without_invisible());
        let (email, rows) = match content {
            Content::Unreadable(why) => (None, Err(Failure::new("unreadable", why))),
            Content::LeftOut(row, why) => (row.text(&["email"]).map(address), Err(why)),
            Content::Exported(json) => {
                (json["email"].as_str().map(Email::parse), archive::read_user(&json, &self.fields))
            }
            Content::Foreign(mut person) => {
                // The first pass stops the import at such a row, so the second pass meets one only
                // if the source has changed in between.
                let rows = match self.columns.label(&mut person.user, &place)? {
                    true => self.person(&person, ordinal, &mut notes),
                    false => Err(Failure::new(
                        "bad_value",
                        "a value that may restrict this user is not understood",
                    )),
                };
                self.columns.note_used(&person.user);
                (written_email(&person.user).map(address), rows)
            }
        };
        match rows.and_then(|rows| self.check(&rows.accounts, &mut notes).map(|()| rows)) {
            Err(failure) if [AMBIGUOUS_DATE, AMBIGUOUS_HASH].contains(&failure.code) => {
                Err(failure.at(place))
            }
            rows => {
                notes.sort_unstable();
                notes.dedup();
                notes.shrink_to_fit();
                Ok(Candidate { place, email: email.and_then(Result::ok), rows, notes })
            }
        }
    }

    fn person(&self, person: &Person, ordinal: u64, notes: &mut Vec<Note>) -> Result<UserRows> {
        let mut rows = UserRows::from(self.user(&person.user, ordinal, notes)?);
        // These two sources keep passwords in accounts. A hash on the user's row is a leftover that
        // the old system did not accept.
        if !matches!(self.kind, Kind::AuraPython | Kind::BetterAuth) {
            rows.accounts.extend(self.password(&person.user, &rows.user, notes)?);
            rows.accounts.extend(self.links(&person.user, &rows.user, notes));
        }
        rows.accounts.extend(self.second_factor(&person.user, &rows.user, notes)?);
        for row in &person.accounts {
            rows.accounts.extend(self.account(row, &rows.user)?);
        }
        // Skip a disabled user's sessions, so that enabling the user later does not revive them.
        for row in person.sessions.iter().filter(|_| !rows.user.disabled) {
            rows.sessions.extend(self.session(row, &rows.user)?);
        }
        rows.accounts.shrink_to_fit();
        Ok(rows)
    }

    /// Rejects a user whose password hash or second factor Aura could never verify.
    fn check(&self, accounts: &[Account], notes: &mut Vec<Note>) -> Result {
        for account in accounts {
            match account.password.as_ref().map(hash_support) {
                Some(HashSupport::None) => return Err(unknown_hash()),
                Some(HashSupport::Feature(feature)) => notes.push(Note::NeedsFeature(feature)),
                _ => {}
            }
            let is_foreign_argon2 = |hash: &PasswordHash| {
                hash.expose().starts_with("$argon2") && self.kind != Kind::Aura
            };
            notes.extend(
                account
                    .password
                    .as_ref()
                    .is_some_and(is_foreign_argon2)
                    .then_some(Note::MayNeedPepper),
            );
            match account.provider_id.as_str() {
                Account::TOTP => notes.push(Note::NeedsTotp),
                Account::CREDENTIAL | Account::PASSKEY => {}
                provider => notes.push(Note::NeedsProvider(provider.into())),
            }
            self.manager.check_seals(account).map_err(|_| {
                let advice = "put the secret of the app that exported it in AURA_PREVIOUS_SECRETS";
                Failure::new(
                    "wrong_secret",
                    format!(
                        "AURA_SECRET does not open a TOTP seed or a provider's token; {advice}"
                    ),
                )
            })?;
        }
        if accounts.iter().all(|account| account.password.is_none()) {
            notes.push(Note::NoPassword);
        }
        Ok(())
    }

    /// The values of the columns that have the names of the app's extra fields.
    fn extras(&self, table: Table, row: &Row) -> Result<Extras> {
        let mut extras = Extras::default();
        for column in self.fields.iter().filter(|column| column.table == table) {
            let key = [&*key(column.spec.name)];
            let Some(entry) = row.get(&key) else {
                if row.has(&key) {
                    column.set(&mut extras, &Value::Null)?;
                }
                continue;
            };
            let value = self.typed(entry, column.spec.kind)?;
            column
                .set(&mut extras, &value)
                .map_err(|fault| entry.bad(format!("does not fit its field: {fault}")))?;
        }
        Ok(extras)
    }

    fn typed(&self, entry: &Entry, kind: FieldKind) -> Result<Value> {
        Ok(match kind {
            FieldKind::Boolean => entry.flag()?.into(),
            FieldKind::Time => json!(entry.time(self.dates)?),
            FieldKind::Integer => {
                entry.text.parse::<i64>().map_err(|_| entry.bad("must be a whole number"))?.into()
            }
            FieldKind::Json => {
                serde_json::from_str(&entry.text).map_err(|_| entry.bad("must be JSON"))?
            }
            _ => entry.text.as_str().into(),
        })
    }

    /// Reads a time that does not affect access, so an unreadable one is ignored. An ambiguous date
    /// still stops the import.
    fn time_if_readable(&self, entry: Option<&Entry>) -> Result<Option<Timestamp>> {
        match entry.map(|entry| entry.time(self.dates)).transpose() {
            Err(failure) if failure.code != AMBIGUOUS_DATE => Ok(None),
            time => time,
        }
    }
}
