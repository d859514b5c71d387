//! The steps of docs/recovery.md, and then all that the intruder holds, tried.

use serde_json::json;

use super::{INTRUDER, OWNER, World};
use crate::devices::second_step;
use crate::plugins::key_works;
use crate::plugins::oauth_server::{redeem, refresh};

impl World {
    pub(super) async fn recover(&mut self) {
        if self.rng.bool() {
            self.use_up_the_limits().await;
        }
        let interfering = self.rng.u8(..3) == 0;
        let mut is_in = self.follow_the_manual(interfering).await.is_some();
        if interfering && !(is_in && self.email().await.starts_with("ada")) {
            self.ask_support().await;
            is_in = self.follow_the_manual(false).await.is_some();
        }
        self.require(is_in, "the owner did not get back in");
        if is_in {
            // So that what fails below fails for good, and not for a rate limit.
            self.parties[INTRUDER].ip_address = self.parties[OWNER].ip_address.clone();
            self.try_all_that_the_intruder_holds().await;
            let still_in = self.app.is_live(&self.session(OWNER).unwrap().token).await;
            self.require(still_in, "the owner did not stay in");
        }
    }

    async fn ask_support(&mut self) {
        let email = "ada.recovered@example.com".parse().unwrap();
        self.app.auth.manager().recover_account(self.user, Some(email)).await.unwrap();
        (self.totp_of, self.stolen_from) = (None, None);
        self.done.push("ask the app for help");
    }

    async fn follow_the_manual(&mut self, interfering: bool) -> Option<()> {
        if let Some(notice) = self.stolen_from.take() {
            let undone = self.undo(OWNER, notice.token().unwrap_or_default()).await;
            self.require(undone.is_some(), "a change of address could not be undone");
            undone?;
        }
        self.reset_password(OWNER).await?;
        for (key, _) in self.parties[INTRUDER].api_keys.clone() {
            let kept = key_works(&self.app, &key).await;
            self.require(!kept, "an API key outlived a reset");
        }
        let kept = self.has_a_grant().await;
        self.require(!kept, "a grant outlived a reset");
        if interfering && self.sign_in_by_passkey(INTRUDER).await.is_some() {
            for _ in 0..4 {
                self.step(INTRUDER).await;
            }
        }
        if self.totp_of == Some(INTRUDER) {
            self.ask_support().await;
            self.reset_password(OWNER).await?;
        }
        self.sign_in_by_password(OWNER).await.then_some(())?;
        self.deliver().await;
        let listed = self.app.get("passkeys").bearer(&self.session(OWNER)?.token).await.json;
        for passkey in listed.as_array()? {
            let path = format!("passkeys/{}", passkey["id"].as_str()?);
            if self.parties[INTRUDER].passkeys.iter().any(|theirs| theirs.path == path) {
                self.remove_passkey(OWNER, &path).await?;
            }
        }
        // The manual's last step. Only a key or a grant that was made since the reset, by way of such a passkey, is left.
        for (_, path) in &self.parties[INTRUDER].api_keys {
            self.app.delete(path).bearer(&self.session(OWNER)?.token).await;
        }
        let apps = self.app.get("connected-apps").bearer(&self.session(OWNER)?.token).await.json;
        for app in apps["items"].as_array()? {
            let path = format!("connected-apps/{}", app["id"].as_str()?);
            self.app.delete(&path).bearer(&self.session(OWNER)?.token).await.expect(204);
        }
        if self.totp_of.is_some() {
            self.turn_totp_off(OWNER).await?;
        }
        self.turn_totp_on(OWNER).await
    }

    async fn has_a_grant(&self) -> bool {
        let (app, intruder, mut works) = (&self.app, &self.parties[INTRUDER], false);
        for tokens in intruder.grants.iter().rev() {
            works |= key_works(app, &tokens.access).await
                || refresh(**app, &tokens.refresh, &[]).await.status != 400;
        }
        for code in &intruder.codes {
            works |= redeem(**app, code, &[]).await.status != 400;
        }
        works
    }

    async fn try_all_that_the_intruder_holds(&mut self) {
        let (app, email, intruder) = (&self.app, self.email().await, &self.parties[INTRUDER]);
        let (from, mut works) = (intruder.ip_address.as_str(), Vec::new());
        let is_refused = |status| matches!(status, 400 | 401);
        for session in &intruder.sessions {
            works.push((app.is_live(&session.token).await, "the intruder kept a session"));
        }
        for passkey in &intruder.passkeys {
            works.push((
                !is_refused(passkey.sign_in(app).await.status),
                "the intruder kept a passkey",
            ));
        }
        for (key, _) in &intruder.api_keys {
            works.push((key_works(app, key).await, "the intruder kept an API key"));
        }
        works.push((self.has_a_grant().await, "the intruder kept a grant"));
        // A right link passes any limit.
        for token in intruder.inbox.iter().filter_map(|mail| mail.token()) {
            for route in ["email/verify", "password/reset", "magic-link/verify"] {
                let body = json!({"token": token, "new_password": "kept-by-the-intruder"});
                works.push((
                    !matches!(app.post(route, body).await.status, 400 | 429),
                    "the intruder kept a link",
                ));
            }
        }
        for password in &intruder.passwords {
            app.wait(900);
            let kept =
                app.login(&email, password).from(from).await.json["code"] != "invalid_credentials";
            works.push((kept, "the intruder kept a password"));
        }
        let owners = self.parties[OWNER].passwords.last().unwrap();
        for cookie in &intruder.trusts {
            let first = app.login(&email, owners).from(from).header("cookie", cookie).await;
            works.push((first.status == 200, "the intruder kept a trusted browser"));
        }
        for totp in &intruder.totps {
            app.wait(3600);
            let first = app.login(&email, owners).from(from).await;
            for code in totp.recovery.last().cloned().into_iter().chain([totp.next_code(app)]) {
                let status = second_step(app, &first, &code).from(from).await.status;
                works.push((!is_refused(status), "the intruder kept a second factor"));
            }
        }
        works.into_iter().for_each(|(works, fault)| self.require(!works, fault));
    }
}
