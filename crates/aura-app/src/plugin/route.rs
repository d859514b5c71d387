//! How a plugin declares a route.

use std::fmt;
use std::sync::Arc;

use aura_core::{AuraError, ErrorCode, Result, async_trait};
use aura_manager::{RateLimit, contained};

use super::input::Input;
use super::output::Output;
use super::request::Request;
use crate::guard::{Admits, Guard, GuardRequest, Requirement};
use crate::pipeline::{self, Access, Call, Operation, Place};
use crate::request::{ErrorEnvelope, Response};

/// The guard of a route that anyone may call.
#[derive(Clone, Copy, Debug)]
pub struct Anyone;

#[async_trait]
impl Guard for Anyone {
    type Output = ();

    async fn check(&self, _: GuardRequest<'_>) -> Result<()> {
        Ok(())
    }

    fn admits(&self) -> Admits {
        Admits::Anyone
    }
}

/// Declares a route's method and path, who may call it, and its rate limits. These checks run
/// before the handler, in this order: the body's size, the cross-site (CSRF) check, the rate limit
/// per IP address, the guard, the rate limit per user, and the parsing of the body.
///
/// A path has no leading slash, and goes under `route_prefix`. Its segments are ASCII letters,
/// digits and `-._~`, or a `{parameter}`.
///
/// ```
/// use aura_app::plugin::Route;
/// use aura_app::{ErrorCode, RateLimit, Scope};
///
/// const NO_NOTE: ErrorCode = ErrorCode::new(404, "note_not_found", "Note not found");
///
/// let route = Route::delete("notes/{id}", Scope::new("notes:write"))
///     .summary("Delete a note.")
///     .rate_limit_per_user(RateLimit::per_minute(30))
///     .error(NO_NOTE);
/// ```
#[must_use]
pub struct Route<G> {
    method: &'static str,
    path: String,
    place: Place,
    guard: G,
    is_sessionless: bool,
    per_address: Option<RateLimit>,
    per_user: Option<RateLimit>,
    counted_as: Option<&'static str>,
    envelope: Option<ErrorEnvelope>,
    any_origin: bool,
    repeatable: bool,
    operation: Operation,
}

