use std::collections::BTreeMap;

use aura_core::ConfigError;
use minijinja::Environment;

macro_rules! templates {
    ($($name:literal)*) => {
        [$((concat!($name, ".html"), include_str!(concat!("../templates/", $name, ".html")))),*]
    };
}

const TEMPLATES: [(&str, &str); 18] = templates!(
    "layout" "forms" "message" "sign-in" "sign-up" "ask-email" "follow-link" "enter-code" "two-factor"
    "reauthenticate" "account" "totp" "recovery-codes" "parts" "passkey-offer" "account-profile"
    "account-security" "account-devices"
);

/// Customises the text, templates and CSS of the ready-made pages. Pass it to the builder's
/// `theme`.
///
/// ```
/// use aura_pages::Theme;
///
/// let message = "{% extends 'layout.html' %}
///     {% block main %}<h2>{{ _(text) }}</h2>{% endblock %}";
/// let theme = Theme::default()
///     .text("Sign in", "Se connecter")
///     .template("message.html", message);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Theme {
    pub(crate) texts: BTreeMap<String, String>,
    templates: BTreeMap<String, String>,
    pub(crate) css: String,
}

impl Theme {
    /// Shows `replacement` wherever a page would show exactly the English `original`, in every
    /// language, error messages included. Replacing `en` with a language's tag makes that the only
    /// language, unless the `languages` setting lists others.
    pub fn text(mut self, original: &str, replacement: &str) -> Self {
        self.texts.insert(original.to_owned(), replacement.to_owned());
        self
    }

    /// Replaces a MiniJinja template, such as `layout.html`. Values are HTML-escaped against XSS.
    /// An unknown name or a syntax error fails at startup.
    pub fn template(mut self, name: &str, source: &str) -> Self {
        self.templates.insert(name.to_owned(), source.to_owned());
        self
    }

    /// Appends CSS rules to the built-in style sheet.
    pub fn css(mut self, rules: &str) -> Self {
        self.css.push_str(rules);
        self
    }

    /// The tag that has replaced `en`.
    #[doc(hidden)]
    pub fn language(&self) -> Option<&str> {
        self.texts.get("en").map(String::as_str)
    }

    pub(crate) fn environment(
        &self,
        added: &[(&'static str, &'static str)],
    ) -> Result<Environment<'static>, ConfigError> {
        let bad =
            |name: &str, problem: String| ConfigError::new(format!("template `{name}`"), problem);
        let mut names = Vec::from(TEMPLATES.map(|(name, _)| name));
        if let Some((name, _)) = added.iter().find(|(name, _)| names.contains(name)) {
            return Err(bad(name, "is declared by a plugin, and Aura has it already".into()));
        }
        names.extend(added.iter().map(|(name, _)| name));
        if let Some(unknown) = self.templates.keys().find(|name| !names.contains(&name.as_str())) {
            return Err(bad(unknown, format!("is not one of {}", names.join(", "))));
        }
        let mut environment = Environment::new();
        for (name, built_in) in TEMPLATES.into_iter().chain(added.iter().copied()) {
            let source = self.templates.get(name).map_or(built_in, String::as_str).to_owned();
            environment
                .add_template_owned(name, source)
                .map_err(|error| bad(name, format!("is not valid: {error}")))?;
        }
        Ok(environment)
    }
}
