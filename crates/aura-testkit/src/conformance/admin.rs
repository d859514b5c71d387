use aura_core::uuid::Uuid;
use aura_core::*;

use super::rig::{Rig, at, unique};

super::checks![
    users_are_listed_in_pages_by_id,
    a_search_ignores_case_and_has_no_special_characters,
    live_sessions_are_listed_with_their_users,
    all_sessions_can_be_deleted,
];

async fn named(rig: &Rig, name: String) -> User {
    let mut user = rig.draft_user();
    user.id = Uuid::from_bytes(random_bytes().unwrap()).into();
    user.name = name;
    rig.create_user(&user, &[]).await.unwrap();
    user
}

async fn users_are_listed_in_pages_by_id(rig: Rig) {
    let (mark, admin, mut users) = (unique(), rig.admin().unwrap(), Vec::new());
    for _ in 0..7 {
        users.push(named(&rig, mark.clone()).await);
    }
    users.sort_by_key(|user| user.id);
    let listing = Listing::default().search(mark).limit(4);
    assert_eq!(admin.list_users(&listing).await.unwrap(), users[..4]);
    assert_eq!(admin.list_users(&listing.after(users[3].id)).await.unwrap(), users[4..]);
    let everyone = admin.list_users(&Listing::default().limit(10_000)).await.unwrap();
    assert!(users.iter().all(|user| everyone.contains(user)));
}

async fn a_search_ignores_case_and_has_no_special_characters(rig: Rig) {
    let mark = unique();
    let plain = named(&rig, format!("{mark} Émile Müller")).await;
    let odd = named(&rig, format!(r"{mark}%_!\'")).await;
    for (text, expected) in [
        (format!("{mark} Émile mülLER"), vec![plain.clone()]),
        (plain.email.as_str()[3..].to_uppercase(), vec![plain.clone()]),
        (format!("{mark}%"), vec![odd.clone()]),
        (format!(r"{mark}%_!\'"), vec![odd]),
        (format!("{mark}_"), vec![]),
        (format!("{mark} Emile"), vec![]),
    ] {
        let found = rig.admin().unwrap().list_users(&Listing::default().search(&text)).await;
        assert_eq!(found, Ok(expected), "{text}");
    }
}

async fn live_sessions_are_listed_with_their_users(rig: Rig) {
    let (user, admin) = (rig.user().await, rig.admin().unwrap());
    rig.session(&rig.user().await, 0, 100).await;
    let expired = rig.session(&user, 0, 10).await;
    let live = [rig.session(&user, 0, 11).await, rig.session(&user, 0, 100).await];
    let pairs = live.clone().map(|session| (session, user.clone()));
    let listing = Listing::default().search(user.email.as_str());
    assert_eq!(admin.list_sessions(&listing, at(10)).await.unwrap(), pairs);
    assert_eq!(admin.list_sessions(&listing.clone().limit(1), at(10)).await.unwrap(), pairs[..1]);
    assert_eq!(admin.list_sessions(&listing.after(live[0].id), at(10)).await.unwrap(), pairs[1..]);
    assert_eq!(admin.get_session_by_id(expired.id).await, Ok(Some(expired)));
    assert_eq!(admin.get_session_by_id(SessionId::generate()).await, Ok(None));
}

async fn all_sessions_can_be_deleted(rig: Rig) {
    let (admin, user) = (rig.admin().unwrap(), rig.user().await);
    admin.delete_all_sessions().await.unwrap();
    let sessions = [rig.session(&user, 0, 100).await, rig.session(&rig.user().await, 0, 1).await];
    assert_eq!(admin.delete_all_sessions().await, Ok(2));
    for session in &sessions {
        assert!(!rig.has_session(session).await);
    }
    assert_eq!(rig.get_user_by_id(user.id).await, Ok(Some(user)));
}
