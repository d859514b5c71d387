//! Looks up the text of a page: first in the app's replacements, and then in the translations.

use std::collections::BTreeMap;
use std::sync::Arc;

use aura_core::chrono::TimeDelta;
use aura_core::{Timestamp, Translator, Values, fill};
use minijinja::value::{Kwargs, Value};
use minijinja::{Environment, Error, HtmlEscape, State};

use crate::device::describe;

pub(crate) struct Words {
    /// What [`Theme::text`](crate::Theme::text) was given.
    pub(crate) replaced: BTreeMap<String, String>,
    pub(crate) translator: Arc<dyn Translator>,
}

impl Words {
    pub(crate) fn say(&self, language: &str, english: &str, values: &Values<'_>) -> String {
        match self.replaced.get(english).cloned().or_else(|| self.replaced_in_parts(english)) {
            Some(own) => fill(&own, values),
            None if english == "en" => language.to_owned(),
            None => self.translator.translate(language, english, values),
        }
    }

    /// The name of the device that has this user agent.
    pub(crate) fn device(&self, language: &str, user_agent: &str) -> String {
        let [browser, system] = describe(user_agent);
        let browser = self.say(language, browser.unwrap_or("Unknown browser"), &[]);
        let Some(system) = system else { return browser };
        self.say(
            language,
            "{browser} on {system}",
            &[("browser", browser.into()), ("system", system.into())],
        )
    }

    /// An app may replace the words around a placeholder, such as `Continue with`.
    fn replaced_in_parts(&self, english: &str) -> Option<String> {
        let mut parts = english.split(['{', '}']).step_by(2).map(str::trim);
        let (part, own) = parts.find_map(|part| Some((part, self.replaced.get(part)?)))?;
        let (before, after) = english.split_once(&format!("{part} {{"))?;
        Some(format!("{before}{own} {{{after}"))
    }

    /// Gives templates `_(sentence, name=value)` and the filters `device`, `exactly` and
    /// `relative`.
    pub(crate) fn add_to(self: &Arc<Self>, environment: &mut Environment<'static>) {
        let words = Arc::clone(self);
        environment.add_function("_", move |state: &State, english: String, values: Kwargs| {
            words.say_in_template(&text_of(state, "language"), &english, &values)
        });
        let words = Arc::clone(self);
        environment.add_filter("device", move |state: &State, user_agent: Option<String>| {
            words.device(&text_of(state, "language"), &user_agent.unwrap_or_default())
        });
        environment
            .add_filter("exactly", |time: String| time.parse().map(exactly).unwrap_or_default());
        let words = Arc::clone(self);
        environment.add_filter("relative", move |state: &State, time: String| {
            let [time, now] = [time, text_of(state, "now")].map(|it| it.parse::<Timestamp>().ok());
            time.zip(now).map_or_else(String::new, |(time, now)| {
                let (english, count) = relative(time - now);
                words.say(&text_of(state, "language"), english, &[("count", count.into())])
            })
        });
    }

    /// Translates a template's text. A value that is already safe HTML, such as a macro's output,
    /// is inserted after the rest has been escaped.
    fn say_in_template(
        &self,
        language: &str,
        english: &str,
        given: &Kwargs,
    ) -> Result<Value, Error> {
        let (mut values, mut markup) = (Vec::new(), Vec::new());
        for name in given.args() {
            let value: Value = given.get(name)?;
            if value.is_safe() {
                markup.push((name, value.to_string().into()));
                values.push((name, format!("{{{name}}}").into()));
            } else {
                values.push((
                    name,
                    value.as_i64().map_or_else(|| value.to_string().into(), Into::into),
                ));
            }
        }
        let sentence = self.say(language, english, &values);
        Ok(match markup.is_empty() {
            true => sentence.into(),
            false => Value::from_safe_string(fill(&HtmlEscape(&sentence).to_string(), &markup)),
        })
    }
}

pub(crate) fn exactly(time: Timestamp) -> String {
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}

fn text_of(state: &State, variable: &str) -> String {
    state.lookup(variable).map(|value| value.to_string()).unwrap_or_default()
}

/// The sentence for a time that is this far ahead, and its `count`.
fn relative(ahead: TimeDelta) -> (&'static str, i64) {
    const UNITS: [(i64, i64, &str, &str); 4] = [
        (60 * 86_400, 30 * 86_400, "{count} months ago", "in {count} months"),
        (86_400, 86_400, "{count} days ago", "in {count} days"),
        (3600, 3600, "{count} hours ago", "in {count} hours"),
        (60, 60, "{count} minutes ago", "in {count} minutes"),
    ];
    let (seconds, is_ahead) = (ahead.num_seconds().abs(), ahead > TimeDelta::zero());
    match UNITS.into_iter().find(|(from, ..)| seconds >= *from) {
        // Round a future time, so that a 30-day lifetime that has just begun shows as 30 days, not
        // 29.
        Some((_, unit, _, future)) if is_ahead => (future, (seconds + unit / 2) / unit),
        Some((_, unit, past, _)) => (past, seconds / unit),
        // Another instance's clock may be a little ahead.
        None => ("just now", 0),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_given_in_its_largest_unit() {
        for (seconds, expected) in [
            (-59, "just now"),
            (2, "just now"),
            (-119, "1 minutes ago"),
            (-7200, "2 hours ago"),
            (-59 * 86_400, "59 days ago"),
            (-365 * 86_400, "12 months ago"),
            (30 * 86_400 - 1, "in 30 days"),
        ] {
            let (english, count) = relative(TimeDelta::seconds(seconds));
            assert_eq!(fill(english, &[("count", count.into())]), expected);
        }
    }
}
