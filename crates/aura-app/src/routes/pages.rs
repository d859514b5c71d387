//! The routes of the ready-made pages.

use aura_manager::UserManager;

use crate::pipeline::{Access, Route, handler};

pub(super) fn routes(manager: &UserManager) -> impl Iterator<Item = Route> {
    let pages = aura_pages::Site::pages(manager).filter(|_| manager.config().pages);
    pages.flat_map(|(page, takes_form)| {
        ["GET"].into_iter().chain(takes_form.then_some("POST")).map(move |method| {
            let serve = handler(|call| {
                Box::pin(async move {
                    call.page(call.site()?.answer(call.page_request(), &call).await?)
                })
            });
            Route::new(method, format!("ui/{page}"), Access::Either, serve)
        })
    })
}
