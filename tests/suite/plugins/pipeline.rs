//! What a plugin's route declares is what is enforced.

use aura_axum::plugin::{
    Anyone, Batch, Column, Form, Json, RecordTable, Registry, Request, Route, TableSpec,
};
use aura_axum::{
    AuraError, Authenticated, Config, ErrorCode, Need, Password, PluginEvent, Principal, RateLimit,
    Result, Scope, SignedIn, UserId,
};
use aura_tests::{App, Env, PASSWORD, TestDb};
use custom_plugin::Feedback;
use serde_json::json;
use tokio::sync::Semaphore;

use super::{Inline, all, new_key};
use crate::{ADA, BOB};

aura_tests::on_both_adapters![
    the_stages_run_in_one_order,
    a_limit_holds_however_the_path_is_spelt,
    a_route_takes_a_key_by_naming_its_scope,
    parameters_are_decoded_alike_and_fixed_segments_win,
    a_route_can_stand_at_the_root_and_take_any_sites_form,
    a_handler_fails_with_its_own_code_and_a_panic_is_a_500,
    a_guard_of_the_apps_own_reads_the_path_and_hands_over_what_it_found,
];
aura_tests::everywhere![the_example_plugin_stores_limits_and_refuses];

const TEAPOT: ErrorCode = ErrorCode::new(418, "teapot", "Short and stout");
const MARKS: RecordTable = RecordTable::new("marks");
const OWNER: Column<UserId> = Column::new("user_id");

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Typed {
    text: String,
}

async fn echo<C>(_: Request<C>, Json(body): Json<Typed>) -> Result<Json<String>> {
    Ok(Json(body.text))
}

async fn sign_in(request: Request<()>, Form(form): Form<Typed>) -> Result<SignedIn> {
    request
        .manager()
        .login(&form.text.parse()?, &Password::new(PASSWORD), request.sign_in_options())
        .await
}

fn declare(registry: &mut Registry) {
    let kind = async |request: Request<Principal>, ()| Ok(Json(request.caller.kind()));
    registry
        .route(Route::post("echo", Need::FreshSignIn).rate_limit(RateLimit::per_minute(4)), echo)
        .route(
            Route::get("kind", Scope::new("notes:read"))
                .rate_limit_per_user(RateLimit::per_hour(2)),
            kind,
        )
        .route(Route::get("pairs/{a}/{b}", Anyone), async |request, ()| {
            Ok(Json([request.param::<String>("a")?, request.param::<u8>("b")?.to_string()]))
        })
        .route(Route::get("pairs/all/{b}", Anyone), async |_, ()| Ok(Json("all")))
        .route(Route::post(".well-known/enter", Anyone).at_root().sessionless(), sign_in)
        .route(Route::get("teapot", Anyone).error(TEAPOT), async |_, ()| {
            Err::<(), _>(TEAPOT.into())
        })
        .route(Route::put("panic", Anyone), async |_, ()| -> Result<()> { panic!("on purpose") });
}

fn settings(config: Config) -> Config {
    config
        .rate_limit(true)
        .trusted_proxies(["127.0.0.1"])
        .cookie_transport(true)
        .bearer_transport(true)
}

async fn start(env: Env) -> App {
    env.build(settings, |parts| all(parts).plugin(Inline("probe", declare))).await
}

async fn the_stages_run_in_one_order(env: Env) {
    let app = start(env).await;
    let stale = app.sign_up(ADA).await;
    app.wait(600);
    let (fresh, bad) = (app.sign_in(ADA).await, app.post("echo", json!({"text": 1})));
    bad.clone().body(vec![b' '; 65_537]).cross_site().await.fails(413, "payload_too_large");
    bad.clone().cookie(&fresh).cross_site().await.fails(403, "cross_site_request");
    bad.clone().await.fails(401, "not_authenticated");
    bad.clone().bearer(&stale).await.fails(403, "reauthentication_required");
    assert_eq!(bad.clone().bearer(&fresh).await.bad_fields(), ["text"]);
    assert_eq!(app.post("echo", json!({"text": "é"})).bearer(&fresh).await.expect(200).json, "é");
    app.mails().await;
    app.probe.calls();
    bad.clone().bearer(&fresh).await.fails(429, "rate_limited");
    assert_eq!(app.probe.calls(), [""; 0], "no session is looked up for a flood");
    bad.cookie(&fresh).cross_site().await.fails(403, "cross_site_request");
    // Aura's own routes take the same way.
    app.post("email/change", json!({}))
        .bearer(&stale)
        .await
        .fails(403, "reauthentication_required");
}

async fn a_limit_holds_however_the_path_is_spelt(env: Env) {
    let app = start(env).await;
    let flood = app.post("echo", json!({})).from("192.0.2.1");
    assert_eq!(flood.clone().race(6).await, [401, 401, 401, 401, 429, 429]);
    for path in
        ["echo?x=1", "/nested/v2/echo", "echo/", "/auth//echo", "%65cho", "ECHO", "/auth/x/../echo"]
    {
        let status = app.post(path, json!({})).from("192.0.2.1").await.status;
        assert!(matches!(status, 404 | 429), "{path}: {status}");
    }
    app.post("echo", json!({})).from("192.0.2.2").await.expect(401);
    app.wait(60);
    flood.await.expect(401);
}

