//! Roles and permissions, an admin console, an audit log and a sign-up policy for Aura Auth.
//!
//! An app turns on its adapter's `admin` feature, hands [`Admin`] to the builder, and guards its routes
//! with [`HasPermission`] or [`HasRole`]. [`AdminManager`] does from code what the console does.

mod audit;
mod console;
mod errors;
mod guards;
mod lifecycle;
mod pages;
pub mod permissions;
mod plugin;
mod rights;
mod roles;
mod routes;
mod settings;
mod sign_up;
mod state;

pub use aura_app::plugin::{Permission, Role};

pub use audit::{AuditEvent, EventFilter};
pub use console::{
    AdminManager, EventExport, Invitation, SessionSummary, SignInMethod, Suspension, UserDetails,
    UserSummary,
};
pub use guards::{HasPermission, HasRole};
pub use rights::Rights;
pub use settings::{ADMIN, Admin};
pub use sign_up::SignUpPolicy;
