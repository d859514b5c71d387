//! An optional, unique username for each user of Aura Auth, and sign-in with it.
//!
//! Turn on the `usernames` feature of `aura-axum` or `aura-actix`, and pass [`Usernames`] to the
//! builder:
//!
//! ```
//! use aura_app::{AuraAuth, Config};
//! use aura_usernames::Usernames;
//!
//! let builder = AuraAuth::builder(Config::default()).plugin(Usernames::new());
//! ```
//!
//! Read a user's username with the field [`USERNAME`]. [`UsernameManager`] sets usernames and finds
//! users by them, and [`Username`] describes which names are valid.

mod names;
mod pages;
mod plugin;
mod routes;
mod username;

pub use names::{USERNAME, UsernameManager, Usernames};
pub use username::Username;
