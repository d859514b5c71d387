//! A seeded model of a takeover. An intruder holds some of what the owner has, both take random
//! steps, and then the owner follows docs/recovery.md. A feature that adds a way in adds its steps
//! to `steps.rs`, and what an intruder could keep of it to `recovery.rs`.
//!
//! `AURA_TEST_SEEDS=1000` runs more seeds.

mod recovery;
mod steps;

use std::collections::{BTreeMap, BTreeSet};

use aura_axum::{Clock, MailKind, UserId};
use aura_testkit::CapturedMail;
use aura_tests::{App, Engine, Env, PASSWORD};
use fastrand::Rng;

use super::everything;
use crate::devices::{Passkey, Totp};
use crate::plugins::oauth_server::Tokens;
use crate::{ADA, DAY, plugins};

aura_tests::on_each_database![the_owner_gets_back_in_and_the_intruder_keeps_nothing,];

const OWNER: usize = 0;
const INTRUDER: usize = 1;
const STEPS: usize = 40;

/// All that one side has ever held, oldest first.
#[derive(Default)]
struct Party {
    ip_address: String,
    sessions: Vec<Session>,
    passwords: Vec<String>,
    totps: Vec<Totp>,
    passkeys: Vec<Passkey>,
    /// Each with the path that revokes it.
    api_keys: Vec<(String, String)>,
    /// What apps that it has connected hold: codes that are not redeemed yet, and tokens.
    codes: Vec<String>,
    grants: Vec<Tokens>,
    /// The cookies of trusted browsers.
    trusts: Vec<String>,
    inbox: Vec<CapturedMail>,
}

#[derive(Clone)]
struct Session {
    token: String,
    /// When it, or the session that it replaced, last showed a code or a passkey.
    showed_factor_at: Option<i64>,
}

struct World {
    app: App,
    rng: Rng,
    user: UserId,
    parties: [Party; 2],
    /// The session that asked for each change of address, by the token of its link.
    asked_by: BTreeMap<String, String>,
    /// The notice of the first change of address that the intruder made.
    stolen_from: Option<CapturedMail>,
    /// Whose authenticator the account's TOTP was set up with, if it is on.
    totp_of: Option<usize>,
    /// The rules that were broken.
    faults: BTreeSet<&'static str>,
    /// What succeeded, which shows that the walk gets somewhere.
    done: Vec<&'static str>,
}

impl World {
    async fn new(env: Env, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let squatted = rng.u8(..4) == 0;
        let settings = |config| {
            let config =
                everything(config).pages(true).cookie_transport(true).bearer_transport(true);
            config
                .trusted_browser_lifetime_seconds(30 * DAY)
                .rate_limit(true)
                .trusted_proxies(["127.0.0.1"])
        };
        let parts = |parts| plugins::all(parts).plugin(aura_tests::oauth_server::plugin());
        let app =
            env.build(|config| settings(config).require_verified_email(squatted), parts).await;
        let mut parties: [Party; 2] = Default::default();
        parties[OWNER].ip_address = "192.0.2.1".into();
        parties[INTRUDER].ip_address = rng.choice(["192.0.2.1", "198.51.100.1"]).unwrap().into();
        parties[OWNER].passwords.push(PASSWORD.into());
        if squatted {
            parties[INTRUDER].passwords.push("earlier-strangers-pw-9".into());
            app.register_with(ADA, &parties[INTRUDER].passwords[0]).await.expect(202);
        }
        app.register(ADA).await;
        let link = app.mailed_token("email/send-verification", ADA).await;
        app.spend("email/verify", &link).await.expect(200);
        let user = app.user(ADA).await.id;
        let (asked_by, stolen_from, totp_of, faults, done) = Default::default();
        let mut world =
            Self { app, rng, user, parties, asked_by, stolen_from, totp_of, faults, done };
        if squatted {
            let let_in = world.sign_in_by_password(INTRUDER).await;
            world.require(!let_in, "confirming an address activated a stranger's password");
            world.reset_password(OWNER).await;
        }
        world.set_up_and_steal().await;
        world
    }

    async fn set_up_and_steal(&mut self) {
        assert!(self.sign_in_by_password(OWNER).await);
        if self.rng.bool() {
            self.add_passkey(OWNER).await;
        }
        if self.rng.bool() {
            self.turn_totp_on(OWNER).await;
        }
        if self.rng.bool() {
            self.make_api_key(OWNER).await;
        }
        if self.rng.bool() {
            self.connect_an_app(OWNER).await;
        }
        self.app.wait(self.rng.choice([30, 86_400]).unwrap());
        if self.rng.bool() {
            self.sign_in_by_password(OWNER).await;
        }
        let route = self.rng.choice(["password/forgot", "magic-link"]).unwrap();
        let link = self.app.request_mail(route, ADA).await;
        let [owner, intruder] = &mut self.parties;
        let mut stolen = |odds: f32| self.rng.f32() < odds;
        intruder.sessions.extend(owner.sessions.last().filter(|_| stolen(0.7)).cloned());
        intruder.passwords.extend(owner.passwords.last().filter(|_| stolen(0.7)).cloned());
        intruder.totps.extend(owner.totps.last().filter(|_| stolen(0.3)).cloned());
        intruder.passkeys.extend(owner.passkeys.last().filter(|_| stolen(0.3)).cloned());
        intruder.api_keys.extend(owner.api_keys.last().filter(|_| stolen(0.5)).cloned());
        intruder.grants.extend(owner.grants.last().filter(|_| stolen(0.5)).cloned());
        intruder.inbox.extend(stolen(0.3).then_some(link));
    }

    fn require(&mut self, holds: bool, fault: &'static str) {
        self.faults.extend((!holds).then_some(fault));
    }

    fn now(&self) -> i64 {
        self.app.clock.now().timestamp()
    }

    async fn email(&self) -> String {
        self.app.auth.manager().get_user(self.user).await.unwrap().email.to_string()
    }

    /// Hands each new mail to whoever reads its mailbox, and gives copies.
    async fn deliver(&mut self) -> Vec<CapturedMail> {
        let mails = self.app.mails().await;
        for mail in &mails {
            let reader = if mail.to.as_str().starts_with("ada") { OWNER } else { INTRUDER };
            self.parties[reader].inbox.push(mail.clone());
        }
        mails
    }

    fn latest_token(&self, party: usize, kind: MailKind) -> Option<String> {
        let mail = self.parties[party].inbox.iter().rfind(|mail| mail.kind == kind)?;
        mail.token().map(str::to_owned)
    }
}

async fn the_owner_gets_back_in_and_the_intruder_keeps_nothing(env: Env) {
    let usual = if env.engine == Engine::Sqlite { 40 } else { 6 };
    let seeds = std::env::var("AURA_TEST_SEEDS").map_or(usual, |seeds| seeds.parse().unwrap());
    let (mut faults, mut done) = (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, usize>::new());
    for seed in 0..seeds {
        let mut world = World::new(env, seed).await;
        for _ in 0..STEPS {
            let party = if world.rng.u8(..3) == 0 { OWNER } else { INTRUDER };
            world.step(party).await;
        }
        world.recover().await;
        world.faults.iter().for_each(|fault| faults.entry(*fault).or_default().push(seed));
        world.done.iter().for_each(|step| *done.entry(*step).or_default() += 1);
    }
    println!("{done:#?}");
    assert!(faults.is_empty(), "each fault, with its seeds: {faults:?}");
    assert!(done.len() >= if seeds < 40 { 8 } else { 19 }, "too few kinds of step succeeded");
}
