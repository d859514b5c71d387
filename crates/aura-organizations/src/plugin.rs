use std::sync::Arc;

use aura_app::plugin::{Plugin, Registry};

use crate::errors::LAST_OWNER;
use crate::lifecycle::{Departures, Memberships};
use crate::settings::Organizations;
use crate::{events, pages, routes, tables};

macro_rules! locales {
    ($($tag:literal)*) => { [$(($tag, include_str!(concat!("../locales/", $tag, ".ftl")))),*] };
}

const LOCALES: [(&str, &str); 8] = locales!("en" "ar" "de" "es" "fr" "ja" "pt" "zh");

impl Plugin for Organizations {
    fn name(&self) -> &'static str {
        "organizations"
    }

    fn build(&self, registry: &mut Registry) {
        let departures = Departures::default();
        registry.hooks(departures.clone()).lifecycle(departures).deletion_error(LAST_OWNER);
        for (name, title) in events::TITLES {
            registry.event(name, title);
        }
        if self.is_outside_app {
            return;
        }
        let settings = self.with_environment(registry);
        if let Some(problem) = settings.problem() {
            registry.refuse(problem);
        }
        registry.version(self.fields.version()).table(self.fields.table.clone());
        for table in tables::others() {
            registry.table(table);
        }
        for (language, fluent) in LOCALES {
            registry.messages(language, fluent);
        }
        routes::declare(registry);
        pages::declare(registry);
        registry.tenants(Memberships).state(Arc::new(settings));
    }
}

impl Organizations {
    fn with_environment(&self, registry: &mut Registry) -> Self {
        self.clone()
            .max_members(registry.setting("max_members", self.max_members))
            .max_per_user(registry.setting("max_per_user", self.max_per_user))
            .invitation_days(registry.setting("invitation_days", self.invitation_days))
            .invitations_per_hour(
                registry.setting("invitations_per_hour", self.invitations_per_hour),
            )
    }
}
