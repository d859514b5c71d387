//! The one test that a backend's author writes.

use aura_testkit::conformance::assert_conforms;
use custom_backend::RedbBackend;

#[tokio::test(flavor = "multi_thread")]
async fn redb_conforms() {
    let folder = tempfile::tempdir().unwrap();
    let report = assert_conforms(RedbBackend::open(folder.path().join("aura.redb")).unwrap()).await;
    assert!(report.skipped.is_empty() && report.by_fallback.is_empty());
    assert!(report.without_records.is_empty());
}
