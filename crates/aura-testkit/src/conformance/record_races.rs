//! The record store's conditions, under races.

use aura_core::records::*;
use aura_core::*;

use super::plugin_tables::*;
use super::rig::{RACERS, Rig, at, count, unique};

super::checks![
    a_record_is_used_once,
    of_racing_records_with_one_key_one_is_stored,
    racing_batches_do_not_outrun_a_cap,
    of_owners_who_all_leave_at_once_one_stays,
    lookups_at_once_each_get_their_own_record,
    a_batch_that_depends_on_an_ended_session_changes_nothing,
    no_credential_escapes_the_taking_back_of_its_account,
    nor_does_one_that_keeps_replacing_itself,
];

const DONE: BackendResult<Applied> = Ok(Applied::All);

fn assert_done(outcomes: &[BackendResult<Applied>], expected: usize) {
    assert!(outcomes.iter().all(Result::is_ok), "{outcomes:?}");
    assert_eq!(count(outcomes, &DONE), expected);
}

async fn race(rig: &Rig, batch: impl Fn(usize) -> Batch) -> Vec<BackendResult<Applied>> {
    rig.race(|rig, number| {
        let batch = batch(number);
        async move { rig.apply(batch).await }
    })
    .await
}

async fn users(rig: &Rig) -> Vec<User> {
    futures_util::future::join_all((0..RACERS).map(|_| rig.user())).await
}

async fn a_record_is_used_once(rig: Rig) {
    let row = rig.insert(team()).await;
    let claim = |_| Batch::new().update_or(this(&row).and(NOTE, None), NOTE, unique(), NO);
    assert_done(&race(&rig, claim).await, 1);
    assert_done(&race(&rig, |_| Batch::new().delete_or(this(&row), NO)).await, 1);
}

async fn of_racing_records_with_one_key_one_is_stored(rig: Rig) {
    let slug = unique();
    let outcomes = race(&rig, |_| Batch::new().insert(team().with(SLUG, &slug))).await;
    let taken = Err(BackendError::Duplicate(Unique::Field("slug".into())));
    assert_eq!((count(&outcomes, &DONE), count(&outcomes, &taken)), (1, RACERS - 1));
}

async fn racing_batches_do_not_outrun_a_cap(rig: Rig) {
    let (team, users) = (rig.insert(team()).await, users(&rig).await);
    let seats = MEMBERS.by(TEAM, team.id());
    let join = |n: usize| {
        Batch::new().insert(member(&team, &users[n], "guest")).at_most(3, seats.clone(), NO)
    };
    assert_done(&race(&rig, join).await, 3);
    assert_eq!(rig.store().count(&seats).await, Ok(3));
}

async fn of_owners_who_all_leave_at_once_one_stays(rig: Rig) {
    let (team, users) = (rig.insert(team()).await, [rig.user().await, rig.user().await]);
    let rows = users.map(|user| member(&team, &user, "owner"));
    let _ = rig.apply(rows.iter().cloned().fold(Batch::new(), Batch::insert)).await.unwrap();
    let owners = MEMBERS.by(TEAM, team.id()).and(ROLE, "owner");
    let leave = |n: usize| {
        let owner = this(&rows[n % 2]).and(ROLE, "owner");
        let gone = match n % 4 < 2 {
            true => Batch::new().delete_or(owner, NO),
            false => Batch::new().update_or(owner, ROLE, "guest", NO),
        };
        gone.at_least(1, owners.clone(), NO)
    };
    assert_done(&race(&rig, leave).await, 1);
    assert_eq!(rig.store().count(&owners).await, Ok(1));
}

async fn lookups_at_once_each_get_their_own_record(rig: Rig) {
    let (teams, users) = ([rig.insert(team()).await, rig.insert(team()).await], users(&rig).await);
    let rows = Vec::from_iter((0..RACERS).map(|n| member(&teams[n % 2], &users[n], "guest")));
    let _ = rig.apply(rows.iter().cloned().fold(Batch::new(), Batch::insert)).await.unwrap();
    // Half of them ask in the team that they are not in.
    let found = rig.race(|rig, n| {
        let key = MEMBERS.by(TEAM, teams[n / 2 % 2].id()).and(USER, users[n].id);
        async move { rig.store().get_joined(&key).await.unwrap() }
    });
    for (n, found) in found.await.into_iter().enumerate() {
        let expected = (n % 2 == n / 2 % 2).then(|| (rows[n].clone(), Some(users[n].clone())));
        assert_eq!(found.map(|mut it| (it.record.clone(), it.take_user(USER))), expected);
    }
}

async fn insert_for(rig: &Rig, session: &Session, row: Record) -> BackendResult<Applied> {
    let view = rig.while_live(LiveSession::new(session.user_id, session.token_hash, at(10)));
    view.unwrap().records().unwrap().apply(&[Step::Insert(row)]).await
}

async fn a_batch_that_depends_on_an_ended_session_changes_nothing(rig: Rig) {
    let user = rig.user().await;
    let session = rig.session(&user, 0, 60).await;
    assert_eq!(insert_for(&rig, &session, key(&user)).await, DONE);
    rig.delete_session(user.id, session.id).await.unwrap();
    assert_eq!(insert_for(&rig, &session, key(&user)).await, Err(BackendError::SessionEnded));
    assert_eq!(rig.store().count(&KEYS.by(USER, user.id)).await, Ok(1));
}

async fn no_credential_escapes_the_taking_back_of_its_account(rig: Rig) {
    let user = rig.user().await;
    let session = rig.session(&user, 0, 60).await;
    rig.race(|rig, number| {
        let (user, session) = (user.clone(), session.clone());
        async move {
            if number == RACERS / 2 {
                let mut change = CredentialChange::new(UserUpdate::new(at(1)), EndSessions::All);
                change.revoke_records = true;
                return drop(rig.change_credentials(user.id, &change).await.unwrap());
            }
            let outcome = insert_for(&rig, &session, key(&user)).await;
            assert!(matches!(outcome, Ok(_) | Err(BackendError::SessionEnded)), "{outcome:?}");
        }
    })
    .await;
    assert_eq!(rig.store().count(&KEYS.by(USER, user.id)).await, Ok(0));
}

async fn nor_does_one_that_keeps_replacing_itself(rig: Rig) {
    let (user, mut firsts) = (rig.user().await, Vec::new());
    for _ in 0..RACERS {
        firsts.push(rig.insert(key(&user)).await);
    }
    rig.race(|rig, number| {
        let (user, mut held) = (user.clone(), firsts[number].clone());
        async move {
            if number == RACERS / 2 {
                let mut change = CredentialChange::new(UserUpdate::new(at(1)), EndSessions::All);
                change.revoke_records = true;
                return drop(rig.change_credentials(user.id, &change).await.unwrap());
            }
            for next in [(); 4].map(|()| key(&user)) {
                let rotation = Batch::new().delete_or(this(&held), NO).insert(next.clone());
                rig.apply(rotation).await.unwrap();
                held = next;
            }
        }
    })
    .await;
    assert_eq!(rig.store().count(&KEYS.by(USER, user.id)).await, Ok(0));
}
