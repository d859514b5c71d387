use aura_core::Result;

use super::call::{Call, or_answer};
use crate::adapter::Response;
use crate::wire::answers::SessionView;

pub(super) async fn list(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    let sessions = call.manager().list_sessions(current.user.id).await?;
    let devices: Vec<_> =
        sessions.iter().map(|s| SessionView::new(s, current.session.id)).collect();
    Ok(Response::json(200, &devices))
}

pub(super) async fn revoke(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    let id = or_answer!(call.path_id("session_id"));
    call.manager().revoke_session(current.user.id, id).await?;
    if id == current.session.id {
        call.auth.visit.clear_token();
    }
    Ok(Response::empty(204))
}

pub(super) async fn revoke_others(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    call.manager().revoke_sessions(current.user.id, Some(current.session.id)).await?;
    Ok(Response::empty(204))
}
