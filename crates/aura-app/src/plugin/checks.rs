//! Startup checks for invalid or conflicting plugin declarations.

use aura_core::records::Target;
use aura_core::{
    Backend, Config, ConfigError, EventKind, LiveSession, Schema, Timestamp, TokenDigest, UserId,
    is_plugin_name,
};

use super::registry::Registry;
use crate::guard::Admits;
use crate::pipeline::{Access, Route};
use crate::wire::status::known_status;

const AURA: &str = "Aura";

pub(super) fn fault(plugin: &str, problem: impl Into<String>) -> ConfigError {
    ConfigError::new(described(plugin), problem)
}

fn described(plugin: &str) -> String {
    format!("the plugin `{plugin}`")
}

fn ensure(holds: bool, plugin: &str, problem: impl FnOnce() -> String) -> Result<(), ConfigError> {
    if holds { Ok(()) } else { Err(fault(plugin, problem())) }
}

/// Names that must be unique, each with its owner: Aura, the app or a plugin.
#[derive(Default)]
struct Claims(Vec<(String, String)>);

impl Claims {
    fn held_by(&mut self, holder: &str, what: impl IntoIterator<Item = String>) {
        self.0.extend(what.into_iter().map(|what| (what, holder.to_owned())));
    }

    fn claim(&mut self, plugin: &str, what: String) -> Result<(), ConfigError> {
        if let Some((_, holder)) = self.0.iter().find(|(taken, _)| *taken == what) {
            return Err(fault(plugin, format!("declares {what}, which {holder} has already")));
        }
        self.held_by(&described(plugin), [what]);
        Ok(())
    }
}

pub(super) fn declarations(
    all: &[Registry],
    config: &Config,
    app: &Schema,
) -> Result<(), ConfigError> {
    let (table, event) =
        (|n: &str| format!("the table `{n}`"), |n: &str| format!("the event `{n}`"));
    let mut claims = Claims::default();
    let Config { user_table, account_table, session_table, verification_table, .. } = config;
    claims.held_by(
        AURA,
        [user_table, account_table, session_table, verification_table].map(|n| table(n)),
    );
    claims.held_by(AURA, EventKind::NAMES.split(' ').map(event));
    for (at, one) in all.iter().enumerate() {
        let name = one.name;
        ensure(is_plugin_name(name), name, || {
            "needs a name of up to 32 lower-case letters, digits or `-`, a letter first".into()
        })?;
        ensure(all[..at].iter().all(|other| other.name != name), name, || "is added twice".into())?;
        one.refusal.clone().map_or(Ok(()), Err)?;
        check_needs(one, all)?;
        check_names(one)?;
        for (model, field) in &one.fields {
            let what = format!("the field `{field}` of {model:?}");
            if app.fields(*model).any(|spec| spec.name == *field) {
                claims.held_by("the app", [what.clone()]);
            }
            claims.claim(name, what)?;
        }
        let tables = one.tables.tables.iter().map(|spec| table(spec.table.name()));
        let events = one.events.iter().map(|(name, _)| event(name));
        let templates = one.templates.iter().map(|(name, _)| format!("the template `{name}`"));
        let logins = one.login_names.iter().map(|_| "a name to sign in with".to_owned());
        let checks = one.impersonation.iter().map(|_| "impersonation".to_owned());
        let tenants = one.tenants.iter().map(|_| "tenants".to_owned());
        tables
            .chain(tenants)
            .chain(checks)
            .chain(events)
            .chain(templates)
            .chain(logins)
            .try_for_each(|it| claims.claim(name, it))?;
    }
    check_prefixes(all)
}

fn check_needs(one: &Registry, all: &[Registry]) -> Result<(), ConfigError> {
    for needed in &one.needs {
        ensure(all.iter().any(|other| other.name == *needed), one.name, || {
            format!("needs the plugin `{needed}`; hand that to the builder too")
        })?;
    }
    for (_, key) in one.tables.tables.iter().flat_map(|spec| spec.foreign_keys()) {
        let Target::Table(table) = key.target else { continue };
        let mut known = all.iter().filter(|it| it.name == one.name || one.needs.contains(&it.name));
        ensure(
            known.any(|it| it.tables.tables.iter().any(|spec| spec.table == table)),
            one.name,
            || {
                format!(
                    "refers to the table `{}`, which no plugin that it needs declares",
                    table.name()
                )
            },
        )?;
    }
    Ok(())
}

fn is_word(text: &str, marks: &str) -> bool {
    (1..=64).contains(&text.len())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || marks.contains(c))
}

fn check_names(one: &Registry) -> Result<(), ConfigError> {
    let check = |holds, what: &str, name: &str, rule: &str| {
        ensure(holds, one.name, || format!("has the {what} `{name}`, which must {rule}"))
    };
    for scope in one.scopes.iter().map(|scope| scope.name()) {
        check(is_word(scope, ":._-/"), "scope", scope, "be 1 to 64 letters, digits or `:._-/`")?;
    }
    for (event, _) in &one.events {
        check(is_word(event, "_"), "event", event, "be 1 to 64 letters, digits or `_`")?;
    }
    for (name, _) in &one.templates {
        // MiniJinja escapes values, which prevents XSS, based on the `.html` extension.
        let is_html = name.strip_suffix(".html").is_some_and(|stem| is_word(stem, "-_"));
        check(is_html, "template", name, "be letters, digits, `-` or `_`, and then `.html`")?;
    }
    let sections = one.sections.iter().map(|section| ("section", section.template));
    for (what, template) in sections.chain(one.impersonation.iter().map(|it| ("banner", it.1))) {
        let is_known = one.templates.iter().any(|(name, _)| *name == template);
        check(is_known, what, template, "be one of its templates")?;
    }
    for prefix in one.credentials.iter().map(|kind| kind.prefix()) {
        check(is_word(prefix, "._-"), "prefix", prefix, "be 1 to 64 letters, digits or `._-`")?;
    }
    Ok(())
}

