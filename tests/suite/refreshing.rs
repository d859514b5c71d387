//! Refreshing a token that rotates, while storage or the provider stalls or fails.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use aura_axum::*;
use aura_tests::{App, Env};
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use crate::ADA;
use crate::mock_provider::{Vouching, come_back, depart};

aura_tests::on_each_database![
    a_new_refresh_token_outlasts_a_failed_write,
    a_sign_in_does_not_put_back_a_spent_refresh_token,
    a_refresh_that_stalled_past_its_turn_sends_nothing,
    a_refresh_that_stalled_past_its_turn_does_not_end_the_next,
    a_provider_that_never_answers_is_given_up_within_the_turn,
    a_stalled_refresh_holds_up_no_other_account,
    a_stalled_refresh_holds_up_no_sign_in,
    a_refresh_leaves_a_newer_grant_in_place,
    a_refresh_gives_no_token_for_an_account_unlinked_meanwhile,
];

/// Gives a refresh token at its first sign-in only, and a new one at each refresh. Its access
/// tokens are due at once.
#[derive(Clone, Default)]
struct Rotating {
    spent: Arc<Mutex<Vec<String>>>,
    has_granted: Arc<AtomicBool>,
    /// The next refresh sends what lets it go on, and waits until that is dropped.
    pause: Arc<Mutex<Option<oneshot::Sender<oneshot::Sender<()>>>>>,
}

#[async_trait]
impl OAuthProvider for Rotating {
    fn name(&self) -> &str {
        "idp"
    }

    async fn authorize(
        &self,
        uri: &str,
        state: &VerificationToken,
        now: Timestamp,
    ) -> Result<Authorization> {
        Vouching::default().authorize(uri, state, now).await
    }

    async fn exchange(
        &self,
        uri: &str,
        back: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity> {
        let has_granted = self.has_granted.swap(true, Ordering::SeqCst);
        Vouching { has_granted }.exchange(uri, back, kept, now).await
    }

    async fn refresh(&self, token: &Secret, now: Timestamp) -> Result<ProviderTokens> {
        let pause = self.pause.lock().unwrap().take();
        if let Some(tell) = pause {
            let (go_on, held) = oneshot::channel();
            tell.send(go_on).unwrap();
            held.await.unwrap_err();
        }
        self.spent.lock().unwrap().push(token.expose().to_owned());
        let mut tokens = ProviderTokens::new(Secret::new("access"));
        tokens.expires_at = Some(now);
        tokens.refresh_token = Some(Secret::new(format!("{}+", token.expose())));
        Ok(tokens)
    }
}

impl Rotating {
    fn pause(&self) -> oneshot::Receiver<oneshot::Sender<()>> {
        let (tell, told) = oneshot::channel();
        *self.pause.lock().unwrap() = Some(tell);
        told
    }

