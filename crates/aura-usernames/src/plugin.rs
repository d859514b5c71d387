use std::sync::Arc;

use aura_app::plugin::{Plugin, Registry};

use crate::names::{ByUsername, LOOK, USERNAME, Usernames, WAS_CHANGED};
use crate::{pages, routes};

impl Plugin for Usernames {
    fn name(&self) -> &'static str {
        "usernames"
    }

    fn build(&self, registry: &mut Registry) {
        let names = Arc::new(self.clone());
        registry.field(USERNAME).field(LOOK).needs_record_store();
        registry.event(WAS_CHANGED).login_name(ByUsername);
        routes::declare(registry, &names);
        pages::declare(registry, &names);
    }
}
