//! The encodings in a browser's response.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ciborium::Value as Cbor;
use serde_json::Value;

/// Deeper than any attestation statement or extension.
const MAX_CBOR_DEPTH: usize = 16;

/// The result of a check. The error says what is wrong, for the log, and quotes nothing.
pub(crate) type Checked<T = ()> = Result<T, &'static str>;

pub(crate) fn encode(bytes: impl AsRef<[u8]>) -> String {
    URL_SAFE_NO_PAD.encode(bytes)
}

/// Reads base64 in either alphabet, padded or wrapped or not, or a list of bytes. WebAuthn asks for
/// unpadded base64url, but native apps and older scripts send the others.
pub(crate) fn decode(value: &Value) -> Option<Vec<u8>> {
    match value {
        Value::String(text) => {
            let text = text.replace(['\r', '\n'], "");
            let text = text.trim_end_matches('=').replace('+', "-").replace('/', "_");
            URL_SAFE_NO_PAD.decode(text).ok()
        }
        Value::Array(bytes) => bytes.iter().map(|byte| byte.as_u64()?.try_into().ok()).collect(),
        _ => None,
    }
}

/// A CBOR map, with its keys in any order.
pub(crate) struct CborMap(Vec<(Cbor, Cbor)>);

impl CborMap {
    /// Reads the map that `bytes` starts with.
    pub(crate) fn parse(bytes: &[u8]) -> Option<Self> {
        let value: Cbor =
            ciborium::de::from_reader_with_recursion_limit(bytes, MAX_CBOR_DEPTH).ok()?;
        value.into_map().ok().map(Self)
    }

    pub(crate) fn bytes(&self, key: impl Into<Cbor>) -> Option<&[u8]> {
        Some(self.get(key.into())?.as_bytes()?)
    }

    pub(crate) fn integer(&self, key: impl Into<Cbor>) -> Option<i64> {
        self.get(key.into())?.as_integer()?.try_into().ok()
    }

    fn get(&self, key: Cbor) -> Option<&Cbor> {
        self.0.iter().find(|(found, _)| *found == key).map(|(_, value)| value)
    }
}
