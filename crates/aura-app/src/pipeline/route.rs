//! What a route declares. The pipeline enforces it, and the OpenAPI document is written from it.

use aura_core::{ErrorCode, Result};
use aura_manager::RateLimit;
use futures_util::future::BoxFuture;
use serde_json::Value;

use super::Call;
use crate::guard::{Admits, Requirement};
use crate::request::{ErrorEnvelope, Need, Response};
use crate::wire::shape::Shapes;

type Handler = Box<dyn for<'a> Fn(Call<'a>) -> BoxFuture<'a, Result<Response>> + Send + Sync>;
pub(crate) type SchemaOf = fn(&mut Shapes<'_>) -> Value;
/// The name and meaning of each parameter. All are optional text.
pub(crate) type Query = &'static [(&'static str, &'static str)];

pub(crate) struct Route {
    pub(crate) method: &'static str,
    /// Without a leading slash. `{name}` stands for one segment.
    pub(crate) path: String,
    pub(crate) place: Place,
    pub(crate) access: Access,
    pub(crate) per_address: Option<RateLimit>,
    pub(crate) per_user: Option<RateLimit>,
    /// Routes with the same name here share their rate-limit counters.
    pub(crate) counted_as: Option<&'static str>,
    /// An error format that overrides the app's.
    pub(crate) envelope: Option<ErrorEnvelope>,
    /// Whether scripts on any origin may read its responses (CORS).
    pub(crate) any_origin: bool,
    /// Whether a form that is sent twice runs twice.
    #[cfg_attr(not(feature = "pages"), allow(dead_code))]
    pub(crate) repeatable: bool,
    pub(crate) handler: Handler,
    /// `None` for a page.
    pub(crate) operation: Option<Operation>,
}

/// Where a route is mounted.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "plugins"), allow(dead_code))]
pub(crate) enum Place {
    UnderPrefix,
    AtRoot,
    /// Under the prefix. Errors become a page, or a redirect to one, instead of JSON.
    Page,
}

/// Who may call a route.
#[cfg_attr(not(feature = "plugins"), allow(dead_code))]
pub(crate) enum Access {
    Anyone,
    /// Anyone, but the handler uses the session if there is one.
    Either,
    /// An OAuth callback. The `state` parameter protects it from CSRF, instead of the usual check.
    Provider,
    /// Anyone, from any site. No session is read or set.
    Sessionless,
    Guarded(Requirement, Admits),
}

impl From<Need> for Access {
    fn from(need: Need) -> Self {
        Self::Guarded(need.into(), Admits::Session(need))
    }
}

/// What the OpenAPI document says of a route.
#[derive(Default)]
pub(crate) struct Operation {
    pub(crate) summary: &'static str,
    pub(crate) query: Query,
    /// An object's schema, with a property for each further parameter of the query.
    pub(crate) typed_query: Option<SchemaOf>,
    pub(crate) body: Option<Content>,
    pub(crate) answer: (u16, Option<SchemaOf>),
    /// Whether it can also respond with a redirect.
    pub(crate) may_redirect: bool,
    /// The media type, if the response is a file.
    pub(crate) file_type: Option<&'static str>,
    /// The built-in error codes that are specific to this route, separated by spaces.
    pub(crate) errors: Vec<&'static str>,
    pub(crate) custom_errors: Vec<ErrorCode>,
    #[cfg(feature = "plugins")]
    pub(crate) deletes_user: bool,
}

/// The body that a route takes.
#[derive(Clone, Copy)]
pub(crate) struct Content {
    pub(crate) media_type: &'static str,
    pub(crate) schema: SchemaOf,
    pub(crate) required: bool,
}

/// Boxes a handler. The bound tells the compiler that the closure's future borrows from its
/// argument.
pub(crate) fn handler<F>(handle: F) -> Handler
where
    F: for<'a> Fn(Call<'a>) -> BoxFuture<'a, Result<Response>> + Send + Sync + 'static,
{
    Box::new(handle)
}

impl Route {
    /// A route under the prefix, with no rate limit of its own.
    pub(crate) fn new(
        method: &'static str,
        path: String,
        access: Access,
        handler: Handler,
    ) -> Self {
        let (per_address, per_user, counted_as, envelope, any_origin, operation) =
            Default::default();
        let place = Place::UnderPrefix;
        Self {
            method,
            path,
            place,
            access,
            per_address,
            per_user,
            counted_as,
            envelope,
            any_origin,
            repeatable: false,
            handler,
            operation,
        }
    }

    pub(crate) fn full_path(&self, prefix: &str) -> String {
        let prefix = if self.place == Place::AtRoot { "" } else { prefix.trim_end_matches('/') };
        format!("{prefix}/{}", self.path)
    }

    /// The names of the path's parameters, each with its place counted from the end.
    pub(crate) fn params(&self) -> impl Iterator<Item = (usize, &str)> {
        let segments = self.path.rsplit('/').enumerate();
        segments
            .filter_map(|(at, segment)| Some((at, segment.strip_prefix('{')?.strip_suffix('}')?)))
    }

    pub(crate) fn takes_providers_form(&self) -> bool {
        self.method == "POST" && matches!(self.access, Access::Provider)
    }
}

impl Operation {
    /// The errors that any sign-in can return, even after its credentials have been verified.
    pub(crate) const OPENING: &str = "invalid_credentials user_disabled email_not_verified \
                                      two_factor_required refused user_not_found field_taken";
    pub(crate) const HASHING: &str = "overloaded rate_limited";
}

#[cfg(feature = "plugins")]
type SectionData = dyn Fn(&Call<'_>, std::sync::Arc<aura_manager::Authenticated>) -> BoxFuture<'static, Result<Value>>
    + Send
    + Sync;

/// A plugin's part of the account page.
#[cfg(feature = "plugins")]
#[cfg_attr(not(feature = "pages"), allow(dead_code))]
pub(crate) struct Section {
    pub(crate) template: &'static str,
    pub(crate) title: &'static str,
    pub(crate) data: Box<SectionData>,
}
