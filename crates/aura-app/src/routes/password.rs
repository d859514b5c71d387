use aura_core::Result;

use crate::pipeline::{Call, accepted};
use crate::request::Response;
use crate::wire::bodies::{ChangePassword, ResetPassword, SendMail};

pub(super) async fn change(call: &Call<'_>, body: ChangePassword) -> Result<Response> {
    let current = call.current().await?;
    call.manager().change_password(&current, &body.current_password, &body.new_password).await?;
    Ok(Response::detail(200, "password changed"))
}

pub(super) async fn forgot(call: &Call<'_>, body: SendMail) -> Result<Response> {
    call.manager().send_password_reset(&body.email).await?;
    Ok(accepted())
}

pub(super) async fn reset(call: &Call<'_>, body: ResetPassword) -> Result<Response> {
    call.manager().reset_password(&body.token, &body.new_password).await?;
    Ok(Response::detail(200, "password reset"))
}
