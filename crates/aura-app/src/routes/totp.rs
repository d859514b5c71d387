use aura_core::{Result, Secret};

use crate::pipeline::Call;
use crate::request::Response;
use crate::wire::answers::{Enrollment, RecoveryCodes};
use crate::wire::bodies::{ConfirmTotp, VerifyTwoFactor};

pub(super) async fn enroll(call: &Call<'_>) -> Result<Response> {
    let made = call.manager().enroll_totp(&*call.current().await?).await?;
    Ok(Response::json(200, &Enrollment { secret: made.secret.expose(), uri: made.uri.expose() }))
}

pub(super) async fn confirm(call: &Call<'_>, body: ConfirmTotp) -> Result<Response> {
    Ok(recovery_codes(&call.manager().confirm_totp(&*call.current().await?, &body.code).await?))
}

pub(super) async fn reissue(call: &Call<'_>) -> Result<Response> {
    Ok(recovery_codes(&call.manager().reissue_recovery_codes(&*call.current().await?).await?))
}

pub(super) async fn remove(call: &Call<'_>) -> Result<Response> {
    call.manager().remove_totp(&*call.current().await?).await?;
    Ok(Response::empty(204))
}

pub(super) async fn verify(call: &Call<'_>, body: VerifyTwoFactor) -> Result<Response> {
    let options = call.options(body.remember);
    Ok(call.signed_in(
        200,
        &call.manager().verify_two_factor(&body.challenge, &body.code, options).await?,
    ))
}

fn recovery_codes(codes: &[Secret]) -> Response {
    Response::json(
        200,
        &RecoveryCodes { recovery_codes: codes.iter().map(Secret::expose).collect() },
    )
}
