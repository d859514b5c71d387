//! The account page's list of connected apps.

use aura_app::plugin::{Registry, Request, Route, View};
use aura_app::serde_json::{Value, json};
use aura_app::{AuraError, Authenticated, Need, Result};

use crate::errors::NO_APP;
use crate::manager::OAuthServerManager;

const SECTION: &str = "connected-apps.html";

pub(super) fn declare(registry: &mut Registry) {
    registry.account_section(SECTION, "Connected apps", section);
    registry.route(Route::form("connected-apps/{id}/disconnect", Need::User), disconnect);
}

async fn section(request: Request<Authenticated>) -> Result<Value> {
    let apps =
        OAuthServerManager::of(request.manager())?.connected_apps(request.caller.user.id).await?;
    Ok(json!({ "apps": apps }))
}

async fn disconnect(request: Request<Authenticated>, _: ()) -> Result<View> {
    let server = OAuthServerManager::of(request.manager())?;
    match server.disconnect_app(&request.caller.user, request.param("id")?).await {
        // The app may already have been disconnected from another tab, which counts as success.
        Ok(()) | Err(AuraError::Custom(NO_APP)) => Ok(View::account(SECTION, "app-disconnected")),
        Err(error) => Err(error),
    }
}
