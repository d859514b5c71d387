//! What is measured: `server aura-axum|aura-actix|axum-login|bcrypt`.
//!
//! An app opens `AURA_DATABASE_URL`, fills it with `SESSIONS` users and sessions if it is empty,
//! writes the header value of each session to the file `TOKENS`, and prints its port. `/open` and
//! `/protected` answer with the same body. With `OWN_POOL` set, Aura is handed sqlx's default pool.
//! With `PLUGINS` set, each user also has an API key for `/scoped`, listed beside `TOKENS` in `*.keys`.
//! With `OAUTH` set in its place, those are OAuth access tokens.
//! With `ROLES` set, `/permitted` is behind a guard for a permission, and `/guarded` behind one for users.
//! With `ORGANIZATIONS` set, there is `/guarded` too, and `/orgs/{id}/report` behind a guard for members.

mod aura;
mod oauth;
mod organizations;
mod plugins;
mod rival;
mod roles;

use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use xtask::Result;

const NAME: &str = "Ada Lovelace";
const PASSWORD: &str = "plum-harbour-41-kite";

fn main() -> Result {
    let runtime = tokio::runtime::Runtime::new;
    match std::env::args().nth(1).as_deref() {
        Some("aura-axum") => runtime()?.block_on(aura::on_axum()),
        Some("aura-actix") => actix_web::rt::System::new().block_on(aura::on_actix()),
        Some("axum-login") => runtime()?.block_on(rival::serve()),
        _ => bare_bcrypt(),
    }
}

/// Prints how many passwords one thread checks in a second.
fn bare_bcrypt() -> Result {
    let hash = bcrypt::hash(PASSWORD, 12)?;
    let (start, mut count) = (Instant::now(), 0.0);
    while start.elapsed() < Duration::from_secs(2) {
        assert!(bcrypt::verify(PASSWORD, &hash)?);
        count += 1.0;
    }
    println!("{}", count / start.elapsed().as_secs_f64());
    Ok(())
}

fn greeting(name: &str) -> Value {
    json!({ "message": format!("Hello, {name}") })
}

fn write_tokens(token: impl Fn(u64) -> String) -> Result {
    write_list(std::env::var("TOKENS")?.as_ref(), token)
}

/// Visits users in an order unrelated to where their rows are, as real traffic does.
fn write_list(file: &Path, token: impl Fn(u64) -> String) -> Result {
    let count = session_count()?;
    let lines: String = (0..count).map(|index| token(index * 48_271 % count) + "\n").collect();
    Ok(std::fs::write(file, lines)?)
}

fn session_count() -> Result<u64> {
    Ok(std::env::var("SESSIONS")?.parse()?)
}

fn listen() -> Result<TcpListener> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    listener.set_nonblocking(true)?;
    println!("{}", listener.local_addr()?.port());
    Ok(listener)
}

async fn serve_axum(app: axum::Router) -> Result {
    let listener = tokio::net::TcpListener::from_std(listen()?)?;
    Ok(axum::serve(listener, app.into_make_service_with_connect_info::<SocketAddr>()).await?)
}
