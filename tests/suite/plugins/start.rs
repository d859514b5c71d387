//! A mistake in what a plugin declares stops the start, and is named.

use aura_axum::plugin::{
    Anyone, Batch, Column, ID, OnDelete, Paging, RecordTable, Registry, Route, TableSpec, Target,
};
use aura_axum::uuid::Uuid;
use aura_axum::{
    ApiKeys, AuraAuth, AuraAuthBuilder, ErrorCode, Field, Need, RateLimit, Scope, SqlxBackend,
    User, Usernames,
};
use aura_tests::{Adapter, Engine, Env, Tamper, Tampered};

use super::{Inline, all, keys};

const NOTES: RecordTable = RecordTable::new("notes");
const TEXT: Column<String> = Column::new("text");
const PARENT: Column<Uuid> = Column::new("parent_id");
const SQLITE: Env = Env { adapter: Adapter::Axum, engine: Engine::Sqlite };

async fn refusal(parts: impl FnOnce(AuraAuthBuilder) -> AuraAuthBuilder) -> String {
    let config = aura_testkit::config().pages(true).cookie_transport(true);
    parts(AuraAuth::builder(config)).build().await.unwrap_err().to_string()
}

fn serve<G: aura_axum::Guard>(registry: &mut Registry, route: Route<G>) {
    registry.route(route, async |_, ()| Ok(()));
}

fn table(registry: &mut Registry, spec: TableSpec) {
    registry.table(spec);
}

