//! Tries every route that the plugin adds, so that no later one escapes.

use std::collections::BTreeSet;

use aura_app::adapter::{Mount, endpoints};
use aura_axum::AuraAuth;
use aura_axum::uuid::Uuid;
use aura_testkit::{TestMember, member, signed_in};
use aura_tests::{Env, Request, organizations};
use serde_json::json;

use super::Acme;
use crate::docs::{files, root};
use crate::pages::pages;

aura_tests::everywhere![another_tenants_owner_gets_404_and_changes_nothing];

/// The routes that name no organization, and so have nothing to isolate.
const OUTSIDE: [&str; 6] = [
    "/auth/invitations/accept",
    "/auth/invitations/preview",
    "/auth/invitations/register",
    "/auth/organizations",
    "/auth/ui/accept-invitation",
    "/auth/ui/organizations",
];

/// What can stand for each parameter in one tenant.
struct Ids {
    organization: [String; 2],
    user: String,
    invitation: String,
}

async fn ids(acme: &Acme, owner: &TestMember) -> Ids {
    let (id, slug) = (owner.organization.id, &owner.organization.slug);
    let other = member(&acme.auth, &format!("staff@{slug}.example"), slug, "member").await;
    let invite = json!({"email": format!("guest@{slug}.example"), "role": "member"});
    let sent =
        acme.post(&format!("organizations/{id}/invitations"), invite).cookie(owner.token.expose());
    let invitation = sent.await.expect(201).json["id"].as_str().unwrap().to_owned();
    Ids {
        organization: [id.to_string(), slug.clone()],
        user: other.user.id.to_string(),
        invitation,
    }
}

fn paths(auth: &AuraAuth) -> BTreeSet<String> {
    endpoints(auth, Mount::All).iter().map(|endpoint| endpoint.path().to_owned()).collect()
}

/// The `action` of each form in the plugin's templates.
fn actions() -> BTreeSet<String> {
    let templates = files(&root().join("crates/aura-organizations/templates"), "html");
    let html =
        String::from_iter(templates.iter().map(|path| std::fs::read_to_string(path).unwrap()));
    let values =
        [r#"name="action" value=""#, r#""action": ""#].map(|mark| html.split(mark).skip(1));
    values.into_iter().flatten().map(|rest| rest.split('"').next().unwrap().to_owned()).collect()
}

/// A request with a body that every route takes. For a form, there is one with each action.
fn requests(acme: &Acme, method: &str, path: &str, user: &str) -> Vec<Request> {
    let request = acme.request(method, path);
    let fields = "name=Taken&slug=taken&confirm=acme&role=admin&email=new%40example.com";
    match (method, path.contains("/ui/")) {
        ("GET" | "HEAD", _) => vec![request],
        (_, true) => actions()
            .iter()
            .map(|it| request.clone().body(format!("action={it}&{fields}")))
            .collect(),
        _ => vec![request.json(
            json!({"name": "Taken", "role": "admin", "email": "new@example.com", "user_id": user}),
        )],
    }
}

async fn another_tenants_owner_gets_404_and_changes_nothing(env: Env) {
    let acme =
        Acme::build(env, |it| pages(it).bearer_transport(true), |it| it.plugin(organizations()))
            .await;
    let eve = member(&acme.auth, "eve@example.com", "rival", "owner").await;
    let (foreign, own) = (ids(&acme, &acme.ada).await, ids(&acme, &eve).await);
    let bare = AuraAuth::builder(pages(aura_testkit::config())).mailer(aura_axum::ConsoleMailer);
    let added = &paths(&acme.auth) - &paths(&bare.build().await.unwrap());
    let (scoped, outside): (Vec<_>, Vec<_>) =
        added.iter().partition(|it| it.contains("/organizations/{id}"));
    assert_eq!(outside, OUTSIDE);

    let nobody = signed_in(&acme.auth, "nobody@example.com").await;
    let (before, mut tried) = (acme.rows().await, 0);
    acme.mails().await;
    acme.events.take();
    for template in scoped {
        let allowed = acme.request("PUT", &template.replace(['{', '}'], "")).await;
        let names_inner =
            template.matches('{').count() > 1 || template.ends_with("/transfer-ownership");
        let unknown = Uuid::now_v7().to_string();
        // Her own organization counts only with an id from the other one.
        let theirs =
            foreign.organization.iter().flat_map(|it| [(it, &foreign, &*eve), (it, &own, &*eve)]);
        let hers = own.organization.iter().filter(|_| names_inner).map(|it| (it, &foreign, &*eve));
        let others = [(&unknown, &own, &*eve), (&foreign.organization[0], &foreign, &nobody)];
        for (organization, inner, caller) in theirs.chain(hers).chain(others) {
            let path = template.replace("{id}", organization).replace("{user_id}", &inner.user);
            let path = path.replace("{invitation_id}", &inner.invitation);
            assert!(!path.contains('{'), "{path} has a parameter that this test does not fill");
            for method in allowed.header("allow").unwrap().split(", ") {
                let mut statuses = BTreeSet::new();
                for request in requests(&acme, method, &path, &inner.user) {
                    statuses.insert(request.cookie(caller.token.expose()).await.status);
                    tried += 1;
                }
                // In her own organization, another form's action is refused before anything is read.
                statuses
                    .retain(|status| *status != 422 || !own.organization.contains(organization));
                assert_eq!(statuses, [404].into(), "{method} {path}");
            }
        }
    }
    assert!(tried > 400 && acme.rows().await == before);
    assert!(acme.mails().await.is_empty() && acme.events.take().is_empty());
}
