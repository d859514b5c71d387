//! The ready-made pages, and the section of the account page that leads to them.

mod accept;
mod invitations;
mod list;
mod members;
mod settings;

use aura_app::plugin::{Paging, Registry, Request, View};
use aura_app::serde_json::{Map, Value, json};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::errors::{NO_INVITATION, NO_MEMBER, NO_ORGANIZATION};
use crate::membership::Membership;
use crate::permissions::{self, INVITE, REQUIRE_SECOND_FACTOR};

macro_rules! templates {
    ($($name:literal)*) => { [$((concat!($name, ".html"), include_str!(concat!("../../templates/", $name, ".html")))),*] };
}

const TEMPLATES: [(&str, &str); 8] = templates!(
    "accept-invitation" "organization-invitations" "organization-layout" "organization-list"
    "organization-members" "organization-parts" "organization-settings" "organizations"
);

pub(crate) fn declare(registry: &mut Registry) {
    for (name, source) in TEMPLATES {
        registry.template(name, source);
    }
    list::declare(registry);
    settings::declare(registry);
    members::declare(registry);
    if registry.has_mailer() {
        invitations::declare(registry);
        accept::declare(registry);
    }
}

#[derive(Default, Deserialize, JsonSchema)]
struct PageQuery {
    after: Option<Uuid>,
    done: Option<String>,
}

impl PageQuery {
    fn paging(&self) -> Paging {
        Paging::default().after(self.after)
    }
}

/// Renders a template, with the error if the user can fix it in the form. An error that needs a
/// sign-in, or that says something no longer exists, is returned for Aura's page error handler.
fn view(template: &'static str, data: Value, error: Option<AuraError>) -> Result<View> {
    match error {
        None => Ok(View::new(template, data)),
        Some(
            error @ (AuraError::NotAuthenticated
            | AuraError::ReauthenticationRequired
            | AuraError::SecondFactorMissing
            | AuraError::EmailNotVerified
            | AuraError::InvalidToken
            | AuraError::Custom(NO_ORGANIZATION | NO_MEMBER | NO_INVITATION)),
        ) => Err(error),
        Some(error) => Ok(View::with_error(template, data, error)),
    }
}

/// Like `view`, for one organization's page. It adds the member's role and permissions to the data.
fn page(
    request: &Request<Membership>,
    template: &'static str,
    mut data: Value,
    error: Option<AuraError>,
) -> Result<View> {
    let (manager, Membership { settings, organization, role, .. }) =
        (request.manager(), &*request.caller);
    let is_offered = |permission| match permission {
        INVITE => manager.has_mailer(),
        REQUIRE_SECOND_FACTOR => {
            manager.config().totp || manager.config().passkeys || organization.require_second_factor
        }
        _ => true,
    };
    let may = permissions::ALL
        .into_iter()
        .filter(|it| is_offered(*it) && settings.roles.allows(role, *it));
    let held =
        settings.roles.all.iter().map(|it| it.name()).filter(|it| settings.roles.covers(role, it));
    data["may"] = Map::from_iter(may.map(|it| (it.name().to_owned(), true.into()))).into();
    data["roles"] = held.collect();
    data["role"] = json!(role);
    data["user_id"] = json!(request.caller.user().id);
    data["organization"] = json!({
        "id": organization.id,
        "name": organization.name,
        "slug": organization.slug,
        "require_second_factor": organization.require_second_factor,
    });
    view(template, data, error)
}
