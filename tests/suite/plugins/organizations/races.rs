use std::sync::{Arc, Mutex};

use aura_axum::organizations::{Change, Organization, OrganizationHooks};
use aura_axum::{Result, UserManager, async_trait};
use aura_testkit::{member, signed_in};
use aura_tests::{Env, PASSWORD, Request, organizations};
use futures_util::future::join_all;
use serde_json::json;

use super::{Acme, DEE};

aura_tests::on_each_database![
    of_two_owners_who_go_at_once_one_remains,
    a_user_who_is_deleted_while_being_made_owner_leaves_one_behind,
    limits_hold_when_many_ask_at_once,
    an_invitation_is_used_once_and_stored_once,
    a_change_that_is_overtaken_is_decided_again,
];

async fn at_once(requests: impl IntoIterator<Item = Request>) -> Vec<u16> {
    let replies = join_all(requests.into_iter().map(Request::into_future)).await;
    let mut statuses = Vec::from_iter(replies.iter().map(|reply| reply.status));
    statuses.sort_unstable();
    statuses
}

async fn has_an_owner_each(acme: &Acme) -> bool {
    let ownerless = "organizations o WHERE NOT EXISTS (SELECT 1 FROM organization_members m \
                     WHERE m.organization_id = o.id AND m.role = 'owner')";
    let owners = acme.db.count("organization_members WHERE role = 'owner'").await;
    acme.db.count(ownerless).await == 0 && acme.db.count("organization_owners").await == owners
}

async fn of_two_owners_who_go_at_once_one_remains(env: Env) {
    let acme = Acme::open(env).await;
    let ways = ["leave", "step-down", "delete", "remove", "demote"];
    for (one, other) in
        ways.iter().enumerate().flat_map(|(at, one)| ways[at..].iter().map(move |it| (one, it)))
    {
        let slug = format!("{one}-{other}");
        let a = member(&acme.auth, &format!("a@{slug}.example"), &slug, "owner").await;
        let b = member(&acme.auth, &format!("b@{slug}.example"), &slug, "owner").await;
        // The first always acts on `a`, and the second on `b`.
        let requests = [(one, &a, &b), (other, &b, &a)].map(|(way, whom, peer)| {
            let path = format!("organizations/{slug}/members/{}", whom.user.id);
            let (request, actor) = match *way {
                "leave" => (acme.delete(&path), whom),
                "remove" => (acme.delete(&path), peer),
                "delete" => (acme.delete("me"), whom),
                _ => (
                    acme.request("PATCH", &path).json(json!({"role": "member"})),
                    if *way == "demote" { peer } else { whom },
                ),
            };
            request.bearer(actor.token.expose())
        });
        let statuses = at_once(requests).await;
        assert!(matches!(statuses[..], [200 | 204, 401 | 403 | 404 | 409]), "{slug}: {statuses:?}");
    }
    assert!(has_an_owner_each(&acme).await);
}

async fn a_user_who_is_deleted_while_being_made_owner_leaves_one_behind(env: Env) {
    let acme = Acme::open(env).await;
    let paused = acme.probe.pause("delete_user");
    let deletion = tokio::spawn(acme.delete("me").bearer(acme.cy.token.expose()).into_future());
    let resume = paused.await.unwrap();
    acme.transfer_ownership(&acme.ada, &acme.cy).await.expect(204);
    drop(resume);
    deletion.await.unwrap().fails(409, "user_in_use");
    assert_eq!(acme.roster().await, "ada:admin bob:admin cy:owner");
}

async fn limits_hold_when_many_ask_at_once(env: Env) {
    let acme = Acme::with(env, organizations().max_members(5).max_per_user(3)).await;
    let mut requests = Vec::new();
    for number in 0..8 {
        let email = format!("guest{number}@example.com");
        let token = acme.invite(&acme.bob, &email, "member").await;
        requests.push(match number % 2 {
            0 => acme.accept(&signed_in(&acme.auth, &email).await, &token),
            _ => acme.post("invitations/register", json!({"token": token, "password": PASSWORD})),
        });
    }
    assert_eq!(at_once(requests).await, [200, 200, 409, 409, 409, 409, 409, 409]);
    assert_eq!(acme.db.count("organization_invitations").await, 6);

    let made = acme.create(&acme.cy, json!({"name": "Same"})).race(8).await;
    assert_eq!(made, [201, 201, 201, 409, 409, 409, 409, 409]);
    let same_slug =
        [&acme.ada, &acme.bob].map(|who| acme.create(who, json!({"name": "A", "slug": "one"})));
    assert_eq!(at_once(same_slug).await, [201, 409]);
    assert!(has_an_owner_each(&acme).await);
}

async fn an_invitation_is_used_once_and_stored_once(env: Env) {
    let acme = Acme::open(env).await;
    assert_eq!(acme.ask_to_invite(&acme.bob, DEE, "member").race(5).await, [201; 5]);
    assert_eq!(acme.db.count("organization_invitations").await, 1);
    let token = acme.invite(&acme.bob, DEE, "member").await;
    let statuses = acme.accept(&signed_in(&acme.auth, DEE).await, &token).race(20).await;
    assert_eq!(statuses, [[200].as_slice(), &[400; 19]].concat());

    let token = acme.invite(&acme.bob, "eve@example.com", "member").await;
    let statuses = acme
        .post("invitations/register", json!({"token": token, "password": PASSWORD}))
        .race(8)
        .await;
    assert!(
        statuses[0] == 200 && statuses[1..].iter().all(|it| matches!(it, 400 | 409)),
        "{statuses:?}"
    );
    assert_eq!(acme.db.count("organization_members").await, 5);
}

/// Sends a request once, after a change has been decided and before it is written.
#[derive(Clone, Default)]
struct Overtake(Arc<Mutex<Option<Request>>>);

#[async_trait]
impl OrganizationHooks for Overtake {
    async fn before_change(&self, _: &UserManager, _: &Organization, _: Change<'_>) -> Result<()> {
        let request = self.0.lock().unwrap().take();
        if let Some(request) = request {
            assert!(request.await.status < 300);
        }
        Ok(())
    }
}

async fn a_change_that_is_overtaken_is_decided_again(env: Env) {
    let hook = Overtake::default();
    let acme = Acme::with(env, organizations().hooks(hook.clone())).await;
    let (Acme { ada, bob, cy, .. }, dee) = (&acme, signed_in(&acme.auth, DEE).await);
    let token = acme.invite(bob, DEE, "member").await;
    let demotion = acme.set_role(ada, bob, "member");
    for (slow, fast, status) in [
        (acme.accept(&dee, &token), demotion.clone(), 400),
        (acme.remove(bob, cy), demotion.clone(), 403),
        (acme.ask_to_invite(bob, DEE, "admin"), demotion.clone(), 403),
        (acme.on(bob, "PATCH", "").json(json!({"name": "Bob's"})), demotion, 403),
        (acme.remove(bob, cy), acme.set_role(ada, cy, "owner"), 403),
        (
            acme.on(bob, "PATCH", "").json(json!({"name": "Both"})),
            acme.on(ada, "PATCH", "").json(json!({"slug": "both"})),
            200,
        ),
    ] {
        *hook.0.lock().unwrap() = Some(fast);
        slow.await.expect(status);
        acme.set_role(ada, bob, "admin").await.expect(200);
    }
    assert_eq!(acme.roster().await, "ada:owner bob:admin cy:owner");
    assert_eq!(
        (
            acme.manager().get("both").await.unwrap().name.as_str(),
            acme.db.count("organization_invitations").await
        ),
        ("Both", 0)
    );
}