#[tokio::test]
async fn a_clash_names_both_sides_and_a_mistake_its_cause() {
    type Case = (fn(&mut Registry), &'static str);
    let cases: &[Case] = &[
        (|it| serve(it, Route::post("login", Anyone)), "`POST /auth/login`, and Aura has"),
        (|it| serve(it, Route::post("auth/login", Anyone).at_root()), "and Aura has"),
        (
            |it| serve(it, Route::get("api-keys/{name}", Anyone)),
            "the plugin `api-keys` has `DELETE /auth/api-keys/{id}`",
        ),
        (
            |it| {
                let (key, keys) =
                    (Column::<aura_axum::uuid::Uuid>::new("key_id"), RecordTable::new("api_keys"));
                let calls = TableSpec::new(RecordTable::new("calls"));
                it.needs("api-keys");
                table(
                    it,
                    calls.references(
                        key,
                        aura_axum::plugin::Target::Table(keys),
                        aura_axum::plugin::OnDelete::Restrict,
                    ),
                );
            },
            "restricts the deletion of a credential",
        ),
        (|it| serve(it, Route::get("/a", Anyone)), "no leading slash"),
        (|it| serve(it, Route::get("a/{*rest}", Anyone)), "no leading slash"),
        (|it| serve(it, Route::get("{a}/{a}", Anyone)), "no leading slash"),
        (
            |it| serve(it, Route::get("a", Anyone).rate_limit_per_user(RateLimit::per_hour(1))),
            "anyone may call",
        ),
        (
            |it| serve(it, Route::get("a", Need::User).builtin_errors("no_such")),
            "`no_such`, no error of Aura's",
        ),
        (
            |it| serve(it, Route::get("a", Need::User).error(ErrorCode::new(400, "refused", ""))),
            "which Aura has",
        ),
        (
            |it| {
                serve(
                    it,
                    Route::get("a", Need::User).error(ErrorCode::new(404, "api_key_not_found", "")),
                )
            },
            "which the plugin `api-keys` has",
        ),
        (|it| serve(it, Route::get("a", Scope::new("note:read"))), "the scope `note:read`"),
        (|it| _ = it.scope(Scope::new("a\"b")), "which must be 1 to 64"),
        (|it| _ = it.needs("absent"), "needs the plugin `absent`"),
        (|it| _ = it.event("signed_in", ""), "`signed_in`, which Aura has"),
        (|it| _ = it.event("api_key_created", ""), "which the plugin `api-keys` has"),
        (|it| _ = it.field(aura_axum::USERNAME), "which the plugin `usernames` has"),
        (|it| _ = it.template("api-keys.html", ""), "which the plugin `api-keys` has"),
        (|it| _ = it.template("layout.html", ""), "Aura has it already"),
        (|it| _ = it.template("plain.txt", ""), "and then `.html`"),
        (|it| _ = it.template("broken.html", "{% if"), "is not valid"),
        (
            |it| table(it, TableSpec::new(RecordTable::new("users"))),
            "the table `users`, which Aura has",
        ),
        (
            |it| table(it, TableSpec::new(RecordTable::new("api_keys"))),
            "which the plugin `api-keys` has",
        ),
        (|it| table(it, TableSpec::new(RecordTable::new("a\"; --"))), "lower-case letters"),
        (
            |it| table(it, TableSpec::new(NOTES).column(TEXT).column(TEXT)),
            "`text` that is declared twice",
        ),
        (|it| table(it, TableSpec::new(NOTES).unique(["text"])), "an unknown column"),
        (|it| table(it, TableSpec::new(NOTES).credential()), "needs an owner and an expiry"),
        (
            |it| {
                table(
                    it,
                    TableSpec::new(NOTES).references(
                        PARENT,
                        Target::Table(NOTES),
                        OnDelete::Cascade,
                    ),
                )
            },
            "not declared before it",
        ),
        (
            |it| {
                let keys = Target::Table(RecordTable::new("api_keys"));
                table(it, TableSpec::new(NOTES).references(PARENT, keys, OnDelete::Cascade))
            },
            "which no plugin that it needs declares",
        ),
    ];
    for (declare, cause) in cases {
        let said = refusal(|parts| all(parts).plugin(Inline("mine", *declare))).await;
        assert!(said.contains(cause), "{said}");
    }
    let own: Field<User, Option<String>> = Field::optional("username");
    for (said, cause) in [
        (
            refusal(|parts| all(parts).field(own)).await,
            "`usernames` declares the field `username` of User, which the app has",
        ),
        (refusal(|parts| all(parts).plugin(keys())).await, "`api-keys` is added twice"),
        (refusal(|parts| parts.plugin(Inline("My Plugin", |_| {}))).await, "needs a name"),
        (refusal(|parts| parts.plugin(ApiKeys::new())).await, "needs 1 to 200 scopes"),
        (refusal(|parts| parts.plugin(keys().prefix("a b"))).await, "needs a prefix"),
        (refusal(|parts| parts.plugin(keys().max_per_user(0))).await, "`max_per_user`"),
    ] {
        assert!(said.contains(cause), "{said}");
    }
}

#[tokio::test]
async fn a_backend_with_no_record_store_runs_all_but_the_plugins_that_need_one() {
    struct AsReleased;
    impl Tamper for AsReleased {}
    let backend = async || {
        Tampered::new(SqlxBackend::connect(&aura_testkit::config()).await.unwrap(), AsReleased)
    };
    let (first, second) = (backend().await, backend().await);
    let said = refusal(|parts| parts.backend(first).plugin(keys())).await;
    assert!(said.starts_with("the plugin `api-keys` needs a record store"), "{said}");
    assert!(
        refusal(|parts| parts.backend(second).plugin(Usernames::new()))
            .await
            .contains("record store")
    );
    let light = Inline("light", |it| serve(it, Route::get("a", Need::User)));
    AuraAuth::builder(aura_testkit::config())
        .backend(backend().await)
        .plugin(light)
        .build()
        .await
        .unwrap();
}

#[tokio::test]
async fn a_misused_table_is_an_error_and_no_query() {
    let plugin = Inline("notes", |it| table(it, TableSpec::new(NOTES).column(TEXT)));
    let app = SQLITE.build(|config| config, |parts| parts.plugin(plugin)).await;
    let (records, note) = (app.auth.manager().records(), || NOTES.record().with(TEXT, "a"));
    let insert = |record| records.apply(Batch::new().insert(record));
    for (error, cause) in [
        (insert(NOTES.record()).await.unwrap_err(), "`notes.text` needs a value"),
        (
            insert(note().with(PARENT, Uuid::nil())).await.unwrap_err(),
            "`notes.parent_id` is not declared",
        ),
        (
            insert(note().with(Column::<i64>::new("text"), 1)).await.unwrap_err(),
            "`notes.text` needs a value",
        ),
        (insert(note().with(TEXT, "a\0")).await.unwrap_err(), "NUL"),
        (insert(RecordTable::new("other").record()).await.unwrap_err(), "`other` is not declared"),
        (records.get(NOTES.all()).await.unwrap_err(), "no unique key"),
        (records.count(NOTES.by(TEXT, "a")).await.unwrap_err(), "no index"),
        (records.list(NOTES.all(), Paging::default().limit(1001)).await.unwrap_err(), "1 to 1000"),
        (
            records.apply(Batch::new().update(NOTES.all(), ID, Uuid::nil())).await.unwrap_err(),
            "cannot be updated",
        ),
    ] {
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert_eq!(app.db.count("notes").await, 0);
}

#[tokio::test]
async fn with_no_plugin_there_is_no_table_route_or_field_of_one() {
    let app = SQLITE.app().await;
    assert!(app.db.try_count("aura_plugins").await.is_err());
    let document = app.auth.openapi().to_string();
    assert!(!document.contains("api-key") && !document.contains("username"));
}

#[test]
fn a_plugins_setting_is_read_from_its_variable() {
    let start = |value: &str| {
        let mut server = crate::test_server(Adapter::Axum, "sqlite::memory:");
        let output =
            server.env("WITH_PLUGINS", "1").env("AURA_API_KEYS_MAX_PER_USER", value).output();
        String::from_utf8(output.unwrap().stderr).unwrap()
    };
    assert!(start("many").contains("(AURA_API_KEYS_MAX_PER_USER) does not have a valid value"));
    assert!(start("1001").contains("needs a `max_per_user` from 1 to 1,000"));
}
