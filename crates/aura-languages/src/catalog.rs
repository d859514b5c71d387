//! All the messages of one app.

use std::collections::HashMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use aura_core::serde_json::Value;
use aura_core::{ConfigError, RequestHeaders, Translator, User, Values, fill};
use fluent_bundle::FluentArgs;

use crate::Languages;
use crate::negotiation::{accepted, best, normal, with_parents};
use crate::source::{BUILT_IN, Bundle, Source, bundle, fault, parse_tag};

const ENGLISH: &str = "en";

/// Translates with Aura's messages, those of plugins, and the app's.
pub struct Catalog {
    bundles: HashMap<String, Bundle>,
    /// The id of each English sentence.
    ids: HashMap<String, String>,
    /// The error messages that have exactly one placeholder.
    errors: Vec<ErrorPattern>,
    /// The languages that the app offers. Never empty; the first is the fallback.
    offered: Vec<String>,
    app: Languages,
}

/// Matches an error message with one placeholder. Errors reach a page as finished English text, so
/// the placeholder's value has to be parsed back out of it.
struct ErrorPattern {
    id: String,
    before: String,
    name: String,
    after: String,
}

impl Catalog {
    /// Parses and validates all messages. `offered` is the `languages` setting, and `plugins` holds
    /// pairs of a language tag and Fluent source.
    ///
    /// # Errors
    ///
    /// When a language tag or a message is invalid.
    pub fn new(
        offered: &[String],
        plugins: &[(&str, &str)],
        app: Languages,
    ) -> Result<Self, ConfigError> {
        let built_in = BUILT_IN.as_ref().map_err(Clone::clone)?;
        let plugins = plugins.iter().map(|(tag, fluent)| Source::parse(tag, fluent));
        let plugins = plugins.collect::<Result<Vec<_>, _>>()?;
        let own = app.messages.iter().map(|(tag, fluent)| Source::parse(tag, fluent));
        let own = own.collect::<Result<Vec<_>, _>>()?;

        let (mut bundles, mut english) = (HashMap::new(), Vec::new());
        let may_replace = built_in.iter().chain(&plugins).map(|source| (source, false));
        for (source, may_replace) in may_replace.chain(own.iter().map(|source| (source, true))) {
            let (tag, resource) = (source.language.to_string(), Arc::clone(&source.resource));
            let bundle = bundles.entry(tag.clone()).or_insert_with(|| bundle(&source.language));
            if may_replace {
                bundle.add_resource_overriding(resource);
            } else if let Some(clash) =
                bundle.add_resource(resource).err().and_then(|mut all| all.pop())
            {
                return Err(fault(&tag, format!("gets a message twice: {clash}")));
            }
            english.extend(source.sentences.iter().filter(|_| tag == ENGLISH));
        }
        // Reversed, so that the first of two entries with the same key wins.
        let by_id = english.iter().rev().map(|(id, text)| (id.as_str(), text.as_str())).collect();
        plugins.iter().chain(&own).try_for_each(|source| check(source, &by_id))?;
        let ids = english.iter().rev().map(|(id, text)| (text.clone(), id.clone())).collect();
        let errors = english.iter().filter_map(|(id, text)| ErrorPattern::of(id, text)).collect();

        let known = Vec::from_iter(built_in.iter().chain(&own).map(|it| it.language.to_string()));
        let offered = match offered {
            [] => known,
            listed => listed.iter().map(|tag| on_offer(tag, &known)).collect::<Result<_, _>>()?,
        };
        Ok(Self { bundles, ids, errors, offered, app })
    }

    /// Whether the text is a well-formed language tag.
    pub fn is_tag(text: &str) -> bool {
        parse_tag(text).is_ok()
    }

    fn format(&self, language: &str, id: &str, values: &Values<'_>) -> Option<String> {
        let mut arguments = FluentArgs::new();
        for (name, value) in values {
            match (value.as_i64(), value.as_str()) {
                (Some(number), _) => arguments.set(*name, number),
                (_, Some(text)) => arguments.set(*name, text),
                _ => arguments.set(*name, value.to_string()),
            }
        }
        with_parents(language).chain([ENGLISH]).find_map(|language| {
            let (bundle, mut missing) = (self.bundles.get(language)?, Vec::new());
            let pattern = bundle.get_message(id)?.value()?;
            let text = bundle.format_pattern(pattern, Some(&arguments), &mut missing);
            // Leave an unfilled placeholder as `{name}`, because a template may fill it in later.
            Some(if missing.is_empty() { text.into_owned() } else { text.replace("{$", "{") })
        })
    }
}

