//! Converts a request to the types of `aura-pages`, and that crate's `Answer` to a response.

use std::sync::Arc;

use aura_core::{AuraError, Result, SessionToken, Transport, VerificationToken, async_trait};
use aura_manager::{Authenticated, SignInOptions, UserManager};
use aura_pages::{Answer, PageRequest, SectionData, Site, Visitor};
use aura_transport::CookieTransport;
use url::Url;

use crate::pipeline::{Call, Place, Route};
use crate::request::Response;

impl Call<'_> {
    pub(crate) fn site(&self) -> Result<&Site> {
        let site = self.auth.state.auth.0.site.as_ref();
        site.ok_or_else(|| AuraError::Internal("pages are off".into()))
    }

    pub(super) fn page_route(&self, method: &str, path: &str) -> Option<&Route> {
        let mut routes = self.auth.state.auth.0.routes.iter().map(Arc::as_ref);
        routes.find(|it| it.place == Place::Page && it.method == method && it.path == path)
    }

    pub(crate) fn page_request(&self) -> PageRequest<'_> {
        let form = (self.head.method == "POST").then_some(self.body.as_slice());
        let unsaved = self.page.unsaved.as_deref();
        PageRequest { page: self.segment(0), query: self.head.query, form, unsaved }
    }

    pub(crate) fn page(&self, answer: Answer) -> Response {
        match answer {
            Answer::Redirect(location) => Response::redirect(&location),
            Answer::SignedIn { signed_in, trust, location } => {
                self.auth.set_session(&signed_in);
                self.with_trust(Response::redirect(&location), trust)
            }
            Answer::Page { body, error, may_leave } => {
                let status = error.as_ref().map_or(200, Response::status_of);
                let mut response =
                    Response::content(status, "text/html; charset=utf-8", body, may_leave);
                if let Some(error) = &error {
                    response.explain(error, Some(&self.auth.state));
                }
                response
            }
        }
    }

    pub(super) fn dead_end(&self, error: AuraError) -> Result<Response> {
        Ok(self.page(self.site()?.dead_end(self.page_request(), self, error)?))
    }

    #[cfg(feature = "plugins")]
    pub(crate) fn show_page(
        &self,
        template: &str,
        data: serde_json::Value,
        error: Option<AuraError>,
    ) -> Result<Response> {
        let context = serde_json::json!({ "data": data });
        let mut answer = self.site()?.show(self.page_request(), self, template, context, error)?;
        // A plugin's form may redirect to any site.
        if let Answer::Page { may_leave, .. } = &mut answer {
            *may_leave = true;
        }
        Ok(self.page(answer))
    }
}

impl Response {
    /// A page, or a file that pages load.
    pub(crate) fn content(status: u16, kind: &str, body: String, may_leave: bool) -> Self {
        let mut response = Self::empty(status);
        for (name, value) in Site::headers(may_leave).into_iter().chain([("content-type", kind)]) {
            response.headers.append(name, value);
        }
        response.body = body.into_bytes();
        response
    }

    pub(super) fn is_html(&self) -> bool {
        self.headers
            .iter()
            .any(|(name, value)| name == "content-type" && value.starts_with("text/html"))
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

    fn known(&self) -> Option<&Authenticated> {
        self.auth.state.resolved_session()
    }

    fn browser(&self) -> Option<&SessionToken> {
        self.page.browser.as_ref()
    }

    fn sign_in_options(&self) -> SignInOptions {
        self.auth.sign_in_options()
    }

    async fn logout(&self) -> Result<()> {
        self.auth.logout().await
    }

    fn redirect_target(&self, next: &str) -> Option<Url> {
        // Never redirect to a URL that links a provider. Coming from our own page, an attacker's
        // link request would pass the CSRF check.
        let links =
            |url: &Url| url.query_pairs().any(|(name, value)| name == "link" && value == "true");
        self.auth.state.auth.0.cross_site.redirect_target(next).filter(|url| !links(url))
    }

    fn challenge(&self) -> Option<VerificationToken> {
        let cookie = CookieTransport::for_challenge(self.auth.manager().config());
        VerificationToken::parse(cookie.get_tokens(self.head.headers).first()?.expose())
    }

    #[cfg(feature = "plugins")]
    async fn sections(&self) -> Result<Vec<SectionData>> {
        let (current, mut sections) = (Call::current(self).await?, Vec::new());
        for section in &self.auth.state.auth.0.sections {
            let data = async { (section.data)(self, Arc::clone(&current)).await };
            let data = aura_manager::contained("a section", data).await?;
            if !data.is_null() {
                sections.push(SectionData {
                    template: section.template,
                    title: section.title,
                    data,
                });
            }
        }
        Ok(sections)
    }

    #[cfg(not(feature = "plugins"))]
    async fn sections(&self) -> Result<Vec<SectionData>> {
        Ok(Vec::new())
    }
}
