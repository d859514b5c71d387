use aura_axum::admin::SignUpPolicy;
use aura_axum::{AuraAuth, Config, Password};
use aura_testkit::{member, signed_in};
use aura_tests::{Env, PASSWORD, Request, admin, organizations};
use serde_json::json;

use super::{Acme, CY, DEE, each, items};
use crate::{ADA, BOB, DAY, NEW_PASSWORD};

aura_tests::everywhere![
    accepting_needs_the_invited_address_proven,
    someone_with_no_account_signs_up_into_the_organization,
    an_invitation_dies_with_its_senders_right,
];

aura_tests::on_both_adapters![
    it_expires_and_is_listed_sent_again_and_withdrawn,
    it_opens_a_sign_up_that_is_by_invitation_only,
    sending_is_rate_limited,
    a_name_puts_no_link_or_markup_in_the_mail,
];

fn register(acme: &Acme, token: &str) -> Request {
    acme.post("invitations/register", json!({"token": token, "name": "dee", "password": PASSWORD}))
}

async fn accepting_needs_the_invited_address_proven(env: Env) {
    let acme = Acme::open(env).await;
    let sent = acme.ask_to_invite(&acme.bob, " Dee\u{fe0f}@Example.COM", "admin").await.expect(201);
    let mail = acme.mail().await;
    let token = mail.token().unwrap();
    assert_eq!(
        (mail.to.as_str(), mail.link().unwrap()),
        (DEE, &*format!("https://app.test/accept-invitation?token={token}"))
    );
    assert!(!sent.text.contains(token));

    let accept =
        |session: &str, token: &str| acme.spend("invitations/accept", token).bearer(session);
    acme.spend("invitations/accept", token).await.fails(401, "not_authenticated");
    acme.accept(&acme.cy, token).await.fails(403, "invitation_email_mismatch");
    let squatter = acme.sign_up(DEE).await;
    accept(&squatter, token).await.fails(403, "email_not_verified");
    register(&acme, token).await.fails(409, "user_already_exists");
    acme.reset(&acme.mailed_token("password/forgot", DEE).await, NEW_PASSWORD).await.expect(200);
    accept(&squatter, token).await.fails(401, "not_authenticated");

    let dee = acme.login(DEE, NEW_PASSWORD).await.token();
    accept(&dee, sent.json["id"].as_str().unwrap()).await.fails(400, "invalid_token");
    assert_eq!(accept(&dee, token).await.expect(200).json["role"], "admin");
    acme.get("/orgs/acme/admins").bearer(&dee).await.expect(200);
    acme.ask_to_invite(&acme.ada, DEE, "owner").await.fails(409, "already_member");
    acme.manager().remove_member(acme.ada.organization.id, acme.user(DEE).await.id).await.unwrap();
    accept(&dee, token).await.fails(400, "invalid_token");

    // A member who moves to an invited address keeps their role.
    let token = acme.invite(&acme.bob, "new@example.com", "member").await;
    acme.db.execute("UPDATE users SET email = 'new@example.com' WHERE name = 'ada'").await;
    assert_eq!(acme.accept(&acme.ada, &token).await.expect(200).json["role"], "owner");
    assert!(!acme.is_open(&token).await);
}

async fn someone_with_no_account_signs_up_into_the_organization(env: Env) {
    let acme = Acme::with(env, organizations().max_members(4)).await;
    let token = acme.invite(&acme.ada, DEE, "owner").await;
    let late = acme.invite(&acme.ada, "late@example.com", "member").await;
    let seen = acme.spend("invitations/preview", &token).await.expect(200).json;
    assert_eq!(
        seen,
        json!({"organization": "acme", "email": DEE, "role": "owner", "sender": ADA, "has_account": false})
    );
    assert_eq!(acme.spend("invitations/register", &token).await.bad_fields(), ["password"]);
    acme.post("invitations/register", json!({"token": token, "password": "short"}))
        .await
        .fails(400, "weak_password");

    acme.events.take();
    let dee = register(&acme, &token).await.expect(200);
    assert_eq!(
        [&dee.json["user"]["email"], &dee.json["user"]["email_verified"]],
        [&json!(DEE), &json!(true)]
    );
    assert_eq!(acme.get("/orgs/acme/report").bearer(&dee.token()).await.text, "owner of acme");
    assert_eq!(acme.events.names(), ["signed_up", "signed_in", "organization_member_added"]);
    register(&acme, &token).await.fails(400, "invalid_token");

    // With no seat there is no account either, and the link works once there is one.
    register(&acme, &late).await.fails(409, "too_many_members");
    acme.ask_to_invite(&acme.ada, "later@example.com", "member")
        .await
        .fails(409, "too_many_members");
    assert_eq!(acme.db.count("users").await, 4);
    acme.remove(&acme.cy, &acme.cy).await.expect(204);
    register(&acme, &late).await.expect(200);
}

