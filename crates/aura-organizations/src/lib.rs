//! Organizations (teams or tenants) with members, roles and invitations for Aura Auth.
//!
//! Turn on the `organizations` feature of `aura-axum` or `aura-actix`, and pass [`Organizations`]
//! to the builder:
//!
//! ```
//! use aura_app::{AuraAuth, Config};
//! use aura_organizations::Organizations;
//!
//! let builder = AuraAuth::builder(Config::default()).plugin(Organizations::new());
//! ```
//!
//! Then guard your routes under a path such as `/orgs/{id}` with [`IsMember`], which gives the
//! handler a [`Membership`]. [`OrganizationManager`] does from code what the plugin's routes do.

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
