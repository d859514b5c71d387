//! Ready-made pages for Aura Auth: sign-in, sign-up, recovery, second factor and account.
//!
//! With the adapter's `pages` feature on, the `pages` setting serves them under
//! `<route_prefix>/ui/`. [`Theme`] replaces any of their text or templates.
//!
//! ```
//! use aura_core::Config;
//! use aura_pages::Theme;
//!
//! // The pages need `base_url` and the session cookie.
//! let config = Config::default()
//!     .base_url("https://app.example.com")
//!     .cookie_transport(true)
//!     .pages(true);
//!
//! // Pass this to the builder's `theme`.
//! let theme = Theme::default().text("Sign in", "Log in").css("body { font-family: serif; }");
//! ```

mod device;
mod handlers;
mod request;
mod site;
mod stamp;
mod theme;
mod words;

pub use theme::Theme;
// What `aura-app` needs in order to serve the pages. It is not part of the public API.
#[doc(hidden)]
pub use {
    handlers::is_secret,
    request::{Answer, PageRequest, SectionData, Visitor},
    site::{Additions, Site},
    stamp::STAMP_FIELD,
};
