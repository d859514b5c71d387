use std::sync::Arc;

use aura_app::plugin::{Plugin, Registry};

use crate::names::{ByUsername, LOOK, USERNAME, Usernames, WAS_CHANGED};
use crate::{pages, routes};

macro_rules! locales {
    ($($tag:literal)*) => { [$(($tag, include_str!(concat!("../locales/", $tag, ".ftl")))),*] };
}

const LOCALES: [(&str, &str); 8] = locales!("en" "ar" "de" "es" "fr" "ja" "pt" "zh");

impl Plugin for Usernames {
    fn name(&self) -> &'static str {
        "usernames"
    }

    fn build(&self, registry: &mut Registry) {
        registry.state(Arc::new(self.clone()));
        registry.field(USERNAME).field(LOOK).needs_record_store();
        registry.event(WAS_CHANGED, "Your username was changed").login_name(ByUsername);
        for (language, fluent) in LOCALES {
            registry.messages(language, fluent);
        }
        routes::declare(registry);
        pages::declare(registry);
    }
}
