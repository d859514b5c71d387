//! What a plugin's route answers with.

use std::fmt;

use aura_core::uuid::Uuid;
use aura_core::{AuraError, Result, User};
use aura_manager::SignedIn;
use schemars::JsonSchema;
use schemars::generate::Contract;
use serde::Serialize;
use serde_json::Value;
use url::form_urlencoded;

use super::input::{Json, schema};
use crate::ListPage;
use crate::pipeline::{Call, Operation};
use crate::request::Response;
use crate::wire::answers::{AuthResponse, UserView};
use crate::wire::shape::Shape;

/// What a handler returns:
///
/// | Type | Answer |
/// |---|---|
/// | `()` | 204 |
/// | [`Json`], [`Created`] | 200, 201 |
/// | [`User`] | 200, as `GET me` |
/// | [`SignedIn`] | 200, as `POST login`, cookie included |
/// | [`Csv`] | 200, a file to save |
/// | [`Redirect`] | 303 |
/// | [`OrRedirect`] | Another of these, or a 303 |
/// | [`View`] | A page |
#[expect(private_bounds, reason = "the list of outputs is closed")]
pub trait Output: WriteOutput {}

impl<T: WriteOutput> Output for T {}

pub(crate) trait WriteOutput: Send + 'static {
    fn describe(operation: &mut Operation);
    fn write(self, call: &Call<'_>) -> Result<Response>;
}

/// JSON as a 201.
#[derive(Clone)]
pub struct Created<T>(pub T);

/// One page of a list, as a route returns it in JSON. Make it from a [`ListPage`] with `into`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct List<T> {
    /// The items.
    pub items: Vec<T>,
    /// What to pass as `after` for the next page. Null on the last.
    pub next: Option<Uuid>,
}

impl<T> List<T> {
    /// Gathers the parts.
    pub fn new(items: Vec<T>, next: Option<Uuid>) -> Self {
        Self { items, next }
    }
}

impl<T> From<ListPage<T, Uuid>> for List<T> {
    fn from(page: ListPage<T, Uuid>) -> Self {
        Self::new(page.items, page.next)
    }
}

/// A file of comma-separated values. `Debug` hides it.
#[derive(Clone)]
#[must_use]
pub struct Csv {
    name: &'static str,
    content: Vec<u8>,
    next: Option<Uuid>,
}

impl Csv {
    /// A file in UTF-8 that is saved as `name`. With `next`, a `Link` header leads to the same query
    /// with that as its `after`.
    pub fn new(name: &'static str, content: Vec<u8>, next: Option<Uuid>) -> Self {
        Self { name, content, next }
    }
}

/// Sends the browser on. `Debug` hides where to.
#[derive(Clone)]
pub struct Redirect(String);

impl Redirect {
    /// To a URL. Never pass on one that a client gave without checking it (open redirect).
    pub fn to(url: impl Into<String>) -> Self {
        Self(url.into())
    }
}

/// An answer that is a redirect at times.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum OrRedirect<T> {
    /// The usual answer.
    Answer(T),
    /// A 303.
    Redirect(Redirect),
}

/// One of the ready-made pages, for a [`Route::page`](super::Route::page) or a
/// [`Route::form`](super::Route::form). `Debug` hides what it shows.
#[derive(Clone)]
#[must_use]
#[cfg_attr(not(feature = "pages"), allow(dead_code))]
pub struct View(Shown);

#[derive(Clone)]
#[cfg_attr(not(feature = "pages"), allow(dead_code))]
enum Shown {
    Template { name: &'static str, data: Value, error: Option<AuraError> },
    Account { section: &'static str, done: &'static str },
    Page(String),
    Elsewhere(String),
}

impl View {
    /// Renders a [template](super::Registry::template), which gets `data` under that name.
    pub fn new(template: &'static str, data: Value) -> Self {
        Self(Shown::Template { name: template, data, error: None })
    }

    /// The same, with an error beside the field that it belongs to, and that error's status.
    pub fn with_error(template: &'static str, data: Value, error: AuraError) -> Self {
        Self(Shown::Template { name: template, data, error: Some(error) })
    }

    /// Redirects to a [section](super::Registry::account_section) of the account page, named by its
    /// template, which gets `done` under that name.
    pub fn account(section: &'static str, done: &'static str) -> Self {
        Self(Shown::Account { section, done })
    }

    /// Redirects to `ui/<page>`, which may have a query.
    pub fn redirect(page: impl Into<String>) -> Self {
        Self(Shown::Page(page.into()))
    }

