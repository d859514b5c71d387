//! Sends Aura Auth's mail over SMTP, with rustls.
//!
//! With an adapter's `smtp` feature on, setting `smtp_url` and `mail_from` is all it takes.
//!
//! ```
//! let config = aura_core::Config::default()
//!     .smtp_url("smtps://user:password@mail.example.com")
//!     .mail_from("Bookshop <hello@example.com>");
//! ```
//!
//! [`SmtpMailer`] lists the forms of the URL.

mod connection;
mod dialogue;
mod helo;
mod mailer;
mod server;

pub use mailer::SmtpMailer;
