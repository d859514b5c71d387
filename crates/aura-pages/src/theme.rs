use std::collections::BTreeMap;

use aura_core::{Config, ConfigError};
use minijinja::Environment;

macro_rules! templates {
    ($($name:literal)*) => {
        [$((concat!($name, ".html"), include_str!(concat!("../templates/", $name, ".html")))),*]
    };
}

const TEMPLATES: [(&str, &str); 13] = templates!(
    "layout" "forms" "message" "sign-in" "sign-up" "ask-email" "follow-link" "enter-code" "two-factor"
    "reauthenticate" "account" "totp" "recovery-codes"
);

/// The app's own words and markup for the pages.
///
/// ```
/// use aura_pages::Theme;
///
/// let theme = Theme::default()
///     .text("Sign in", "Se connecter")
///     .template("message.html", "{% extends 'layout.html' %}{% block main %}<h2>{{ _(text) }}</h2>{% endblock %}");
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Theme {
    texts: BTreeMap<String, String>,
    templates: BTreeMap<String, String>,
    pub(crate) css: String,
}

impl Theme {
    /// Shows `replacement` wherever a page would show exactly `original`, error messages included.
    /// The original `en` is the pages' language tag.
    pub fn text(mut self, original: &str, replacement: &str) -> Self {
        self.texts.insert(original.to_owned(), replacement.to_owned());
        self
    }

    /// Replaces a MiniJinja template, such as `layout.html`. Values are escaped for HTML.
    pub fn template(mut self, name: &str, source: &str) -> Self {
        self.templates.insert(name.to_owned(), source.to_owned());
        self
    }

    /// Adds rules after those of the built-in style sheet.
    pub fn css(mut self, rules: &str) -> Self {
        self.css.push_str(rules);
        self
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
        let (mut environment, texts) = (Environment::new(), self.texts.clone());
        environment
            .add_function("_", move |text: String| texts.get(&text).cloned().unwrap_or(text));
        for (name, built_in) in TEMPLATES.into_iter().chain(added.iter().copied()) {
            let source = self.templates.get(name).map_or(built_in, String::as_str).to_owned();
            environment
                .add_template_owned(name, source)
                .map_err(|error| bad(name, format!("is not valid: {error}")))?;
        }
        Ok(environment)
    }
}

/// The accent colour, and whichever of black and white is easier to read on it.
pub(crate) fn accent_rule(config: &Config) -> Result<String, ConfigError> {
    let digits = config
        .accent_color
        .strip_prefix('#')
        .filter(|d| d.len() == 6 && d.bytes().all(|b| b.is_ascii_hexdigit()));
    let rgb = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
    let [_, red, green, blue] = rgb
        .ok_or_else(|| ConfigError::setting("accent_color", "must be like #1d4ed8"))?
        .to_be_bytes();
    // Relative luminance as WCAG defines it; at 0.179 black and white contrast equally.
    let linear = |channel: u8| ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4);
    let luminance = 0.2126 * linear(red) + 0.7152 * linear(green) + 0.0722 * linear(blue);
    let ink = if luminance > 0.179 { "#000" } else { "#fff" };
    Ok(format!(":root {{ --accent: {}; --on-accent: {ink}; }}\n", config.accent_color))
}
