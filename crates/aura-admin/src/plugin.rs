use std::sync::Arc;

use aura_app::Config;
use aura_app::plugin::{Plugin, Registry};

use crate::errors::{LAST_ADMIN, USER_CHANGED};
use crate::lifecycle::Hooks;
use crate::settings::Admin;
use crate::sign_up::SignUpPolicy;
use crate::state::{self, State};
use crate::{audit, console, pages, roles, routes};

macro_rules! locales {
    ($($tag:literal)*) => { [$(($tag, include_str!(concat!("../locales/", $tag, ".ftl")))),*] };
}

const LOCALES: [(&str, &str); 8] = locales!("en" "ar" "de" "es" "fr" "ja" "pt" "zh");

impl Plugin for Admin {
    fn name(&self) -> &'static str {
        "admin"
    }

    fn build(&self, registry: &mut Registry) {
        let state = State::new(self.checked(registry));
        let settings = &state.settings;
        registry.field(roles::ROLES);
        for table in
            [roles::table(), audit::table(), state::table()].into_iter().chain(console::tables())
        {
            registry.table(table);
        }
        for (name, title) in audit::OWN_EVENTS {
            registry.event(name, title);
        }
        for (language, fluent) in LOCALES {
            registry.messages(language, fluent);
        }
        if let Some(reason) = settings.sign_up.refusal_of_form() {
            registry.hide_sign_up(reason);
        }
        if matches!(settings.sign_up, SignUpPolicy::Domains(_)) {
            registry.require_verified_email();
        }
        let hooks = Hooks(Arc::clone(&state));
        registry.hooks(hooks.clone()).lifecycle(hooks.clone()).impersonation(hooks, pages::BANNER);
        registry.deletion_error(LAST_ADMIN).deletion_error(USER_CHANGED);
        let invites = settings.invites(registry.has_mailer());
        routes::declare(registry, invites);
        pages::declare(registry, invites);
        registry.state(state);
    }
}

impl Admin {
    pub(crate) fn invites(&self, has_mailer: bool) -> bool {
        has_mailer && self.sign_up != SignUpPolicy::Closed
    }

    /// Applies environment overrides and validates the settings. An invalid one fails at startup.
    fn checked(&self, registry: &mut Registry) -> Self {
        if self.is_outside_app {
            return Self::outside_app();
        }
        let mut admin = self
            .clone()
            .require_second_factor(
                registry.setting("require_second_factor", self.require_second_factor),
            )
            .impersonation_lifetime_seconds(
                registry
                    .setting("impersonation_lifetime_seconds", self.impersonation_lifetime_seconds),
            )
            .retention_days(registry.setting("retention_days", self.retention_days))
            .max_logged_failures_per_hour(
                registry.setting("max_logged_failures_per_hour", self.max_logged_failures_per_hour),
            );
        match registry.setting("sign_up", self.sign_up.clone()).checked(registry.has_mailer()) {
            Ok(policy) => admin.sign_up = policy,
            Err(problem) => _ = registry.refuse(problem),
        }
        if admin.require_second_factor
            && let Some(problem) = second_factor_problem(registry.config())
        {
            registry.refuse(problem);
        }
        if let Some(problem) = admin.problem() {
            registry.refuse(problem);
        }
        admin
    }
}

fn second_factor_problem(config: &Config) -> Option<&'static str> {
    match (config.totp, config.passkeys) {
        (false, false) => Some("needs `totp` or `passkeys` for its `require_second_factor`"),
        (_, true) if !config.passkeys_guard_changes => Some(
            "needs `passkeys_guard_changes` for its `require_second_factor`; without it, a password \
             is enough to add a factor beside an admin's passkey",
        ),
        _ => None,
    }
}
