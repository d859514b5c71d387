//! Roles and permissions (RBAC), an admin console, an audit log and a sign-up policy for Aura Auth.
//!
//! Turn on the `admin` feature of `aura-axum` or `aura-actix`, declare your roles, and pass
//! [`Admin`] to the builder:
//!
//! ```
//! use aura_admin::{Admin, Permission, Role};
//! use aura_app::{AuraAuth, Config};
//!
//! const PUBLISH: Permission = Permission::new("posts:publish");
//! const EDITOR: Role = Role::new("editor", &[PUBLISH]);
//!
//! let builder = AuraAuth::builder(Config::default()).plugin(Admin::new().role(EDITOR));
//! ```
//!
//! Then guard your routes with [`HasPermission`] or [`HasRole`], which give the handler the
//! request's [`Rights`]. [`AdminManager`] does from code what the admin console does, such as
//! granting a role.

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
