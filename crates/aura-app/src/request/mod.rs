//! One request and its response, whichever framework carries them.

mod auth;
mod envelope;
mod head;
mod impersonation;
mod principal;
mod refusal;
mod report;
mod response;
mod state;

pub use auth::RequestAuth;
pub use envelope::{ErrorEnvelope, ErrorParts};
#[cfg(feature = "plugins")]
pub(crate) use head::find_param;
pub use head::{Head, decode_param};
#[cfg_attr(not(feature = "plugins"), allow(unreachable_pub))]
pub use principal::CredentialKind;
pub use principal::{Principal, Scope};
pub use report::ErrorReport;
pub use response::{Response, Unfinished};
pub use state::{Need, RequestState};