impl Translator for Catalog {
    fn wanted_by(&self, request: &dyn RequestHeaders) -> Option<String> {
        let chosen = self.app.of_request.as_ref().and_then(|choose| ask(|| choose(request)));
        let header = request.all("accept-language").join(&b',');
        let tags = chosen.into_iter().chain(accepted(&String::from_utf8_lossy(&header)));
        Some(Vec::from_iter(tags).join(",")).filter(|tags| !tags.is_empty())
    }

    fn choose(&self, user: Option<&User>, wanted: Option<&str>) -> &str {
        let chosen = self.app.of_user.as_ref().zip(user);
        let chosen = chosen.and_then(|(choose, user)| ask(|| choose(user)));
        let mut tags = chosen.as_deref().into_iter().chain(wanted.unwrap_or_default().split(','));
        let fallback = self.offered.first().map_or(ENGLISH, String::as_str);
        tags.find_map(|tag| best(&self.offered, tag)).unwrap_or(fallback)
    }

    fn translate(&self, language: &str, english: &str, values: &Values<'_>) -> String {
        let whole = self.ids.get(english).and_then(|id| self.format(language, id, values));
        let as_error = || {
            let (id, value) =
                self.errors.iter().find_map(|it| Some((&it.id, it.read(english)?)))?;
            self.format(language, id, &[value])
        };
        whole.or_else(as_error).unwrap_or_else(|| fill(english, values))
    }
}

impl ErrorPattern {
    fn of(id: &str, english: &str) -> Option<Self> {
        let (before, rest) = english.split_once('{').filter(|_| id.starts_with("error-"))?;
        let (name, after) = rest.split_once('}').filter(|(_, after)| !after.contains('{'))?;
        Some(Self { id: id.into(), before: before.into(), name: name.into(), after: after.into() })
    }

    fn read(&self, error: &str) -> Option<(&str, Value)> {
        let value = error.strip_prefix(&self.before)?.strip_suffix(&self.after)?;
        Some((&self.name, value.parse::<i64>().map_or_else(|_| value.into(), Value::from)))
    }
}

/// Calls the app's function that chooses a language. If it panics, the choice is ignored, so that
/// the sign-in still works.
fn ask(choose: impl FnOnce() -> Option<String>) -> Option<String> {
    let chosen = catch_unwind(AssertUnwindSafe(choose));
    normal(&chosen.inspect_err(|_| tracing::error!("the choice of a language panicked")).ok()??)
}

/// Checks a translation's ids and variables against English. A typo would otherwise show only in a
/// language that the developer does not read.
fn check(source: &Source, english: &HashMap<&str, &str>) -> Result<(), ConfigError> {
    let bad = |problem| Err(fault(&source.language.to_string(), problem));
    for (id, text) in &source.sentences {
        let Some(original) = english.get(id.as_str()) else {
            return bad(format!("has a message `{id}`, and English has none of that id"));
        };
        let mut names = text.split('{').skip(1).filter_map(|rest| Some(rest.split_once('}')?.0));
        let is_given = |name: &str| {
            name == "app" && id.starts_with("mail-") || original.contains(&format!("{{{name}}}"))
        };
        // A term's name starts with a hyphen, and the term may be declared elsewhere.
        if let Some(name) = names.find(|name| !name.starts_with('-') && !is_given(name)) {
            return bad(format!("uses `{name}` in `{id}`, which has no such variable"));
        }
    }
    Ok(())
}

fn on_offer(tag: &str, known: &[String]) -> Result<String, ConfigError> {
    let tag = parse_tag(tag)?.to_string();
    if with_parents(&tag).any(|parent| known.iter().any(|it| it == parent)) {
        return Ok(tag);
    }
    let problem = format!("lists `{tag}`, which has no messages; Aura has {}", known.join(", "));
    Err(ConfigError::setting("languages", problem))
}

impl fmt::Debug for Catalog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Catalog").field(&self.offered).finish()
    }
}
