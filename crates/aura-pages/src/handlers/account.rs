use aura_core::{
    Account, AuraError, Email, Name, Result, Secret, Session, Timestamp, TotpEnrollment,
};
use aura_manager::{Authenticated, UserChanges};
use qrcode::{Color, QrCode};
use serde_json::{Value, json};

use super::Page;
use crate::Answer;
use crate::device::describe;

impl Page<'_> {
    pub(super) async fn account(&self) -> Result<Answer> {
        let Some(current) = self.visitor.current().await? else { return Ok(self.go_to("sign-in")) };
        let error = match self.posted {
            false => None,
            true => match self.act(&current).await {
                Ok(answer) => return Ok(answer),
                Err(AuraError::ReauthenticationRequired | AuraError::SecondFactorMissing) => {
                    return Ok(self.go_to("reauthenticate"));
                }
                Err(error) => Some(error),
            },
        };
        let mut context = self.overview(&current).await?;
        let section = |(template, data): (&str, Value)| json!({ "id": template.trim_end_matches(".html"), "template": template, "data": data });
        context["sections"] =
            self.visitor.sections(&current).await?.into_iter().map(section).collect();
        self.show("account", context, error)
    }

    async fn act(&self, current: &Authenticated) -> Result<Answer> {
        let (manager, user, action) =
            (&self.manager().for_session(current), &current.user, self.text("action"));
        match action {
            "profile" => drop(
                manager
                    .update_user(
                        user.id,
                        UserChanges::default().name(self.parsed("name", Name::parse)?),
                    )
                    .await?,
            ),
            "verify" => manager.send_email_verification(&user.email).await?,
            "email" => {
                manager.send_email_change(current, &self.parsed("new_email", Email::parse)?).await?
            }
            "password" => drop(
                manager
                    .change_password(
                        current,
                        &self.password("password"),
                        &self.password("new_password"),
                    )
                    .await?,
            ),
            "first-password" => manager.send_password_reset(&user.email).await?,
            "end-session" => manager.revoke_own_session(current, self.text("id").parse()?).await?,
            "end-others" => drop(manager.revoke_other_sessions(current).await?),
            "unlink" => manager.unlink_account(current, self.text("id").parse()?).await?,
            "rename" => drop(
                manager
                    .rename_passkey(
                        user.id,
                        self.text("id").parse()?,
                        Name::parse(self.text("label"))?,
                    )
                    .await?,
            ),
            "totp-off" => manager.remove_totp(current).await?,
            "totp" => return self.show_seed(&manager.enroll_totp(current).await?),
            "totp-confirm" => return self.confirm_totp(current).await,
            "recovery-codes" => {
                return self.show_codes(&manager.reissue_recovery_codes(current).await?);
            }
            "delete" if Email::parse(self.text("confirm")).as_ref() != Ok(&user.email) => {
                return Err(aura_core::InvalidValue::new(
                    "value_error",
                    "That is not your email address",
                )
                .at("confirm")
                .into());
            }
            "delete" => {
                manager.delete_own_user(current).await?;
                self.visitor.logout().await?;
                return self.message(
                    "Your account is deleted",
                    "Everything we held to sign you in is gone.",
                );
            }
            "sign-out" => return self.visitor.logout().await.map(|()| self.go_to("sign-in")),
            _ => return Ok(self.go_to("account")),
        }
        Ok(Answer::Redirect(format!("{}?done={action}", self.site.link("account", ""))))
    }

    async fn confirm_totp(&self, current: &Authenticated) -> Result<Answer> {
        match self.manager().confirm_totp(current, &self.code()).await {
            // The app already holds the seed, so it is not shown again.
            Err(error @ AuraError::InvalidCode) => self.show("totp", json!({}), Some(error)),
            codes => self.show_codes(&codes?),
        }
    }

    fn show_seed(&self, seed: &TotpEnrollment) -> Result<Answer> {
        self.show("totp", json!({ "secret": seed.secret.expose(), "qr": qr(&seed.uri) }), None)
    }

    fn show_codes(&self, codes: &[Secret]) -> Result<Answer> {
        self.show(
            "recovery-codes",
            json!({ "codes": codes.iter().map(Secret::expose).collect::<Vec<_>>() }),
            None,
        )
    }

    async fn overview(&self, current: &Authenticated) -> Result<Value> {
        let (manager, id) = (self.manager(), current.user.id);
        let accounts = manager.list_accounts(id).await?;
        let of = |provider: &str| {
            accounts
                .iter()
                .find(|account| account.provider_id == provider)
                .map(|account| account.id)
        };
        let device = |session: &Session| {
            let [browser, system] = describe(session.user_agent.as_deref().unwrap_or_default());
            let (since, this) = (when(session.created_at), session.id == current.session.id);
            json!({ "id": session.id, "browser": browser, "system": system, "address": session.ip_address, "since": since, "current": this })
        };
        // A row for each link, since a provider can be linked twice, or else one that offers it.
        let links = |name: &str| {
            let linked = accounts.iter().filter(|account| account.provider_id == name);
            let rows: Vec<_> = linked
                .map(|a| json!({ "name": name, "id": a.id, "since": when(a.created_at) }))
                .collect();
            if rows.is_empty() { vec![json!({ "name": name })] } else { rows }
        };
        let devices = manager.page_sessions(current, None).await?;
        let passkeys = manager.list_passkeys(id).await?.into_iter();
        Ok(json!({
            "user": current.user,
            "done": self.text("done"),
            "fresh": manager.require_recent_factor(current).await.is_ok(),
            "has_password": of(Account::CREDENTIAL).is_some(),
            "has_totp": of(Account::TOTP).is_some(),
            "devices": devices.items.iter().map(device).collect::<Value>(),
            "more_devices": devices.next.is_some(),
            "providers": manager.provider_names().flat_map(links).collect::<Value>(),
            "passkeys": passkeys.map(|key| json!({ "id": key.id, "name": key.name, "used": key.last_used_at.map(when) })).collect::<Value>(),
        }))
    }
}

fn when(time: Timestamp) -> String {
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}

/// A QR code as the side of a square and an SVG path, with the margin that readers need.
fn qr(text: &Secret) -> Option<Value> {
    const MARGIN: usize = 4;
    let code = QrCode::new(text.expose()).ok()?;
    let (width, modules) = (code.width(), code.to_colors());
    let dark = modules.iter().enumerate().filter(|(_, colour)| **colour == Color::Dark);
    let path: String = dark
        .map(|(at, _)| format!("M{} {}h1v1h-1z", at % width + MARGIN, at / width + MARGIN))
        .collect();
    Some(json!({ "side": width + 2 * MARGIN, "path": path }))
}
