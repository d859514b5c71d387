//! A single-page app on another origin, set up as the manual says, in a real browser.

use std::net::TcpListener;

use aura_axum::AuraAuth;
use aura_tests::{Adapter, Env, Process};
use axum::Router;
use axum::http::HeaderValue;
use tower_http::cors::CorsLayer;

mod a_trusted_page_signs_in_and_a_sibling_cannot_write {
    aura_tests::everywhere!(@ visit axum Axum Sqlite "needs Chromium: cargo xtask test");
    aura_tests::everywhere!(@ visit actix Actix Sqlite "needs Chromium: cargo xtask test");
}

fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let origin = format!("http://{}", listener.local_addr().unwrap());
    (listener, origin)
}

fn serve(listener: TcpListener, app: Router) {
    tokio::spawn(
        axum::serve(tokio::net::TcpListener::from_std(listener).unwrap(), app).into_future(),
    );
}

async fn visit(env: Env) {
    let [page, sibling] = [listen(), listen()].map(|(listener, origin)| {
        serve(listener, Router::new().fallback(async || "a page"));
        origin
    });
    let config = aura_testkit::config()
        .cookie_transport(true)
        .cookie_secure(false)
        .trusted_origins([&*page]);
    let (auth, (listener, api)) = (AuraAuth::new(config).await.unwrap(), listen());
    auth.create_tables().await.unwrap();
    if env.adapter == Adapter::Axum {
        let cors = CorsLayer::very_permissive().allow_origin(HeaderValue::try_from(&page).unwrap());
        serve(listener, aura_axum::AuraAuthExt::init_app(&auth, Router::new()).layer(cors));
    } else {
        let page = page.clone();
        let app = move || {
            let cors = actix_cors::Cors::default().allowed_origin(&page);
            let cors = cors.allow_any_method().allow_any_header().supports_credentials();
            aura_actix::AuraAuthExt::init_app(&auth, actix_web::App::new()).wrap(cors)
        };
        tokio::spawn(
            actix_web::HttpServer::new(app)
                .workers(1)
                .disable_signals()
                .listen(listener)
                .unwrap()
                .run(),
        );
    }
    let mut browser = Process::node_command("another-origin.js");
    browser.args([api, page, sibling]);
    tokio::task::spawn_blocking(move || xtask::run(&mut browser)).await.unwrap().unwrap();
}
