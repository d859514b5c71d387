//! What either side can try, and the rules that must hold when it succeeds.

use aura_axum::MailKind;
use aura_tests::{Reply, Request};
use serde_json::json;

use super::{INTRUDER, OWNER, Session, World};
use crate::devices::{Passkey, Totp, recovery_codes, second_step, trust_cookie};
use crate::plugins::oauth_server::{Tokens, code_in, consent, redeem, refresh};
use crate::plugins::{ask_for_key, key_works};

impl World {
    pub(super) async fn step(&mut self, party: usize) {
        match self.rng.u8(..31) {
            0..=2 => drop(self.sign_in_by_password(party).await),
            3 => drop(self.sign_in_by_passkey(party).await),
            4..=6 => drop(self.reauthenticate(party).await),
            7 | 8 => drop(self.add_passkey(party).await),
            9 => drop(self.turn_totp_on(party).await),
            10 => drop(self.turn_totp_off(party).await),
            11 => drop(self.reissue_codes(party).await),
            12 => drop(self.change_password(party).await),
            13..=15 => drop(self.ask_to_change_address(party).await),
            16 => drop(self.end_other_sessions(party).await),
            17 => drop(self.remove_a_passkey(party).await),
            18 => drop(self.reset_password(party).await),
            19 if party == INTRUDER => self.use_up_the_limits().await,
            19 | 20 => drop(self.follow_a_link(party).await),
            21 | 22 => drop(self.make_api_key(party).await),
            23 => drop(self.misuse_api_key(party).await),
            24 => drop(self.change_username(party).await),
            25 | 26 => drop(self.trust_a_browser(party).await),
            27 | 28 => drop(self.connect_an_app(party).await),
            29 => drop(self.refresh_a_grant(party).await),
            _ => self.app.wait(self.rng.choice([30, 700]).unwrap()),
        }
        self.deliver().await;
    }

    pub(super) fn session(&self, party: usize) -> Option<Session> {
        self.parties[party].sessions.last().cloned()
    }

    fn new_password(&mut self) -> String {
        format!("quince-lantern-{}", self.rng.u32(..))
    }

    async fn send(&self, party: usize, request: Request) -> Option<Reply> {
        Some(request.from(&self.parties[party].ip_address).await).filter(|reply| reply.status < 300)
    }

    fn keep_session(&mut self, party: usize, reply: &Reply, showed_factor_at: Option<i64>) {
        self.parties[party].sessions.push(Session { token: reply.token(), showed_factor_at });
    }

    pub(super) async fn sign_in_by_password(&mut self, party: usize) -> bool {
        let Some(password) = self.parties[party].passwords.last() else { return false };
        self.sign_in(party, self.app.login(&self.email().await, password)).await
    }

    /// Sends a first factor and, if asked for a second, a code and then a recovery code.
    pub(super) async fn sign_in(&mut self, party: usize, first: Request) -> bool {
        let first = first.from(&self.parties[party].ip_address).await;
        if first.json["session"].is_object() {
            self.keep_session(party, &first, None);
            self.done.push("sign in by one factor");
            return true;
        }
        let totp = self.parties[party].totps.last().filter(|_| first.json["challenge"].is_string());
        let Some(totp) = totp.cloned() else { return false };
        // Each side uses up the codes from its own end.
        let spare = |codes: &mut Vec<String>| match party {
            OWNER => codes.pop(),
            _ => (!codes.is_empty()).then(|| codes.remove(0)),
        };
        let mut reply =
            self.send(party, second_step(&self.app, &first, &totp.next_code(&self.app))).await;
        if reply.is_none()
            && let Some(code) = spare(&mut self.parties[party].totps.last_mut().unwrap().recovery)
        {
            reply = self.send(party, second_step(&self.app, &first, &code)).await;
        }
        let Some(reply) = reply else { return false };
        self.keep_session(party, &reply, Some(self.now()));
        self.done.push("sign in by two factors");
        true
    }

