//! HTTP/1.1 by hand, because the tests send bytes that a proper client would refuse to.

use std::io;

use futures_util::future::BoxFuture;
use serde_json::{Value, json};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

pub const PASSWORD: &str = "plum-harbour-41-kite";

#[derive(Clone, Copy)]
pub struct Client {
    pub port: u16,
}

impl Client {
    /// A path with a leading slash is the app's own; any other is under `/auth`.
    pub fn request(self, method: &str, path: &str) -> Request {
        let prefix = if path.starts_with('/') { "" } else { "/auth/" };
        let line = format!("{method} {prefix}{path} HTTP/1.1\r\n");
        Request { port: self.port, line, headers: Vec::new(), body: Vec::new() }
    }

    pub fn get(self, path: &str) -> Request {
        self.request("GET", path)
    }

    pub fn delete(self, path: &str) -> Request {
        self.request("DELETE", path)
    }

    pub fn post(self, path: &str, body: Value) -> Request {
        self.request("POST", path).json(body)
    }

    pub fn patch_me(self, body: Value) -> Request {
        self.request("PATCH", "me").json(body)
    }

    pub fn register(self, email: &str) -> Request {
        self.register_with(email, PASSWORD)
    }

    pub fn register_with(self, email: &str, password: &str) -> Request {
        self.post("register", json!({"name": "Ada", "email": email, "password": password}))
    }

    pub fn login(self, email: &str, password: &str) -> Request {
        self.post("login", json!({"email": email, "password": password}))
    }

    pub fn reset(self, token: &str, password: &str) -> Request {
        self.post("password/reset", json!({"token": token, "new_password": password}))
    }

    pub fn change_password(self, old: &str, new: &str) -> Request {
        self.post("password/change", json!({"current_password": old, "new_password": new}))
    }

    pub fn spend(self, route: &str, token: &str) -> Request {
        self.post(route, json!({"token": token}))
    }

    /// Registers, and returns the session's token.
    pub async fn sign_up(self, email: &str) -> String {
        self.register(email).await.expect(201).token()
    }

    pub async fn sign_in(self, email: &str) -> String {
        self.login(email, PASSWORD).await.expect(200).token()
    }

    pub async fn is_live(self, token: &str) -> bool {
        let reply = self.get("/protected").bearer(token).await;
        assert!(matches!(reply.status, 200 | 401), "{reply:?}");
        reply.status == 200
    }
}

#[derive(Clone)]
#[must_use]
pub struct Request {
    port: u16,
    line: String,
    headers: Vec<(String, Vec<u8>)>,
    body: Vec<u8>,
}

impl Request {
    pub fn header(mut self, name: &str, value: impl AsRef<[u8]>) -> Self {
        self.headers.push((name.to_owned(), value.as_ref().to_vec()));
        self
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", format!("Bearer {token}"))
    }

    pub fn cookie(self, token: &str) -> Self {
        self.header("cookie", format!("aura_token={token}"))
    }

    /// As a proxy would report the client.
    pub fn from(self, address: &str) -> Self {
        self.header("x-forwarded-for", address)
    }

    pub fn cross_site(self) -> Self {
        self.header("origin", "https://other.test").header("sec-fetch-site", "cross-site")
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..self }
    }

    pub fn json(self, body: Value) -> Self {
        self.header("content-type", "application/json").body(body.to_string())
    }

    /// Sends the request and reads nothing. Dropping the stream hangs up.
    pub async fn open(mut self) -> io::Result<TcpStream> {
        let has = |request: &Self, name| request.headers.iter().any(|(key, _)| key == name);
        let (host, length) = (format!("127.0.0.1:{}", self.port), self.body.len().to_string());
        if !has(&self, "host") {
            self = self.header("host", &host);
        }
        if !has(&self, "content-length") && !has(&self, "transfer-encoding") {
            self = self.header("content-length", length);
        }
        let mut bytes = self.line.into_bytes();
        for (name, value) in self.headers {
            bytes.extend([name.as_bytes(), b": ", &value, b"\r\n"].concat());
        }
        bytes.extend([b"connection: close\r\n\r\n", self.body.as_slice()].concat());
        let mut stream = TcpStream::connect(host).await?;
        // A server may answer, and close, before it has read an oversized body.
        let _ = stream.write_all(&bytes).await;
        Ok(stream)
    }

    pub async fn try_send(self) -> io::Result<Reply> {
        let (port, line) = (self.port, self.line.clone());
        let reply = Reply::read(self.open().await?).await?;
        crate::contract::check(port, &line, &reply);
        Ok(reply)
    }

    /// Sends copies of the request at once, and returns their statuses in order of size.
    pub async fn race(self, copies: usize) -> Vec<u16> {
        let replies =
            futures_util::future::join_all((0..copies).map(|_| self.clone().into_future()));
        let mut statuses: Vec<_> = replies.await.iter().map(|reply| reply.status).collect();
        statuses.sort_unstable();
        statuses
    }
}

impl IntoFuture for Request {
    type Output = Reply;
    type IntoFuture = BoxFuture<'static, Reply>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async { self.try_send().await.unwrap() })
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: Vec<(String, String)>,
    pub text: String,
    pub json: Value,
}

impl Reply {
    pub async fn read(mut stream: TcpStream) -> io::Result<Self> {
        let mut bytes = Vec::new();
        loop {
            let ended = stream.read_buf(&mut bytes).await? == 0;
            match Self::parse(&String::from_utf8_lossy(&bytes)) {
                Some(reply)
                    if ended
                        || reply.header("content-length")
                            == Some(&reply.text.len().to_string()) =>
                {
                    return Ok(reply);
                }
                None if ended => return Err(io::ErrorKind::UnexpectedEof.into()),
                _ => {}
            }
        }
    }

    fn parse(raw: &str) -> Option<Self> {
        let (head, text) = raw.split_once("\r\n\r\n")?;
        let pairs = head.lines().filter_map(|line| line.split_once(':'));
        Some(Self {
            status: head.split(' ').nth(1)?.parse().ok()?,
            headers: pairs
                .map(|(name, value)| (name.to_lowercase(), value.trim().to_owned()))
                .collect(),
            text: text.to_owned(),
            json: serde_json::from_str(text).unwrap_or_default(),
        })
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    #[track_caller]
    pub fn fails(self, status: u16, code: &str) -> Self {
        assert_eq!(
            (self.status, self.json["code"].as_str()),
            (status, Some(code)),
            "{}",
            self.text
        );
        self
    }

    /// Expects a 422, and lists the fields that it names.
    #[track_caller]
    pub fn bad_fields(self) -> Vec<String> {
        let faults =
            self.fails(422, "validation_failed").json["detail"].as_array().cloned().unwrap();
        assert!(faults.iter().all(|fault| fault["msg"].is_string() && fault["type"].is_string()));
        faults.iter().map(|fault| fault["loc"][1].as_str().unwrap_or_default().to_owned()).collect()
    }

    pub fn all(&self, name: &str) -> Vec<&str> {
        self.headers
            .iter()
            .filter(|(key, _)| key == name)
            .map(|(_, value)| value.as_str())
            .collect()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.all(name).first().copied()
    }

    #[track_caller]
    pub fn token(&self) -> String {
        self.json["session"]["token"].as_str().unwrap().to_owned()
    }
}
