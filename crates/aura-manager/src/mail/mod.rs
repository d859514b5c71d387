//! Mail: composing, wording, rendering and sending.

mod console;
mod layout;
mod letters;
mod notices;
mod outbox;
mod wording;

pub use console::ConsoleMailer;
pub(crate) use letters::page_link;
pub(crate) use outbox::Outbox;

pub(crate) const NEEDS_MAILER: &str = "needs a mailer; set `smtp_url`, or hand one to the builder";
