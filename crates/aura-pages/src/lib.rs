//! Ready-made pages for Aura Auth: sign-in, sign-up, recovery, second factor and account.
//!
//! With an adapter's `pages` feature on, the `pages` setting serves them under
//! `<route_prefix>/ui/`. [`Theme`] replaces any of their text or templates.

mod device;
mod handlers;
mod request;
mod site;
mod stamp;
mod theme;
mod words;

pub use theme::Theme;
// How `aura-app` serves the pages. It is not part of the public API.
#[doc(hidden)]
pub use {
    handlers::is_secret,
    request::{Answer, PageRequest, SectionData, Visitor},
    site::{Additions, Site},
    stamp::STAMP_FIELD,
};
