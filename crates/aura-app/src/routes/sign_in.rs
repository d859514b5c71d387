use aura_core::{InvalidValue, Result};
use aura_manager::NewUser;

use crate::pipeline::{Call, accepted};
use crate::request::Response;
use crate::wire::bodies::{Login, Reauthenticate, Register, StrategyLogin};

pub(super) async fn register(call: &Call<'_>, body: Register) -> Result<Response> {
    let mut new = NewUser::new(body.name, body.email);
    new.extra = body.extra.0;
    let signed_in =
        call.manager().register(new, &body.password, call.options(body.remember)).await?;
    Ok(signed_in.map_or_else(accepted, |signed_in| call.signed_in(201, &signed_in)))
}

pub(super) async fn login(call: &Call<'_>, body: Login) -> Result<Response> {
    let options = call.options(body.remember);
    Ok(call.signed_in(200, &call.manager().login(&body.email, &body.password, options).await?))
}

pub(super) async fn login_with(call: &Call<'_>, body: StrategyLogin) -> Result<Response> {
    let (strategy, options) = (call.segment(0), call.options(body.remember));
    Ok(call.signed_in(200, &call.manager().login_with(strategy, &body.credentials, options).await?))
}

pub(super) async fn reauthenticate(call: &Call<'_>, body: Reauthenticate) -> Result<Response> {
    let (current, manager) = (call.current().await?, call.manager());
    let signed_in = match (body.code.0, body.password.0) {
        (Some(code), _) if manager.config().totp => {
            manager.reauthenticate_with_code(&current, &code).await?
        }
        (_, Some(password)) if manager.has_passwords() => {
            manager.reauthenticate(&current, &password).await?
        }
        _ => {
            let field = if manager.has_passwords() { "password" } else { "code" };
            return Err(InvalidValue::new("missing", "Field required").at(field).into());
        }
    };
    Ok(call.signed_in(200, &signed_in))
}

pub(super) async fn logout(call: &Call<'_>) -> Result<Response> {
    call.auth.logout().await?;
    Ok(Response::detail(200, "logged out"))
}
