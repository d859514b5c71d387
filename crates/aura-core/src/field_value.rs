use chrono::{DateTime, Datelike, SubsecRound};
use serde::{Serialize, Serializer};
use serde_json::Value as Json;
use uuid::Uuid;

use crate::{InvalidValue, SessionId, Timestamp, TokenDigest, UserId};

/// The column types that an extra field can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FieldKind {
    /// `String`.
    Text,
    /// `i64`.
    Integer,
    /// `bool`.
    Boolean,
    /// [`Timestamp`].
    Time,
    /// [`Uuid`].
    Uuid,
    /// [`serde_json::Value`].
    Json,
    /// [`TokenDigest`], which only a plugin's table can hold.
    Digest,
}

impl FieldKind {
    /// Its name in exports and in recorded declarations, which never changes.
    #[doc(hidden)]
    pub fn stored_name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::Integer => "integer",
            Self::Boolean => "boolean",
            Self::Time => "time",
            Self::Uuid => "uuid",
            Self::Json => "json",
            Self::Digest => "digest",
        }
    }

    /// The kind that has this stored name.
    #[doc(hidden)]
    pub fn from_stored_name(name: &str) -> Option<Self> {
        use FieldKind::{Boolean, Digest, Integer, Json, Text, Time, Uuid};
        [Text, Integer, Boolean, Time, Uuid, Json, Digest]
            .into_iter()
            .find(|kind| kind.stored_name() == name)
    }
}

/// The value of an extra field, as backends see it. It serialises to plain JSON, which
/// [`FieldValue::from_json`] reads back.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum FieldValue {
    /// No value, in an optional field.
    Null,
    /// Text.
    Text(String),
    /// A whole number.
    Integer(i64),
    /// True or false.
    Boolean(bool),
    /// A moment.
    Time(Timestamp),
    /// A UUID.
    Uuid(Uuid),
    /// A JSON document.
    Json(Json),
    /// The digest of a token. In JSON it is hexadecimal.
    Digest(#[serde(serialize_with = "as_hex")] TokenDigest),
}

fn as_hex<S: Serializer>(digest: &TokenDigest, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&digest.to_hex())
}

const MAX_TEXT_CHARS: usize = 16_000;
const MAX_UNIQUE_TEXT_CHARS: usize = 255;
const MAX_JSON_BYTES: usize = 16_000;
const MAX_JSON_DEPTH: usize = 16;

impl FieldValue {
    /// Reads a value of the given kind from JSON. Times are RFC 3339.
    ///
    /// # Errors
    ///
    /// [`InvalidValue`] if the JSON is neither null nor a value of that kind.
    pub fn from_json(kind: FieldKind, json: &Json) -> Result<Self, InvalidValue> {
        let text = json.as_str();
        let value = match kind {
            _ if json.is_null() => Some(Self::Null),
            FieldKind::Text => text.map(|text| Self::Text(text.to_owned())),
            FieldKind::Integer => json.as_i64().map(Self::Integer),
            FieldKind::Boolean => json.as_bool().map(Self::Boolean),
            FieldKind::Time => text
                .and_then(|text| DateTime::parse_from_rfc3339(text).ok())
                .map(|time| time.to_utc().into_value()),
            FieldKind::Uuid => text.and_then(|text| text.parse().ok()).map(Self::Uuid),
            FieldKind::Json => Some(Self::Json(json.clone())),
            FieldKind::Digest => text.and_then(TokenDigest::from_hex).map(Self::Digest),
        };
        value.ok_or_else(|| kind.mismatch())
    }

    /// The value's kind, or `None` for [`FieldValue::Null`].
    pub fn kind(&self) -> Option<FieldKind> {
        Some(match self {
            Self::Null => return None,
            Self::Text(_) => FieldKind::Text,
            Self::Integer(_) => FieldKind::Integer,
            Self::Boolean(_) => FieldKind::Boolean,
            Self::Time(_) => FieldKind::Time,
            Self::Uuid(_) => FieldKind::Uuid,
            Self::Json(_) => FieldKind::Json,
            Self::Digest(_) => FieldKind::Digest,
        })
    }

