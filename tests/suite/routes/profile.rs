use aura_tests::{Env, PASSWORD};
use serde_json::json;

use crate::{ADA, BOB};

aura_tests::everywhere![
    a_profile_update_changes_what_it_names,
    deleting_oneself_leaves_no_row_and_frees_the_address,
];

aura_tests::on_each_database![the_manager_reports_a_missing_user,];

async fn a_profile_update_changes_what_it_names(env: Env) {
    let app = env.app().await;
    let (token, image) = (app.sign_up(ADA).await, "https://example.com/a.png");
    app.wait(1);
    let name = "Robert'); DROP TABLE users;-- 🦀";
    let changed =
        app.patch_me(json!({"name": name, "image": image, "email": BOB, "email_verified": true}));
    let user = changed.bearer(&token).await.expect(200).json;
    assert_eq!(
        json!([user["name"], user["image"], user["email"], user["email_verified"]]),
        json!([name, image, ADA, false])
    );
    assert_ne!(user["updated_at"], user["created_at"]);
    assert_eq!(app.patch_me(json!({})).bearer(&token).await.json, user);
    app.patch_me(json!({"image": null})).bearer(&token).await.expect(200);

    let bad = app.patch_me(json!({"name": null, "image": "javascript:alert(1)"}));
    assert_eq!(bad.clone().bearer(&token).await.bad_fields(), ["name", "image"]);
    bad.await.expect(401);
    let user = app.get("me").bearer(&token).await.json;
    assert_eq!(json!([user["name"], user["image"]]), json!([name, null]));
}

async fn deleting_oneself_leaves_no_row_and_frees_the_address(env: Env) {
    let app = env.app().await;
    let token = app.sign_up(ADA).await;
    let link = app.mail().await;
    app.delete("me").bearer(&token).await.expect(204);
    for table in ["users", "accounts", "sessions", "verifications"] {
        assert_eq!(app.db.count(table).await, 0, "{table}");
    }
    app.login(ADA, PASSWORD).await.expect(401);
    app.sign_up(ADA).await;
    app.spend("email/verify", link.token().unwrap()).await.fails(400, "invalid_token");
}

async fn the_manager_reports_a_missing_user(env: Env) {
    let (app, nobody) = (env.app().await, aura_axum::UserId::generate());
    let manager = app.auth.manager();
    let errors = [
        manager.get_user(nobody).await.err(),
        manager.update_user(nobody, Default::default()).await.err(),
        manager.disable_user(nobody).await.err(),
        manager.enable_user(nobody).await.err(),
        manager.delete_user(nobody).await.err(),
        manager.issue_email_verification(nobody).await.err(),
    ];
    assert_eq!(errors.map(|error| error.unwrap().code()), ["user_not_found"; 6]);
}
