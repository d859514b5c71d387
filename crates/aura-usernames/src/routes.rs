use aura_app::plugin::{Anyone, Json, Registry, Request, Route};
use aura_app::{Authenticated, Need, Password, RateLimit, Result, SignedIn, User};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::names::UsernameManager;

/// Changes are rate limited because each one sends an email, and each refusal reveals that a name
/// is taken (username enumeration).
pub(crate) fn limit_changes(route: Route<Need>) -> Route<Need> {
    route.rate_limit_per_user(RateLimit::per_hour(60)).counted_as("username changes")
}

pub(crate) fn declare(registry: &mut Registry) {
    let route = limit_changes(Route::put("username", Need::RecentFactor))
        .summary("Choose or change the username.")
        .builtin_errors("field_taken user_not_found");
    registry.route(route, choose);
    let route = limit_changes(Route::delete("username", Need::RecentFactor))
        .summary("Give up the username.");
    registry.route(route.builtin_errors("user_not_found"), remove);
    if registry.has_passwords() {
        let route = Route::post("login/username", Anyone);
        registry.route(route.summary("Sign in with a username and a password."), login);
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct Choice {
    /// 3 to 32 letters and digits of one script, with single `.`, `_` or `-` between them.
    pub(crate) username: String,
}

#[derive(Deserialize, JsonSchema)]
struct Login {
    username: String,
    #[schemars(extend("format" = "password"))]
    password: String,
    /// If false, the session cookie is dropped when the browser closes.
    remember: Option<bool>,
}

async fn choose(request: Request<Authenticated>, Json(body): Json<Choice>) -> Result<User> {
    let names = UsernameManager::of(request.manager())?;
    names.choose(&request.caller.user, &body.username).await
}

async fn remove(request: Request<Authenticated>, _: ()) -> Result<()> {
    let names = UsernameManager::of(request.manager())?;
    names.set(&request.caller.user, None).await.map(drop)
}

async fn login(request: Request<()>, Json(body): Json<Login>) -> Result<SignedIn> {
    let mut options = request.sign_in_options();
    options.remember = body.remember.unwrap_or(true);
    request.manager().login_by_name(&body.username, &Password::new(body.password), options).await
}
