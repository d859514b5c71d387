use url::Url;

use crate::InvalidValue;

const MAX_NAME_CHARS: usize = 255;
const MAX_IMAGE_BYTES: usize = 2048;

/// A display name: trimmed, at most 255 characters, with no control characters. It may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Name(String);

impl Name {
    /// Trims and checks a name.
    ///
    /// # Errors
    ///
    /// [`InvalidValue`] if it is over 255 characters or contains a control character.
    pub fn parse(text: &str) -> Result<Self, InvalidValue> {
        let text = text.trim();
        if text.chars().count() > MAX_NAME_CHARS {
            return Err(InvalidValue::too_long(MAX_NAME_CHARS));
        }
        if text.chars().any(char::is_control) {
            return Err(InvalidValue::new("value_error", "Must not contain control characters"));
        }
        Ok(Self(text.to_owned()))
    }

    /// The name.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<Name> for String {
    fn from(name: Name) -> Self {
        name.0
    }
}

/// The URL of a user's picture: `http` or `https`, and at most 2,048 bytes. Other schemes, such as
/// `javascript:`, are rejected to prevent XSS.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ImageUrl(String);

impl ImageUrl {
    /// Checks a URL and puts it in normal form.
    ///
    /// # Errors
    ///
    /// [`InvalidValue`] if it is not an `http` or `https` URL, or is over 2,048 bytes.
    pub fn parse(text: &str) -> Result<Self, InvalidValue> {
        let url = Url::parse(text)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https"))
            .ok_or_else(|| InvalidValue::new("url_parsing", "Must be an http or https URL"))?;
        if url.as_str().len() > MAX_IMAGE_BYTES {
            return Err(InvalidValue::too_long(MAX_IMAGE_BYTES));
        }
        Ok(Self(url.into()))
    }

    /// The URL.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<ImageUrl> for String {
    fn from(url: ImageUrl) -> Self {
        url.0
    }
}
