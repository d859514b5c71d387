use aura_axum::{AuraAuthBuilder, ErrorEnvelope};
use aura_tests::Env;
use serde_json::json;

use crate::ADA;
use crate::plugins::{all, ask_for_key};

aura_tests::on_both_adapters![
    every_error_is_in_the_apps_envelope,
    an_envelope_that_panics_is_passed_over
];

fn problems(parts: AuraAuthBuilder) -> AuraAuthBuilder {
    let envelope =
        ErrorEnvelope::new(|it| json!({"status": it.status, "type": it.code, "title": it.detail}));
    let schema = json!({"type": "object", "required": ["status", "type", "title"]});
    all(parts).error_envelope(envelope.content_type("application/problem+json").schema(schema))
}

async fn every_error_is_in_the_apps_envelope(env: Env) {
    let app = env.build(|config| config, problems).await;
    let session = app.sign_up(ADA).await;
    let made = ask_for_key(&app, &session).await.expect(201);
    assert_eq!(made.header("content-type"), Some("application/json"));
    let key = made.json["key"].as_str().unwrap();
    for (request, status, code) in [
        (app.login(ADA, "a guess"), 401, "invalid_credentials"),
        (app.post("login", json!({})), 422, "validation_failed"),
        (app.delete("sessions/1").bearer(&session), 422, "validation_failed"),
        (app.post("api-keys", json!({})).bearer(&session), 422, "validation_failed"),
        (app.get("login"), 405, "method_not_allowed"),
        (app.request("POST", "login").body(vec![0; 65_537]), 413, "payload_too_large"),
        (app.get("/protected"), 401, "not_authenticated"),
        (app.get("/guarded/plain"), 401, "not_authenticated"),
        (app.request("POST", "/api/notes").bearer(key), 403, "insufficient_scope"),
        (app.request("POST", "/own-login").body("bob@example.com"), 401, "invalid_credentials"),
    ] {
        let reply = request.await.expect(status);
        assert_eq!((&reply.json["status"], &reply.json["type"]), (&json!(status), &json!(code)));
        assert_eq!(reply.all("content-type"), ["application/problem+json"]);
        assert_eq!(reply.all("www-authenticate").len(), usize::from(matches!(status, 401 | 403)));
    }
    app.probe.fail(true);
    for path in ["/optional", "/ready"] {
        assert_eq!(
            app.get(path).bearer(&session).await.expect(503).json["type"],
            "storage_unavailable"
        );
    }
}

async fn an_envelope_that_panics_is_passed_over(env: Env) {
    let app = env
        .build(|config| config, |parts| parts.error_envelope(ErrorEnvelope::new(|_| panic!())))
        .await;
    app.get("/protected").await.fails(401, "not_authenticated");
}
