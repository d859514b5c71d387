//! Organizations with members, roles and invitations for Aura Auth.
//!
//! An app turns on its adapter's `organizations` feature, hands [`Organizations`] to the builder, and
//! guards the routes under `/orgs/{id}` with [`IsMember`], which gives the handler a [`Membership`].
//! [`OrganizationManager`] does from code what the plugin's routes do.

mod errors;
mod events;
mod guard;
mod hooks;
mod lifecycle;
mod manager;
mod membership;
mod names;
mod organization;
mod pages;
pub mod permissions;
mod plugin;
mod roles;
mod routes;
mod settings;
mod tables;

pub use aura_app::plugin::{Permission, Role};

pub use guard::IsMember;
pub use hooks::{Change, OrganizationHooks};
pub use manager::{Invitation, Member, OrganizationManager};
pub use membership::Membership;
pub use organization::{
    NewOrganization, Organization, OrganizationChanges, OrganizationField, UserOrganization,
};
pub use roles::{ADMIN, MEMBER, OWNER};
pub use settings::Organizations;
