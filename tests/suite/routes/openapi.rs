//! What the document says. That answers keep to it is checked by the harness, in every test.

use std::collections::BTreeSet;

use aura_axum::{Config, Field, User};
use aura_tests::{App, Env, ROLE};
use serde_json::{Value, json};

aura_tests::on_both_adapters![
    it_lists_the_routes_that_are_on_under_their_prefix,
    it_names_the_transports_and_who_needs_them,
    it_shows_public_and_writable_fields_and_no_others,
    it_can_be_kept_off_the_wire,
];

async fn document(app: &App) -> Value {
    app.get(&format!("{}/openapi.json", app.auth.config().route_prefix)).await.expect(200).json
}

fn keys(object: &Value) -> Vec<&str> {
    object.as_object().unwrap().keys().map(String::as_str).collect()
}

async fn it_lists_the_routes_that_are_on_under_their_prefix(env: Env) {
    let plain = document(&env.app().await).await;
    assert_eq!(
        (&plain["openapi"], &plain["servers"][0]["url"]),
        (&json!("3.1.0"), &json!("https://app.test"))
    );
    assert!(
        plain["paths"]["/auth/login"].is_object() && plain["paths"]["/auth/magic-link"].is_null()
    );

    let all = |config: Config| config.magic_link(true).email_code(true).totp(true).passkeys(true);
    let app = env.with(|config| all(config).route_prefix("/v1/id")).await;
    let (full, mut ids) = (document(&app).await, BTreeSet::new());
    for (path, item) in full["paths"].as_object().unwrap() {
        let allowed = app.request("PUT", &path.replace("{id}", "1")).await.expect(405);
        let allowed = allowed.header("allow").unwrap().to_lowercase().replace(", head", "");
        assert_eq!(
            BTreeSet::from_iter(allowed.split(", ")),
            BTreeSet::from_iter(keys(item)),
            "{path}"
        );
        for operation in item.as_object().unwrap().values() {
            assert!(ids.insert(operation["operationId"].to_string()));
            // A misspelt code would be filed here.
            assert_eq!(
                operation["responses"]["500"]["description"],
                "internal_error, misconfigured"
            );
        }
    }
    assert_eq!(ids.len(), 35);
}

async fn it_names_the_transports_and_who_needs_them(env: Env) {
    let app = env
        .with(|config| config.cookie_transport(true).bearer_transport(true).cookie_name("sid"))
        .await;
    let both = document(&app).await;
    let schemes = json!({
        "bearer": {"type": "http", "scheme": "bearer"},
        "cookie": {"type": "apiKey", "in": "cookie", "name": "sid"},
    });
    assert_eq!(both["components"]["securitySchemes"], schemes);
    assert_eq!(
        both["paths"]["/auth/me"]["get"]["security"],
        json!([{"bearer": []}, {"cookie": []}])
    );
    assert_eq!(both["paths"]["/auth/login"]["post"]["security"], json!([]));

    let own = env
        .build(|config| config, |parts| parts.transport(custom_transport::HeaderTransport))
        .await;
    let scheme = json!({"header": {"type": "apiKey", "in": "header", "name": "x-session-token"}});
    assert_eq!(document(&own).await["components"]["securitySchemes"], scheme);
}

async fn it_shows_public_and_writable_fields_and_no_others(env: Env) {
    const AGE: Field<User, Option<i64>> = Field::optional("age").public().writable();
    const PLAN: Field<User, String> = Field::new("plan", String::new).public();
    let app = env.build(|config| config, |parts| parts.field(AGE).field(PLAN).field(ROLE)).await;
    let document = document(&app).await;
    let schemas = &document["components"]["schemas"];
    assert_eq!(schemas["User"]["properties"]["age"]["type"], json!(["integer", "null"]));
    assert_eq!(schemas["User"]["properties"]["plan"]["type"], "string");
    assert_eq!(
        BTreeSet::from_iter(keys(&schemas["UpdateUserRequest"]["properties"])),
        ["age", "image", "name"].into()
    );
    assert_eq!(schemas["RegisterRequest"]["required"], json!(["name", "email", "password"]));
    assert!(!document.to_string().contains("role"));
}

async fn it_can_be_kept_off_the_wire(env: Env) {
    let app = env.with(|config| config.openapi(false)).await;
    app.get("openapi.json").await.expect(404);
    assert!(app.auth.openapi()["paths"]["/auth/login"].is_object());
}

/// What a plugin's types may hold.
#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(tag = "kind")]
enum Shapes {
    Any { value: Value, by_name: std::collections::BTreeMap<String, Value> },
    Nested { within: Option<Box<Shapes>>, sizes: Vec<u8> },
}

/// utoipa drops what it does not know, so each operation and each schema is looked for afterwards.
#[tokio::test]
async fn it_loads_in_utoipa_and_merges_with_the_apps() {
    use aura_axum::plugin::{Anyone, Json, Request, Route};
    use utoipa::OpenApi;

    #[utoipa::path(get, path = "/hello", responses((status = 200, body = String)))]
    #[expect(dead_code)]
    fn hello() {}

    #[derive(OpenApi)]
    #[openapi(paths(hello))]
    struct Own;

    let config = aura_testkit::config().cookie_transport(true).bearer_transport(true);
    let config = config.magic_link(true).email_code(true).totp(true).passkeys(true);
    let builder = aura_axum::AuraAuth::builder(config).mailer(aura_axum::ConsoleMailer);
    let builder = builder.provider(aura_axum::Provider::github("app", "secret"));
    let builder =
        builder.field(Field::<User, Value>::new("settings", || json!({})).public().writable());
    let builder = builder.field(Field::<User, Option<Value>>::optional("more").public().writable());
    let builder = builder.plugin(crate::plugins::Inline("shapes", |registry| {
        registry
            .route(Route::post("shapes", Anyone), async |_: Request<()>, body: Json<Shapes>| {
                Ok(body)
            });
    }));
    let auth = crate::plugins::all(builder).plugin(custom_plugin::Feedback).build().await.unwrap();

    let mut merged = Own::openapi();
    merged.merge(serde_json::from_value(auth.openapi().clone()).unwrap());
    let merged = json!(merged);
    assert!(merged["paths"]["/hello"]["get"].is_object());
    for part in ["paths", "components"] {
        let mut lost = lost(&auth.openapi()[part], &merged[part], part);
        // utoipa has no place for this.
        lost.retain(|at| !(at.contains("/headers/") && at.ends_with("/required")));
        assert_eq!(lost, [""; 0]);
    }
}

/// Where `copy` lacks what `original` says. An empty list says nothing.
fn lost(original: &Value, copy: &Value, at: &str) -> Vec<String> {
    let within = |key: String, value, copy| lost(value, copy, &format!("{at}/{key}"));
    match original {
        Value::Object(map) => {
            map.iter().flat_map(|(k, v)| within(k.clone(), v, &copy[k])).collect()
        }
        Value::Array(list) => {
            list.iter().enumerate().flat_map(|(n, v)| within(n.to_string(), v, &copy[n])).collect()
        }
        _ => Vec::from_iter((original != copy).then(|| at.to_owned())),
    }
}
