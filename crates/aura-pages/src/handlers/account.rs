//! The account page, and the changes that are made on it.

use aura_core::{AuraError, Email, InvalidValue, Name, Result, Secret};
use aura_manager::{Authenticated, UserChanges};
use qrcode::{Color, QrCode};
use serde_json::{Value, json};
use url::form_urlencoded::byte_serialize;

use super::Page;
use crate::Answer;

impl Page<'_> {
    pub(super) async fn account(&self) -> Result<Answer> {
        let Some(current) = self.visitor.current().await? else {
            return match self.text("action") {
                _ if !self.posted => Ok(self.go_to("sign-in")),
                "sign-out" => self.sign_out().await,
                _ => Err(AuraError::NotAuthenticated),
            };
        };
        let error = match self.posted {
            false => None,
            true => match Box::pin(self.act(&current)).await {
                // The caller stores the form, and after the sign-in either submits it or shows it
                // again.
                Err(
                    error @ (AuraError::NotAuthenticated
                    | AuraError::ReauthenticationRequired
                    | AuraError::SecondFactorMissing),
                ) => return Err(error),
                Err(error) => Some(error),
                answer => return answer,
            },
        };
        self.show("account", self.overview(&current).await?, error)
    }

    async fn act(&self, current: &Authenticated) -> Result<Answer> {
        let (manager, user) = (&self.manager().for_session(current), &current.user);
        let (action, id) = (self.text("action"), self.text("id"));
        match action {
            "profile" => {
                let changes = UserChanges::default().name(self.parsed("name", Name::parse)?);
                manager.update_user(user.id, changes).await?;
            }
            "verify" if user.email_verified => return Ok(self.go_to("account")),
            "verify" => manager.send_email_verification(&user.email).await?,
            "email" => {
                manager.send_email_change(current, &self.parsed("new_email", Email::parse)?).await?
            }
            "password" => {
                let (old, new) = (self.password("password"), self.password("new_password"));
                manager.change_password(current, &old, &new).await?;
            }
            "first-password" => manager.send_password_reset(&user.email).await?,
            "end-session" => unless_gone(manager.revoke_own_session(current, id.parse()?).await)?,
            "end-others" => drop(manager.revoke_other_sessions(current).await?),
            "distrust" => {
                let id = id
                    .parse()
                    .map_err(|_| InvalidValue::new("uuid_parsing", "Not a valid value"))?;
                manager.revoke_trusted_browser(current, id).await?;
            }
            "unlink" => unless_gone(manager.unlink_account(current, id.parse()?).await)?,
            "rename" => {
                let name = Name::parse(self.text("label"))?;
                manager.rename_passkey(user.id, id.parse()?, name).await?;
            }
            "totp-off" => unless_gone(manager.remove_totp(current).await)?,
            "totp" | "totp-confirm" => return Box::pin(self.set_up_totp(current)).await,
            "recovery-codes" => {
                return self.show_codes(current, &manager.reissue_recovery_codes(current).await?);
            }
            "delete" => return self.delete(current).await,
            "sign-out" => return self.sign_out().await,
            _ => return Ok(self.go_to("account")),
        }
        Ok(self.done(action))
    }

    /// Redirects to the section of the account page that confirms this action.
    fn done(&self, action: &str) -> Answer {
        let section = match action {
            "profile" | "verify" | "email" => "profile",
            "end-session" | "end-others" | "distrust" => "devices",
            _ => "security",
        };
        Answer::Redirect(format!("{}?done={action}#{section}", self.site.link("account", "")))
    }

    async fn sign_out(&self) -> Result<Answer> {
        self.visitor.logout().await.map(|()| self.go_to("sign-in"))
    }

    async fn delete(&self, current: &Authenticated) -> Result<Answer> {
        if Email::parse(self.text("confirm")).as_ref() != Ok(&current.user.email) {
            let fault = InvalidValue::new("value_error", "That is not your email address");
            return Err(fault.at("confirm").into());
        }
        self.manager().delete_own_user(current).await?;
        self.visitor.logout().await?;
        let (title, text) =
            ("Your account is deleted", "Everything we held to sign you in is gone.");
        let step = json!({ "label": "Continue", "url": self.site.home });
        self.show(
            "message",
            json!({ "icon": "done", "title": title, "text": text, "step": step }),
            None,
        )
    }

    async fn set_up_totp(&self, current: &Authenticated) -> Result<Answer> {
        let manager = self.manager();
        // TOTP was already set up in another tab.
        if manager.recovery_codes_left(current.user.id).await?.is_some() {
            return Ok(self.done("totp-on"));
        }
        if self.text("action") == "totp" {
            return self.enroll(current, None).await;
        }
        match manager.confirm_totp(current, &self.code()).await {
            // The TOTP secret comes from the form rather than from storage, so that an attacker
            // with a stolen session cannot read it by submitting a wrong code.
            Err(error @ AuraError::InvalidCode) => {
                self.show_seed([self.text("secret"), self.text("uri_secret")], Some(error))
            }
            Err(expired @ AuraError::InvalidToken) => self.enroll(current, Some(expired)).await,
            codes => self.show_codes(current, &codes?),
        }
    }

    async fn enroll(&self, current: &Authenticated, error: Option<AuraError>) -> Result<Answer> {
        let seed = self.manager().enroll_totp(current).await?;
        self.show_seed([seed.secret.expose(), seed.uri.expose()], error)
    }

    fn show_seed(&self, [secret, uri]: [&str; 2], error: Option<AuraError>) -> Result<Answer> {
        self.show("totp", json!({ "secret": secret, "uri": uri, "qr": qr(uri) }), error)
    }

    fn show_codes(&self, current: &Authenticated, codes: &[Secret]) -> Result<Answer> {
        let (codes, email) =
            (Vec::from_iter(codes.iter().map(Secret::expose)), &current.user.email);
        let text =
            format!("{}\n{email}\n\n{}\n", self.manager().config().app_name, codes.join("\n"));
        let encoded = String::from_iter(byte_serialize(text.as_bytes())).replace('+', "%20");
        let file = format!("data:text/plain;charset=utf-8,{encoded}");
        self.show("recovery-codes", json!({ "codes": codes, "email": email, "file": file }), None)
    }
}

/// Treats "not found" as success: another tab has already removed the item.
fn unless_gone(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(AuraError::SessionNotFound | AuraError::AccountNotFound) => Ok(()),
        outcome => outcome,
    }
}

/// A QR code as its side length and an SVG path, with the margin that scanners need.
fn qr(text: &str) -> Option<Value> {
    const MARGIN: usize = 4;
    let code = QrCode::new(text).ok()?;
    let mut path = String::new();
    for (y, row) in code.to_colors().chunks(code.width()).enumerate() {
        let mut x = 0;
        for run in row.chunk_by(PartialEq::eq) {
            if run.first() == Some(&Color::Dark) {
                path += &format!("M{} {}h{2}v1h-{2}z", x + MARGIN, y + MARGIN, run.len());
            }
            x += run.len();
        }
    }
    Some(json!({ "side": code.width() + 2 * MARGIN, "path": path }))
}
