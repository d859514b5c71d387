//! Renders the ready-made pages, which are in `aura-pages`.

use std::sync::Arc;

use aura_core::{AuraError, Result, Transport, VerificationToken, async_trait};
use aura_manager::{Authenticated, SignInOptions, SignedIn, UserManager};
use aura_pages::{Answer, PageRequest, Site, Visitor};
use aura_transport::CookieTransport;
use serde_json::Value;
use url::Url;

use super::Call;
use crate::request::Response;

impl Call<'_> {
    pub(crate) fn site(&self) -> Result<&Site> {
        self.auth
            .state
            .auth
            .0
            .site
            .as_ref()
            .ok_or_else(|| AuraError::Internal("pages are off".into()))
    }

    pub(crate) fn page_request(&self) -> PageRequest<'_> {
        let form = (self.head.method == "POST").then_some(self.body.as_slice());
        PageRequest { page: self.segment(0), query: self.head.query, form }
    }

    pub(crate) fn page(&self, answer: Answer) -> Result<Response> {
        let mut response = match answer {
            Answer::Redirect(location) => return Ok(Response::redirect(&location)),
            Answer::Content { kind, body, error } => {
                let mut response = Response::empty(error.as_ref().map_or(200, Response::status_of));
                if let Some(error) = &error {
                    response.explain(error, Some(&self.auth.state));
                }
                response.headers.append("content-type", kind);
                response.body = body.into_bytes();
                response
            }
        };
        for (name, value) in self.site()?.headers() {
            response.headers.append(name, value);
        }
        Ok(response)
    }

    #[cfg(feature = "plugins")]
    pub(crate) fn show_page(
        &self,
        template: &str,
        data: Value,
        error: Option<AuraError>,
    ) -> Result<Response> {
        let context = serde_json::json!({ "data": data });
        self.page(self.site()?.show(self.page_request(), self, template, context, error)?)
    }

    /// Answers a plugin's page with the page that can mend an error, which then leads to the page
    /// `back_to`, or else with the error.
    #[cfg(feature = "plugins")]
    pub(super) fn refuse_page(&self, error: AuraError, back_to: Option<&str>) -> Result<Response> {
        let site = self.site()?;
        let Some((page, more)) = self.auth.state.mending_page(&error) else {
            return self.page(site.dead_end(self.page_request(), self, error)?);
        };
        // As many segments of the request's own path as the route has, parameters filled in.
        let own = |path: &str| {
            let ends = Vec::from_iter(self.head.path.rsplit('/').take(path.split('/').count()));
            let query = if self.head.query.is_empty() { "" } else { "?" };
            Vec::from_iter(ends.into_iter().rev()).join("/") + query + self.head.query
        };
        let next = site.link(&back_to.map_or_else(|| "account".into(), own), "");
        Ok(Response::redirect(&(site.link(page, &next) + more)))
    }
}

#[async_trait]
impl Visitor for Call<'_> {
    fn manager(&self) -> &UserManager {
        self.auth.manager()
    }

    async fn current(&self) -> Result<Option<Arc<Authenticated>>> {
        self.auth.state.current(self.head).await
    }

    fn sign_in_options(&self) -> SignInOptions {
        self.auth.sign_in_options()
    }

    fn set_session(&self, signed_in: &SignedIn) {
        self.auth.set_session(signed_in);
    }

    async fn logout(&self) -> Result<()> {
        self.auth.logout().await
    }

    fn redirect_target(&self, next: &str) -> Option<Url> {
        // Following it from one of our pages would pass a stranger's request to link off as the user's.
        let links =
            |url: &Url| url.query_pairs().any(|(name, value)| name == "link" && value == "true");
        self.auth.state.auth.0.cross_site.redirect_target(next).filter(|url| !links(url))
    }

    fn challenge(&self) -> Option<VerificationToken> {
        let cookie = CookieTransport::for_challenge(self.auth.manager().config());
        VerificationToken::parse(cookie.get_tokens(self.head.headers).first()?.expose())
    }

    #[cfg(feature = "plugins")]
    async fn sections(&self, current: &Arc<Authenticated>) -> Result<Vec<(&'static str, Value)>> {
        let mut sections = Vec::new();
        for section in &self.auth.state.auth.0.sections {
            let data = async { (section.data)(self, Arc::clone(current)).await };
            sections.push((section.template, aura_manager::contained("a section", data).await?));
        }
        Ok(sections)
    }

    #[cfg(not(feature = "plugins"))]
    async fn sections(&self, _: &Arc<Authenticated>) -> Result<Vec<(&'static str, Value)>> {
        Ok(Vec::new())
    }
}