async fn a_route_takes_a_key_by_naming_its_scope(env: Env) {
    let app = start(env).await;
    let session = app.sign_up(ADA).await;
    let key = new_key(&app, &session).await;
    assert_eq!(app.get("kind").bearer(&key).await.json, "api_key");
    assert_eq!(app.get("kind").cookie(&session).await.json, "session");
    app.get("kind").bearer(&key).await.fails(429, "rate_limited");
    app.get("kind").bearer(&app.sign_up(BOB).await).await.expect(200);
    let security = &app.auth.openapi()["paths"]["/auth/kind"]["get"]["security"];
    assert_eq!(*security, json!([{"bearer": []}, {"cookie": []}, {"x-api-key": []}]));
}

async fn parameters_are_decoded_alike_and_fixed_segments_win(env: Env) {
    let app = start(env).await;
    assert_eq!(app.get("pairs/%C3%A9%2F%2541+%20/7").await.json, json!(["é/%41+ ", "7"]));
    assert_eq!(app.get("pairs/all/7").await.json, "all");
    assert_eq!(
        app.get("pairs/a/256").await.expect(422).json["detail"][0]["loc"],
        json!(["path", "b"])
    );
}

async fn a_route_can_stand_at_the_root_and_take_any_sites_form(env: Env) {
    let app = start(env).await;
    let session = app.sign_up(ADA).await;
    let enter = |path| {
        app.request("POST", path).body("text=ada%40example.com").cookie(&session).cross_site()
    };
    let entered = enter("/.well-known/enter").await.expect(200);
    assert!(entered.header("set-cookie").is_none() && app.is_live(&session).await);
    enter("/auth/.well-known/enter").await.expect(404);
    enter("/nested/v2/.well-known/enter").await.expect(404);
}

async fn a_handler_fails_with_its_own_code_and_a_panic_is_a_500(env: Env) {
    let app = start(env).await;
    assert_eq!(app.get("teapot").await.fails(418, "teapot").json["detail"], "Short and stout");
    assert!(
        !app.request("PUT", "panic").await.fails(500, "internal_error").text.contains("purpose")
    );
    assert_eq!(app.get("panic").await.expect(405).header("allow"), Some("PUT"));
}

async fn a_guard_of_the_apps_own_reads_the_path_and_hands_over_what_it_found(env: Env) {
    let app = env.app().await;
    let session = app.sign_up_verified(ADA).await;
    app.probe.calls();
    assert_eq!(app.get("/teams/example%2Ecom/report").bearer(&session).await.text, "example.com");
    assert_eq!(app.probe.calls(), ["resolve_session"]);
    app.get("/teams/example.org/report").bearer(&session).await.fails(403, "refused");
    app.get("/teams/example%252Ecom/report").bearer(&session).await.fails(403, "refused");
    assert!(matches!(app.get("/teams/%FF/report").bearer(&session).await.status, 400 | 403));
    app.get("/teams/example.com/report").await.fails(401, "not_authenticated");
}

async fn the_example_plugin_stores_limits_and_refuses(env: Env) {
    let app = env.build(|config| config.rate_limit(true), |parts| parts.plugin(Feedback)).await;
    let session = app.sign_up(ADA).await;
    app.delete("me").bearer(&session).await.fails(403, "refused");
    let say = |text: &str| app.post("feedback", json!({"text": text})).bearer(&session);
    assert_eq!(say(&"a".repeat(16_001)).await.bad_fields(), ["text"]);
    assert_eq!(say("'); --").race(5).await, [204, 204, 204, 204, 429]);
    assert_eq!(
        app.db.count("feedback JOIN users ON users.id = user_id WHERE text = '''); --'").await,
        4
    );
    app.delete("me").bearer(&session).await.expect(204);
    assert_eq!(app.db.count("feedback").await, 0);
}

#[test]
fn the_example_plugin_is_under_80_lines_and_is_the_manuals() {
    let code = crate::docs::page("examples/custom-plugin/src/lib.rs");
    assert!(crate::docs::page("docs/plugins.md").contains(code.split_once("\n\n").unwrap().1));
    assert!(code.lines().count() < 80);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_handler_outlives_its_client_but_not_its_session() {
    static GO_ON: Semaphore = Semaphore::const_new(0);
    async fn mark(request: Request<Authenticated>, _: ()) -> Result<()> {
        let (manager, user) = (request.manager(), &request.caller.user);
        manager.report(PluginEvent::new("reached"), user).await;
        GO_ON.acquire().await.unwrap().forget();
        let outcome =
            manager.records().apply(Batch::new().insert(MARKS.record().with(OWNER, user.id))).await;
        let event =
            PluginEvent::new("marked").with("error", outcome.as_ref().err().map(AuraError::code));
        manager.report(event, user).await;
        outcome
    }
    let plugin = Inline("marks", |registry| {
        registry
            .table(TableSpec::new(MARKS).owner(OWNER))
            .route(Route::post("mark", Need::User), mark);
    });
    let env = Env { adapter: aura_tests::Adapter::Axum, engine: aura_tests::Engine::Sqlite };
    let app = env
        .reopen(TestDb::new(env.engine).await, |config| config, |parts| parts.plugin(plugin))
        .await;
    let session = app.sign_up(ADA).await;
    for expected in [None, Some("not_authenticated")] {
        app.events.take();
        let client = app.request("POST", "mark").bearer(&session).open().await.unwrap();
        app.events.wait_for("reached").await;
        drop(client);
        if expected.is_some() {
            app.request("POST", "logout").bearer(&session).await.expect(200);
        }
        GO_ON.add_permits(1);
        assert_eq!(app.events.wait_for("marked").await["error"], json!(expected));
    }
    assert_eq!(app.db.count("marks").await, 1);
}
