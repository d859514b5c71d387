use std::fmt;

use aura_core::{RequestHeaders, User};

type OfRequest = dyn Fn(&dyn RequestHeaders) -> Option<String> + Send + Sync;
type OfUser = dyn Fn(&User) -> Option<String> + Send + Sync;

/// Customises translation (i18n): adds languages, overrides messages, and sets how the language is
/// chosen. Pass it to the builder's `languages`.
///
/// ```
/// use aura_core::{Field, User};
/// use aura_languages::Languages;
///
/// const LOCALE: Field<User, Option<String>> = Field::new("locale", || None);
///
/// let languages = Languages::default()
///     .messages("de", "sign-in = Einloggen")
///     .messages("nl", "sign-in = Inloggen\npassword = Wachtwoord")
///     .of_user(|user| user.get(LOCALE).ok()?);
/// ```
#[derive(Default)]
#[must_use]
pub struct Languages {
    pub(crate) messages: Vec<(String, String)>,
    pub(crate) of_request: Option<Box<OfRequest>>,
    pub(crate) of_user: Option<Box<OfUser>>,
}

impl Languages {
    /// Adds [Fluent](https://projectfluent.org) messages to a language, which may be a new one. A
    /// message replaces any earlier one with its id. A missing message falls back to the parent
    /// language (`de` for `de-CH`), and then to English.
    ///
    /// A message in `en` with a new id makes that English text translatable, wherever a page or a
    /// mail shows it. In another language, an id or a variable that English lacks fails at startup.
    pub fn messages(mut self, language: &str, fluent: &str) -> Self {
        self.messages.push((language.to_owned(), fluent.to_owned()));
        self
    }

    /// Chooses a request's language, for example from one of the app's cookies. It takes precedence
    /// over `Accept-Language`.
    pub fn of_request(
        self,
        choose: impl Fn(&dyn RequestHeaders) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self { of_request: Some(Box::new(choose)), ..self }
    }

    /// Chooses the language of a user's mails, and of the pages that they see while signed in. It
    /// takes precedence over [`of_request`](Self::of_request) and `Accept-Language`.
    pub fn of_user(self, choose: impl Fn(&User) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { of_user: Some(Box::new(choose)), ..self }
    }
}

impl fmt::Debug for Languages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.messages.iter().map(|(language, _)| language)).finish()
    }
}
