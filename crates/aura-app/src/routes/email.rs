use aura_core::Result;

use crate::pipeline::{Call, accepted};
use crate::request::Response;
use crate::wire::bodies::{ChangeEmail, SendVerification, VerifyEmail};
use crate::wire::shape::Maybe;

pub(super) async fn send_verification(
    call: &Call<'_>,
    body: Maybe<SendVerification>,
) -> Result<Response> {
    let email = match body.0.and_then(|body| body.email.0) {
        Some(email) => email,
        None => call.current().await?.user.email.clone(),
    };
    call.manager().send_email_verification(&email).await?;
    Ok(accepted())
}

pub(super) async fn verify(call: &Call<'_>, body: VerifyEmail) -> Result<Response> {
    let current = call.auth.state.current(call.head).await?;
    let manager = current.map_or(call.manager().clone(), |it| call.manager().for_session(&it));
    Ok(call.user(&manager.verify_email(&body.token).await?))
}

pub(super) async fn change(call: &Call<'_>, body: ChangeEmail) -> Result<Response> {
    call.manager().send_email_change(&*call.current().await?, &body.new_email).await?;
    Ok(accepted())
}
