//! Builds the translator for an app's pages and mails.

use std::sync::Arc;

use aura_core::{Config, ConfigError, Translator};
use aura_languages::{Catalog, Languages};

/// `only` is the language tag with which the app's theme has replaced `en`, if any.
pub(crate) fn translator(
    config: &Config,
    plugins: &[(&str, &str)],
    languages: Languages,
    only: Option<&str>,
) -> Result<Arc<dyn Translator>, ConfigError> {
    let Some(only) = only.filter(|_| config.languages.is_empty()) else {
        return Ok(Arc::new(Catalog::new(&config.languages, plugins, languages)?));
    };
    // The theme's replacement texts supply that language, even if Aura has no translation for it.
    let only = if Catalog::is_tag(only) { only } else { "en" };
    Ok(Arc::new(Catalog::new(&[only.to_owned()], plugins, languages.messages(only, ""))?))
}
