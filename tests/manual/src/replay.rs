//! Sends a page's requests in order, and checks each answer.

use std::fmt::Debug;

use aura_tests::{Client, Reply};
use axum::Router;
use axum::http::StatusCode;

use crate::app::{App, CLIENT_SECRET};
use crate::given;
use crate::pattern::Values;

pub(crate) async fn replay(set_up: impl Future<Output = Result<Router, impl Debug>>, page: &str) {
    let (app, mut values) = (App::start(set_up).await, Values::default());
    values.set("<client-secret>", CLIENT_SECRET);
    let (mut unanswered, mut differences) = (None, Vec::new());
    for (place, part) in page.split("```").enumerate() {
        match part.strip_prefix("http\n").filter(|_| place % 2 == 1) {
            Some(shown) if shown.starts_with("HTTP/1.1 ") => {
                let (request, reply) = unanswered.take().expect("an answer follows a request");
                if !matches(&mut values, &Message::parse(shown), &reply) {
                    let Reply { status, headers, text, .. } = reply;
                    differences.push(format!(
                        "{request}\n{shown}\nbut the app answers {status} {headers:?}\n{text:.4000}"
                    ));
                }
            }
            Some(request) => {
                let reply = send(app.client, &Message::parse(&values.fill(request))).await;
                assert!(
                    unanswered.replace((request, reply)).is_none(),
                    "no answer before {request}"
                );
            }
            None if place % 2 == 0 => {
                for comment in part.split("<!-- given: ").skip(1) {
                    given::apply(&app, &mut values, comment.split_once("-->").unwrap().0).await;
                }
            }
            None => {}
        }
    }
    assert!(differences.is_empty(), "\n{}", differences.join("\n\n----\n"));
    assert!(unanswered.is_none(), "the last request has no answer");
}

struct Message<'a> {
    first_line: &'a str,
    headers: Vec<(String, &'a str)>,
    body: &'a str,
}

impl<'a> Message<'a> {
    fn parse(block: &'a str) -> Self {
        let (head, body) = block.split_once("\n\n").unwrap_or((block, ""));
        let mut lines = head.lines();
        let first_line = lines.next().unwrap();
        let headers = lines.map(|line| line.split_once(": ").expect("a header"));
        let headers = headers.map(|(name, value)| (name.to_lowercase(), value)).collect();
        Self { first_line, headers, body: body.trim() }
    }
}

async fn send(client: Client, message: &Message<'_>) -> Reply {
    let (method, path) = message.first_line.split_once(' ').unwrap();
    let request = client.request(method, path).body(message.body);
    message.headers.iter().fold(request, |request, (name, value)| request.header(name, value)).await
}

fn matches(values: &mut Values, shown: &Message<'_>, reply: &Reply) -> bool {
    let status = StatusCode::from_u16(reply.status).unwrap();
    let has_headers = shown
        .headers
        .iter()
        .all(|(name, shown)| reply.all(name).iter().any(|actual| values.match_text(shown, actual)));
    let has_body = match serde_json::from_str(shown.body) {
        Ok(shown) => values.match_json(&shown, &reply.json),
        Err(_) => values.match_text(shown.body, reply.text.trim()),
    };
    shown.first_line == format!("HTTP/1.1 {status}") && has_headers && has_body
}
