use aura_testkit::{config, signed_in};
use axum::Router;
use recipes::leptos::{app, settings};
use serde_json::json;

use crate::support::*;

async fn app_with_ada() -> Router {
    let auth = start(settings(config())).await;
    create_ada(&auth).await;
    app(&auth)
}

async fn sign_in(app: &Router, headers: &[(&str, &str)], password: &str) -> Reply {
    let form = format!("email=ada%40example.com&password={password}");
    send(app, "POST /api/sign_in", &[&[FORM], headers].concat(), &form).await
}

async fn user_name(app: &Router, cookie: &str) -> Reply {
    send(app, "POST /api/user_name", &[FORM, ("cookie", cookie)], "").await
}

#[tokio::test]
async fn signing_in_sets_a_cookie_that_works_until_sign_out() {
    let app = app_with_ada().await;
    assert_eq!(user_name(&app, "").await.json(), json!(null));

    let reply = sign_in(&app, &[("origin", "https://app.test")], PASSWORD).await;
    assert_eq!(reply.status, 200);
    assert!(reply.headers["set-cookie"].to_str().unwrap().contains("HttpOnly"));
    assert_eq!(user_name(&app, reply.cookie()).await.json(), "Ada");

    let out = send(&app, "POST /api/sign_out", &[FORM, ("cookie", reply.cookie())], "").await;
    assert_eq!((out.status, out.cookie()), (200, "aura_token="));
    assert_eq!(user_name(&app, reply.cookie()).await.json(), json!(null));
}

#[tokio::test]
async fn a_wrong_password_has_its_status_and_code() {
    let reply = sign_in(&app_with_ada().await, &[], "wrong").await;
    let error = json!({ "code": "invalid_credentials", "message": "Invalid email or password" });
    assert_eq!((reply.status, reply.json()), (401, error));
}

#[tokio::test]
async fn a_plain_form_is_sent_back_to_its_page() {
    let app = app_with_ada().await;
    let form = [("accept", "text/html"), ("referer", "https://app.test/sign-in")];
    for (password, signed_in) in [("wrong", false), (PASSWORD, true)] {
        let reply = sign_in(&app, &form, password).await;
        assert_eq!((reply.status, reply.headers.contains_key("set-cookie")), (302, signed_in));
    }
}

#[tokio::test]
async fn another_site_can_sign_nobody_in_or_out() {
    let app = app_with_ada().await;
    let own = sign_in(&app, &[], PASSWORD).await;
    let headers = [FORM, OTHER_SITE, ("cookie", own.cookie())];
    for reply in [
        sign_in(&app, &[OTHER_SITE], PASSWORD).await,
        send(&app, "POST /api/sign_out", &headers, "").await,
        send(&app, "POST /api/user_name", &headers, "").await,
    ] {
        assert_eq!((reply.status, &reply.json()["code"]), (403, &json!("cross_site_request")));
        assert!(!reply.headers.contains_key("set-cookie"));
    }
    assert_eq!(user_name(&app, own.cookie()).await.json(), "Ada");
}

#[tokio::test]
async fn a_storage_failure_keeps_its_cause_on_the_server() {
    let auth = start(settings(on_disk(&folder("leptos")))).await;
    let ada = signed_in(&auth, "ada@example.com").await;
    break_storage(&auth).await;
    let reply = user_name(&app(&auth), &ada.cookie()).await;
    let error = json!({ "code": "storage_unavailable", "message": UNAVAILABLE });
    assert_eq!((reply.status, reply.json()), (503, error));
}