    /// Redirects to any URL. Never pass on one that a client gave without checking it (open redirect).
    pub fn redirect_external(url: impl Into<String>) -> Self {
        Self(Shown::Elsewhere(url.into()))
    }
}

impl<T> fmt::Debug for Created<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Created(..)")
    }
}

impl fmt::Debug for Csv {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Csv").field(&self.name).finish()
    }
}

impl fmt::Debug for Redirect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Redirect(..)")
    }
}

impl fmt::Debug for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("View(..)")
    }
}

impl WriteOutput for () {
    fn describe(operation: &mut Operation) {
        operation.answer = (204, None);
    }

    fn write(self, _: &Call<'_>) -> Result<Response> {
        Ok(Response::empty(204))
    }
}

impl<T: Serialize + JsonSchema + Send + 'static> WriteOutput for Json<T> {
    fn describe(operation: &mut Operation) {
        operation.answer = (200, Some(|shapes| schema::<T>(shapes, Contract::Serialize)));
    }

    fn write(self, _: &Call<'_>) -> Result<Response> {
        Ok(Response::json(200, &self.0))
    }
}

impl<T: Serialize + JsonSchema + Send + 'static> WriteOutput for Created<T> {
    fn describe(operation: &mut Operation) {
        operation.answer = (201, Some(|shapes| schema::<T>(shapes, Contract::Serialize)));
    }

    fn write(self, _: &Call<'_>) -> Result<Response> {
        Ok(Response::json(201, &self.0))
    }
}

impl WriteOutput for User {
    fn describe(operation: &mut Operation) {
        operation.answer = (200, Some(UserView::schema));
    }

    fn write(self, call: &Call<'_>) -> Result<Response> {
        Ok(call.user(&self))
    }
}

impl WriteOutput for SignedIn {
    fn describe(operation: &mut Operation) {
        operation.answer = (200, Some(AuthResponse::schema));
        operation.errors.extend([Operation::OPENING, Operation::HASHING]);
    }

    fn write(self, call: &Call<'_>) -> Result<Response> {
        Ok(call.signed_in(200, &self))
    }
}

impl WriteOutput for Csv {
    fn describe(operation: &mut Operation) {
        (operation.answer, operation.file_type) = ((200, None), Some("text/csv"));
    }

    fn write(self, call: &Call<'_>) -> Result<Response> {
        let mut response = Response::empty(200);
        response.body = self.content;
        response.headers.append("content-type", "text/csv; charset=utf-8");
        response.headers.append("x-content-type-options", "nosniff");
        let disposition = format!("attachment; filename=\"{}\"", self.name);
        response.headers.append("content-disposition", disposition);
        if let Some(next) = self.next {
            let kept = form_urlencoded::parse(call.head.query.as_bytes());
            let query = form_urlencoded::Serializer::new(String::new())
                .extend_pairs(kept.filter(|(name, _)| name != "after"))
                .append_pair("after", &next.to_string())
                .finish();
            response.headers.append("link", format!("<?{query}>; rel=\"next\""));
        }
        Ok(response)
    }
}

impl WriteOutput for Redirect {
    fn describe(operation: &mut Operation) {
        operation.answer = (303, None);
    }

    fn write(self, _: &Call<'_>) -> Result<Response> {
        Ok(Response::redirect(&self.0))
    }
}

impl<T: WriteOutput> WriteOutput for OrRedirect<T> {
    fn describe(operation: &mut Operation) {
        T::describe(operation);
        operation.may_redirect = true;
    }

    fn write(self, call: &Call<'_>) -> Result<Response> {
        match self {
            Self::Answer(answer) => answer.write(call),
            Self::Redirect(redirect) => redirect.write(call),
        }
    }
}

impl WriteOutput for View {
    fn describe(operation: &mut Operation) {
        operation.answer = (200, None);
    }

    #[cfg(feature = "pages")]
    fn write(self, call: &Call<'_>) -> Result<Response> {
        match self.0 {
            Shown::Template { name, data, error } => call.show_page(name, data, error),
            Shown::Page(page) => Ok(Response::redirect(&call.site()?.link(&page, ""))),
            Shown::Elsewhere(url) => Ok(Response::redirect(&url)),
            Shown::Account { section, done } => {
                let (page, anchor) =
                    (call.site()?.link("account", ""), section.trim_end_matches(".html"));
                let done = form_urlencoded::byte_serialize(done.as_bytes());
                Ok(Response::redirect(&format!("{page}?done={}#{anchor}", String::from_iter(done))))
            }
        }
    }

    #[cfg(not(feature = "pages"))]
    fn write(self, _: &Call<'_>) -> Result<Response> {
        Err(aura_core::ConfigError::new("a `View`", "needs the `pages` feature").into())
    }
}
