//! A browser's tab by hand: it keeps cookies, and sends a page's hidden stamp with its forms.

use std::collections::BTreeMap;

use aura_tests::{Client, Reply, Request};

#[derive(Clone)]
pub(crate) struct Tab {
    pub(crate) client: Client,
    pub(crate) cookies: BTreeMap<String, String>,
    pub(crate) language: &'static str,
    stamp: String,
}

impl Tab {
    pub(crate) fn new(client: Client, session: Option<&str>) -> Self {
        let cookies = session.map(|token| ("aura_token".to_owned(), token.to_owned()));
        Self {
            client,
            cookies: cookies.into_iter().collect(),
            language: "en",
            stamp: String::new(),
        }
    }

    /// `url` is a page's name, or a `Location`.
    pub(crate) fn request(&self, method: &str, url: &str) -> Request {
        let url = url.trim_start_matches("https://app.test").split('#').next().unwrap();
        let path = if url.starts_with('/') { url.to_owned() } else { format!("ui/{url}") };
        let cookies = self.cookies.iter().map(|(name, value)| format!("{name}={value}; "));
        let request =
            self.client.request(method, &path).header("cookie", String::from_iter(cookies));
        request.header("accept-language", self.language)
    }

    pub(crate) fn form(&self, url: &str, fields: &str) -> Request {
        self.request("POST", url).body(format!("_form={}&{fields}", self.stamp))
    }

    /// Takes in an answer, and gives its `Location`, if any.
    pub(crate) fn receive(&mut self, reply: &Reply) -> Option<String> {
        for cookie in reply.all("set-cookie") {
            let (name, value) = cookie.split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.insert(name.into(), value.into());
        }
        if let Some((_, rest)) = reply.text.split_once(r#"name="_form" value=""#) {
            self.stamp = rest.split('"').next().unwrap().to_owned();
        }
        reply.header("location").map(str::to_owned)
    }

    async fn follow(&mut self, request: Request) -> Reply {
        let mut reply = request.await;
        while let Some(location) = self.receive(&reply) {
            reply = self.request("GET", &location).await;
        }
        reply
    }

    pub(crate) async fn open(&mut self, url: &str) -> Reply {
        self.follow(self.request("GET", url)).await
    }

    pub(crate) async fn send(&mut self, url: &str, fields: &str) -> Reply {
        self.follow(self.form(url, fields)).await
    }

    /// Sends a form, and stops at its redirect.
    pub(crate) async fn post(&mut self, url: &str, fields: &str) -> String {
        let reply = self.form(url, fields).await.expect(303);
        self.receive(&reply).unwrap()
    }
}
