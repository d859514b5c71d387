//! The responses that a plugin's handlers can return.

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
/// | Type | Response |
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

/// A JSON response with the status 201.
#[derive(Clone)]
pub struct Created<T>(pub T);

/// One page of a list.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct List<T> {
    /// The items on this page.
    pub items: Vec<T>,
    /// The value to pass as `after` to get the next page. Null on the last page.
    pub next: Option<Uuid>,
}

impl<T> List<T> {
    /// Builds a page from its items and its cursor. A [`ListPage`] converts with `into`.
    pub fn new(items: Vec<T>, next: Option<Uuid>) -> Self {
        Self { items, next }
    }
}

impl<T> From<ListPage<T, Uuid>> for List<T> {
    fn from(page: ListPage<T, Uuid>) -> Self {
        Self::new(page.items, page.next)
    }
}

/// A CSV file to download. `Debug` hides its content.
#[derive(Clone)]
#[must_use]
pub struct Csv {
    name: &'static str,
    content: Vec<u8>,
    next: Option<Uuid>,
}

impl Csv {
    /// A UTF-8 file that the browser saves as `name`. With `next`, the response has a `Link` header
    /// for the next page: the same query, with `after` set to `next`.
    pub fn new(name: &'static str, content: Vec<u8>, next: Option<Uuid>) -> Self {
        Self { name, content, next }
    }
}

/// A 303 redirect. `Debug` hides the URL.
#[derive(Clone)]
pub struct Redirect(String);

impl Redirect {
    /// Redirects to any URL. Validate a URL that came from the client first, or this is an open
    /// redirect.
    pub fn to(url: impl Into<String>) -> Self {
        Self(url.into())
    }
}

/// The output of a handler that sometimes redirects.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum OrRedirect<T> {
    /// The normal response.
    Answer(T),
    /// A 303.
    Redirect(Redirect),
}

/// The response of a [`Route::page`](super::Route::page) or a [`Route::form`](super::Route::form):
/// a rendered template or a redirect. `Debug` hides its content.
///
/// ```
/// use aura_app::plugin::{Request, View};
/// use aura_app::serde_json::json;
/// use aura_app::{Authenticated, Result};
///
/// // The template reads this as `{{ data.name }}`.
/// async fn welcome(request: Request<Authenticated>, _: ()) -> Result<View> {
///     Ok(View::new("welcome.html", json!({ "name": request.caller.user.name })))
/// }
/// ```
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
    /// Renders a [template](super::Registry::template), with `data` as its variable `data`.
    pub fn new(template: &'static str, data: Value) -> Self {
        Self(Shown::Template { name: template, data, error: None })
    }

    /// Like [`new`](Self::new), but shows an error beside its form field, and responds with that
    /// error's status.
    pub fn with_error(template: &'static str, data: Value, error: AuraError) -> Self {
        Self(Shown::Template { name: template, data, error: Some(error) })
    }

    /// Redirects to a [section](super::Registry::account_section) of the account page. `section` is
    /// the name of its template, which receives `done` as its variable `done`.
    pub fn account(section: &'static str, done: &'static str) -> Self {
        Self(Shown::Account { section, done })
    }

    /// Redirects to `ui/<page>`, which may have a query.
    pub fn redirect(page: impl Into<String>) -> Self {
        Self(Shown::Page(page.into()))
    }

    /// Redirects to any URL. Validate a URL that came from the client first, or this is an open
    /// redirect.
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
