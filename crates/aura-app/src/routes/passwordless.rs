use aura_core::Result;

use crate::pipeline::{Call, accepted};
use crate::request::Response;
use crate::wire::bodies::{SendMail, VerifyEmailCode, VerifyMagicLink};

pub(super) async fn send_link(call: &Call<'_>, body: SendMail) -> Result<Response> {
    call.manager().send_magic_link(&body.email).await?;
    Ok(accepted())
}

pub(super) async fn verify_link(call: &Call<'_>, body: VerifyMagicLink) -> Result<Response> {
    let options = call.options(body.remember);
    Ok(call.signed_in(200, &call.manager().verify_magic_link(&body.token, options).await?))
}

pub(super) async fn send_code(call: &Call<'_>, body: SendMail) -> Result<Response> {
    call.manager().send_email_code(&body.email).await?;
    Ok(accepted())
}

pub(super) async fn verify_code(call: &Call<'_>, body: VerifyEmailCode) -> Result<Response> {
    let options = call.options(body.remember);
    Ok(call
        .signed_in(200, &call.manager().verify_email_code(&body.email, &body.code, options).await?))
}
