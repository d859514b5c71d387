//! What the account page shows.

use aura_core::{Account, Result, Session};
use aura_manager::{Authenticated, Passkey, TrustedBrowser};
use serde_json::{Value, json};

use super::Page;
use crate::SectionData;
use crate::device::describe;
use crate::words::exactly;

impl Page<'_> {
    pub(super) async fn overview(&self, current: &Authenticated) -> Result<Value> {
        let (manager, user) = (self.manager(), &current.user);
        let accounts = manager.list_accounts(user.id).await?;
        let has = |provider: &str| accounts.iter().any(|account| account.provider_id == provider);
        let device = |session: &Session| {
            let mut device = self.device(session.user_agent.as_deref());
            if session.impersonated_by().is_some() {
                device["name"] =
                    json!(self.site.words.say(self.language(), "An administrator", &[]));
            }
            device["id"] = json!(session.id);
            device["address"] = json!(session.ip_address);
            device["current"] = json!(session.id == current.session.id);
            device["signed_in_at"] = json!(session.created_at);
            device["since"] = json!(exactly(session.created_at));
            device
        };
        let trusted = |browser: &TrustedBrowser| {
            let mut device = self.device(browser.user_agent.as_deref());
            (device["id"], device["expires_at"]) = (json!(browser.id), json!(browser.expires_at));
            device
        };
        // One row per linked account, because a provider can be linked twice. A provider with no
        // linked account gets a row that offers to link it.
        let links = |name: &str| {
            let row = |Account { id, created_at: at, .. }: &Account| json!({ "name": name, "id": id, "linked_at": at, "since": exactly(*at) });
            let rows = Vec::from_iter(accounts.iter().filter(|it| it.provider_id == name).map(row));
            if rows.is_empty() { vec![json!({ "name": name })] } else { rows }
        };
        let passkey = |Passkey { id, name, last_used_at: at, .. }| json!({ "id": id, "name": name, "used_at": at, "used": at.map(exactly) });
        let section = |SectionData { template, title, data }| {
            let id = template.trim_end_matches(".html");
            json!({ "id": id, "title": title, "template": template, "data": data })
        };
        let devices = manager.page_sessions(current, None).await?;
        let confirmed = format!("{}?done=confirmed#security", self.site.link("account", ""));
        let (mut trusted_browsers, mut codes_left) = (Vec::new(), None);
        if has(Account::TOTP) {
            // Errors are ignored, so that a user whose TOTP record cannot be decrypted can still
            // reach this page and remove it.
            trusted_browsers = manager.list_trusted_browsers(user).await.unwrap_or_default();
            codes_left = manager.recovery_codes_left(user.id).await.unwrap_or_default();
        }
        Ok(json!({
            "user": user,
            "done": self.text("done"),
            "fresh": manager.require_recent_factor(current).await.is_ok(),
            "confirm_first": self.site.link("reauthenticate", &confirmed),
            "has_password": has(Account::CREDENTIAL),
            "has_totp": has(Account::TOTP),
            "codes_left": codes_left,
            "device": self.this_device(),
            "devices": devices.items.iter().map(device).collect::<Value>(),
            "more_devices": devices.next.is_some(),
            "trusted": trusted_browsers.iter().map(trusted).collect::<Value>(),
            "providers": manager.provider_names().flat_map(links).collect::<Value>(),
            "passkeys": manager.list_passkeys(user.id).await?.into_iter().map(passkey).collect::<Value>(),
            "sections": self.visitor.sections().await?.into_iter().map(section).collect::<Value>(),
        }))
    }

    /// The name of the requesting device, which becomes the name of a new passkey.
    pub(super) fn this_device(&self) -> Value {
        self.device(self.manager().client().user_agent())["name"].take()
    }

    fn device(&self, user_agent: Option<&str>) -> Value {
        let [browser, system] = describe(user_agent.unwrap_or_default());
        let name = self.site.words.device(self.language(), user_agent.unwrap_or_default());
        let kind = if matches!(system, Some("iPhone" | "iPad" | "Android")) {
            "phone"
        } else {
            "computer"
        };
        json!({ "name": name, "kind": kind, "browser": browser, "system": system })
    }
}
