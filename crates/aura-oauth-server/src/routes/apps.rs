//! A user's own connected apps.

use aura_app::plugin::{Json, List, ListQuery, Query, Registry, Request, Route};
use aura_app::{Authenticated, Need, Result};

use crate::errors::NO_APP;
use crate::grants::ConnectedApp;
use crate::manager::OAuthServerManager;

pub(super) fn declare(registry: &mut Registry) {
    let route = Route::get("connected-apps", Need::User);
    registry
        .route(route.summary("List the apps that the caller has connected, oldest first."), list);
    let route = Route::delete("connected-apps/{id}", Need::User).error(NO_APP);
    registry.route(route.summary("Disconnect an app. Its tokens stop working."), disconnect);
}

async fn list(
    request: Request<Authenticated>,
    Query(query): Query<ListQuery>,
) -> Result<Json<List<ConnectedApp>>> {
    let paging = query.paging()?;
    let mut apps =
        OAuthServerManager::of(request.manager())?.connected_apps(request.caller.user.id).await?;
    apps.retain(|app| paging.after.is_none_or(|after| app.id > after));
    let rest = apps.split_off(apps.len().min(paging.limit as usize));
    let next = apps.last().filter(|_| !rest.is_empty()).map(|app| app.id);
    Ok(Json(List::new(apps, next)))
}

async fn disconnect(request: Request<Authenticated>, _: ()) -> Result<()> {
    OAuthServerManager::of(request.manager())?
        .disconnect_app(&request.caller.user, request.param("id")?)
        .await
}
