use aura_core::Result;

use crate::pipeline::{Call, or_answer};
use crate::request::Response;
use crate::wire::answers::PasskeyView;
use crate::wire::bodies::{PasskeyLogin, RegisterPasskey, RenamePasskey};

pub(super) async fn start_registration(call: &Call<'_>) -> Result<Response> {
    let options = call.manager().start_passkey_registration(&*call.current().await?).await?;
    Ok(Response::json(200, &options))
}

pub(super) async fn register(call: &Call<'_>, body: RegisterPasskey) -> Result<Response> {
    let (current, answer, name) =
        (call.current().await?, body.credential.to_json(), body.name.0.unwrap_or_default());
    let passkey = call.manager().finish_passkey_registration(&current, &answer, name).await?;
    Ok(Response::json(201, &PasskeyView::from(&passkey)))
}

pub(super) async fn start_sign_in(call: &Call<'_>) -> Result<Response> {
    Ok(Response::json(200, &call.manager().start_passkey_sign_in().await?))
}

pub(super) async fn sign_in(call: &Call<'_>, body: PasskeyLogin) -> Result<Response> {
    let (answer, options) = (body.credential.to_json(), call.options(body.remember));
    Ok(call.signed_in(200, &call.manager().finish_passkey_sign_in(&answer, options).await?))
}

pub(super) async fn list(call: &Call<'_>) -> Result<Response> {
    let passkeys = call.manager().list_passkeys(call.current().await?.user.id).await?;
    Ok(Response::json(200, &passkeys.iter().map(PasskeyView::from).collect::<Vec<_>>()))
}

pub(super) async fn rename(call: &Call<'_>, body: RenamePasskey) -> Result<Response> {
    let (current, id) = (call.current().await?, or_answer!(call.path_id("passkey_id")));
    let passkey =
        call.manager().for_session(&current).rename_passkey(current.user.id, id, body.name).await?;
    Ok(Response::json(200, &PasskeyView::from(&passkey)))
}

pub(super) async fn delete(call: &Call<'_>) -> Result<Response> {
    let current = call.current().await?;
    call.manager().delete_passkey(&current, or_answer!(call.path_id("passkey_id"))).await?;
    Ok(Response::empty(204))
}
