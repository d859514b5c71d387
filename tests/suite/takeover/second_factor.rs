//! A second factor guards itself, and takes its sessions along when it goes.

use aura_tests::{App, Env, PASSWORD, Request};
use serde_json::json;

use super::{EVE, everything};
use crate::devices::{Passkey, Totp, second_step};
use crate::mock_provider::{Vouching, come_back, depart};
use crate::{ADA, DAY, NEW_PASSWORD};

aura_tests::on_both_adapters![
    the_password_alone_changes_nothing_for_a_user_with_totp,
    the_account_page_asks_a_user_with_totp_for_a_code,
    a_passkey_guards_changes_only_where_the_app_says_so,
    removing_a_way_in_ends_every_other_session,
];

async fn sign_in(app: &App, totp: &Totp) -> String {
    let first = app.login(ADA, PASSWORD).await;
    second_step(app, &first, &totp.next_code(app)).await.expect(200).token()
}

fn by_password(app: &App) -> Request {
    app.post("reauthenticate", json!({"password": PASSWORD}))
}

async fn the_password_alone_changes_nothing_for_a_user_with_totp(env: Env) {
    let settings = |config| everything(config).oauth_return_urls(["https://app.test/"]);
    let app = env.build(settings, |parts| parts.provider(Vouching::default())).await;
    let first = app.sign_up_verified(ADA).await;
    let passkey = Passkey::register(&app, &first).await.unwrap();
    let totp = Totp::turn_on(&app, &first).await.unwrap();
    let (by_code, by_passkey) = (sign_in(&app, &totp).await, passkey.sign_in(&app).await.token());
    app.wait(2 * DAY);
    let account = app.get("accounts").bearer(&first).await.json[0]["id"].clone();
    let change = app.change_password(PASSWORD, NEW_PASSWORD);
    let guarded = [
        app.get("/recent/plain"),
        app.request("POST", "totp/recovery-codes"),
        app.request("POST", "passkeys/register/options"),
        app.post("email/change", json!({"new_email": EVE})),
        app.post("oauth/link", come_back(&app, depart(&app).await, EVE).await),
        change.clone(),
        app.delete(&passkey.path),
        app.delete("totp"),
        app.delete(&format!("accounts/{}", account.as_str().unwrap())),
        app.delete("me"),
    ];
    let mut session = String::new();
    for (old, has_shown) in [(first, 403), (by_code, 200), (by_passkey, 200)] {
        change.clone().bearer(&old).await.fails(403, "second_factor_missing");
        session = by_password(&app).bearer(&old).await.expect(200).token();
        session = by_password(&app).bearer(&session).await.expect(200).token();
        app.get("/fresh/plain").bearer(&session).await.expect(200);
        app.get("/strong/plain").bearer(&session).await.expect(has_shown);
        for request in guarded.clone().into_iter().chain([app.get("oauth/idp?link=true")]) {
            request.bearer(&session).await.fails(403, "second_factor_missing");
        }
    }
    let again = app.post("reauthenticate", json!({"code": totp.next_code(&app)}));
    let session = again.bearer(&session).await.expect(200).token();
    for request in guarded {
        let reply = request.bearer(&session).await;
        assert!(reply.status < 300, "{reply:?}");
    }
}

async fn the_account_page_asks_a_user_with_totp_for_a_code(env: Env) {
    let app =
        env.with(|c| everything(c).pages(true).cookie_transport(true).bearer_transport(true)).await;
    let first = app.sign_up_verified(ADA).await;
    Totp::turn_on(&app, &first).await.unwrap();
    let session = by_password(&app).bearer(&first).await.token();
    let off = app.request("POST", "ui/account").body("action=totp-off").cookie(&session).await;
    let page = app.get(off.header("location").unwrap()).cookie(&session).await.expect(200).text;
    assert!(page.contains("one-time-code") && !page.contains("current-password"));
}

async fn a_passkey_guards_changes_only_where_the_app_says_so(env: Env) {
    for guards in [false, true] {
        let app = env.with(|config| everything(config).passkeys_guard_changes(guards)).await;
        let (owner, thief) = (app.sign_up_verified(ADA).await, app.sign_in(ADA).await);
        // Begun while there was no factor to show.
        let (_, early) = Passkey::begin(&app, &thief).await.unwrap();
        let passkey = Passkey::register(&app, &owner).await.unwrap();
        Passkey::register(&app, &owner).await.unwrap();
        app.get("/recent/plain").bearer(&passkey.sign_in(&app).await.token()).await.expect(200);
        for request in [early, app.request("POST", "totp/enroll"), app.delete(&passkey.path)] {
            assert_eq!(request.bearer(&thief).await.status == 403, guards);
        }
    }
}

async fn removing_a_way_in_ends_every_other_session(env: Env) {
    let app = env.with(everything).await;
    let owner = app.sign_up_verified(ADA).await;
    let passkey = Passkey::register(&app, &owner).await.unwrap();
    // Re-authenticating leaves no trace of which passkey a session came from.
    let lost = by_password(&app).bearer(&passkey.sign_in(&app).await.token()).await.token();
    app.delete(&passkey.path).bearer(&owner).await.expect(204);
    assert_eq!([app.is_live(&owner).await, app.is_live(&lost).await], [true, false]);

    let totp = Totp::turn_on(&app, &owner).await.unwrap();
    for request in [app.request("POST", "totp/recovery-codes"), app.delete("totp")] {
        let lost = sign_in(&app, &totp).await;
        assert!(request.bearer(&owner).await.status < 300);
        assert_eq!([app.is_live(&owner).await, app.is_live(&lost).await], [true, false]);
    }
    let lost = sign_in(&app, &Totp::turn_on(&app, &owner).await.unwrap()).await;
    assert!(app.auth.manager().reset_two_factor(app.user(ADA).await.id).await.unwrap());
    assert_eq!([app.is_live(&owner).await, app.is_live(&lost).await], [false, false]);
}
