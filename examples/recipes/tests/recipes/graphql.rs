use aura_axum::{SignInOptions, sqlx};
use aura_testkit::{config, signed_in, signed_in_as};
use axum::Router;
use recipes::graphql::{app, settings};
use serde_json::json;

use crate::support::*;

async fn ask(app: &Router, headers: &[(&str, &str)], query: &str) -> Reply {
    let headers = [&[("content-type", "application/json")], headers].concat();
    send(app, "POST /graphql", &headers, &json!({ "query": query }).to_string()).await
}

#[tokio::test]
async fn a_visitor_reads_public_fields_only() {
    let app = app(&start(settings(config())).await);
    let motto = json!({ "motto": "Ask for what you need" });
    assert_eq!(ask(&app, &[], "{ motto }").await.json(), json!({ "data": motto }));
    for query in ["{ myName }", "{ report }", "mutation { signOutElsewhere }"] {
        let reply = ask(&app, &[], query).await;
        assert_eq!(reply.status, 200);
        assert_eq!(reply.json()["errors"][0]["extensions"]["code"], "not_authenticated");
    }
    let error = json!({
        "message": "Not authenticated",
        "locations": [{ "line": 1, "column": 9 }],
        "path": ["myName"],
        "extensions": { "code": "not_authenticated" }
    });
    let mixed = ask(&app, &[], "{ motto myName }").await.json();
    assert_eq!(mixed, json!({ "data": motto, "errors": [error] }));
}

#[tokio::test]
async fn a_cookie_or_a_bearer_token_puts_the_user_in_the_context() {
    let auth = start(settings(config())).await;
    let (app, ada) = (app(&auth), signed_in(&auth, "ada@example.com").await);
    for header in [("cookie", &*ada.cookie()), ("authorization", &*ada.bearer())] {
        let data = json!({ "myName": "ada", "report": "Sales are up" });
        assert_eq!(ask(&app, &[header], "{ myName report }").await.json(), json!({ "data": data }));
    }
}

#[tokio::test]
async fn the_guard_refuses_an_unverified_user() {
    let auth = start(settings(config())).await;
    let ada = signed_in_as(&auth, ada()).await;
    let reply = ask(&app(&auth), &[("cookie", &ada.cookie())], "{ report }").await.json();
    assert_eq!(reply["errors"][0]["extensions"]["code"], "email_not_verified");
    assert!(reply["data"]["report"].is_null());
}

#[tokio::test]
async fn a_mutation_runs_for_the_apps_own_site_only() {
    let auth = start(settings(config())).await;
    let (app, ada) = (app(&auth), signed_in(&auth, "ada@example.com").await);
    auth.manager().open_session(ada.user.clone(), "test", SignInOptions::default()).await.unwrap();
    let (cookie, mutation) = (("cookie", &*ada.cookie()), "mutation { signOutElsewhere }");

    let refused = ask(&app, &[cookie, OTHER_SITE], mutation).await;
    assert_eq!((refused.status, &refused.json()["code"]), (403, &json!("cross_site_request")));
    assert_eq!(ask(&app, &[cookie], mutation).await.json()["data"]["signOutElsewhere"], 1);
}

#[tokio::test]
async fn a_storage_failure_keeps_its_cause_on_the_server() {
    let auth = start(settings(on_disk(&folder("graphql")))).await;
    let (app, ada) = (app(&auth), signed_in(&auth, "ada@example.com").await);
    auth.manager().open_session(ada.user.clone(), "test", SignInOptions::default()).await.unwrap();
    let cookie = ("cookie", &*ada.cookie());

    // Sessions can still be read, so the failure comes inside the resolver.
    let triggers = "CREATE TRIGGER a BEFORE DELETE ON sessions BEGIN DELETE FROM missing; END;
                    CREATE TRIGGER b BEFORE UPDATE ON sessions BEGIN DELETE FROM missing; END";
    sqlx::raw_sql(triggers).execute(&database(&auth).await).await.unwrap();
    let reply = ask(&app, &[cookie], "mutation { signOutElsewhere }").await.json();
    assert_eq!(reply["errors"][0]["message"], UNAVAILABLE, "{reply}");
    assert_eq!(reply["errors"][0]["extensions"]["code"], "storage_unavailable");
}

#[tokio::test]
async fn a_query_cannot_repeat_a_field_without_bound() {
    let app = app(&start(settings(config())).await);
    for field in ["motto", "__schema { description }"] {
        let aliases: String = (0..300).map(|n| format!("a{n}: {field} ")).collect();
        let reply = ask(&app, &[], &format!("{{ {aliases} }}")).await.json();
        assert_eq!(reply["errors"][0]["message"], "Query is too complex.", "{field}");
    }
}