    /// Refuses what any one of the supported databases could not store.
    pub(crate) fn check_limits(&self, unique: bool) -> Result<(), InvalidValue> {
        let refuse = |message: String| Err(InvalidValue::new("value_error", message));
        let limit = if unique { MAX_UNIQUE_TEXT_CHARS } else { MAX_TEXT_CHARS };
        match self {
            Self::Text(text) if text.chars().count() > limit => Err(InvalidValue::too_long(limit)),
            Self::Text(text) if text.contains('\0') => refuse("Must not contain NUL".into()),
            Self::Time(time) if !(1000..=9999).contains(&time.year()) => {
                refuse("Must be between the years 1000 and 9999".into())
            }
            Self::Json(json) if !storable(json, MAX_JSON_DEPTH) => {
                refuse(format!("Must nest at most {MAX_JSON_DEPTH} deep and contain no NUL"))
            }
            Self::Json(json) if json.to_string().len() > MAX_JSON_BYTES => {
                refuse(format!("Must be at most {MAX_JSON_BYTES} bytes of JSON"))
            }
            _ => Ok(()),
        }
    }
}

fn storable(json: &Json, depth: usize) -> bool {
    match json {
        Json::String(text) => !text.contains('\0'),
        Json::Array(items) => depth > 0 && items.iter().all(|item| storable(item, depth - 1)),
        Json::Object(map) => {
            depth > 0 && map.iter().all(|(key, v)| !key.contains('\0') && storable(v, depth - 1))
        }
        _ => true,
    }
}

impl FieldKind {
    pub(crate) fn mismatch(self) -> InvalidValue {
        let (kind, wanted) = match self {
            Self::Text => ("string_type", "a string"),
            Self::Integer => ("int_type", "a whole number"),
            Self::Boolean => ("bool_type", "true or false"),
            Self::Time => ("datetime_type", "an RFC 3339 time"),
            Self::Uuid => ("uuid_type", "a UUID"),
            Self::Json => ("json_type", "a JSON value other than null"),
            Self::Digest => ("string_type", "64 hexadecimal digits"),
        };
        InvalidValue::new(kind, format!("Must be {wanted}"))
    }
}

/// A Rust type that an extra field or a plugin's column can hold. Implement it to store an enum in
/// a text column.
///
/// ```
/// use aura_core::{Field, FieldKind, FieldType, FieldValue, User};
///
/// enum Plan {
///     Free,
///     Pro,
/// }
///
/// impl FieldType for Plan {
///     const KIND: FieldKind = FieldKind::Text;
///
///     fn into_value(self) -> FieldValue {
///         let name = match self {
///             Self::Free => "free",
///             Self::Pro => "pro",
///         };
///         FieldValue::Text(name.into())
///     }
///
///     fn from_value(value: &FieldValue) -> Option<Self> {
///         match String::from_value(value)?.as_str() {
///             "free" => Some(Self::Free),
///             "pro" => Some(Self::Pro),
///             _ => None,
///         }
///     }
/// }
///
/// const PLAN: Field<User, Plan> = Field::new("plan", || Plan::Free);
/// ```
pub trait FieldType: Sized + 'static {
    /// The column's type.
    const KIND: FieldKind;
    /// Whether the column may be null.
    const OPTIONAL: bool = false;

    /// Converts to a value of [`Self::KIND`].
    fn into_value(self) -> FieldValue;

    /// Converts back. `None` refuses the value, and a client that sent it gets a 422.
    fn from_value(value: &FieldValue) -> Option<Self>;
}

macro_rules! field_types {
    ($($type:ty => $kind:ident, $normal:expr;)*) => {$(
        impl FieldType for $type {
            const KIND: FieldKind = FieldKind::$kind;

            fn into_value(self) -> FieldValue {
                FieldValue::$kind($normal(self))
            }

            fn from_value(value: &FieldValue) -> Option<Self> {
                match value {
                    FieldValue::$kind(inner) => Some(Self::from(Clone::clone(inner))),
                    _ => None,
                }
            }
        }
    )*};
}

field_types! {
    String => Text, std::convert::identity;
    i64 => Integer, std::convert::identity;
    bool => Boolean, std::convert::identity;
    Timestamp => Time, storable_time;
    Uuid => Uuid, std::convert::identity;
    Json => Json, std::convert::identity;
    TokenDigest => Digest, std::convert::identity;
    UserId => Uuid, UserId::uuid;
    SessionId => Uuid, SessionId::uuid;
}

/// Databases keep microseconds and have no leap second.
fn storable_time(time: Timestamp) -> Timestamp {
    DateTime::from_timestamp_micros(time.timestamp_micros()).unwrap_or(time.trunc_subsecs(6))
}

impl<T: FieldType> FieldType for Option<T> {
    const KIND: FieldKind = T::KIND;
    const OPTIONAL: bool = true;

    fn into_value(self) -> FieldValue {
        self.map_or(FieldValue::Null, T::into_value)
    }

    fn from_value(value: &FieldValue) -> Option<Self> {
        match value {
            FieldValue::Null => Some(None),
            other => T::from_value(other).map(Some),
        }
    }
}
