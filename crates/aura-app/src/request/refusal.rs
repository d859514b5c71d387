//! Redirects a browser that a guard rejects to the page that resolves the error, such as sign-in.

use aura_core::AuraError;

use super::{Head, RequestState, Response};

impl RequestState {
    /// The response to a request that a guard rejects. `return_to` is the request's full path and
    /// query. If it is given, a browser is redirected to the page that can resolve the error.
    pub fn refusal(&self, error: &AuraError, head: Head<'_>, return_to: Option<&str>) -> Response {
        // htmx would follow a redirect and swap the sign-in page into the app's page, so it gets
        // `HX-Redirect` instead.
        let is_htmx = !head.headers.all("hx-request").is_empty();
        let return_to = return_to.filter(|_| is_htmx || head.wants_page());
        let page = return_to.zip(self.mending_page(error)).and_then(|(return_to, (page, more))| {
            let next = match head.is_read() && !is_htmx {
                true => self.own_url(return_to),
                // The URL of a form or an htmx request may not be a page, so return to the
                // referrer.
                false => self.referrer(head).or_else(|| self.own_url("/")),
            };
            Some(self.page_link(page, &next?)? + more)
        });
        if let Some(page) = page.as_ref().filter(|_| !is_htmx) {
            return Response::redirect(page);
        }
        let mut response = Response::error(error, Some(self)).in_envelope(&self.auth);
        if let Some(page) = page {
            response.headers.append("hx-redirect", page);
        }
        response
    }

    /// The page on which a user can resolve an error, and what to add to its query.
    pub(crate) fn mending_page(&self, error: &AuraError) -> Option<(&'static str, &'static str)> {
        Some(match error {
            AuraError::NotAuthenticated => ("sign-in", ""),
            AuraError::ReauthenticationRequired => ("reauthenticate", ""),
            AuraError::SecondFactorMissing => ("reauthenticate", "&factor=true"),
            AuraError::EmailNotVerified if self.auth.manager().has_mailer() => ("verify-email", ""),
            _ => return None,
        })
    }

    /// The absolute URL of a path. It keeps the path of `base_url`, under which a proxy may serve
    /// the app.
    pub(crate) fn own_url(&self, path: &str) -> Option<String> {
        Some(format!("{}{path}", self.auth.config().base_url.as_deref()?.trim_end_matches('/')))
    }

    fn referrer(&self, head: Head<'_>) -> Option<String> {
        let referrer = str::from_utf8(head.headers.all("referer").first()?).ok()?;
        self.auth.0.cross_site.redirect_target(referrer).map(String::from)
    }

    /// A ready-made page that leads on to `next`, if there are pages.
    #[cfg(feature = "pages")]
    pub(crate) fn page_link(&self, page: &str, next: &str) -> Option<String> {
        Some(self.auth.0.site.as_ref()?.link(page, next))
    }

    #[cfg(not(feature = "pages"))]
    pub(crate) fn page_link(&self, _: &str, _: &str) -> Option<String> {
        None
    }
}
