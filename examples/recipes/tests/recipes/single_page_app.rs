use std::process::Command;

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use recipes::single_page_app::{app, settings};

use crate::support::{folder, listen, serve, start};

#[tokio::test]
#[ignore = "needs Node, Chromium and `npm ci --prefix tests/js`"]
async fn the_generated_client_works_from_the_trusted_origin_and_no_other() {
    let folder = folder("single-page-app");
    let root = folder.clone();
    let file = move |Path(name): Path<String>| async move {
        let kind = if name.ends_with(".js") { "text/javascript" } else { "text/html" };
        ([("content-type", kind)], std::fs::read(root.join(name)).unwrap_or_default())
    };
    let files = Router::new().route("/{name}", get(file));
    // Ports of one host are different origins of one site, as subdomains are.
    let trusted = format!("http://{}", serve(files.clone()).await);
    let other = format!("http://{}", serve(files).await);

    let (listener, address) = listen().await;
    let api = format!("http://{address}");
    let config = aura_testkit::config().base_url(&*api).cookie_secure(false);
    let auth = start(settings(config, &trusted)).await;
    tokio::spawn(axum::serve(listener, app(&auth).unwrap()).into_future());

    let mut node = Command::new("node");
    node.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/js/single-page-app.js"));
    node.arg(folder).args([api, trusted, other]);
    assert!(tokio::task::spawn_blocking(move || node.status()).await.unwrap().unwrap().success());
}
