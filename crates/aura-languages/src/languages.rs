use std::fmt;

use aura_core::{RequestHeaders, User};

type OfRequest = dyn Fn(&dyn RequestHeaders) -> Option<String> + Send + Sync;
type OfUser = dyn Fn(&User) -> Option<String> + Send + Sync;

/// The app's own languages and sentences, and its own choice among them. Hand it to the builder's
/// `languages`.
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
    /// message replaces any earlier one with its id. What a language lacks is taken from its parent
    /// (`de` for `de-CH`), and then from English.
    ///
    /// A message in `en` with a new id makes that English text translatable, wherever a page or a mail
    /// shows it. In another language, an id or a variable that English lacks stops the start.
    pub fn messages(mut self, language: &str, fluent: &str) -> Self {
        self.messages.push((language.to_owned(), fluent.to_owned()));
        self
    }

    /// Chooses a request's language, as by a cookie of the app's. It goes before `Accept-Language`.
    pub fn of_request(
        self,
        choose: impl Fn(&dyn RequestHeaders) -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        Self { of_request: Some(Box::new(choose)), ..self }
    }

    /// Chooses the language of a user's mails, and of the pages that they see while signed in. It
    /// goes before all else.
    pub fn of_user(self, choose: impl Fn(&User) -> Option<String> + Send + Sync + 'static) -> Self {
        Self { of_user: Some(Box::new(choose)), ..self }
    }
}

impl fmt::Debug for Languages {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.messages.iter().map(|(language, _)| language)).finish()
    }
}
