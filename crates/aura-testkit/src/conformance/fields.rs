use aura_core::serde_json::{Value, json};
use aura_core::uuid::Uuid;
use aura_core::*;

use super::rig::{Rig, at, unique};

super::checks![
    extra_fields_of_every_kind_read_back,
    every_model_carries_its_extra_fields,
    an_update_sets_and_clears_only_the_fields_it_names,
    a_unique_field_is_compared_as_bytes_and_named_when_taken,
];

/// The one check of extra fields that needs the record store.
pub(super) const BY_FIELD: &[super::Check] = &[("a_user_is_found_by_a_unique_field", |rig| {
    Box::pin(a_user_is_found_by_a_unique_field(rig))
})];

pub(super) const TEXT: Field<User, String> = Field::new("text", || "it's".into());
const NUMBER: Field<User, i64> = Field::new("number", || -1);
const FLAG: Field<User, Option<bool>> = Field::optional("flag");
const TIME: Field<User, Option<Timestamp>> = Field::optional("time");
const UUID: Field<User, Option<Uuid>> = Field::optional("uuid");
const JSON: Field<User, Option<Value>> = Field::optional("json");
const HANDLE: Field<User, Option<String>> = Field::optional("handle").unique();
const ON_ACCOUNT: Field<Account, Option<i64>> = Field::optional("order");
const ON_SESSION: Field<Session, Option<String>> = Field::optional("text");
const ON_VERIFICATION: Field<Verification, bool> = Field::new("flag", || true);

pub(super) fn schema() -> Schema {
    let user =
        Schema::default().with(TEXT).with(NUMBER).with(FLAG).with(TIME).with(UUID).with(JSON);
    user.with(HANDLE).with(ON_ACCOUNT).with(ON_SESSION).with(ON_VERIFICATION)
}

async fn extra_fields_of_every_kind_read_back(rig: Rig) {
    for document in
        [json!({"a": [1, "é\\\"", null], "b": {}}), json!("007"), json!(7), json!(false)]
    {
        let mut user = rig.draft_user();
        user.extra.set(TEXT, "🦀".repeat(16_000));
        user.extra.set(NUMBER, i64::MIN);
        user.extra.set(FLAG, false);
        user.extra.set(TIME, at(0));
        user.extra.set(UUID, Uuid::max());
        user.extra.set(JSON, document);
        rig.create_user(&user, &[]).await.unwrap();
        assert_eq!(rig.get_user_by_id(user.id).await, Ok(Some(user)));
    }
}

async fn every_model_carries_its_extra_fields(rig: Rig) {
    let user = rig.user().await;
    let mut account = rig.account(rig.draft_password(&user, "hash")).await;
    account.extra.set(ON_ACCOUNT, 3);
    rig.update_account(&account).await.unwrap();
    assert_eq!(rig.get_accounts_by_user(user.id).await, Ok(vec![account]));

    let mut verification = rig.draft_verification(None);
    verification.extra.set(ON_VERIFICATION, false);
    let verification = rig.verification(verification).await;
    assert_eq!(rig.get_verification(&verification.value).await, Ok(Some(verification)));

    let mut session = rig.draft_session(&user, 0, 60);
    session.extra.set(ON_SESSION, "the session's".to_owned());
    rig.create_session(&session, &SessionTerms::new(0)).await.unwrap();
    assert_eq!(rig.resolve_session(&session.token_hash).await, Ok(Some((session, user))));
}

async fn an_update_sets_and_clears_only_the_fields_it_names(rig: Rig) {
    let mut user = rig.user().await;
    for flag in [Some(true), None] {
        let mut update = UserUpdate::new(at(1));
        update.extra.set(FLAG, flag);
        update.apply(&mut user);
        assert_eq!(rig.update_user(user.id, &update).await, Ok(Some(user.clone())));
        assert_eq!(rig.get_user_by_id(user.id).await, Ok(Some(user.clone())));
    }
}

async fn a_unique_field_is_compared_as_bytes_and_named_when_taken(rig: Rig) {
    let (stem, taken) = (unique(), BackendError::Duplicate(Unique::Field("handle".into())));
    for end in ["e", "E", "é", "e ", "' for key 'users_email_uq"] {
        let [mut first, mut twin] = [(); 2].map(|()| rig.draft_user());
        let mut update = UserUpdate::new(at(1));
        for extra in [&mut first.extra, &mut twin.extra, &mut update.extra] {
            extra.set(HANDLE, format!("{stem}{end}"));
        }
        assert_eq!(rig.create_user(&first, &[]).await, Ok(()));
        assert_eq!(rig.create_user(&twin, &[]).await, Err(taken.clone()));
        assert_eq!(rig.update_user(rig.user().await.id, &update).await, Err(taken.clone()));
    }
}

async fn a_user_is_found_by_a_unique_field(rig: Rig) {
    let (mut user, handle) = (rig.draft_user(), unique() + "e");
    user.extra.set(HANDLE, handle.clone());
    rig.create_user(&user, &[]).await.unwrap();
    let find = async |text: String| {
        rig.store().get_user_by_field(HANDLE.name(), &FieldValue::Text(text)).await.unwrap()
    };
    assert_eq!(find(handle.clone()).await, Some(user));
    assert_eq!((find(handle.to_uppercase()).await, find(handle + " ").await), (None, None));
}
