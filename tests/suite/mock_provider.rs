//! A provider with no server, for tests of what Aura stores of one.

use aura_axum::*;
use aura_tests::App;
use serde_json::{Value, json};

const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

/// Vouches for whoever its code names, and for an address that starts with `proven`. Like Google, it gives a refresh token only the first time.
#[derive(Default)]
pub(crate) struct Vouching {
    pub(crate) has_granted: bool,
}

#[async_trait]
impl OAuthProvider for Vouching {
    fn name(&self) -> &str {
        "idp"
    }

    fn is_trusted(&self) -> bool {
        true
    }

    async fn authorize(
        &self,
        _: &str,
        state: &VerificationToken,
        _: Timestamp,
    ) -> Result<Authorization> {
        Ok(Authorization::new(
            Secret::new(format!("https://idp.test/?{}", state.expose())),
            Secret::new("kept"),
        ))
    }

    async fn exchange(
        &self,
        _: &str,
        back: &OAuthCallback,
        kept: &Secret,
        now: Timestamp,
    ) -> Result<Identity> {
        assert_eq!(kept.expose(), "kept");
        let mut identity = Identity::new(back.code.as_ref().unwrap().expose());
        let mut tokens = ProviderTokens::new(Secret::new("access"));
        (tokens.expires_at, tokens.refresh_token) = (Some(now), Some(Secret::new("refresh")));
        tokens.refresh_token.take_if(|_| self.has_granted);
        (identity.email, identity.tokens) = (Some(identity.subject.parse()?), Some(tokens));
        identity.email_verified = identity.subject.starts_with("proven");
        Ok(identity)
    }

    async fn refresh(&self, token: &Secret, _: Timestamp) -> Result<ProviderTokens> {
        Ok(ProviderTokens::new(Secret::new(format!("bought with {}", token.expose()))))
    }
}

/// The cookie and the `state` of a browser that has left for the provider.
pub(crate) async fn depart(app: &App) -> [String; 2] {
    let away = app.get(&format!("oauth/idp?code_challenge={CHALLENGE}")).await.expect(303);
    let cookie = away.header("set-cookie").unwrap().split(';').next().unwrap();
    [cookie, away.header("location").unwrap().split_once('?').unwrap().1].map(String::from)
}

pub(crate) async fn come_back(app: &App, [cookie, state]: [String; 2], email: &str) -> Value {
    let back = app
        .get(&format!("oauth/idp/callback?state={state}&code={email}"))
        .header("cookie", cookie)
        .await;
    json!({"code": back.header("location").unwrap().split_once("code=").unwrap().1, "code_verifier": VERIFIER})
}
