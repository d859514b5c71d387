//! What a plugin declares.

use std::any::Any;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use aura_core::records::{Column, PluginTables, RecordTable, TableSpec};
use aura_core::uuid::Uuid;
use aura_core::{
    Config, ConfigError, ErrorCode, Field, FieldType, Model, Result, Schema, Table, UserId,
};
use aura_manager::{
    Authenticated, ImpersonationCheck, Lifecycle, LoginName, ManagerHooks, MemberRows, Parts,
    Tenants,
};
use serde_json::Value;

use super::checks;
use super::input::Input;
use super::output::Output;
use super::request::Request;
use super::route::Route;
use crate::guard::Guard;
use crate::pipeline::{self, Call, Place, Section};
use crate::request::{CredentialKind, Scope};

/// A feature that lives in one crate. Pass it to the builder's
/// [`plugin`](crate::AuraAuthBuilder::plugin). The [module](super) has an example.
pub trait Plugin: Send + Sync + 'static {
    /// The plugin's name: up to 32 lower-case letters, digits and hyphens, starting with a letter.
    /// The database records the plugin's tables under this name.
    fn name(&self) -> &'static str;

    /// Declares everything that the plugin adds. It is called once, at startup.
    fn build(&self, registry: &mut Registry);
}

/// Collects what a plugin adds: routes, tables, hooks, pages and more. A conflict with Aura, the
/// app or another plugin fails at startup, with an error that names both sides.
///
/// ```
/// use aura_app::UserId;
/// use aura_app::plugin::{Column, RecordTable, Registry, TableSpec};
///
/// const NOTES: RecordTable = RecordTable::new("notes");
/// const AUTHOR: Column<UserId> = Column::new("user_id");
/// const TEXT: Column<String> = Column::new("text");
///
/// fn build(registry: &mut Registry) {
///     registry.table(TableSpec::new(NOTES).owner(AUTHOR).column(TEXT));
///     if !registry.has_mailer() {
///         registry.refuse("needs a mailer");
///     }
/// }
/// ```
pub struct Registry {
    pub(super) name: &'static str,
    config: Arc<Config>,
    has_passwords: bool,
    has_mailer: bool,
    pub(super) needs: Vec<&'static str>,
    pub(super) needs_records: bool,
    pub(super) schema: Schema,
    pub(super) fields: Vec<(Table, &'static str)>,
    pub(super) tables: PluginTables,
    pub(super) routes: Vec<pipeline::Route>,
    /// Each name, with its title.
    pub(super) events: Vec<(&'static str, &'static str)>,
    pub(super) scopes: Vec<Scope>,
    pub(super) credentials: Vec<Box<dyn CredentialKind>>,
    pub(super) login_names: Vec<Arc<dyn LoginName>>,
    pub(super) templates: Vec<(&'static str, &'static str)>,
    pub(super) sections: Vec<Section>,
    pub(super) messages: Vec<(&'static str, &'static str)>,
    pub(super) hooks: Vec<Arc<dyn ManagerHooks>>,
    pub(super) lifecycles: Vec<Arc<dyn Lifecycle>>,
    pub(super) states: Vec<Arc<dyn Any + Send + Sync>>,
    /// Each check, with the template of its banner.
    pub(super) impersonation: Vec<(Arc<dyn ImpersonationCheck>, &'static str)>,
    pub(super) tenants: Vec<Arc<dyn Tenants>>,
    pub(super) member_rows: Vec<MemberRows>,
    pub(super) deletion_errors: Vec<ErrorCode>,
    pub(super) requires_verified_email: bool,
    pub(super) sign_up_refusal: Option<&'static str>,
    pub(super) refusal: Option<ConfigError>,
}

impl Registry {
    /// The app's settings.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Whether users can have passwords.
    pub fn has_passwords(&self) -> bool {
        self.has_passwords
    }

    /// Whether there is a mailer.
    pub fn has_mailer(&self) -> bool {
        self.has_mailer
    }

    /// Declares a setting and returns its value. That is `value`, unless the app's settings came
    /// from the environment and `AURA_<PLUGIN>_<NAME>` is set. A variable that does not parse fails
    /// at startup.
    pub fn setting<T: FromStr>(&mut self, name: &str, value: T) -> T {
        let name = format!("{}_{name}", self.name.replace('-', "_"));
        let Some(text) = self.config.plugin_variable(&name) else { return value };
        text.to_str().and_then(|text| text.trim().parse().ok()).unwrap_or_else(|| {
            self.refusal.get_or_insert(ConfigError::setting(&name, "does not have a valid value"));
            value
        })
    }

    /// Makes startup fail. The error reads "the plugin `name`", followed by `problem`.
    pub fn refuse(&mut self, problem: impl Into<String>) -> &mut Self {
        self.refusal.get_or_insert(checks::fault(self.name, problem));
        self
    }

    /// Declares a dependency on another plugin. Startup fails if the app has not added that one
    /// too.
    pub fn needs(&mut self, plugin: &'static str) -> &mut Self {
        self.needs.push(plugin);
        self
    }

    /// Declares that the backend must have a record store. Declaring a [`table`](Self::table)
    /// implies this.
    pub fn needs_record_store(&mut self) -> &mut Self {
        self.needs_records = true;
        self
    }

    /// Declares a table. Its foreign keys may refer to a table declared before it, and to the
    /// tables of a plugin that this one [`needs`](Self::needs).
    pub fn table(&mut self, table: TableSpec) -> &mut Self {
        self.tables.tables.push(table);
        self.needs_record_store()
    }

    /// Sets the schema version of the plugin's tables, which is 1 by default. Raise it whenever you
    /// add a table, an optional column, a key or an index.
    pub fn version(&mut self, version: u32) -> &mut Self {
        self.tables.version = version;
        self
    }

    /// Adds a column to the user, account, session or verification table.
    pub fn field<M: Model, T: FieldType>(&mut self, field: Field<M, T>) -> &mut Self {
        self.fields.push((M::TABLE, field.name()));
        self.schema = std::mem::take(&mut self.schema).with(field);
        self
    }

    /// Declares a route. Except on a `GET`, the handler runs to completion even if the client
    /// disconnects. A panic in the handler returns 500.
    pub fn route<G: Guard, I: Input, O: Output, F>(
        &mut self,
        route: Route<G>,
        handler: impl Fn(Request<G::Output>, I) -> F + Send + Sync + 'static,
    ) -> &mut Self
    where
        F: Future<Output = Result<O>> + Send + 'static,
    {
        let route = route.handled_by(handler);
        if route.place != Place::Page || self.config.pages {
            self.routes.push(route);
        }
        self
    }

    /// Like [`route`](Self::route), for a handler that first takes a clone of the plugin's own
    /// state.
    pub fn route_with<S: Clone + Send + Sync + 'static, G: Guard, I: Input, O: Output, F>(
        &mut self,
        state: S,
        route: Route<G>,
        handler: impl Fn(S, Request<G::Output>, I) -> F + Send + Sync + 'static,
    ) -> &mut Self
    where
        F: Future<Output = Result<O>> + Send + 'static,
    {
        self.route(route, move |request, input| handler(state.clone(), request, input))
    }

    /// Declares an event that the plugin [reports](crate::UserManager::report), and the `title`
    /// under which pages show it to users.
    pub fn event(&mut self, name: &'static str, title: &'static str) -> &mut Self {
        self.events.push((name, title));
        self
    }

    /// Adds hooks, which run after the app's own.
    pub fn hooks(&mut self, hooks: impl ManagerHooks) -> &mut Self {
        self.hooks.push(Arc::new(hooks));
        self
    }

    /// Adds hooks that keep the plugin's tables consistent with changes to users. The backend must
    /// then implement [`with_steps`](crate::Backend::with_steps).
    pub fn lifecycle(&mut self, hooks: impl Lifecycle) -> &mut Self {
        self.lifecycles.push(Arc::new(hooks));
        self
    }

    /// Declares an error with which the plugin's hooks can reject a user's deletion. The OpenAPI
    /// document lists it for `DELETE me` and for any route that [deletes a
    /// user](Route::deletes_user).
    pub fn deletion_error(&mut self, error: ErrorCode) -> &mut Self {
        self.deletion_errors.push(error);
        self
    }

    /// Stores a value that the plugin's guards and functions can look up by its type, with
    /// [`plugin_state`](crate::UserManager::plugin_state).
    pub fn state(&mut self, state: impl Any + Send + Sync) -> &mut Self {
        self.states.push(Arc::new(state));
        self
    }

    /// Lets the plugin [impersonate](crate::UserManager::impersonate) users. Only one plugin per
    /// app may do so. `banner` names the [template](Self::template) that is shown above every page
    /// during an impersonation. Its variable `impersonation` has the user's `email` and the time
    /// `ends_at`.
    pub fn impersonation(
        &mut self,
        check: impl ImpersonationCheck,
        banner: &'static str,
    ) -> &mut Self {
        self.impersonation.push((Arc::new(check), banner));
        self
    }

    /// Declares that the plugin groups users into tenants, such as organizations. Only one plugin
    /// per app may do so.
    pub fn tenants(&mut self, tenants: impl Tenants) -> &mut Self {
        self.tenants.push(Arc::new(tenants));
        self
    }

    /// Declares that a row of `table` is deleted when the user in its `user` column leaves the
    /// [tenant](Tenants) in its `tenant` column. The `tenant` column needs an index.
    pub fn member_rows(
        &mut self,
        table: RecordTable,
        tenant: Column<Option<Uuid>>,
        user: Column<UserId>,
    ) -> &mut Self {
        self.member_rows.push(MemberRows { table, tenant, user });
        self
    }

    /// Turns the `require_verified_email` setting on.
    pub fn require_verified_email(&mut self) -> &mut Self {
        self.requires_verified_email = true;
        self
    }

    /// Removes sign-up from the ready-made pages, which show `reason` instead. This does not block
    /// the JSON routes: enforce it with a `before_sign_up` hook.
    pub fn hide_sign_up(&mut self, reason: &'static str) -> &mut Self {
        self.sign_up_refusal = Some(reason);
        self
    }

    /// Adds a kind of credential, such as API keys.
    pub fn credential(&mut self, kind: impl CredentialKind) -> &mut Self {
        self.credentials.push(Box::new(kind));
        self
    }

    /// Declares a scope that the plugin's credentials can have. Several plugins may declare the
    /// same scope.
    pub fn scope(&mut self, scope: Scope) -> &mut Self {
        self.scopes.push(scope);
        self
    }

    /// Lets users sign in with a name, such as a username, instead of their email address. Only one
    /// plugin per app may do so.
    pub fn login_name(&mut self, names: impl LoginName) -> &mut Self {
        self.login_names.push(Arc::new(names));
        self
    }

    /// Adds a MiniJinja template for the ready-made pages. Its name ends with `.html`, its values
    /// are HTML-escaped against XSS, and the app's theme can replace it.
    pub fn template(&mut self, name: &'static str, source: &'static str) -> &mut Self {
        self.templates.push((name, source));
        self
    }

    /// Adds [Fluent](https://projectfluent.org) messages in one language, for apps with the
    /// `languages` feature. Text in a page, an error or a [`Notice`](crate::Notice) is translated
    /// if an `en` message has the same text. Start message ids with the plugin's name, and the ids
    /// of errors with `error-` and the plugin's name.
    pub fn messages(&mut self, language: &'static str, fluent: &'static str) -> &mut Self {
        self.messages.push((language, fluent));
        self
    }

    /// Adds a section to the account page, listed in its navigation under `title`. The
    /// [template](Self::template) receives the result of `data` as its variable `data`. Return null
    /// to hide the section.
    pub fn account_section<F>(
        &mut self,
        template: &'static str,
        title: &'static str,
        data: impl Fn(Request<Authenticated>) -> F + Send + Sync + 'static,
    ) -> &mut Self
    where
        F: Future<Output = Result<Value>> + Send + 'static,
    {
        let data = Box::new(move |call: &Call<'_>, current| {
            Box::pin(data(Request::new(call, current, true))) as _
        });
        self.sections.push(Section { template, title, data });
        self
    }

    pub(super) fn filled_by(plugin: &dyn Plugin, config: &Arc<Config>, parts: &Parts) -> Self {
        let name = plugin.name();
        let mut registry = Self {
            name,
            config: Arc::clone(config),
            has_passwords: parts.passwords.is_some(),
            has_mailer: parts.mailer.is_some(),
            needs: Vec::new(),
            needs_records: false,
            schema: Schema::default(),
            fields: Vec::new(),
            tables: PluginTables::new(name, 1, Vec::new()),
            routes: Vec::new(),
            events: Vec::new(),
            scopes: Vec::new(),
            credentials: Vec::new(),
            login_names: Vec::new(),
            templates: Vec::new(),
            sections: Vec::new(),
            messages: Vec::new(),
            hooks: Vec::new(),
            lifecycles: Vec::new(),
            states: Vec::new(),
            impersonation: Vec::new(),
            tenants: Vec::new(),
            member_rows: Vec::new(),
            deletion_errors: Vec::new(),
            requires_verified_email: false,
            sign_up_refusal: None,
            refusal: None,
        };
        plugin.build(&mut registry);
        registry
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Registry").field(&self.name).finish()
    }
}
