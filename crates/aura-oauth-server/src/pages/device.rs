//! The page where a user enters a device's code, and allows or denies the device.

use aura_app::plugin::{Form, Query, Registry, Request, Route, View};
use aura_app::serde_json::json;
use aura_app::{AuraError, Authenticated, InvalidValue, Need, RateLimit, Result};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Decision, consent_data};
use crate::manager::OAuthServerManager;
use crate::secrets::UserCode;

const ENTRY: &str = "oauth-device.html";

pub(super) fn declare(registry: &mut Registry) {
    // This adds to the per-user limit, because an attacker can sign up for many accounts.
    let limited = |route: Route<Need>| {
        route.rate_limit(RateLimit::per_minute(60)).counted_as("oauth user codes")
    };
    registry
        .route(
            limited(Route::page("device", Need::User)),
            async |request, Query(link): Query<DeviceForm>| match link.user_code.is_empty() {
                true => Ok(View::new(ENTRY, json!({}))),
                false => answer(&request, &link.user_code, None).await,
            },
        )
        .route(
            limited(Route::form("device", Need::User)),
            async |request, Form(form): Form<DeviceForm>| {
                answer(&request, &form.user_code, form.decision).await
            },
        );
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct DeviceForm {
    user_code: String,
    decision: Option<Decision>,
}

/// Consent is never skipped here, because an attacker may have started the flow and talked the user
/// into entering the code (device code phishing).
async fn answer(
    request: &Request<Authenticated>,
    typed: &str,
    decision: Option<Decision>,
) -> Result<View> {
    let (server, current) = (OAuthServerManager::of(request.manager())?, &*request.caller);
    let outcome = async {
        let code = UserCode::parse(typed).ok_or(AuraError::InvalidToken)?;
        let waiting = server
            .claim_device(current, &code, decision.is_none())
            .await?
            .ok_or(AuraError::InvalidToken)?;
        let Some(decision) = decision else {
            let action = format!("device?user_code={}", code.expose());
            let mut data =
                consent_data(&server, current, (&waiting.client, &waiting.access), &action);
            data["user_code"] = code.expose().into();
            return Ok(View::new("oauth-consent.html", data));
        };
        let allows = decision == Decision::Allow;
        server.answer_device(current, waiting, allows).await?;
        Ok(View::new(
            "oauth-done.html",
            json!({ "outcome": if allows { "allowed" } else { "denied" } }),
        ))
    };
    match outcome.await {
        Err(AuraError::InvalidToken) => {
            let fault = InvalidValue::new("value_error", "This code is wrong, used or expired")
                .at("user_code");
            Ok(View::with_error(ENTRY, json!({}), fault.into()))
        }
        outcome => outcome,
    }
}
