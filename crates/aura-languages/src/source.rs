//! Fluent text, parsed: Aura's own, a plugin's or the app's.

use std::sync::{Arc, LazyLock};

use aura_core::ConfigError;
use fluent_bundle::FluentResource;
use fluent_bundle::concurrent::FluentBundle;
use unic_langid::LanguageIdentifier;

pub(crate) type Bundle = FluentBundle<Arc<FluentResource>>;

macro_rules! locales {
    ($($tag:literal)*) => {
        [$(($tag, concat!(
            include_str!(concat!("../locales/", $tag, "/pages.ftl")),
            include_str!(concat!("../locales/", $tag, "/errors.ftl")),
            include_str!(concat!("../locales/", $tag, "/mail.ftl")),
        ))),*]
    };
}

const LOCALES: [(&str, &str); 8] = locales!("en" "ar" "de" "es" "fr" "ja" "pt" "zh");

/// Parsed once, however many apps a process starts.
pub(crate) static BUILT_IN: LazyLock<Result<Vec<Source>, ConfigError>> =
    LazyLock::new(|| LOCALES.iter().map(|(tag, fluent)| Source::parse(tag, fluent)).collect());

pub(crate) struct Source {
    pub(crate) language: LanguageIdentifier,
    pub(crate) resource: Arc<FluentResource>,
    /// Each message's id, and its text as the code writes it: with `{name}` for a variable, and the
    /// default variant if it has several.
    pub(crate) sentences: Vec<(String, String)>,
}

impl Source {
    pub(crate) fn parse(tag: &str, fluent: &str) -> Result<Self, ConfigError> {
        let language = parse_tag(tag)?;
        let resource = FluentResource::try_new(fluent.to_owned()).map_err(|(_, errors)| {
            let place =
                |at: usize| fluent.bytes().take(at).filter(|byte| *byte == b'\n').count() + 1;
            let first = errors.first().map(|it| format!("in line {}: {it}", place(it.pos.start)));
            fault(tag, format!("is not valid Fluent {}", first.unwrap_or_default()))
        })?;
        let (resource, mut bundle) = (Arc::new(resource), bundle(&language));
        bundle.set_use_isolating(false);
        bundle.add_resource_overriding(Arc::clone(&resource));
        // Only a message starts a line with a letter.
        let ids = fluent.lines().filter_map(|line| Some(line.split_once('=')?.0.trim_end()));
        let sentence = |id: &str| {
            let text =
                bundle.format_pattern(bundle.get_message(id)?.value()?, None, &mut Vec::new());
            Some((id.to_owned(), text.replace("{$", "{")))
        };
        let sentences = ids.filter_map(sentence).collect();
        Ok(Self { language, resource, sentences })
    }
}

pub(crate) fn parse_tag(tag: &str) -> Result<LanguageIdentifier, ConfigError> {
    let language = tag.parse().ok().filter(|it: &LanguageIdentifier| !it.language.is_empty());
    language.ok_or_else(|| fault(tag, "is not a language tag such as de or pt-BR".into()))
}

/// Creates a bundle. Bidi isolation of values is on only for right-to-left languages, because its
/// invisible marks get in the way of copying and pasting.
pub(crate) fn bundle(language: &LanguageIdentifier) -> Bundle {
    let mut bundle = Bundle::new_concurrent(vec![language.clone()]);
    bundle.set_use_isolating(aura_core::direction(&language.to_string()) == "rtl");
    bundle
}

pub(crate) fn fault(tag: &str, problem: String) -> ConfigError {
    ConfigError::new(format!("the language `{tag}`"), problem)
}
