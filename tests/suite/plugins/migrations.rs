//! How plugins' tables are made and upgraded.

use aura_axum::plugin::{Batch, Column, ID, OnDelete, RecordTable, Registry, TableSpec, Target};
use aura_axum::uuid::Uuid;
use aura_axum::{AuraAuth, AuraAuthBuilder, Config, Result, migration_sql};
use aura_tests::{Env, TestDb};
use custom_backend::RedbBackend;

use super::{Inline, all};

aura_tests::on_each_database![
    a_new_version_adds_and_never_takes_away,
    instances_that_start_together_make_the_tables_once,
    a_table_of_the_apps_is_left_alone,
    a_run_that_was_cut_short_resumes,
    an_upgrade_that_stored_rows_break_can_be_rolled_back_or_corrected,
];

const NOTES: RecordTable = RecordTable::new("notes");
const FOLDERS: RecordTable = RecordTable::new("folders");
const TEXT: Column<String> = Column::new("text");
const FOLDER: Column<Option<Uuid>> = Column::new("folder_id");

fn first(registry: &mut Registry) {
    registry.table(TableSpec::new(NOTES).column(TEXT));
}

fn unnumbered(registry: &mut Registry) {
    let notes = TableSpec::new(NOTES).column(TEXT).unique([TEXT.name()]);
    let notes = notes.references(FOLDER, Target::Table(FOLDERS), OnDelete::Cascade);
    registry.table(TableSpec::new(FOLDERS)).table(notes);
}

fn second(registry: &mut Registry) {
    unnumbered(registry.version(2));
}

fn lossy(registry: &mut Registry) {
    registry.version(2).table(TableSpec::new(NOTES));
}

fn demanding(registry: &mut Registry) {
    registry
        .version(2)
        .table(TableSpec::new(NOTES).column(TEXT).column(Column::<i64>::new("size")));
}

async fn start(builder: AuraAuthBuilder) -> Result<AuraAuth> {
    let auth = builder.build().await?;
    auth.create_tables().await.map(|()| auth)
}

async fn upgrade(builder: impl Fn() -> AuraAuthBuilder) {
    let with = |declare| start(builder().plugin(Inline("notes", declare)));
    let (note, folder) = (NOTES.record().with(TEXT, "kept"), FOLDERS.record());
    with(first)
        .await
        .unwrap()
        .manager()
        .records()
        .apply(Batch::new().insert(note.clone()))
        .await
        .unwrap();
    for (declare, cause) in [
        (unnumbered as fn(&mut Registry), "raise its version"),
        (lossy, "may only add"),
        (demanding, "may only add"),
    ] {
        let said = with(declare).await.unwrap_err().to_string();
        assert!(said.contains(cause), "{said}");
    }

    let auth = with(second).await.unwrap();
    let records = auth.manager().records();
    assert_eq!(
        records.get(NOTES.by(TEXT, "kept")).await.unwrap(),
        Some(note.clone().with(FOLDER, None))
    );
    let twin = records.apply(Batch::new().insert(NOTES.record().with(TEXT, "kept"))).await;
    assert_eq!(twin.unwrap_err().code(), "field_taken");
    let file =
        Batch::new().insert(folder.clone()).update(NOTES.by(ID, note.id()), FOLDER, folder.id());
    records.apply(file.delete(FOLDERS.by(ID, folder.id()))).await.unwrap();
    assert_eq!(records.count(NOTES.all()).await.unwrap(), 0, "the added reference cascades");
    assert!(with(first).await.unwrap_err().to_string().contains("the database at 2; upgrade it"));
}

async fn a_new_version_adds_and_never_takes_away(env: Env) {
    let db = TestDb::new(env.engine).await;
    upgrade(|| AuraAuth::builder(db.config().table_prefix("x_"))).await;
    assert_eq!(db.count("x_aura_plugins WHERE name = 'notes' AND finished").await, 1);
    assert_eq!(db.count("x_aura_migrations").await, 1, "0.1.0 refuses a later version there");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn the_same_holds_on_a_backend_with_no_sql() {
    let folder = tempfile::tempdir().unwrap();
    let backend = RedbBackend::open(folder.path().join("aura.redb")).unwrap();
    upgrade(|| AuraAuth::builder(aura_testkit::config()).backend(backend.clone())).await;
}

async fn instances_that_start_together_make_the_tables_once(env: Env) {
    let db = TestDb::new(env.engine).await;
    start(AuraAuth::builder(db.config())).await.unwrap();
    let starts =
        (0..4).map(|_| start(all(AuraAuth::builder(db.config())).plugin(Inline("notes", second))));
    for auth in futures_util::future::try_join_all(starts).await.unwrap() {
        assert_eq!(auth.pending_migration().await.unwrap(), "");
    }
}

async fn an_upgrade_that_stored_rows_break_can_be_rolled_back_or_corrected(env: Env) {
    let db = TestDb::new(env.engine).await;
    let with = |declare| start(AuraAuth::builder(db.config()).plugin(Inline("notes", declare)));
    let twins = Batch::new()
        .insert(NOTES.record().with(TEXT, "same"))
        .insert(NOTES.record().with(TEXT, "same"));
    with(first).await.unwrap().manager().records().apply(twins).await.unwrap();
    assert!(with(second).await.unwrap_err().to_string().contains("migration failed"));
    with(first).await.unwrap();
    let corrected = |registry: &mut Registry| {
        let notes = TableSpec::new(NOTES).column(TEXT);
        let notes = notes.references(FOLDER, Target::Table(FOLDERS), OnDelete::Cascade);
        registry.version(2).table(TableSpec::new(FOLDERS)).table(notes);
    };
    assert_eq!(with(corrected).await.unwrap().pending_migration().await.unwrap(), "");
    assert_eq!(db.count("notes").await, 2);
}

async fn a_table_of_the_apps_is_left_alone(env: Env) {
    let db = TestDb::new(env.engine).await;
    db.execute("CREATE TABLE api_keys (token varchar(20))").await;
    let said = start(all(AuraAuth::builder(db.config()))).await.unwrap_err().to_string();
    assert!(
        said.contains("`api-keys` needs the table `api_keys`, which exists and is not its own"),
        "{said}"
    );
    assert!(db.try_count("users").await.is_err());
}

/// The statements are applied by hand, up to each point in turn.
async fn a_run_that_was_cut_short_resumes(env: Env) {
    let builder = |config: Config| AuraAuth::builder(config).plugin(Inline("notes", second));
    let auth = builder(aura_testkit::config()).build().await.unwrap();
    let script =
        migration_sql(env.engine.dialect(), auth.config(), auth.manager().schema()).unwrap();
    let statements = Vec::from_iter(script.split_inclusive(";\n"));
    let ours = statements.iter().position(|sql| sql.contains("aura_plugins")).unwrap();
    for done in [ours + 2, ours + 4, statements.len()] {
        let db = TestDb::new(env.engine).await;
        db.execute(&statements[..done].concat()).await;
        let auth = builder(db.config()).build().await.unwrap();
        assert_eq!(
            auth.pending_migration().await.unwrap().lines().count(),
            statements.len() - done
        );
        auth.create_tables().await.unwrap();
        assert_eq!(auth.pending_migration().await.unwrap(), "");
    }
}
