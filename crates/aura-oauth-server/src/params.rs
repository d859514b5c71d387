//! Parses parameters by the rules of RFC 6749: an empty one counts as absent, an unknown one is
//! ignored, and a known one must not be repeated.

use aura_app::Result;
use aura_app::serde_json::{Map, Value, json};
use aura_app::url::form_urlencoded;
use serde::de::DeserializeOwned;

use crate::errors::{INVALID_TARGET, MALFORMED};

/// A request's parameters. They can include secrets, so this type has no `Debug`.
pub(crate) struct Params(Value);

impl Params {
    pub(crate) fn parse(encoded: &[u8]) -> Self {
        let mut all = Map::new();
        for (name, value) in form_urlencoded::parse(encoded).filter(|(_, value)| !value.is_empty())
        {
            // A repeated parameter becomes an array, which no field can be deserialized from.
            all.entry(name).and_modify(|first| *first = json!([])).or_insert(value.into());
        }
        Self(all.into())
    }

    /// Deserializes the parameters. RFC 8707 lets a client name several resources and lets a server
    /// refuse that, which this one does with `invalid_target`.
    pub(crate) fn read<T: DeserializeOwned>(&self) -> Result<T> {
        let error = if self.0["resource"].is_array() { INVALID_TARGET } else { MALFORMED };
        Ok(T::deserialize(&self.0).map_err(|_| error)?)
    }

    /// `None` if it is absent or repeated.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0[name].as_str()
    }

    pub(crate) fn is_repeated(&self, name: &str) -> bool {
        self.0[name].is_array()
    }
}

/// What follows the scheme in an `Authorization` header.
pub(crate) fn after_scheme<'a>(header: &'a [u8], scheme: &str) -> Option<&'a str> {
    let (named, rest) = str::from_utf8(header).ok()?.trim().split_once(' ')?;
    named.eq_ignore_ascii_case(scheme).then(|| rest.trim())
}
