use aura_axum::admin::{AdminManager, SignUpPolicy};
use aura_axum::{Config, NewUser, Password};
use aura_tests::{Env, PASSWORD, Reply, Request, admin};
use serde_json::json;

use super::{CY, Office, each, hire, items};
use crate::mock_provider::{Vouching, come_back, depart};
use crate::{BOB, DAY, NEW_PASSWORD};

aura_tests::everywhere![an_invitation_is_accepted_once];

aura_tests::on_both_adapters![
    the_policy_holds_for_every_way_in,
    an_invitation_ends_with_its_time_or_its_senders_right,
    a_domain_counts_once_the_address_is_proven,
    a_stranger_who_signs_up_first_spends_no_invitation,
    a_plugins_own_way_to_sign_up_is_held_to_the_policy,
    invitations_are_limited_and_can_lead_to_the_apps_own_page,
];

async fn office(env: Env, policy: SignUpPolicy) -> Office {
    let every_way = |it: Config| {
        it.magic_link(true)
            .email_code(true)
            .passwordless_sign_up(true)
            .passkeys(true)
            .oauth_return_urls(["https://app.test/"])
    };
    let app = env.build(every_way, |it| {
        it.provider(Vouching { has_granted: false }).plugin(admin().sign_up(policy))
    });
    Office::of(app.await).await
}

fn ask_to_invite(office: &Office, sender: &str, email: &str) -> Request {
    office.post("admin/invitations", json!({"email": email})).bearer(sender)
}

async fn invite(office: &Office, sender: &str, email: &str) -> String {
    office.mails().await;
    ask_to_invite(office, sender, email).await.expect(201);
    office.mail().await.token().unwrap().to_owned()
}

fn join(office: &Office, token: &str) -> Request {
    office.post("register/invited", json!({"token": token, "name": "Cy", "password": PASSWORD}))
}

/// The three ways to sign up that prove the address. A passkey is only ever added to a user.
async fn sign_up_by(office: &Office, way: &str, email: &str) -> Reply {
    match way {
        "link" => {
            office.spend("magic-link/verify", &office.mailed_token("magic-link", email).await).await
        }
        "code" => {
            let mail = office.request_mail("email-code", email).await;
            office.post("email-code/verify", json!({"email": email, "code": mail.code()})).await
        }
        _ => {
            office
                .post("oauth/exchange", come_back(office, depart(office).await, email).await)
                .await
        }
    }
}

async fn the_policy_holds_for_every_way_in(env: Env) {
    for policy in
        [SignUpPolicy::Closed, SignUpPolicy::Invitation, SignUpPolicy::domains(["example.org"])]
    {
        let office = office(env, policy.clone()).await;
        for email in
            [CY, BOB, "cy@sub.example.org", "cy@example.org.example.com", "example.org@example.com"]
        {
            office.register(email).await.fails(403, "refused");
        }
        for way in ["link", "code", "provider"] {
            let email = format!("proven-{way}@example.com");
            sign_up_by(&office, way, &email).await.fails(403, "refused");
            if policy != SignUpPolicy::Closed {
                let token = invite(&office, &office.ada.token, &email).await;
                office.register(&email).await.fails(403, "refused");
                sign_up_by(&office, way, &email).await.expect(200);
                join(&office, &token).await.fails(400, "invalid_token");
            }
        }
        office.request("POST", "passkeys/register/options").await.expect(401);
        sign_up_by(&office, "link", BOB).await.expect(200);
        assert_eq!(
            office.db.count("users").await,
            if policy == SignUpPolicy::Closed { 2 } else { 5 }
        );
        office
            .post("admin/users", json!({"email": CY}))
            .bearer(&office.ada.token)
            .await
            .expect(201);
    }
}

