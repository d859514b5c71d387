use aura_core::Result;
use aura_manager::UserChanges;

use crate::pipeline::Call;
use crate::request::Response;
use crate::wire::bodies::UpdateUser;

pub(super) async fn show(call: &Call<'_>) -> Result<Response> {
    Ok(call.user(&call.current().await?.user))
}

pub(super) async fn update(call: &Call<'_>, body: UpdateUser) -> Result<Response> {
    let mut changes = UserChanges::default();
    (changes.name, changes.image, changes.extra) = (body.name.0, body.image.0, body.extra.0);
    let current = call.current().await?;
    Ok(call
        .user(&call.manager().for_session(&current).update_user(current.user.id, changes).await?))
}

pub(super) async fn delete(call: &Call<'_>) -> Result<Response> {
    call.manager().delete_own_user(&*call.current().await?).await?;
    call.auth.state.clear_token();
    Ok(Response::empty(204))
}
