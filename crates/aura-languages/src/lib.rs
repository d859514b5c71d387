//! Translations of Aura Auth's pages and mails: Arabic, Chinese, English, French, German, Japanese,
//! Portuguese and Spanish. The translations were written by a language model.
//!
//! Turn on the adapter's `languages` feature to use them. [`Languages`] adds a language, overrides
//! a message, or lets the app choose the language.
//!
//! ```
//! use aura_languages::Languages;
//!
//! // Pass this to the builder's `languages`.
//! let languages = Languages::default().messages("de", "sign-in = Einloggen");
//! ```

mod catalog;
mod languages;
mod negotiation;
mod source;

// What `aura-app` needs in order to translate. It is not part of the public API.
#[doc(hidden)]
pub use catalog::Catalog;
pub use languages::Languages;
