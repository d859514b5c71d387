//! Helpers for testing an app that uses Aura Auth, and the [`conformance`] suite for those who
//! write a backend. It builds no database driver and no web framework.
//!
//! - [`config`]: settings for a test, on an in-memory database.
//! - [`signed_in`]: a signed-in user in one line, with no password to hash.
//! - `member`, with the feature `organizations`: the same, with a role in an organization.
//! - [`TestClock`]: a clock that moves when told to.
//! - [`CapturingMailer`]: keeps mail for the test to read.
//!
//! ```
//! use aura_manager::UserManager;
//! use aura_testkit::{CapturingMailer, signed_in};
//!
//! /// `auth` is an `AuraAuth` built from `config()`, with a clone of `mailer`.
//! async fn a_reset_link_is_mailed(auth: &impl AsRef<UserManager>, mailer: &CapturingMailer) {
//!     let ada = signed_in(auth, "ada@example.com").await;
//!     auth.as_ref().send_password_reset(&ada.user.email).await.unwrap();
//!     assert!(mailer.take(auth).await[0].link().is_some());
//! }
//! ```
#![allow(clippy::expect_used, clippy::panic, reason = "a test helper fails by panicking")]

mod clock;
pub mod conformance;
mod mailer;
#[cfg(feature = "organizations")]
mod member;
mod user;

pub use clock::TestClock;
pub use mailer::{CapturedMail, CapturingMailer};
#[cfg(feature = "organizations")]
pub use member::{TestMember, member};
pub use user::{TestUser, config, signed_in, signed_in_as};
