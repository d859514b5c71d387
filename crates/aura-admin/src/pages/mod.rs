//! The admin console's built-in pages, and its sections of the account page.

mod account;
mod events;
mod invitations;
mod user;
mod users;

use aura_app::plugin::{Permission, Registry, Request, View};
use aura_app::serde_json::{Map, Value};
use aura_app::{AuraError, Result};

use crate::console::AdminManager;
use crate::guards::InConsole;
use crate::permissions::{CONSOLE, INVITE_USERS, RESET_PASSWORDS};
use crate::rights::Rights;

pub(crate) const BANNER: &str = "admin-banner.html";

macro_rules! templates {
    ($($name:literal)*) => { [$((concat!($name, ".html"), include_str!(concat!("../../templates/", $name, ".html")))),*] };
}

const TEMPLATES: [(&str, &str); 11] = templates!(
    "activity" "administration" "admin-banner" "admin-event-list" "admin-events" "admin-invitations"
    "admin-layout" "admin-new-user" "admin-user" "admin-users" "join"
);

pub(crate) fn declare(registry: &mut Registry, invites: bool) {
    for (name, source) in TEMPLATES {
        registry.template(name, source);
    }
    account::declare(registry);
    events::declare(registry);
    users::declare(registry);
    user::declare(registry);
    if invites {
        invitations::declare(registry);
    }
}

fn needing(permission: Permission) -> InConsole {
    InConsole { permission, is_page: true }
}

/// Tells the templates which of the admin console's buttons to show, by permission.
fn may(console: &AdminManager, rights: &Rights) -> Value {
    let is_offered = |permission| match permission {
        INVITE_USERS => console.invites(),
        RESET_PASSWORDS => console.mails_passwords(),
        _ => true,
    };
    let shown = CONSOLE
        .iter()
        .filter(|it| is_offered(**it) && console.settings().allows(rights.user(), **it));
    Value::Object(Map::from_iter(shown.map(|it| (it.name().to_owned(), true.into()))))
}

/// Renders a page of the admin console. An error that signing in again would fix is returned
/// instead, for Aura's page error handler.
fn page(
    request: &Request<Rights>,
    template: &'static str,
    mut data: Value,
    error: Option<AuraError>,
) -> Result<View> {
    data["may"] = may(&AdminManager::for_request(request)?, &request.caller);
    match error {
        None => Ok(View::new(template, data)),
        Some(
            error @ (AuraError::NotAuthenticated
            | AuraError::ReauthenticationRequired
            | AuraError::SecondFactorMissing),
        ) => Err(error),
        Some(error) => Ok(View::with_error(template, data, error)),
    }
}