    fn spent(&self) -> Vec<String> {
        self.spent.lock().unwrap().clone()
    }
}

async fn sign_in(app: &App, email: &str) -> UserId {
    app.post("oauth/exchange", come_back(app, depart(app).await, email).await).await.expect(200);
    app.user(email).await.id
}

/// Rate limits are off, so the only counters are turns.
async fn start(env: Env) -> (App, Rotating, UserId) {
    let provider = Rotating::default();
    let settings =
        |config: Config| config.oauth_return_urls(["https://app.test/"]).rate_limit(false);
    let app = env.build(settings, |parts| parts.provider(provider.clone())).await;
    let id = sign_in(&app, ADA).await;
    (app, provider, id)
}

fn refresh(app: &App, id: UserId) -> JoinHandle<Result<Secret>> {
    let manager = app.auth.manager().clone();
    tokio::spawn(async move {
        let token = manager.provider_access_token(id, "idp");
        tokio::time::timeout(Duration::from_secs(30), token).await.expect("the refresh hangs")
    })
}

async fn a_new_refresh_token_outlasts_a_failed_write(env: Env) {
    let (app, provider, id) = start(env).await;
    app.probe.fail_once("update_account");
    refresh(&app, id).await.unwrap().unwrap();
    refresh(&app, id).await.unwrap().unwrap();
    assert_eq!(provider.spent(), ["refresh", "refresh+"]);
}

async fn a_sign_in_does_not_put_back_a_spent_refresh_token(env: Env) {
    let (app, provider, id) = start(env).await;
    let has_read_the_account = app.probe.pause("get_user_by_id");
    tokio::join!(sign_in(&app, ADA), async {
        let _held = has_read_the_account.await.unwrap();
        refresh(&app, id).await.unwrap().unwrap();
    });
    refresh(&app, id).await.unwrap().unwrap();
    assert_eq!(provider.spent(), ["refresh", "refresh+"]);
}

async fn a_refresh_that_stalled_past_its_turn_sends_nothing(env: Env) {
    let (app, provider, id) = start(env).await;
    let (in_turn, stalled) = (app.probe.pause("get_account"), refresh(&app, id));
    let held = in_turn.await.unwrap();
    app.wait(60);
    drop(held);
    assert!(matches!(stalled.await.unwrap(), Err(AuraError::Storage(_))));
    assert_eq!(provider.spent(), [""; 0]);
    refresh(&app, id).await.unwrap().unwrap();
    assert_eq!(provider.spent(), ["refresh"]);
}

async fn a_refresh_that_stalled_past_its_turn_does_not_end_the_next(env: Env) {
    let (app, _, id) = start(env).await;
    let (saving, stalled) = (app.probe.pause("update_account"), refresh(&app, id));
    let held = saving.await.unwrap();
    app.wait(60);
    // Another instance takes the lapsed turn, until a moment far ahead.
    app.db
        .execute("UPDATE aura_rate_limits SET expires_at = (SELECT expires_at FROM sessions)")
        .await;
    drop(held);
    stalled.await.unwrap().unwrap();
    let still_taken = "aura_rate_limits WHERE expires_at = (SELECT expires_at FROM sessions)";
    assert_eq!(app.db.count(still_taken).await, 1);
}

async fn a_provider_that_never_answers_is_given_up_within_the_turn(env: Env) {
    let (app, provider, id) = start(env).await;
    let _never_answers = provider.pause();
    let (in_turn, hanging) = (app.probe.pause("get_account"), refresh(&app, id));
    let held = in_turn.await.unwrap();
    app.clock.advance(Duration::from_millis(39_990));
    drop(held);
    assert!(matches!(hanging.await.unwrap(), Err(AuraError::ProviderUnavailable(_))));
    refresh(&app, id).await.unwrap().unwrap();
}

async fn a_stalled_refresh_holds_up_no_other_account(env: Env) {
    let (app, provider, id) = start(env).await;
    let (saving, stalled) = (app.probe.pause("update_account"), refresh(&app, id));
    let held = saving.await.unwrap();
    for n in 0..40 {
        provider.has_granted.store(false, Ordering::SeqCst);
        let other = sign_in(&app, &format!("user{n}@example.com")).await;
        refresh(&app, other).await.unwrap().unwrap();
    }
    drop(held);
    stalled.await.unwrap().unwrap();
    assert_eq!(provider.spent().len(), 41);
}

async fn a_stalled_refresh_holds_up_no_sign_in(env: Env) {
    let (app, provider, id) = start(env).await;
    let (asking, stalled) = (provider.pause(), refresh(&app, id));
    let held = asking.await.unwrap();
    assert_eq!(sign_in(&app, ADA).await, id);
    drop(held);
    stalled.await.unwrap().unwrap();
    refresh(&app, id).await.unwrap().unwrap();
    assert_eq!(provider.spent(), ["refresh", "refresh+"]);
}

async fn a_refresh_leaves_a_newer_grant_in_place(env: Env) {
    let (app, provider, id) = start(env).await;
    refresh(&app, id).await.unwrap().unwrap();
    let (asking, stalled) = (provider.pause(), refresh(&app, id));
    let held = asking.await.unwrap();
    provider.has_granted.store(false, Ordering::SeqCst);
    sign_in(&app, ADA).await;
    drop(held);
    stalled.await.unwrap().unwrap();
    refresh(&app, id).await.unwrap().unwrap();
    assert_eq!(provider.spent(), ["refresh", "refresh+", "refresh"]);
}

async fn a_refresh_gives_no_token_for_an_account_unlinked_meanwhile(env: Env) {
    let (app, provider, id) = start(env).await;
    let (asking, stalled) = (provider.pause(), refresh(&app, id));
    let held = asking.await.unwrap();
    app.db.execute("DELETE FROM accounts").await;
    drop(held);
    assert!(matches!(stalled.await.unwrap(), Err(AuraError::AccountNotFound)));
}