async fn an_invitation_dies_with_its_senders_right(env: Env) {
    let acme = Acme::open(env).await;
    let (ada, manager) = (&acme.ada, acme.auth.manager());
    for way in ["demoted", "removed", "disabled", "taken-back", "deleted", "changed-by-hand"] {
        let sender = member(&acme.auth, &format!("{way}@example.com"), "acme", "admin").await;
        let (token, id) = (acme.invite(&sender, DEE, "member").await, sender.user.id);
        assert!(acme.is_open(&token).await);
        // Getting the right back does not bring the invitation back.
        match way {
            "demoted" => {
                acme.set_role(ada, &sender, "member").await.expect(200);
                acme.set_role(ada, &sender, "admin").await.expect(200);
            }
            "removed" => {
                acme.remove(ada, &sender).await.expect(204);
                acme.manager()
                    .add_member(ada.organization.id, &sender.user, "admin")
                    .await
                    .unwrap();
            }
            "disabled" => drop((
                manager.disable_user(id).await.unwrap(),
                manager.enable_user(id).await.unwrap(),
            )),
            "taken-back" => {
                drop(manager.set_password(id, &Password::new(NEW_PASSWORD)).await.unwrap())
            }
            "deleted" => manager.delete_user(id).await.unwrap(),
            _ => {
                acme.db
                    .execute("UPDATE organization_members SET role = 'member' WHERE role = 'admin'")
                    .await
            }
        }
        register(&acme, &token).await.fails(400, "invalid_token");
    }
    let as_owner = acme.invite(ada, DEE, "owner").await;
    let as_member = acme.invite(ada, "eve@example.com", "member").await;
    acme.transfer_ownership(ada, &acme.cy).await.expect(204);
    assert!(!acme.is_open(&as_owner).await && acme.is_open(&as_member).await);
    assert_eq!(acme.db.count("organization_invitations").await, 1);
}

async fn it_expires_and_is_listed_sent_again_and_withdrawn(env: Env) {
    let acme =
        Acme::with(env, organizations().invitation_days(2).invitation_path("/welcome")).await;
    let Acme { ada, bob, .. } = &acme;
    let first = acme.invite(ada, DEE, "member").await;
    let second = acme.invite(bob, DEE, "admin").await;
    acme.invite(ada, "boss@example.com", "owner").await;
    let listed = items(acme.on(bob, "GET", "/invitations")).await;
    assert_eq!(
        [each(&listed, "email"), each(&listed, "role")],
        [["boss@example.com", DEE], ["owner", "admin"]]
    );
    assert!(!acme.is_open(&first).await && acme.is_open(&second).await);
    let [boss, dee] =
        [0, 1].map(|at| format!("/invitations/{}", listed[at]["id"].as_str().unwrap()));
    for refused in [
        acme.on(bob, "DELETE", &boss),
        acme.on(bob, "POST", &format!("{boss}/resend")),
        acme.ask_to_invite(bob, "boss@example.com", "member"),
    ] {
        refused.await.fails(403, "permission_denied");
    }

    acme.wait(DAY);
    let again = acme.on(ada, "POST", &format!("{dee}/resend")).await.expect(200).json;
    assert_eq!([&again["id"], &again["invited_by"]], [&listed[1]["id"], &json!(ada.user.id)]);
    let mail = acme.mail().await;
    assert!(mail.link().unwrap().starts_with("https://app.test/welcome?token="));
    acme.wait(DAY);
    assert!(!acme.is_open(&second).await && acme.is_open(mail.token().unwrap()).await);
    assert_eq!(each(&items(acme.on(bob, "GET", "/invitations")).await, "email"), [DEE]);
    acme.on(bob, "DELETE", &dee).await.expect(204);
    acme.on(bob, "DELETE", &dee).await.fails(404, "organization_invitation_not_found");
    assert!(!acme.is_open(mail.token().unwrap()).await);

    let renewed = acme.invite(bob, "boss@example.com", "member").await;
    acme.wait(2 * DAY);
    register(&acme, &renewed).await.fails(400, "invalid_token");
}

