//! An optional, unique username for each user of Aura Auth, and sign-in with it.
//!
//! An app turns on its adapter's `usernames` feature, hands [`Usernames`] to the builder, and reads a
//! user's with [`USERNAME`].

mod names;
mod pages;
mod plugin;
mod routes;
mod username;

pub use names::{USERNAME, UsernameManager, Usernames};
pub use username::Username;
