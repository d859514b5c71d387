//! `js/pages/forms.js` puts each of these forms through a browser too.

use aura_axum::admin::SignUpPolicy;
use aura_axum::{Config, Theme};
use aura_tests::{Env, PASSWORD, admin};
use serde_json::json;

use super::{CY, Office, Person, hire};
use crate::pages::tab::Tab;
use crate::{ADA, BOB};

aura_tests::on_both_adapters![
    the_console_shows_only_what_its_user_may_do,
    users_text_stays_text,
    an_impersonation_has_a_banner_in_any_layout_and_a_way_back,
    the_log_is_filtered_as_people_type,
    a_policy_takes_the_sign_up_form_away,
];

fn pages(config: Config) -> Config {
    crate::pages::pages(config).bearer_transport(true)
}

fn tab(office: &Office, person: &Person) -> Tab {
    Tab::new(***office, Some(&person.token))
}

async fn the_console_shows_only_what_its_user_may_do(env: Env) {
    let office = Office::with(env, pages, admin()).await;
    let Office { ada, bob, .. } = &office;
    assert!(Tab::new(**office, None).open("admin").await.text.contains("Forgot password?"));
    assert!(
        tab(&office, bob).open("admin").await.expect(403).text.contains("do not have permission")
    );
    let account = tab(&office, bob).open("account").await.text;
    assert!(
        account.contains("Recent activity")
            && account.contains("Account created")
            && !account.contains("ui/admin")
    );
    assert!(tab(&office, ada).open("account").await.text.contains("ui/admin/events"));

    let mut support = tab(&office, &hire(&office, CY, &["support"]).await);
    let [adas, bobs] = [ada, bob].map(|it| format!("admin/users/{}", it.id));
    let page = support.open(&bobs).await.expect(200).text;
    assert!(page.contains(r#"value="disable""#) && page.contains(">reader<"));
    assert!(
        ["delete-user", "send-reset", ">admin<", "admin/events"]
            .iter()
            .all(|it| !page.contains(it))
    );
    let page = support.open(&adas).await.text;
    assert!(page.contains("you cannot change their account") && !page.contains("<form"));
    for (page, fields) in [
        (&bobs, "action=delete-user"),
        (&bobs, "action=grant&role=admin"),
        (&adas, "action=disable"),
    ] {
        support.open(&bobs).await;
        assert!(
            support.send(page, fields).await.expect(403).text.contains("do not have permission")
        );
    }
    let mut own = tab(&office, ada);
    own.open(&adas).await;
    assert!(
        own.send(&adas, "action=revoke&role=admin")
            .await
            .expect(409)
            .text
            .contains("last administrator")
    );
    own.form(&bobs, "action=delete-user").cross_site().await.fails(403, "cross_site_request");

    office.wait(600);
    assert!(own.send(&bobs, "action=grant&role=editor").await.text.contains("Confirm it is you"));
    assert!(
        own.send("reauthenticate", &format!("password={PASSWORD}"))
            .await
            .text
            .contains("Role granted")
    );
}

async fn users_text_stays_text(env: Env) {
    let office = Office::with(env, pages, admin()).await;
    let (markup, Office { ada, bob, .. }) = ("\"><img src=x>", &office);
    office
        .patch_me(json!({"name": markup}))
        .bearer(&bob.token)
        .header("user-agent", markup)
        .await
        .expect(200);
    office.on(ada, "POST", bob, "/disable").json(json!({"reason": markup})).await.expect(200);
    let typed = "%22%3E%3Cimg+src%3Dx%3E";
    for page in [
        "admin".into(),
        format!("admin?search={typed}"),
        format!("admin/users/{}", bob.id),
        "admin/events".into(),
        format!("admin/events?user={typed}&from={typed}"),
    ] {
        let text = tab(&office, ada).open(&page).await.text;
        assert!(text.contains("&gt;&lt;img src=x&gt;") && !text.contains("<img"), "{page}: {text}");
    }
}

async fn an_impersonation_has_a_banner_in_any_layout_and_a_way_back(env: Env) {
    let theme = Theme::default()
        .template("layout.html", "<html><BODY class=own>{% block main %}{% endblock %}");
    let office = Office::of(env.build(pages, |it| it.plugin(admin()).theme(theme)).await).await;
    let (mut tab, bobs) = (tab(&office, &office.ada), format!("admin/users/{}", office.bob.id));
    tab.open(&bobs).await;
    let account = tab.send(&bobs, "action=impersonate").await.expect(200).text;
    assert!(
        account.contains("You are acting as this user") && account.contains("An administrator")
    );
    assert_eq!(tab.request("GET", "/auth/me").await.json["email"], BOB);
    let refused =
        tab.send("account", &format!("action=delete&confirm={BOB}")).await.expect(403).text;
    assert!(refused.contains("You are acting as this user"));
    let back = tab.send("impersonation/stop", "").await.expect(200).text;
    assert!(back.contains("Impersonation ended") && !back.contains("You are acting"));
    assert_eq!(tab.request("GET", "/auth/me").await.json["email"], ADA);

    let mut second = Tab::new(**office, Some(&office.sign_in(ADA).await));
    let own = second.cookies["aura_token"].clone();
    second.open(&bobs).await;
    second.send(&bobs, "action=impersonate").await;
    let id = second.request("GET", "/session").await.text;
    second.request("DELETE", &format!("/auth/sessions/{id}")).await.expect(204);
    assert!(!office.is_live(&own).await);

    tab.send(&bobs, "action=impersonate").await;
    tab.send("account", "action=sign-out").await;
    assert!(
        !office.is_live(&office.ada.token).await,
        "signing out leaves no session in the browser"
    );
}

async fn the_log_is_filtered_as_people_type(env: Env) {
    let office = Office::with(env, pages, admin()).await;
    let mut tab = tab(&office, &office.ada);
    let today = aura_axum::Clock::now(&office.clock).date_naive();
    let page = tab.open(&format!("admin/events?user=+Bob%40example.com&actor=&event=signed_in&ip_address=&from={today}&to={today}")).await;
    assert_eq!(page.expect(200).text.matches("<strong>").count(), 1);
    let page = tab.open(&format!("admin/events?user={BOB}&to={today}")).await.text;
    let export =
        page.split_once("events.csv?").unwrap().1.split('"').next().unwrap().replace("&amp;", "&");
    assert_eq!(
        tab.open(&format!("/auth/admin/events.csv?{export}"))
            .await
            .expect(200)
            .text
            .lines()
            .count(),
        3
    );
    tab.open("admin/events?user=nobody%40example.com").await.expect(404);
    assert!(
        tab.open("admin/events?from=yesterday")
            .await
            .expect(422)
            .text
            .contains("Not a valid value")
    );
}

async fn a_policy_takes_the_sign_up_form_away(env: Env) {
    let office = Office::with(env, pages, admin().sign_up(SignUpPolicy::Invitation)).await;
    let mut tab = Tab::new(**office, None);
    assert!(!tab.open("sign-in").await.text.contains("ui/sign-up"));
    assert!(tab.open("sign-up").await.expect(403).text.contains("by invitation"));
    tab.send("sign-up", &format!("email={CY}&new_password={PASSWORD}")).await.expect(403);
    office
        .post("admin/invitations", json!({"email": CY}))
        .bearer(&office.ada.token)
        .await
        .expect(201);
    let mail = office.mail().await;
    assert!(tab.open(mail.link().unwrap()).await.expect(200).text.contains(CY));
    let joined =
        tab.send("join", &format!("token={}&new_password={PASSWORD}", mail.token().unwrap())).await;
    assert!(joined.expect(200).text.contains("Your account"));
    assert!(
        tab.open(mail.link().unwrap()).await.expect(400).text.contains("This link no longer works")
    );
}