async fn it_opens_a_sign_up_that_is_by_invitation_only(env: Env) {
    let settings = |it: Config| it.magic_link(true).passwordless_sign_up(true);
    let open = |policy| {
        Acme::build(env, settings, |it| it.plugin(admin().sign_up(policy)).plugin(organizations()))
    };
    let acme = open(SignUpPolicy::Invitation).await;
    let token = acme.invite(&acme.bob, DEE, "member").await;
    acme.register(DEE).await.fails(403, "refused");
    register(&acme, &token).await.expect(200);

    let by_link = async |email| {
        acme.spend("magic-link/verify", &acme.mailed_token("magic-link", email).await).await
    };
    by_link("eve@example.com").await.fails(403, "refused");
    let token = acme.invite(&acme.bob, "eve@example.com", "member").await;
    acme.spend("invitations/accept", &token)
        .bearer(&by_link("eve@example.com").await.token())
        .await
        .expect(200);

    for policy in [SignUpPolicy::Closed, SignUpPolicy::domains(["example.org"])] {
        let acme = open(policy).await;
        register(&acme, &acme.invite(&acme.bob, DEE, "member").await).await.fails(403, "refused");
        assert_eq!(acme.db.count("users").await, 3);
    }
}

#[tokio::test]
async fn without_a_mailer_there_are_no_invitations() {
    let auth =
        AuraAuth::builder(aura_testkit::config()).plugin(organizations()).build().await.unwrap();
    let paths = Vec::from_iter(auth.openapi()["paths"].as_object().unwrap().keys());
    assert!(
        paths.iter().any(|it| it.ends_with("/members"))
            && !paths.iter().any(|it| it.contains("invitation"))
    );
}

async fn sending_is_rate_limited(env: Env) {
    let settings =
        |it: Config| it.rate_limit(true).rate_limit_mails(2).trusted_proxies(["127.0.0.1"]);
    let acme =
        Acme::build(env, settings, |it| it.plugin(organizations().invitations_per_hour(3))).await;
    let send = async |who: &aura_testkit::TestUser, slug: &str, to: &str, from: &str| {
        let body = json!({"email": format!("{to}@example.com"), "role": "member"});
        let request = acme.post(&format!("organizations/{slug}/invitations"), body);
        request.bearer(who.token.expose()).from(from).await.status
    };
    let Acme { ada, bob, .. } = &acme;
    member(&acme.auth, BOB, "globex", "owner").await;
    for (who, slug, to, status) in [
        (bob, "acme", "a", 201),
        (bob, "acme", "a", 201),
        (bob, "globex", "b", 201),
        // The sender's limit, the recipient's, and the organization's.
        (bob, "globex", "c", 429),
        (ada, "acme", "a", 429),
        (ada, "acme", "d", 429),
    ] {
        assert_eq!(send(who, slug, to, "192.0.2.1").await, status, "{slug} {to}");
    }
    assert_eq!(acme.mails().await.len(), 3);

    acme.wait(3600);
    for number in 0..13 {
        let name = format!("n{number}");
        let sender = member(&acme.auth, &format!("{name}@example.org"), &name, "owner").await;
        let status = send(&sender, &name, &name, &format!("2001:db8::{number}")).await;
        assert_eq!(status, if number < 12 { 201 } else { 429 });
    }
}

async fn a_name_puts_no_link_or_markup_in_the_mail(env: Env) {
    let acme = Acme::open(env).await;
    let sender = signed_in(&acme.auth, "win-big@casino.example").await;
    acme.patch_me(json!({"name": "casino"})).bearer(sender.token.expose()).await.expect(200);
    let mailed = async |name: &str| {
        let id = acme.create(&sender, json!({"name": name})).await.expect(201).json["id"].clone();
        let path = format!("organizations/{}/invitations", id.as_str().unwrap());
        acme.post(&path, json!({"email": CY, "role": "member"}))
            .bearer(sender.token.expose())
            .await
            .expect(201);
        acme.mail().await.content.clone()
    };
    let plain = mailed("R&D, Inc.").await;
    assert!(plain.text.contains("\"R&D, Inc.\"") && plain.html.contains("R&amp;D, Inc."));
    for name in
        ["<a href=//casino>casino</a>", "casino.example", "Call casino on 555 0100", "casino{app}"]
    {
        let mail = mailed(name).await;
        assert!(
            ![&mail.subject, &mail.text, &mail.html].iter().any(|it| it.contains("casino")),
            "{name}"
        );
        assert!(mail.text.contains("join an organization at") && mail.subject == plain.subject);
    }
}
