//! Writes that share their transaction with the steps of a batch.

use aura_core::records::*;
use aura_core::*;

use super::fields::TEXT;
use super::plugin_tables::*;
use super::rig::{Rig, at};

super::checks![
    a_write_and_its_steps_are_kept_together,
    a_refused_step_stops_its_write,
    steps_can_refer_to_the_user_who_is_created,
    a_write_that_is_not_made_keeps_no_step,
    of_users_who_each_count_on_the_other_one_is_changed,
];

fn view(rig: &Rig, batch: Batch) -> Box<dyn Backend> {
    rig.with_steps(batch.into_steps().0).unwrap()
}

/// Each kind of write, with the steps that `batch` gives. The user is deleted last.
async fn write_all(
    rig: &Rig,
    user: &User,
    mut batch: impl FnMut() -> Batch,
) -> [Option<BackendError>; 6] {
    let change = CredentialChange::new(UserUpdate::new(at(1)), EndSessions::All);
    let (new, session) = (rig.draft_user(), rig.draft_session(user, 0, 60));
    [
        view(rig, batch()).create_user(&new, &[]).await.err(),
        view(rig, batch()).create_session(&session, &SessionTerms::new(0)).await.err(),
        view(rig, batch()).delete_sessions_by_user(user.id, None).await.err(),
        view(rig, batch()).update_user(user.id, &change.update).await.err(),
        view(rig, batch()).change_credentials(user.id, &change).await.err(),
        view(rig, batch()).delete_user(user.id).await.err(),
    ]
}

async fn a_write_and_its_steps_are_kept_together(rig: Rig) {
    let (user, rows) = (rig.user().await, [(); 6].map(|()| team()));
    let mut each = rows.iter().cloned();
    let batch = || Batch::new().while_unchanged(&user, TEXT, NO).insert(each.next().unwrap());
    assert_eq!(write_all(&rig, &user, batch).await, [const { None }; 6]);
    assert_eq!(rig.get_user_by_id(user.id).await, Ok(None));
    for row in &rows {
        assert!(rig.has(row).await);
    }
}

async fn a_refused_step_stops_its_write(rig: Rig) {
    let (user, row) = (rig.user().await, team());
    let session = rig.session(&user, 0, 60).await;
    let (mut renamed, mut disabled) = (user.clone(), user.clone());
    renamed.extra.set(TEXT, "IT'S");
    disabled.disabled = true;
    for other in [renamed, disabled, rig.draft_user()] {
        let batch = || Batch::new().insert(row.clone()).while_unchanged(&other, TEXT, NO);
        assert_eq!(
            write_all(&rig, &user, batch).await,
            [const { Some(BackendError::RefusedAt(1)) }; 6]
        );
        assert_eq!(rig.apply(batch()).await, Ok(Applied::RefusedAt(1)));
    }
    assert_eq!(rig.resolve_session(&session.token_hash).await, Ok(Some((session, user))));
    assert!(!rig.has(&row).await);
}

async fn steps_can_refer_to_the_user_who_is_created(rig: Rig) {
    let user = rig.draft_user();
    let row = key(&user);
    let insert = || Batch::new().insert(row.clone());
    let refused = view(&rig, insert().delete_or(this(&team()), NO));
    assert_eq!(refused.create_user(&user, &[]).await, Err(BackendError::RefusedAt(1)));
    assert_eq!(rig.get_user_by_id(user.id).await, Ok(None));
    assert_eq!(view(&rig, insert()).create_user(&user, &[]).await, Ok(()));
    assert!(rig.has(&row).await);
}

async fn a_write_that_is_not_made_keeps_no_step(rig: Rig) {
    let (user, row, nobody) = (rig.user().await, team(), UserId::generate());
    let view = || view(&rig, Batch::new().insert(row.clone()));
    let (session, update) = (rig.draft_session(&user, 0, 60), UserUpdate::new(at(1)));
    assert!(view().create_user(&user, &[]).await.is_err());
    assert_eq!(view().create_session(&session, &SessionTerms::new(7)).await, Ok(false));
    assert_eq!(view().update_user(nobody, &update).await, Ok(None));
    let change = CredentialChange::new(update, EndSessions::All);
    assert_eq!(view().change_credentials(nobody, &change).await, Ok(None));
    assert_eq!(view().delete_user(nobody).await, Ok(false));
    assert!(!rig.has(&row).await);
}

async fn of_users_who_each_count_on_the_other_one_is_changed(rig: Rig) {
    let pair = [rig.user().await, rig.user().await];
    let outcomes = rig.race(|rig, number| {
        let (user, other) = (pair[number % 2].clone(), pair[1 - number % 2].clone());
        async move {
            let mut update = UserUpdate::new(at(1));
            update.extra.set(TEXT, "changed");
            let both =
                Batch::new().while_unchanged(&user, TEXT, NO).while_unchanged(&other, TEXT, NO);
            view(&rig, both).update_user(user.id, &update).await
        }
    });
    let mut outcomes = outcomes.await;
    outcomes.retain(|outcome| !matches!(outcome, Err(BackendError::RefusedAt(_))));
    assert!(matches!(outcomes[..], [Ok(Some(_))]), "{outcomes:?}");
}
