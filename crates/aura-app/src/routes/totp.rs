use aura_core::{AccountId, Result, Secret};

use crate::pipeline::{Call, or_answer};
use crate::request::Response;
use crate::wire::answers::{Enrollment, RecoveryCodes, TrustedBrowserView};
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
    let (manager, options) = (call.manager(), call.options(body.remember));
    let signed_in = manager.verify_two_factor(&body.challenge, &body.code, options).await?;
    let trust = manager.trust_if_asked(&signed_in, body.trust_browser.0 == Some(true)).await;
    Ok(call.with_trust(call.signed_in(200, &signed_in), trust))
}

pub(super) async fn list_trusted(call: &Call<'_>) -> Result<Response> {
    let browsers = call.manager().list_trusted_browsers(&call.current().await?.user).await?;
    let views = browsers.iter().map(|it| TrustedBrowserView {
        id: it.id,
        user_agent: it.user_agent.as_deref(),
        created_at: it.created_at,
        expires_at: it.expires_at,
    });
    Ok(Response::json(200, &Vec::from_iter(views)))
}

pub(super) async fn distrust(call: &Call<'_>) -> Result<Response> {
    let (current, id) =
        (call.current().await?, or_answer!(call.path_id::<AccountId>("browser_id")));
    call.manager().revoke_trusted_browser(&current, id.uuid()).await?;
    Ok(Response::empty(204))
}

fn recovery_codes(codes: &[Secret]) -> Response {
    Response::json(
        200,
        &RecoveryCodes { recovery_codes: codes.iter().map(Secret::expose).collect() },
    )
}
