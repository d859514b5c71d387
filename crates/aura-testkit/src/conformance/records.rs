//! Reads and writes of the record store, one at a time.

use aura_core::records::*;
use aura_core::serde_json::json;
use aura_core::uuid::Uuid;
use aura_core::*;

use super::plugin_tables::*;
use super::rig::{Rig, at, digest, unique};

super::checks![
    a_record_reads_back_whole_by_each_of_its_keys,
    a_key_of_text_is_compared_as_bytes_and_never_read_as_code,
    a_repeated_key_is_refused_by_name_and_nulls_repeat_nothing,
    a_record_is_joined_to_its_users_and_records_as_now_stored,
    a_list_is_filtered_ordered_and_paged,
    an_update_sets_its_columns_and_no_others,
    a_batch_that_fails_changes_nothing,
    references_cascade_restrict_and_must_lead_somewhere,
    an_expired_record_is_passed_over_and_then_swept,
    taking_an_account_back_deletes_its_credentials_and_no_more,
];

fn duplicate(column: &str) -> BackendResult<Applied> {
    Err(BackendError::Duplicate(Unique::Field(column.into())))
}

async fn a_record_reads_back_whole_by_each_of_its_keys(rig: Rig) {
    let full = team().with(NOTE, "🦀".repeat(16_000)).with(NUMBER, i64::MIN).with(FLAG, true);
    let full = rig.insert(full.with(DATA, json!({"a": [1, null, "é"]})).with(UNTIL, at(9))).await;
    let by_slug = TEAMS.by(SLUG, full.get(SLUG).unwrap());
    for key in [this(&full), by_slug.clone(), TEAMS.by(FLAG, true).and(NUMBER, i64::MIN)] {
        assert_eq!(rig.find(key).await.as_ref(), Some(&full));
    }
    assert_eq!(rig.find(by_slug.and(FLAG, false)).await, None, "the whole filter counts");
    let key = rig.insert(key(&rig.user().await)).await;
    assert_eq!(rig.find(KEYS.by(DIGEST, key.get(DIGEST).unwrap())).await, Some(key));
    assert_eq!(rig.find(KEYS.by(DIGEST, digest())).await, None);
}

async fn a_key_of_text_is_compared_as_bytes_and_never_read_as_code(rig: Rig) {
    let start = unique();
    let ends =
        ["e", "E", "é", "e ", "", "' OR '1'='1", "\\", "%", "\"); --", "?$1", &"🦀".repeat(223)];
    let mut teams = Vec::new();
    for end in ends {
        let slug = format!("{start}{end}");
        assert_eq!(rig.find(TEAMS.by(SLUG, &slug)).await, None, "{end}");
        teams.push(rig.insert(team().with(SLUG, slug)).await);
    }
    let finds = teams.iter().map(|team| rig.find(TEAMS.by(SLUG, team.get(SLUG).unwrap())));
    let found = futures_util::future::join_all(finds).await;
    assert_eq!(found, Vec::from_iter(teams.into_iter().map(Some)));
}

async fn a_repeated_key_is_refused_by_name_and_nulls_repeat_nothing(rig: Rig) {
    let (user, first) = (rig.user().await, rig.insert(team().with(NUMBER, 7)).await);
    let second = rig.insert(team().with(NUMBER, 7)).await;
    let stored = rig.insert(key(&user)).await;
    let _ = rig.insert(member(&first, &user, "owner")).await;
    let (slug, insert) = (first.get(SLUG).unwrap(), |row| Batch::new().insert(row));
    for (batch, column) in [
        (insert(team().with(SLUG, &slug)), "slug"),
        (Batch::new().update(this(&second), SLUG, &slug), "slug"),
        (insert(team().with(ID, first.id())), "id"),
        (insert(member(&first, &user, "guest")), "user_id"),
        (insert(key(&user).with(DIGEST, stored.get(DIGEST).unwrap())), "digest"),
        (insert(key(&user).with(ID, stored.id())), "id"),
    ] {
        assert_eq!(rig.apply(batch).await, duplicate(column));
    }
}

