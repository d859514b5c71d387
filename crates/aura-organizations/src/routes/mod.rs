//! The JSON routes. Every route under `organizations/{id}` is declared through [`within`], and so
//! is guarded by [`IsMember`].

mod invitations;
mod members;
mod organizations;

use aura_app::plugin::{Registry, Request, Route};
use aura_app::uuid::Uuid;
use aura_app::{AuraError, Guard, RateLimit, Result};

use crate::errors::CHANGED;
use crate::guard::IsMember;
use crate::manager::OrganizationManager;
use crate::membership::Membership;

pub(crate) fn declare(registry: &mut Registry) {
    organizations::declare(registry);
    members::declare(registry);
    if registry.has_mailer() {
        invitations::declare(registry);
    }
}

type Method = fn(&str, IsMember) -> Route<IsMember>;

fn within(method: Method, path: &str, guard: IsMember, summary: &'static str) -> Route<IsMember> {
    let route = method(&format!("organizations/{{id}}{path}"), guard);
    route.summary(summary).builtin_errors("permission_denied second_factor_missing")
}

/// Declares what any change can fail with.
fn change<G: Guard>(route: Route<G>) -> Route<G> {
    let codes = "impersonation_restricted reauthentication_required rate_limited refused conflict";
    route.builtin_errors(codes).error(CHANGED)
}

/// Tokens are too long to brute-force. This rate limit only bounds the database reads.
pub(crate) fn limit_tokens<G: Guard>(route: Route<G>) -> Route<G> {
    route.rate_limit(RateLimit::per_minute(300)).counted_as("organization invitations")
}

/// The manager for the request's session, and the id of its organization.
pub(crate) fn acting(request: &Request<Membership>) -> Result<(OrganizationManager, Uuid)> {
    let current = request.caller.session().ok_or(AuraError::NotAuthenticated)?;
    Ok((OrganizationManager::acting(request.manager(), current)?, request.caller.organization.id))
}

/// Like `acting`, for a route that lists. The manager checks no permission: the guard has done
/// that, and the caller may be an API key with no session.
fn reading(request: &Request<Membership>) -> Result<(OrganizationManager, Uuid)> {
    Ok((OrganizationManager::of(request.manager())?, request.caller.organization.id))
}
