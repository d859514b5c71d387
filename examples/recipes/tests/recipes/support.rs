use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use aura_axum::sqlx::{self, SqlitePool};
use aura_axum::{AuraAuth, Config, Email, Name, NewUser, Password};
use axum::Router;
use axum::body::{Body, to_bytes};
use axum::http::{HeaderMap, Request};
use serde_json::Value;
use tokio::net::TcpListener;
use tower::ServiceExt;

pub const PASSWORD: &str = "plum-harbour-41-kite";
pub const FORM: (&str, &str) = ("content-type", "application/x-www-form-urlencoded");
pub const OTHER_SITE: (&str, &str) = ("origin", "https://other.test");
pub const UNAVAILABLE: &str = "The service is unavailable; try again shortly";

pub async fn start(config: Config) -> AuraAuth {
    let auth = AuraAuth::builder(config).build().await.unwrap();
    auth.create_tables().await.unwrap();
    auth
}

/// A user whose email address is not verified.
pub fn ada() -> NewUser {
    NewUser::new(Name::parse("Ada").unwrap(), Email::parse("ada@example.com").unwrap())
}

pub async fn create_ada(auth: &AuraAuth) {
    auth.manager().create_user(ada(), Some(&Password::new(PASSWORD))).await.unwrap();
}

/// An empty folder for one test.
pub fn folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Settings with a database in a file, which a second connection can reach.
pub fn on_disk(folder: &Path) -> Config {
    aura_testkit::config().database_url(format!("sqlite://{}/aura.db", folder.display()))
}

pub async fn database(auth: &AuraAuth) -> SqlitePool {
    SqlitePool::connect(auth.config().database_url.as_ref().unwrap().expose()).await.unwrap()
}

/// Makes every lookup of a session fail, with a cause that no client may see.
pub async fn break_storage(auth: &AuraAuth) {
    let rename = sqlx::query("ALTER TABLE sessions RENAME TO gone");
    rename.execute(&database(auth).await).await.unwrap();
}

pub async fn listen() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

pub async fn serve(app: Router) -> SocketAddr {
    let (listener, address) = listen().await;
    tokio::spawn(axum::serve(listener, app).into_future());
    address
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
}

impl Reply {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    /// The cookie that was set, as a browser would send it back.
    pub fn cookie(&self) -> &str {
        self.headers["set-cookie"].to_str().unwrap().split(';').next().unwrap()
    }
}

/// `line` is a method and a path, such as `GET /`.
pub async fn send(app: &Router, line: &str, headers: &[(&str, &str)], body: &str) -> Reply {
    let (method, path) = line.split_once(' ').unwrap();
    let request = Request::builder().method(method).uri(path);
    let request =
        headers.iter().fold(request, |request, &(name, value)| request.header(name, value));
    let response = app.clone().oneshot(request.body(Body::from(body.to_owned())).unwrap()).await;
    let (head, body) = response.unwrap().into_parts();
    let text = String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
    Reply { status: head.status.as_u16(), headers: head.headers, text }
}