async fn a_record_is_joined_to_its_users_and_records_as_now_stored(rig: Rig) {
    let (user, sponsor, team) = (rig.user().await, rig.user().await, rig.insert(team()).await);
    let row = rig.insert(member(&team, &user, "guest")).await;
    let key = MEMBERS.by(TEAM, team.id()).and(USER, user.id);
    let mut found = rig.store().get_joined(&key).await.unwrap().unwrap();
    assert_eq!((found.take_user(USER).as_ref(), found.take_user(SPONSOR)), (Some(&user), None));
    assert_eq!((found.take_record(TEAM), found.record), (Some(team.clone()), row.clone()));
    let mut found = rig.store().get_with(&key, TEAM.name()).await.unwrap().unwrap();
    assert_eq!((found.take_record(TEAM), found.record), (Some(team), row.clone()));
    let mut found = rig.store().get_with(&key, USER.name()).await.unwrap().unwrap();
    assert_eq!(found.take_user(USER).as_ref(), Some(&user));

    let mut disable = UserUpdate::new(at(1));
    disable.disabled = Some(true);
    let user = rig.update_user(user.id, &disable).await.unwrap();
    let _ = rig.apply(Batch::new().update(this(&row), SPONSOR, sponsor.id)).await.unwrap();
    let mut found = rig.store().get_joined(&key).await.unwrap().unwrap();
    assert_eq!((found.take_user(USER), found.take_user(SPONSOR)), (user, Some(sponsor)));
}

async fn a_list_is_filtered_ordered_and_paged(rig: Rig) {
    let (team, other) = (rig.insert(team()).await, rig.insert(team()).await);
    let mut ids = Vec::new();
    // Ids whose bytes have the high bit, stored out of order.
    for (byte, role) in [(0x80, "guest"), (0x01, "owner"), (0xff, "guest"), (0x7f, "guest")] {
        let (user, mut id) = (rig.user().await, Uuid::now_v7().into_bytes());
        id[0] = byte;
        ids.push(rig.insert(member(&team, &user, role).with(ID, Uuid::from_bytes(id))).await.id());
        let _ = rig.insert(member(&other, &user, role)).await;
    }
    ids.sort();
    let (all, page) = (MEMBERS.by(TEAM, team.id()), Paging::default());
    let list = async |rows: &Filter, paging| {
        Vec::from_iter(rig.store().list(rows, paging).await.unwrap().iter().map(Record::id))
    };
    assert_eq!(list(&all, page).await, ids);
    assert_eq!(list(&all, page.after(ids[0]).limit(2)).await, ids[1..3]);
    assert_eq!(list(&all, page.newest_first().after(ids[3]).limit(2)).await, [ids[2], ids[1]]);
    assert_eq!(list(&all.clone().and(ROLE, "guest").and(SPONSOR, None), page).await, ids[1..]);
    assert_eq!(rig.store().count(&all).await, Ok(4));
    assert_eq!(rig.store().count(&all.and(ROLE, "Owner")).await, Ok(0));
}

async fn an_update_sets_its_columns_and_no_others(rig: Rig) {
    let row = rig.insert(team().with(NOTE, "old".to_owned()).with(DATA, json!([1]))).await;
    let (other, slug) = (rig.insert(team()).await, unique());
    // The second time, it matches and changes nothing.
    for _ in 0..2 {
        let change = Batch::new().update_or(this(&row), SLUG, &slug, NO).and_set(NOTE, None);
        assert_eq!(rig.apply(change).await, Ok(Applied::All));
    }
    assert_eq!(rig.find(TEAMS.by(SLUG, row.get(SLUG).unwrap())).await, None);
    assert_eq!(rig.find(TEAMS.by(SLUG, &slug)).await, Some(row.with(SLUG, slug).with(NOTE, None)));
    assert_eq!(rig.find(this(&other)).await, Some(other));
    let gone = team();
    assert_eq!(rig.apply(Batch::new().update(this(&gone), FLAG, true)).await, Ok(Applied::All));
    assert!(!rig.has(&gone).await, "an update never inserts");
}