    /// Also signs in from that browser, which must not count as having shown the second factor.
    async fn trust_a_browser(&mut self, party: usize) -> Option<()> {
        let held = &self.parties[party];
        let login = self.app.login(&self.email().await, held.passwords.last()?);
        let first = login.clone().from(&held.ip_address).await;
        let code = held.totps.last()?.next_code(&self.app);
        let body = json!({"challenge": first.json["challenge"].as_str()?, "code": code, "trust_browser": true});
        let reply = self.send(party, self.app.post("two-factor/verify", body)).await?;
        self.keep_session(party, &reply, Some(self.now()));
        self.changed("trust a browser", &self.session(party)?).await;
        let cookie = trust_cookie(&reply)?;
        self.parties[party].trusts.push(cookie.clone());
        self.sign_in(party, login.header("cookie", cookie)).await.then_some(())
    }

    pub(super) async fn sign_in_by_passkey(&mut self, party: usize) -> Option<()> {
        let reply = self.rng.choice(&self.parties[party].passkeys)?.sign_in(&self.app).await;
        (reply.status == 200).then(|| {
            self.keep_session(party, &reply, Some(self.now()));
            self.done.push("sign in by passkey");
        })
    }

    async fn reauthenticate(&mut self, party: usize) -> Option<()> {
        let (held, session) = (&self.parties[party], self.session(party)?);
        let (body, showed) = match held.totps.last().filter(|_| self.rng.bool()) {
            Some(totp) => (json!({"code": totp.next_code(&self.app)}), Some(self.now())),
            None => (json!({"password": held.passwords.last()?}), session.showed_factor_at),
        };
        let reply =
            self.send(party, self.app.post("reauthenticate", body).bearer(&session.token)).await?;
        self.keep_session(party, &reply, showed);
        self.done.push("reauthenticate");
        Some(())
    }

    /// Checks the rules that hold for any change to a way in, which `session` has just made.
    async fn changed(&mut self, what: &'static str, session: &Session) {
        let recent = session.showed_factor_at.is_some_and(|at| self.now() - at < 600);
        self.require(recent || self.totp_of.is_none(), "a change needed no recent second factor");
        let email = self.email().await;
        let told = self.deliver().await.iter().any(|mail| mail.to.as_str() == email);
        self.require(told, "a change was not mailed");
        self.done.push(what);
    }

    /// Checks that no other session which showed a factor is left.
    async fn removed_factor(&mut self, by: &Session) {
        let sessions = self.parties.iter().flat_map(|party| party.sessions.clone());
        for session in Vec::from_iter(sessions) {
            let suspect = session.token != by.token && session.showed_factor_at.is_some();
            let kept = suspect && self.app.is_live(&session.token).await;
            self.require(!kept, "a session outlived its factor");
        }
    }

    pub(super) async fn add_passkey(&mut self, party: usize) -> Option<()> {
        let session = self.session(party)?;
        let passkey = Passkey::register(&self.app, &session.token).await.ok()?;
        self.parties[party].passkeys.push(passkey);
        self.changed("add a passkey", &session).await;
        Some(())
    }

    pub(super) async fn make_api_key(&mut self, party: usize) -> Option<()> {
        let session = self.session(party)?;
        let made = self.send(party, ask_for_key(&self.app, &session.token)).await?.json;
        let path = format!("api-keys/{}", made["id"].as_str()?);
        self.parties[party].api_keys.push((made["key"].as_str()?.to_owned(), path));
        self.changed("make an API key", &session).await;
        Some(())
    }

    /// The code is redeemed at once, or else kept.
    pub(super) async fn connect_an_app(&mut self, party: usize) -> Option<()> {
        let code = code_in(&consent(*self.app, &self.session(party)?.token, &[]).await)?;
        if self.rng.u8(..3) == 0 {
            self.parties[party].codes.push(code);
            return Some(());
        }
        self.parties[party].grants.push(Tokens::of(redeem(*self.app, &code, &[]).await));
        self.done.push("connect an app");
        Some(())
    }

