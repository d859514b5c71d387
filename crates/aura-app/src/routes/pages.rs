//! Serves the ready-made pages, which are in `aura-pages`.

use std::sync::Arc;

use aura_core::{AuraError, Result, Transport, VerificationToken, async_trait};
use aura_manager::{Authenticated, SignInOptions, SignedIn, UserManager};
use aura_pages::{Answer, PageRequest, Visitor};
use aura_transport::CookieTransport;
use url::Url;

use super::{Call, Route};
use crate::adapter::Response;

pub(super) fn routes(manager: &UserManager) -> impl Iterator<Item = Route> {
    let pages = aura_pages::Site::pages(manager).filter(|_| manager.config().pages);
    pages.flat_map(|(page, takes_form)| {
        ["GET"].into_iter().chain(takes_form.then_some("POST")).map(move |method| Route {
            method,
            path: format!("ui/{page}"),
            handler: |call| Box::pin(serve(call)),
            operation: None,
        })
    })
}

async fn serve(call: Call<'_>) -> Result<Response> {
    let site = call
        .auth
        .visit
        .auth
        .0
        .site
        .as_ref()
        .ok_or_else(|| AuraError::Internal("pages are off".into()))?;
    let form = (call.head.method == "POST").then_some(call.body.as_slice());
    let request = PageRequest { page: call.segment(0), query: call.head.query, form };
    let mut response = match site.answer(request, &call).await? {
        Answer::Redirect(location) => return Ok(Response::redirect(&location)),
        Answer::Content { kind, body, error } => {
            let mut response = Response::empty(error.as_ref().map_or(200, Response::status_of));
            if let Some(error) = &error {
                response.explain(error, Some(&call.auth.visit.auth));
            }
            response.headers.append("content-type", kind);
            response.body = body.into_bytes();
            response
        }
    };
    site.headers().into_iter().for_each(|(name, value)| response.headers.append(name, value));
    Ok(response)
}

#[async_trait]
impl Visitor for Call<'_> {
    fn manager(&self) -> &UserManager {
        self.auth.manager()
    }

    async fn current(&self) -> Result<Option<Arc<Authenticated>>> {
        self.auth.visit.current(self.head).await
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
        self.auth.visit.auth.0.cross_site.redirect_target(next).filter(|url| !links(url))
    }

    fn challenge(&self) -> Option<VerificationToken> {
        let cookie = CookieTransport::for_challenge(self.auth.manager().config());
        VerificationToken::parse(cookie.get_tokens(self.head.headers).first()?.expose())
    }
}
