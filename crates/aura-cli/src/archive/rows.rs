//! A user's line: each model's columns, under their own names, and its fields under `extra`.

use aura_backend_sqlx::bulk::UserRows;
use aura_core::chrono::Datelike;
use aura_core::*;
use serde_json::{Map, Value, from_value, json};

use crate::failure::{Failure, Result};
use crate::fields::{self, Fields};

/// MySQL's `text` holds this many bytes.
const MAX_TEXT_BYTES: usize = 65_535;

/// A column's value. Reading refuses what one of the databases could not store.
trait Cell: Sized {
    fn write(&self) -> Value;
    fn read(json: &Value, max_chars: usize) -> Option<Self>;
}

macro_rules! cells {
    ($($($type:ty),+: |$this:ident| $write:expr, |$json:ident, $max:pat_param| $read:expr;)*) => {$($(
        impl Cell for $type {
            fn write(&self) -> Value {
                let $this = self;
                json!($write)
            }

            fn read($json: &Value, $max: usize) -> Option<Self> {
                $read
            }
        }
    )+)*};
}

cells! {
    bool, u32, i64, Email, UserId, AccountId, SessionId, VerificationId:
        |value| value, |json, _| from_value(json.clone()).ok();
    Timestamp: |time| time, |json, _| {
        from_value(json.clone()).ok().filter(|time: &Self| (1000..=9999).contains(&time.year()))
    };
    String: |text| text, |json, max| {
        let fits = |text: &&str| text.chars().count() <= max && text.len() <= MAX_TEXT_BYTES;
        json.as_str().filter(fits).filter(|text| !text.contains('\0')).map(String::from)
    };
    Secret, PasswordHash: |secret| secret.expose(), |json, max| String::read(json, max).map(Self::new);
    TokenDigest: |digest| digest.to_hex(), |json, _| Self::from_hex(json.as_str()?);
}

impl<T: Cell> Cell for Option<T> {
    fn write(&self) -> Value {
        self.as_ref().map_or(Value::Null, T::write)
    }

    fn read(json: &Value, max_chars: usize) -> Option<Self> {
        if json.is_null() { Some(None) } else { T::read(json, max_chars).map(Some) }
    }
}

trait Row {
    fn write(&self) -> Value;
    fn read(&mut self, json: &Value, fields: &Fields) -> Result;
}

macro_rules! rows {
    ($($model:ident { $($column:ident $(<= $max:literal)?),* })*) => {$(
        impl Row for $model {
            fn write(&self) -> Value {
                json!({ $(stringify!($column): self.$column.write(),)* "extra": fields::to_json(&self.extra) })
            }

            fn read(&mut self, json: &Value, fields: &Fields) -> Result {
                let bad = |key: &str| {
                    let model = stringify!($model).to_lowercase();
                    Failure::new("bad_value", format!("the {model}'s `{key}` is missing or cannot be stored"))
                };
                $(
                    let (key, max) = (stringify!($column), [$($max,)? MAX_TEXT_BYTES][0]);
                    let value = json.get(key).and_then(|value| Cell::read(value, max));
                    self.$column = value.ok_or_else(|| bad(key))?;
                )*
                for (name, value) in json["extra"].as_object().unwrap_or(&Map::new()) {
                    let column = fields.find(Table::$model, name).ok_or_else(|| bad(name))?;
                    column.set(&mut self.extra, value).map_err(|_| bad(name))?;
                }
                Ok(())
            }
        }
    )*};
}

rows! {
    User { id, name <= 255, email, email_verified, image, disabled, credential_version, created_at, updated_at }
    Account {
        id, provider_id <= 64, account_id <= 255, password, data, access_token, refresh_token, id_token,
        access_token_expires_at, refresh_token_expires_at, scope, created_at, updated_at
    }
    Session {
        id, token_hash, expires_at, ip_address <= 64, user_agent <= 512, auth_method <= 64, second_factor,
        remember, created_at, updated_at
    }
    Verification {
        id, purpose <= 64, identifier <= 320, value, email, credential_version, data, attempts, expires_at,
        created_at, updated_at
    }
}

pub(super) fn write_user(rows: &UserRows) -> Value {
    fn list(rows: &[impl Row]) -> Value {
        rows.iter().map(Row::write).collect()
    }
    let mut json = rows.user.write();
    json["accounts"] = list(&rows.accounts);
    json["sessions"] = list(&rows.sessions);
    json["verifications"] = list(&rows.verifications);
    json
}

pub(crate) fn read_user(json: &Value, fields: &Fields) -> Result<UserRows> {
    fn list<R: Row + Clone>(json: &Value, key: &str, blank: &R, fields: &Fields) -> Result<Vec<R>> {
        let missing = || Failure::new("bad_value", format!("the list `{key}` is missing"));
        let read = |json| {
            let mut row = blank.clone();
            row.read(json, fields).map(|()| row)
        };
        json[key].as_array().ok_or_else(missing)?.iter().map(read).collect()
    }
    // Reading assigns every column, so the constructors' values are mere placeholders.
    let (time, digest) = (Timestamp::UNIX_EPOCH, TokenDigest::from_bytes([0; 32]));
    let mut user = User::new(Name::default(), Email::from_stored(String::new()), time);
    user.read(json, fields)?;
    let mut verification = Verification::new("", "", digest, time, time);
    verification.user_id = Some(user.id);
    Ok(UserRows {
        accounts: list(json, "accounts", &Account::new(user.id, "", "", time), fields)?,
        sessions: list(json, "sessions", &Session::new(user.id, digest, time, time), fields)?,
        verifications: list(json, "verifications", &verification, fields)?,
        user,
    })
}