async fn a_batch_that_fails_changes_nothing(rig: Rig) {
    let (kept, doomed, new) = (rig.insert(team()).await, rig.insert(team()).await, team());
    let start =
        || Batch::new().insert(new.clone()).update(this(&kept), FLAG, true).delete(this(&doomed));
    let refused = Ok(Applied::RefusedAt(3));
    for (batch, outcome) in [
        (start().delete_or(this(&doomed), NO), refused.clone()),
        (start().update_or(this(&doomed), FLAG, true, NO), refused.clone()),
        (start().at_most(0, this(&new), NO), refused.clone()),
        (start().at_least(1, this(&doomed), NO), refused),
        (start().insert(team().with(SLUG, new.get(SLUG).unwrap())), duplicate("slug")),
    ] {
        assert_eq!(rig.apply(batch).await, outcome);
        assert!(rig.has(&doomed).await && !rig.has(&new).await);
        assert_eq!(rig.find(this(&kept)).await.as_ref(), Some(&kept));
    }
    assert_eq!(rig.apply(start().at_most(1, this(&new), NO)).await, Ok(Applied::All));
    assert!(!rig.has(&doomed).await && rig.has(&new).await);
}

async fn references_cascade_restrict_and_must_lead_somewhere(rig: Rig) {
    let (user, team) = (rig.user().await, rig.insert(team()).await);
    let row = rig.insert(member(&team, &user, "guest")).await;
    let (own, deep) =
        (rig.insert(key(&user)).await, rig.insert(key(&user).with(MEMBER, row.id())).await);
    for batch in [
        Batch::new().insert(key(&rig.draft_user())),
        Batch::new().update(this(&own), MEMBER, Uuid::now_v7()),
    ] {
        assert!(matches!(rig.apply(batch).await, Err(BackendError::Conflict(_))));
    }

    let claim =
        rig.insert(whole(CLAIMS.record().with(ANY_TEAM, team.id()).with(SPONSOR, user.id))).await;
    assert_eq!(rig.apply(Batch::new().delete(this(&team))).await, Err(BackendError::Referenced));
    assert_eq!(rig.delete_user(user.id).await, Err(BackendError::Referenced));
    assert!(rig.has(&row).await && rig.has(&own).await && rig.has(&deep).await);

    let _ = rig.apply(Batch::new().delete(this(&claim)).delete(this(&team))).await.unwrap();
    assert!(!rig.has(&row).await && !rig.has(&deep).await && rig.has(&own).await);
    assert_eq!(rig.delete_user(user.id).await, Ok(true));
    assert!(!rig.has(&own).await);
}

async fn an_expired_record_is_passed_over_and_then_swept(rig: Rig) {
    let user = rig.user().await;
    let (expiring, lasting) =
        (rig.insert(key(&user).with(UNTIL, at(-50))).await, rig.insert(key(&user)).await);
    let held = rig.insert(team().with(UNTIL, at(-50))).await;
    let _ = rig.insert(whole(CLAIMS.record().with(ANY_TEAM, held.id()))).await;
    let as_of = |mut filter: Filter, seconds| {
        filter.unexpired_at = Some(at(seconds));
        filter
    };
    for (now, live) in [(-51, true), (-50, false)] {
        assert_eq!(rig.find(as_of(this(&expiring), now)).await.is_some(), live);
        assert_eq!(
            rig.store().count(&as_of(KEYS.by(USER, user.id), now)).await,
            Ok(1 + u64::from(live))
        );
    }
    let use_once = Batch::new().delete_or(as_of(this(&expiring), -50), NO);
    assert_eq!(rig.apply(use_once).await, Ok(Applied::RefusedAt(0)));
    assert_eq!(rig.store().delete_expired_records(at(-51)).await, Ok(0));
    assert_eq!(rig.store().delete_expired_records(at(-50)).await, Ok(1));
    assert!(!rig.has(&expiring).await && rig.has(&lasting).await && rig.has(&held).await);
}

async fn taking_an_account_back_deletes_its_credentials_and_no_more(rig: Rig) {
    let (user, other, team) = (rig.user().await, rig.user().await, rig.insert(team()).await);
    let (theirs, others) = (rig.insert(key(&user)).await, rig.insert(key(&other)).await);
    let membership = rig.insert(member(&team, &user, "guest")).await;
    let mut change = CredentialChange::new(UserUpdate::new(at(1)), EndSessions::All);
    for (revoke, version, stays) in [(false, 0, true), (true, 0, true), (true, 1, false)] {
        (change.revoke_records, change.update.if_credential_version) = (revoke, Some(version));
        rig.change_credentials(user.id, &change).await.unwrap();
        assert_eq!(rig.has(&theirs).await, stays);
    }
    assert!(rig.has(&others).await && rig.has(&membership).await);
}
