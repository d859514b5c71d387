use std::sync::Arc;

use aura_app::plugin::{Plugin, Registry};

use crate::keys::{Keyring, WAS_CREATED, WAS_REVOKED};
use crate::settings::ApiKeys;
use crate::table::{KEYS, OWNER, TENANT};
use crate::{pages, routes, table};

macro_rules! locales {
    ($($tag:literal)*) => { [$(($tag, include_str!(concat!("../locales/", $tag, ".ftl")))),*] };
}

const LOCALES: [(&str, &str); 8] = locales!("en" "ar" "de" "es" "fr" "ja" "pt" "zh");

impl Plugin for ApiKeys {
    fn name(&self) -> &'static str {
        "api-keys"
    }

    fn build(&self, registry: &mut Registry) {
        let keys = self.clone().max_per_user(registry.setting("max_per_user", self.max_per_user));
        if let Some(problem) = keys.problem() {
            registry.refuse(problem);
        }
        for (scope, _) in &keys.scopes {
            registry.scope(*scope);
        }
        registry.table(table::spec()).version(2).member_rows(KEYS, TENANT, OWNER);
        registry
            .event(WAS_CREATED, "An API key was created")
            .event(WAS_REVOKED, "An API key was revoked");
        registry.credential(Keyring(keys.clone()));
        registry.state(Arc::new(keys));
        for (language, fluent) in LOCALES {
            registry.messages(language, fluent);
        }
        routes::declare(registry);
        pages::declare(registry);
    }
}

impl ApiKeys {
    fn problem(&self) -> Option<&'static str> {
        let is_word = self.prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let mut scopes = self.scopes.iter().enumerate();
        if !(1..=200).contains(&self.scopes.len()) {
            Some("needs 1 to 200 scopes; declare one with `.scope(..)`")
        } else if scopes.any(|(at, (scope, _))| self.scopes[..at].iter().any(|it| it.0 == *scope)) {
            Some("declares a scope twice")
        } else if !is_word || !(2..=32).contains(&self.prefix.len()) {
            Some("needs a prefix of 2 to 32 ASCII letters, digits and underscores")
        } else if !(1..=1000).contains(&self.max_per_user) {
            Some("needs a `max_per_user` from 1 to 1,000")
        } else {
            None
        }
    }
}