fn check_prefixes(all: &[Registry]) -> Result<(), ConfigError> {
    let prefixes =
        all.iter().flat_map(|it| it.credentials.iter().map(|kind| (it.name, kind.prefix())));
    let prefixes = Vec::from_iter(prefixes);
    for (at, (plugin, own)) in prefixes.iter().enumerate() {
        for (other, theirs) in &prefixes[..at] {
            ensure(!own.starts_with(theirs) && !theirs.starts_with(own), plugin, || {
                format!("has credentials that start `{own}`, and `{other}` has `{theirs}`")
            })?;
        }
    }
    Ok(())
}

pub(super) fn backend(plugin: &str, backend: &dyn Backend) -> Result<(), ConfigError> {
    ensure(backend.records().is_some(), plugin, || {
        "needs a record store, which this backend lacks; implement `Backend::records`".into()
    })?;
    ensure(conditional(backend).is_some_and(|view| view.records().is_some()), plugin, || {
        "needs a backend whose `while_live` covers its record store".into()
    })
}

pub(super) fn joint_writes(plugin: &str, backend: &dyn Backend) -> Result<(), ConfigError> {
    let can = |backend: &dyn Backend| backend.with_steps(Vec::new()).is_some();
    ensure(can(backend) && conditional(backend).is_some_and(|view| can(&*view)), plugin, || {
        "needs a backend that implements `Backend::with_steps`, in the view of `while_live` too"
            .into()
    })
}

fn conditional(backend: &dyn Backend) -> Option<Box<dyn Backend>> {
    let (anyone, token) = (UserId::generate(), TokenDigest::of(""));
    backend.while_live(LiveSession::new(anyone, token, Timestamp::UNIX_EPOCH))
}

pub(super) fn routes(
    own: &[Route],
    added: &[(&'static str, Route)],
    prefix: &str,
) -> Result<(), ConfigError> {
    let mut earlier = Vec::from_iter(own.iter().map(|route| (AURA.to_owned(), route)));
    let mut codes = Vec::new();
    for (plugin, route) in added {
        let path = route.full_path(prefix);
        let name = format!("`{} {path}`", route.method);
        check_route(route).map_err(|problem| fault(plugin, format!("has {name}, {problem}")))?;
        for (holder, other) in &earlier {
            let theirs = other.full_path(prefix);
            let fits =
                shape(&theirs) != shape(&path) || (theirs == path && other.method != route.method);
            ensure(fits, plugin, || {
                format!("has {name}, and {holder} has `{} {theirs}`", other.method)
            })?;
        }
        earlier.push((described(plugin), route));
        for error in route.operation.iter().flat_map(|operation| &operation.custom_errors) {
            let code = error.code();
            let other = codes.iter().find(|(other, known)| other != plugin && *known == code);
            let holder = other.map(|(other, _): &(&str, &str)| described(other));
            if let Some(holder) = holder.or(known_status(code).map(|_| AURA.into())) {
                return Err(fault(
                    plugin,
                    format!("declares the error `{code}`, which {holder} has already"),
                ));
            }
            codes.push((plugin, code));
        }
    }
    Ok(())
}

/// A path with its parameter names erased. A router rejects two paths that differ only in those.
fn shape(path: &str) -> Vec<&str> {
    path.split('/').map(|segment| if segment.starts_with('{') { "{}" } else { segment }).collect()
}

fn check_route(route: &Route) -> Result<(), String> {
    let params = Vec::from_iter(route.params().map(|(_, name)| name));
    let is_segment =
        |segment: &str| match segment.strip_prefix('{').and_then(|s| s.strip_suffix('}')) {
            Some(name) => {
                let is_once = params.iter().filter(|other| **other == name).count() == 1;
                is_word(name, "_") && name.starts_with(char::is_alphabetic) && is_once
            }
            None => is_word(segment, "-._~") && !matches!(segment, "." | ".."),
        };
    if !route.path.split('/').all(is_segment) || params.len() > 8 {
        let rule = "whose path must have no leading slash, and segments of letters, digits and \
                    `-._~` or up to 8 `{parameters}`";
        return Err(rule.into());
    }
    let is_open = matches!(route.access, Access::Sessionless | Access::Guarded(_, Admits::Anyone));
    if is_open && route.per_user.is_some() {
        return Err("which anyone may call, and so cannot be limited for each user".into());
    }
    let named = route.operation.iter().flat_map(|operation| &operation.errors);
    match named.flat_map(|codes| codes.split_whitespace()).find(|code| known_status(code).is_none())
    {
        Some(code) => Err(format!("which names `{code}`, no error of Aura's")),
        None => Ok(()),
    }
}
