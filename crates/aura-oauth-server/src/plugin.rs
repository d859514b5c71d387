use std::sync::Arc;

use aura_app::plugin::{Plugin, Registry};

use crate::grants::AccessTokens;
use crate::settings::OAuthServer;
use crate::state::State;
use crate::{events, pages, routes, tables};

macro_rules! locales {
    ($($tag:literal)*) => { [$(($tag, include_str!(concat!("../locales/", $tag, ".ftl")))),*] };
}

const LOCALES: [(&str, &str); 8] = locales!("en" "ar" "de" "es" "fr" "ja" "pt" "zh");

impl Plugin for OAuthServer {
    fn name(&self) -> &'static str {
        "oauth-server"
    }

    fn build(&self, registry: &mut Registry) {
        let state = match State::new(self.with_environment(registry), registry.config()) {
            Ok(state) => Arc::new(state),
            Err(problem) => {
                registry.refuse(problem);
                return;
            }
        };
        for table in tables::all() {
            registry.table(table);
        }
        for (name, title) in events::TITLES {
            registry.event(name, title);
        }
        for (language, fluent) in LOCALES {
            registry.messages(language, fluent);
        }
        for (scope, _) in state.resources.iter().flat_map(|resource| &resource.declared.scopes) {
            registry.scope(*scope);
        }
        routes::declare(registry, &state);
        pages::declare(registry, &state);
        if state.resources.iter().any(|resource| resource.path.is_some()) {
            registry.credential(AccessTokens(Arc::clone(&state)));
        }
        registry.state(state);
    }
}

impl OAuthServer {
    fn with_environment(&self, registry: &mut Registry) -> Self {
        let mut settings = self.clone();
        for (name, value) in [
            ("access_token_lifetime_seconds", &mut settings.access_token_lifetime_seconds),
            ("jwt_lifetime_seconds", &mut settings.jwt_lifetime_seconds),
            ("refresh_token_days", &mut settings.refresh_token_days),
            ("key_rotation_days", &mut settings.key_rotation_days),
            ("registrations_per_hour", &mut settings.registrations_per_hour),
        ] {
            *value = registry.setting(name, *value);
        }
        settings.dynamic_registration(
            registry.setting("dynamic_registration", self.dynamic_registration),
        )
    }
}
