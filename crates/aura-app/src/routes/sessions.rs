use aura_core::{Result, SessionCursor};

use crate::pipeline::Query;
use crate::pipeline::{Call, or_answer};
use crate::request::Response;
use crate::wire::answers::SessionView;

pub(super) const LIST_QUERY: Query = &[("after", "Where the page starts, from the `Link` header.")];

pub(super) async fn list(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    let after = call.parameter("after").map(|text| text.parse::<SessionCursor>()).transpose();
    let after = or_answer!(after.map_err(|fault| Response::invalid("query", &[fault.at("after")])));
    let page = call.manager().page_sessions(&current, after).await?;
    let devices: Vec<_> =
        page.items.iter().map(|s| SessionView::new(s, current.session.id)).collect();
    let mut response = Response::json(200, &devices);
    if let Some(next) = page.next {
        response.headers.append("link", format!("<?after={next}>; rel=\"next\""));
    }
    Ok(response)
}

pub(super) async fn revoke(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    let id = or_answer!(call.path_id("session_id"));
    call.manager().revoke_own_session(&current, id).await?;
    if id == current.session.id {
        match current.session.impersonated_by() {
            Some(_) => call.auth.logout().await?,
            None => call.auth.state.clear_token(),
        }
    }
    Ok(Response::empty(204))
}

pub(super) async fn revoke_others(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    call.manager().revoke_other_sessions(&current).await?;
    Ok(Response::empty(204))
}
