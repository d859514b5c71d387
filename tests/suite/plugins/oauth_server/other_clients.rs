//! The server with clients that know only its URL. `examples/mcp-server` has the test with the MCP SDK.

use std::net::TcpListener;

use aura_axum::oauth_server::{ClientMetadata, OAuthServer};
use aura_axum::{AuraAuth, Provider, Secret};
use aura_tests::oauth_server::{SECRET, plugin};
use aura_tests::{Env, Process, Server};

use crate::ADA;
use crate::pages::pages;
use crate::pages::tab::Tab;

aura_tests::on_both_adapters![one_aura_app_signs_in_through_another];

mod openid_client_gets_through_every_flow {
    aura_tests::everywhere!(@ with_openid_client axum Axum Sqlite "needs Node.js: cargo xtask test");
    aura_tests::everywhere!(@ with_openid_client actix Actix Sqlite "needs Node.js: cargo xtask test");
}

/// An app whose `base_url` is where it listens, with its origin.
async fn serve(env: Env, plugin: OAuthServer) -> (Server, String, AuraAuth) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    let config = pages(aura_testkit::config()).base_url(&*origin);
    let auth = AuraAuth::builder(config).plugin(plugin).build().await.unwrap();
    auth.create_tables().await.unwrap();
    (Server::on(listener, env.adapter, &auth, true), origin, auth)
}

async fn with_openid_client(env: Env) {
    let (_server, origin, _) = serve(env, plugin()).await;
    let mut script = Process::node_command("oauth-server/openid-client.js");
    script.args([&format!("{origin}/auth"), SECRET]);
    let output = tokio::task::spawn_blocking(move || script.output()).await.unwrap().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

async fn one_aura_app_signs_in_through_another(env: Env) {
    let shop = ClientMetadata::new("Shop")
        .redirect_uri("https://app.test/auth/oauth/us/callback")
        .trusted();
    let (home, origin, auth) =
        serve(env, OAuthServer::new().confidential_client("shop", Secret::new(SECRET), shop)).await;
    let ada = aura_testkit::signed_in(&auth, ADA).await;
    let provider = Provider::oidc("us", &format!("{origin}/auth"), "shop", SECRET);
    let shop = env.build(pages, |parts| parts.provider(provider)).await;

    let mut tab = Tab::new(*shop, None);
    let there = tab.receive(&tab.request("GET", "/auth/oauth/us?next=/protected").await).unwrap();
    let back =
        home.get(there.strip_prefix(&origin).unwrap()).cookie(ada.token.expose()).await.expect(303);
    assert_eq!(tab.open(back.header("location").unwrap()).await.expect(200).text, ada.user.name);
    let account = &shop.auth.manager().list_accounts(shop.user(ADA).await.id).await.unwrap()[0];
    assert!(account.account_id.contains(&ada.user.id.to_string()));
}