macro_rules! methods {
    ($($(#[$doc:meta])* $name:ident: $method:literal,)*) => {$(
        $(#[$doc])*
        pub fn $name(path: &str, guard: G) -> Self {
            Self::new($method, path.to_owned(), Place::UnderPrefix, guard)
        }
    )*};
}

impl<G: Guard> Route<G> {
    methods! {
        /// A `GET`, which also serves `HEAD`. It must not change anything, because it has no CSRF
        /// check.
        get: "GET",
        /// A `POST`.
        post: "POST",
        /// A `PUT`.
        put: "PUT",
        /// A `PATCH`.
        patch: "PATCH",
        /// A `DELETE`.
        delete: "DELETE",
    }

    /// A page at `ui/<name>`, served only while the ready-made pages are on. If the guard needs a
    /// sign-in, the browser is redirected to one. Any other error is shown as a page.
    pub fn page(name: &str, guard: G) -> Self {
        Self::new("GET", format!("ui/{name}"), Place::Page, guard)
    }

    /// Like [`page`](Self::page), for the form that is posted to that page. A double click runs the
    /// handler only once. If the guard needs a new sign-in, the form is resumed after it. A page
    /// that the handler returns is reached by a redirect (post/redirect/get).
    pub fn form(name: &str, guard: G) -> Self {
        Self::new("POST", format!("ui/{name}"), Place::Page, guard)
    }

    /// Runs a form's handler for both clicks of a double click, instead of replaying the first
    /// response. Use it when the response holds something single-use.
    pub fn repeatable(self) -> Self {
        Self { repeatable: true, ..self }
    }

    /// Serves it at the root of the site and not under the prefix, as `.well-known` paths need.
    pub fn at_root(self) -> Self {
        Self { place: Place::AtRoot, ..self }
    }

    /// Describes the route in the OpenAPI document. The first sentence becomes its title.
    pub fn summary(mut self, summary: &'static str) -> Self {
        self.operation.summary = summary;
        self
    }

    /// Sets a rate limit per IP address, whether or not the client is signed in. Clients whose IP
    /// address is unknown share one counter.
    pub fn rate_limit(self, limit: RateLimit) -> Self {
        Self { per_address: Some(limit), ..self }
    }

    /// Sets a rate limit per user, which counts the requests that pass the guard.
    pub fn rate_limit_per_user(self, limit: RateLimit) -> Self {
        Self { per_user: Some(limit), ..self }
    }

    /// Shares rate-limit counters with every route that uses the same name, such as a JSON route
    /// and its HTML form. They should declare the same limits.
    pub fn counted_as(self, name: &'static str) -> Self {
        Self { counted_as: Some(name), ..self }
    }

    /// Declares a custom error that the handler can return, for the OpenAPI document.
    pub fn error(mut self, error: ErrorCode) -> Self {
        self.operation.custom_errors.push(error);
        self
    }

    /// Declares built-in errors that the handler can return, as codes separated by spaces, for the
    /// OpenAPI document. The errors of the guard, the rate limits and the body are listed already.
    pub fn builtin_errors(mut self, codes: &'static str) -> Self {
        self.operation.errors.push(codes);
        self
    }

    /// Overrides the app's error format on this route, for a protocol that prescribes its own.
    pub fn error_envelope(self, envelope: ErrorEnvelope) -> Self {
        Self { envelope: Some(envelope), ..self }
    }

    /// Declares that the handler deletes a user, and so can fail with any plugin's
    /// [`deletion_error`](super::Registry::deletion_error).
    pub fn deletes_user(mut self) -> Self {
        self.operation.deletes_user = true;
        self
    }

    fn new(method: &'static str, path: String, place: Place, guard: G) -> Self {
        let (is_sessionless, per_address, per_user, counted_as, operation) = Default::default();
        Self {
            method,
            path,
            place,
            guard,
            is_sessionless,
            per_address,
            per_user,
            counted_as,
            envelope: None,
            any_origin: false,
            repeatable: false,
            operation,
        }
    }

    pub(super) fn handled_by<I: Input, O: Output, F>(
        self,
        handle: impl Fn(Request<G::Output>, I) -> F + Send + Sync + 'static,
    ) -> pipeline::Route
    where
        F: Future<Output = Result<O>> + Send + 'static,
    {
        let Self {
            method,
            path,
            place,
            guard,
            per_address,
            per_user,
            counted_as,
            envelope,
            any_origin,
            repeatable,
            mut operation,
            ..
        } = self;
        I::describe(&mut operation);
        O::describe(&mut operation);
        operation.custom_errors.extend(guard.errors());
        let admits = guard.admits();
        let access = match self.is_sessionless {
            true => Access::Sessionless,
            false => Access::Guarded(Requirement::of(guard), admits),
        };
        let (is_sessionless, shared) = (self.is_sessionless, Arc::new((handle, I::fields())));
        let handler = pipeline::handler(move |call| {
            let shared = Arc::clone(&shared);
            Box::pin(async move {
                if is_sessionless {
                    call.auth.state.grant(Arc::new(()));
                }
                let run = async {
                    let (handle, fields) = &*shared;
                    let (caller, input) = (call.auth.state.granted()?, I::read(&call, fields)?);
                    let answer =
                        handle(Request::new(&call, caller, admits != Admits::Anyone), input);
                    match method {
                        "GET" => answer.await,
                        // Otherwise a client could disconnect between a change and its event, and
                        // so keep the change out of the audit log.
                        _ => call.manager().run_uncancellable(|_| answer).await,
                    }
                };
                match contained("a plugin's handler", run).await {
                    Ok(output) => output.write(&call),
                    Err(error) if place == Place::Page => Err(error),
                    Err(error) => locate_faults(error, &call, I::PLACE),
                }
            })
        });
        // The OpenAPI document leaves out the pages, and so every method at their paths.
        let is_among_pages = place != Place::AtRoot && path.starts_with("ui/");
        let operation = (!is_among_pages).then_some(operation);
        pipeline::Route {
            method,
            path,
            place,
            access,
            per_address,
            per_user,
            counted_as,
            envelope,
            any_origin,
            repeatable,
            handler,
            operation,
        }
    }
}

impl Route<Anyone> {
    /// Accepts requests from any site, with no CSRF check. To make that safe, the route reads no
    /// session and sets no cookie. It suits a protocol whose clients authenticate in the body.
    pub fn sessionless(self) -> Self {
        Self { is_sessionless: true, ..self }
    }

    /// Like [`sessionless`](Self::sessionless), and also lets scripts on any origin read the
    /// responses (CORS).
    pub fn any_origin(self) -> Self {
        Self { any_origin: true, ..self.sessionless() }
    }
}

/// Builds the 422 for a validation error. It locates the fields in the path if they are all path
/// parameters, and otherwise in `place`.
fn locate_faults(error: AuraError, call: &Call<'_>, place: &str) -> Result<Response> {
    let AuraError::Validation(faults) = &error else { return Err(error) };
    let in_path = faults.iter().all(|fault| call.head.param(&fault.field).is_ok());
    Ok(Response::invalid(if in_path { "path" } else { place }, faults))
}

impl<G> fmt::Debug for Route<G> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Route").field(&self.method).field(&self.path).finish()
    }
}
