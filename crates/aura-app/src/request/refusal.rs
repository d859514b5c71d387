//! Sends a browser that a guard turns away to the page that can help it.

use aura_core::AuraError;

use super::{Head, RequestState, Response};

impl RequestState {
    /// A guard's answer to a request that it turns away. With `return_to`, which is the request's
    /// whole path and query, a browser is sent to the page that can mend the error.
    pub fn refusal(&self, error: &AuraError, head: Head<'_>, return_to: Option<&str>) -> Response {
        // htmx would put the sign-in page inside the app's own, so it is told to leave instead.
        let is_htmx = !head.headers.all("hx-request").is_empty();
        let return_to = return_to.filter(|_| is_htmx || head.wants_page());
        let page = return_to.zip(self.mending_page(error)).and_then(|(return_to, (page, more))| {
            let next = match head.is_read() && !is_htmx {
                true => self.own_url(return_to),
                // That URL may be no page, so the browser returns to the one that it was on.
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

    /// The page on which a user can mend an error, and what to add to its query.
    pub(crate) fn mending_page(&self, error: &AuraError) -> Option<(&'static str, &'static str)> {
        Some(match error {
            AuraError::NotAuthenticated => ("sign-in", ""),
            AuraError::ReauthenticationRequired => ("reauthenticate", ""),
            AuraError::SecondFactorMissing => ("reauthenticate", "&factor=true"),
            AuraError::EmailNotVerified if self.auth.manager().has_mailer() => ("verify-email", ""),
            _ => return None,
        })
    }

    /// A proxy may serve the app under the path of `base_url`.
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
