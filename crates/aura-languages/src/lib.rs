//! The pages and mails of Aura Auth in Arabic, Chinese, English, French, German, Japanese, Portuguese
//! and Spanish. The translations are model-written.
//!
//! [`Languages`] adds a language, changes a sentence, or has the app choose the language.

mod catalog;
mod languages;
mod negotiation;
mod source;

// How `aura-app` translates. It is not part of the public API.
#[doc(hidden)]
pub use catalog::Catalog;
pub use languages::Languages;
