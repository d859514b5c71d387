use aura_core::Result;

use crate::pipeline::{Call, or_answer};
use crate::request::Response;
use crate::wire::answers::AccountView;

pub(super) async fn list(call: &Call<'_>) -> Result<Response> {
    let accounts = call.manager().list_accounts(call.current().await?.user.id).await?;
    Ok(Response::json(200, &accounts.iter().map(AccountView::from).collect::<Vec<_>>()))
}

pub(super) async fn unlink(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    call.manager().unlink_account(&current, or_answer!(call.path_id("account_id"))).await?;
    Ok(Response::empty(204))
}