    async fn refresh_a_grant(&mut self, party: usize) -> Option<()> {
        let request = refresh(*self.app, &self.parties[party].grants.last()?.refresh, &[]);
        let tokens = Tokens::of(self.send(party, request).await?);
        self.parties[party].grants.push(tokens);
        self.done.push("refresh a grant");
        Some(())
    }

    /// Tries to turn a live key into more than it is.
    async fn misuse_api_key(&mut self, party: usize) -> Option<()> {
        let (key, _) = self.parties[party].api_keys.last()?.clone();
        key_works(&self.app, &key).await.then_some(())?;
        let password = self.parties[party].passwords.last().cloned();
        let body = json!({"new_email": "eve@example.com", "password": password, "name": "a", "scopes": []});
        for route in ["api-keys", "reauthenticate", "email/change", "passkeys/register/options"] {
            let reply = self.app.post(route, body.clone()).bearer(&key).await;
            self.require(reply.status == 401, "an API key managed the account");
        }
        self.done.push("use an API key");
        Some(())
    }

    async fn change_username(&mut self, party: usize) -> Option<()> {
        let (session, name) = (self.session(party)?, format!("user{}", self.rng.u32(..)));
        let change = self.app.request("PUT", "username").json(json!({"username": name}));
        self.send(party, change.bearer(&session.token)).await?;
        self.changed("change the username", &session).await;
        Some(())
    }

    async fn remove_a_passkey(&mut self, party: usize) -> Option<()> {
        let all = Vec::from_iter(self.parties.iter().flat_map(|party| &party.passkeys));
        let path = self.rng.choice(all)?.path.clone();
        self.remove_passkey(party, &path).await
    }

    pub(super) async fn remove_passkey(&mut self, party: usize, path: &str) -> Option<()> {
        let session = self.session(party)?;
        self.send(party, self.app.delete(path).bearer(&session.token)).await?;
        self.changed("remove a passkey", &session).await;
        self.removed_factor(&session).await;
        Some(())
    }

    pub(super) async fn turn_totp_on(&mut self, party: usize) -> Option<()> {
        let session = self.session(party)?;
        self.parties[party].totps.push(Totp::turn_on(&self.app, &session.token).await.ok()?);
        self.changed("turn TOTP on", &session).await;
        self.totp_of = Some(party);
        let (now, copies) =
            (self.now(), self.parties.iter_mut().flat_map(|party| &mut party.sessions));
        copies
            .filter(|copy| copy.token == session.token)
            .for_each(|copy| copy.showed_factor_at = Some(now));
        Some(())
    }

    pub(super) async fn turn_totp_off(&mut self, party: usize) -> Option<()> {
        let session = self.session(party)?;
        self.send(party, self.app.delete("totp").bearer(&session.token)).await?;
        self.changed("turn TOTP off", &session).await;
        self.totp_of = None;
        self.removed_factor(&session).await;
        Some(())
    }

    async fn reissue_codes(&mut self, party: usize) -> Option<()> {
        let session = self.session(party)?;
        let reply = self
            .send(party, self.app.request("POST", "totp/recovery-codes").bearer(&session.token))
            .await?;
        let totps = &mut self.parties[party].totps;
        totps.push(totps.last().cloned().unwrap_or_else(Totp::with_no_seed));
        totps.last_mut()?.recovery = recovery_codes(&reply.json);
        self.changed("replace the recovery codes", &session).await;
        Some(())
    }

    async fn change_password(&mut self, party: usize) -> Option<()> {
        let (session, new) = (self.session(party)?, self.new_password());
        let change = self.app.change_password(self.parties[party].passwords.last()?, &new);
        self.send(party, change.bearer(&session.token)).await?;
        self.parties[party].passwords.push(new);
        self.changed("change the password", &session).await;
        Some(())
    }

