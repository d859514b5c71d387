//! The section of the account page, and the page that changes a username.

use aura_app::plugin::{Form, Registry, Request, Route, View};
use aura_app::serde_json::{Value, json};
use aura_app::{AuraError, Authenticated, Need, Result};

use crate::names::{USERNAME, UsernameManager};
use crate::routes::{Choice, limit_changes};

const SECTION: &str = "username.html";
const FORM: &str = "username-change.html";

pub(crate) fn declare(registry: &mut Registry) {
    let page = Route::page("username", Need::RecentFactor);
    let post = limit_changes(Route::form("username", Need::RecentFactor));
    registry
        .template(SECTION, include_str!("../templates/username.html"))
        .template(FORM, include_str!("../templates/username-change.html"))
        .account_section(SECTION, "Username", async |request| current(&request))
        .route(page, async |request, ()| Ok(View::new(FORM, current(&request)?)))
        .route(post, save);
}

fn current(request: &Request<Authenticated>) -> Result<Value> {
    Ok(json!({ "username": request.caller.user.get(USERNAME)?.unwrap_or_default() }))
}

async fn save(request: Request<Authenticated>, Form(form): Form<Choice>) -> Result<View> {
    let names = UsernameManager::of(request.manager())?;
    let user = &request.caller.user;
    let saved = match form.username.trim() {
        "" => names.set(user, None).await,
        typed => names.choose(user, typed).await,
    };
    match saved {
        Ok(_) => Ok(View::account(SECTION, "username")),
        Err(error @ AuraError::NotAuthenticated) => Err(error),
        Err(error) => Ok(View::with_error(FORM, current(&request)?, error)),
    }
}
