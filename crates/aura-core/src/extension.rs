//! What plugins add to the errors, events and mails of the core.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;
use serde_json::Value;

use crate::{AuraError, EventKind};

/// Whether this can name a plugin.
#[doc(hidden)]
pub fn is_plugin_name(name: &str) -> bool {
    !name.contains('_') && crate::identifier::is_identifier(&name.replace('-', "_"), 32)
}

/// A custom error of a plugin or an app, with the HTTP status that it returns.
///
/// ```
/// use aura_core::{ErrorCode, Result};
///
/// const NO_SEAT: ErrorCode = ErrorCode::new(409, "no_seat", "The team is full");
///
/// fn join() -> Result<()> {
///     Err(NO_SEAT.into())
/// }
/// assert_eq!(join().unwrap_err().code(), "no_seat");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ErrorCode {
    status: u16,
    code: &'static str,
    message: &'static str,
}

impl ErrorCode {
    /// Declares an error: its status, its stable name in snake case, and a sentence for the user.
    ///
    /// # Panics
    ///
    /// When the status is not from 400 to 599, or is 422, which has a body of its own. In a
    /// constant, that is an error at compile time.
    pub const fn new(status: u16, code: &'static str, message: &'static str) -> Self {
        assert!(status >= 400 && status < 600 && status != 422, "this is no status for an error");
        Self { status, code, message }
    }

    /// The HTTP status.
    pub const fn status(self) -> u16 {
        self.status
    }

    /// The stable name.
    pub const fn code(self) -> &'static str {
        self.code
    }
}

impl fmt::Display for ErrorCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message)
    }
}

impl From<ErrorCode> for AuraError {
    fn from(code: ErrorCode) -> Self {
        Self::Custom(code)
    }
}

/// Something that a plugin reports. It is logged, so it must hold no secret.
///
/// ```
/// let event = aura_core::PluginEvent::new("note_shared").with("readers", 3);
/// assert_eq!(event.details["readers"], 3);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[must_use]
pub struct PluginEvent {
    /// Its name, in snake case.
    #[serde(rename = "event")]
    pub name: &'static str,
    /// Additional fields of the event.
    #[serde(flatten)]
    pub details: BTreeMap<String, Value>,
}

impl PluginEvent {
    /// An event with no details.
    pub fn new(name: &'static str) -> Self {
        Self { name, details: BTreeMap::new() }
    }

    /// Adds a detail. A key that every [`Event`](crate::Event) has, such as `user_id`, gets the
    /// prefix `detail_`.
    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        let taken = "event at user_id email ip_address user_agent actor_id impersonated";
        let is_taken = taken.split(' ').any(|name| name == key);
        let key = if is_taken { format!("detail_{key}") } else { key.to_owned() };
        self.details.insert(key, serde_json::to_value(value).unwrap_or_default());
        self
    }
}

impl From<PluginEvent> for EventKind {
    fn from(event: PluginEvent) -> Self {
        Self::Plugin(event)
    }
}

/// A plugin's mail to a user, in plain English text, which is translated and set in the layout of
/// Aura's own mails. `Debug` shows its name only.
///
/// ```
/// use aura_core::Notice;
///
/// let text = "Your note {title} was shared.";
/// let advice = "If this was not you, tell us.";
/// let notice = Notice::new("note_shared", "A note was shared", text, advice);
/// let notice = notice.with("title", "Plans");
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct Notice {
    /// Its name, by which [`MailTemplates`](crate::MailTemplates) can tell it from others.
    pub name: &'static str,
    /// The subject, which follows the app's name.
    pub subject: String,
    /// What happened.
    pub text: String,
    /// What to do if it was not the user.
    pub advice: String,
    /// The words on the button of the mail's link, if it has one of its own.
    pub button: Option<String>,
    /// What each `{placeholder}` in those stands for. `{app}` is the app's name.
    pub values: Vec<(&'static str, Value)>,
}

impl Notice {
    /// Creates a notice with no button and no placeholder values.
    pub fn new(
        name: &'static str,
        subject: impl Into<String>,
        text: impl Into<String>,
        advice: impl Into<String>,
    ) -> Self {
        let (subject, text, advice) = (subject.into(), text.into(), advice.into());
        Self { name, subject, text, advice, button: None, values: Vec::new() }
    }

    /// Sets the words on the button, for a mail that is sent with a link.
    #[must_use]
    pub fn button(self, label: impl Into<String>) -> Self {
        Self { button: Some(label.into()), ..self }
    }

    /// Gives a placeholder its text or number.
    #[must_use]
    pub fn with(mut self, placeholder: &'static str, value: impl Into<Value>) -> Self {
        self.values.push((placeholder, value.into()));
        self
    }
}

impl fmt::Debug for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Notice").field(&self.name).finish()
    }
}