    /// The link is followed at once, or else by a later step.
    async fn ask_to_change_address(&mut self, party: usize) -> Option<()> {
        let session = self.session(party)?;
        let new = format!("{}{}@example.com", ["ada", "eve"][party], self.rng.u32(..));
        let ask = self.app.post("email/change", json!({"new_email": new}));
        self.send(party, ask.bearer(&session.token)).await?;
        self.changed("ask to change the address", &session).await;
        let token = self.latest_token(party, MailKind::ConfirmEmailChange)?;
        self.asked_by.insert(token.clone(), session.token);
        self.rng.bool().then_some(())?;
        self.confirm_address(party, &token).await
    }

    async fn confirm_address(&mut self, party: usize, token: &str) -> Option<()> {
        let asker_is_live = self.app.is_live(&self.asked_by[token]).await;
        self.send(party, self.app.spend("email/verify", token)).await?;
        self.require(asker_is_live, "a change of address outlived its session");
        let notice =
            self.deliver().await.into_iter().find(|mail| mail.kind == MailKind::EmailChanged);
        if party == INTRUDER && self.stolen_from.is_none() {
            self.stolen_from = notice;
        }
        self.done.push("change the address");
        Some(())
    }

    /// The owner follows only links that they asked for. The intruder follows any.
    async fn follow_a_link(&mut self, party: usize) -> Option<()> {
        let inbox = self.parties[party].inbox.iter().rev();
        let wanted =
            inbox.filter(|mail| party == INTRUDER || mail.kind == MailKind::ConfirmEmailChange);
        let mail = self
            .rng
            .choice(Vec::from_iter(wanted.filter(|mail| mail.token().is_some()).take(2)))?
            .clone();
        let token = mail.token()?;
        match mail.kind {
            MailKind::ConfirmEmailChange => self.confirm_address(party, token).await,
            MailKind::MagicLink => {
                self.sign_in(party, self.app.spend("magic-link/verify", token)).await.then_some(())
            }
            MailKind::EmailChanged => self.undo(party, token).await,
            _ => self.set_password_by(party, token).await,
        }
    }

    pub(super) async fn undo(&mut self, party: usize, token: &str) -> Option<()> {
        self.send(party, self.app.spend("email/verify", token)).await?;
        if self.app.db.count("accounts WHERE provider_id = 'totp'").await == 0 {
            self.totp_of = None;
        }
        self.done.push("undo a change of address");
        Some(())
    }

    /// Asks for a reset, and follows the newest link whatever the answer was.
    pub(super) async fn reset_password(&mut self, party: usize) -> Option<()> {
        self.send(party, self.app.post("password/forgot", json!({"email": self.email().await})))
            .await;
        self.deliver().await;
        let mut inbox = self.parties[party].inbox.iter();
        let link =
            inbox.rfind(|mail| mail.link().is_some_and(|link| link.contains("/reset-password")));
        let token = link?.token()?.to_owned();
        self.set_password_by(party, &token).await
    }

    async fn set_password_by(&mut self, party: usize, token: &str) -> Option<()> {
        let new = self.new_password();
        self.send(party, self.app.reset(token, &new)).await?;
        self.parties[party].passwords.push(new);
        self.done.push("reset the password");
        Some(())
    }

    async fn end_other_sessions(&mut self, party: usize) -> Option<()> {
        self.send(party, self.app.delete("sessions").bearer(&self.session(party)?.token)).await?;
        self.done.push("end the other sessions");
        Some(())
    }

    pub(super) async fn use_up_the_limits(&mut self) {
        let (app, email, intruder) = (&self.app, self.email().await, &self.parties[INTRUDER]);
        let from = intruder.ip_address.as_str();
        for password in intruder.passwords.last().into_iter().cycle().take(2) {
            let first = app.login(&email, password).from(from).await;
            if first.json["challenge"].is_string() {
                second_step(app, &first, "000000x").from(from).race(5).await;
            }
        }
        app.login(&email, "guess").from(from).race(11).await;
        for _ in 0..6 {
            app.post("password/forgot", json!({"email": email})).from(from).await;
            app.auth.manager().flush_mail().await;
        }
    }
}
