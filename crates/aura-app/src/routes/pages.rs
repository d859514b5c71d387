//! The routes of the ready-made pages.

use aura_core::Result;
use aura_manager::UserManager;
use aura_pages::{Answer, Site};

use crate::pipeline::{Access, Call, Place, Route, handler, resume, resume_without_cookies};
use crate::request::Response;

pub(super) fn routes(manager: &UserManager) -> Vec<Route> {
    if !manager.config().pages {
        return Vec::new();
    }
    let route =
        |method, name, handler| Route::new(method, format!("ui/{name}"), Access::Either, handler);
    let pages = Site::pages(manager).flat_map(|(name, takes_form)| {
        let methods = ["GET"].into_iter().chain(takes_form.then_some("POST"));
        methods.map(move |method| route(method, name, handler(|call| Box::pin(page(call)))))
    });
    let resume =
        route("GET", "resume", handler(|call| Box::pin(async move { resume(&call).await })));
    let pages = pages.chain([resume]).map(|route| Route { place: Place::Page, ..route });
    let assets = Site::assets(manager.config());
    pages
        .chain(assets.map(|name| route("GET", name, handler(|call| Box::pin(asset(call))))))
        .collect()
}

async fn page(call: Call<'_>) -> Result<Response> {
    let answer = call.site()?.answer(call.page_request(), &call).await?;
    if let Answer::SignedIn { signed_in, .. } = &answer
        && call.segment(0) == "reauthenticate"
    {
        call.auth.set_session(signed_in);
        if let Some(finished) = resume_without_cookies(&call, signed_in).await? {
            return Ok(finished);
        }
    }
    Ok(call.page(answer))
}

async fn asset(call: Call<'_>) -> Result<Response> {
    let (kind, body) = call.site()?.asset(call.segment(0));
    Ok(Response::content(200, kind, body.to_owned(), false))
}
