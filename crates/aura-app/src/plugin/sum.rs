//! Merges the declarations of all of an app's plugins.

use std::sync::Arc;

use aura_core::records::PluginTables;
use aura_core::{Config, ConfigError, ErrorCode, Schema};
use aura_manager::Parts;

use super::checks;
use super::registry::{Plugin, Registry};
use crate::pipeline::{self, Section};
use crate::request::{CredentialKind, Scope};

/// Adds a plugin's fields, tables and hooks to a manager that serves no routes, such as the CLI's.
///
/// # Errors
///
/// A [`ConfigError`] if the plugin's declarations are invalid.
pub fn add_to_parts(
    plugin: impl Plugin,
    config: &Config,
    parts: &mut Parts,
) -> Result<(), ConfigError> {
    Plugins::build(&[Box::new(plugin)], config, parts).map(drop)
}

/// What all of an app's plugins add, besides the manager's parts.
#[derive(Default)]
pub(crate) struct Plugins {
    /// Each with its plugin's name.
    routes: Vec<(&'static str, pipeline::Route)>,
    needs_records: Option<&'static str>,
    needs_joint_writes: Option<&'static str>,
    requires_verified_email: bool,
    deletion_errors: Vec<ErrorCode>,
    sign_up_refusal: Option<&'static str>,
    impersonation_banner: Option<&'static str>,
    pub(crate) event_titles: Vec<(&'static str, &'static str)>,
    pub(crate) scopes: Vec<Scope>,
    pub(crate) credentials: Vec<Box<dyn CredentialKind>>,
    templates: Vec<(&'static str, &'static str)>,
    pub(crate) sections: Vec<Section>,
    pub(crate) messages: Vec<(&'static str, &'static str)>,
}

impl Plugins {
    /// Has each plugin declare itself, and adds its fields, tables and hooks to `parts`.
    pub(crate) fn build(
        plugins: &[Box<dyn Plugin>],
        config: &Config,
        parts: &mut Parts,
    ) -> Result<Self, ConfigError> {
        let shared = Arc::new(config.clone());
        let all =
            Vec::from_iter(plugins.iter().map(|it| Registry::filled_by(&**it, &shared, parts)));
        checks::declarations(&all, config, &parts.schema)?;
        let (mut sum, mut tables) = (Self::default(), Vec::new());
        for one in all {
            parts.schema = std::mem::take(&mut parts.schema).with_fields_of(one.schema);
            parts.hooks.extend(one.hooks);
            sum.needs_joint_writes =
                sum.needs_joint_writes.or(one.lifecycles.first().map(|_| one.name));
            parts.lifecycles.extend(one.lifecycles);
            parts.tenants = parts.tenants.take().or(one.tenants.into_iter().next());
            parts.member_rows.extend(one.member_rows);
            parts.plugin_states.extend(one.states);
            for (check, banner) in one.impersonation {
                (parts.impersonation, sum.impersonation_banner) = (Some(check), Some(banner));
            }
            sum.requires_verified_email |= one.requires_verified_email;
            sum.sign_up_refusal = sum.sign_up_refusal.or(one.sign_up_refusal);
            sum.deletion_errors.extend(one.deletion_errors);
            sum.event_titles.extend(one.events);
            parts.login_name = parts.login_name.take().or(one.login_names.into_iter().next());
            tables.extend(Some(one.tables).filter(|declared| !declared.tables.is_empty()));
            sum.needs_records = sum.needs_records.or(one.needs_records.then_some(one.name));
            sum.routes.extend(one.routes.into_iter().map(|route| (one.name, route)));
            sum.scopes.extend(one.scopes);
            sum.credentials.extend(one.credentials);
            sum.templates.extend(one.templates);
            sum.sections.extend(one.sections);
            sum.messages.extend(one.messages);
        }
        PluginTables::sort(&mut tables);
        parts.schema =
            tables.into_iter().fold(std::mem::take(&mut parts.schema), Schema::with_tables);
        Ok(sum)
    }

    /// Turns on the settings that plugins require.
    pub(crate) fn adjust(&self, mut config: Config) -> Config {
        config.require_verified_email |= self.requires_verified_email;
        config
    }

    #[cfg(feature = "pages")]
    pub(crate) fn page_additions(&self) -> aura_pages::Additions<'_> {
        let Self { sign_up_refusal, impersonation_banner, .. } = *self;
        aura_pages::Additions { templates: &self.templates, sign_up_refusal, impersonation_banner }
    }

    pub(crate) fn check_backend(
        &self,
        backend: &dyn aura_core::Backend,
    ) -> Result<(), ConfigError> {
        self.needs_records.map_or(Ok(()), |plugin| checks::backend(plugin, backend))?;
        self.needs_joint_writes.map_or(Ok(()), |plugin| checks::joint_writes(plugin, backend))
    }

    /// Adds the plugins' routes to Aura's own.
    pub(crate) fn add_routes(
        &mut self,
        mut routes: Vec<pipeline::Route>,
        prefix: &str,
    ) -> Result<Vec<pipeline::Route>, ConfigError> {
        checks::routes(&routes, &self.routes, prefix)?;
        routes.extend(self.routes.drain(..).map(|(_, route)| route));
        for route in &mut routes {
            let is_own = route.method == "DELETE" && route.path == "me";
            if let Some(operation) = route.operation.as_mut().filter(|it| is_own || it.deletes_user)
            {
                operation.custom_errors.extend(&self.deletion_errors);
            }
        }
        Ok(routes)
    }
}
