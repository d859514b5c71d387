//! What Aura Auth reads from and writes to HTTP headers: the session token, the CSRF check, and the
//! client's IP address. Everything is parsed as bytes and needs no web framework.
//!
//! The settings choose among the three transports here. A transport of your own can build on them.
//!
//! ```
//! use aura_core::{SessionToken, Transport};
//! use aura_transport::BearerTransport;
//!
//! let token = SessionToken::generate()?;
//! let headers = [("authorization", format!("Bearer {}", token.expose()))];
//! assert_eq!(BearerTransport.get_tokens(&headers), [token]);
//! # Ok::<(), aura_core::AuraError>(())
//! ```

mod bearer;
mod both;
mod cookie;
mod cross_site;
mod proxies;

pub use self::bearer::BearerTransport;
pub use self::both::BearerOrCookie;
pub use self::cookie::CookieTransport;
#[doc(hidden)]
pub use self::{cross_site::CrossSitePolicy, proxies::TrustedProxies};