async fn an_invitation_is_accepted_once(env: Env) {
    let office = office(env, SignUpPolicy::Invitation).await;
    let ada = &office.ada.token;
    ask_to_invite(&office, ada, BOB).await.fails(409, "user_already_exists");
    let (replaced, token) =
        (invite(&office, ada, CY).await, invite(&office, ada, " Cy@Example.com").await);
    let listed = items(office.get("admin/invitations").bearer(ada)).await;
    assert!(each(&listed, "email") == [CY] && !json!(listed).to_string().contains(&token));
    join(&office, &replaced).await.fails(400, "invalid_token");
    office
        .post("register/invited", json!({"token": token, "password": "short"}))
        .await
        .fails(400, "weak_password");
    assert_eq!(
        office.post("register/invited", json!({"token": token})).await.bad_fields(),
        ["password"]
    );

    let statuses = join(&office, &token).race(3).await;
    assert!(
        statuses[0] == 200 && statuses[1..].iter().all(|it| [400, 403, 409].contains(it)),
        "{statuses:?}"
    );
    let me = office.get("me").bearer(&office.sign_in(CY).await).await.json;
    assert_eq!((&me["name"], &me["email_verified"]), (&json!("Cy"), &json!(true)));
    assert_eq!(office.db.count("admin_invitations").await, 0);

    let token = invite(&office, ada, "di@example.com").await;
    let id = items(office.get("admin/invitations").bearer(ada)).await[0]["id"].clone();
    let withdraw =
        office.delete(&format!("admin/invitations/{}", id.as_str().unwrap())).bearer(ada);
    assert_eq!(withdraw.race(2).await, [204, 404]);
    join(&office, &token).await.fails(400, "invalid_token");
    assert_eq!(each(&office.log("event=invitation_withdrawn").await, "email"), ["di@example.com"]);
}

async fn an_invitation_ends_with_its_time_or_its_senders_right(env: Env) {
    let office = office(env, SignUpPolicy::Invitation).await;
    let manager = office.auth.manager();
    for cause in 0..4 {
        let sender = hire(&office, &format!("{cause}@example.com"), &["support"]).await;
        let token = invite(&office, &sender.token, CY).await;
        match cause {
            0 => {
                AdminManager::of(manager).unwrap().revoke(sender.id, "support").await.unwrap();
            }
            1 => drop(manager.disable_user(sender.id).await.unwrap()),
            2 => drop(manager.set_password(sender.id, &Password::new(NEW_PASSWORD)).await.unwrap()),
            _ => office.wait(7 * DAY),
        }
        join(&office, &token).await.fails(400, "invalid_token");
        sign_up_by(&office, "link", CY).await.fails(403, "refused");
    }
}

async fn a_stranger_who_signs_up_first_spends_no_invitation(env: Env) {
    let office = office(env, SignUpPolicy::Open).await;
    let token = invite(&office, &office.ada.token, CY).await;
    office.register_with(CY, NEW_PASSWORD).await.expect(201);
    join(&office, &token).await.fails(409, "user_already_exists");
    assert_eq!(office.db.count("admin_invitations").await, 1);
}

/// How an app that is built without passwords accepts an invitation.
async fn a_plugins_own_way_to_sign_up_is_held_to_the_policy(env: Env) {
    let office = office(env, SignUpPolicy::Invitation).await;
    let new = || NewUser::new(Default::default(), CY.parse().unwrap()).verified();
    let sign_up = || office.auth.manager().register_by("invitation", new(), Default::default());
    assert_eq!(sign_up().await.unwrap_err().code(), "refused");
    invite(&office, &office.ada.token, CY).await;
    assert!(office.is_live(sign_up().await.unwrap().token.expose()).await);
    assert_eq!(office.log("event=signed_up").await[0]["details"]["method"], "invitation");
}

async fn a_domain_counts_once_the_address_is_proven(env: Env) {
    let office = office(env, SignUpPolicy::domains(["Example.ORG"])).await;
    office.register("cy@EXAMPLE.org").await.expect(202);
    let link = office.mail().await;
    office.login("cy@example.org", PASSWORD).await.fails(403, "email_not_verified");
    office.spend("email/verify", link.token().unwrap()).await.expect(200);
    office.sign_in("cy@example.org").await;
    sign_up_by(&office, "provider", "proven@example.org").await.expect(200);
    sign_up_by(&office, "provider", "di@example.org").await.fails(403, "email_not_verified");
    join(&office, &invite(&office, &office.ada.token, CY).await).await.expect(200);
}

async fn invitations_are_limited_and_can_lead_to_the_apps_own_page(env: Env) {
    let office =
        Office::with(env, |it| it.rate_limit(true), admin().invitation_path("/welcome")).await;
    assert_eq!(
        ask_to_invite(&office, &office.ada.token, CY).race(6).await,
        [201, 201, 201, 201, 201, 429]
    );
    let mails = office.mails().await;
    assert!(
        mails.len() == 5 && mails[0].link().unwrap().starts_with("https://app.test/welcome?token=")
    );
    let closed = Office::with(env, |it| it, admin().sign_up(SignUpPolicy::Closed)).await;
    ask_to_invite(&closed, &closed.ada.token, CY).await.expect(404);
}
