//! The Ask AI panel: finds the sections of the manual that fit a question, and streams a model's
//! answer from them.

mod endpoint;
mod limit;
mod search;

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::body::{Body, Bytes};
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

pub(super) use self::endpoint::Endpoint;
use self::limit::RateLimit;
use self::search::{Index, Section};
use super::Page;

const MAX_QUESTION_CHARS: usize = 500;
const MAX_BODY_BYTES: usize = 8 * 1024;

const INSTRUCTIONS: &str = "You answer questions about Aura Auth, a Rust library, using only the \
    sections of its manual below. If they do not hold the answer, say so. Be brief. Write plain \
    text, since Markdown is not rendered, and give no links.";

pub(super) struct Assistant {
    endpoint: Endpoint,
    index: Index,
    limit: RateLimit,
}

impl Assistant {
    pub(super) fn new(endpoint: Endpoint, pages: &[Page]) -> Self {
        Self { endpoint, index: Index::new(pages), limit: RateLimit::default() }
    }

    pub(super) fn routes(self) -> Router {
        let asset = |kind, text| get(move || async move { ([(header::CONTENT_TYPE, kind)], text) });
        Router::new()
            .route("/ask", post(ask).layer(DefaultBodyLimit::max(MAX_BODY_BYTES)))
            .route("/ask/panel.js", asset("text/javascript", include_str!("panel.js")))
            .route("/ask/panel.css", asset("text/css", include_str!("panel.css")))
            .with_state(Arc::new(self))
    }
}

pub(super) fn add_panel(html: &str) -> String {
    let tags = r#"<link rel="stylesheet" href="/ask/panel.css">
<script type="module" src="/ask/panel.js"></script></head>"#;
    html.replacen("</head>", tags, 1)
}

/// The response has one JSON object on each line: `sources`, then any number of `text`, and `error`
/// if the answer breaks off.
async fn ask(State(assistant): State<Arc<Assistant>>, headers: HeaderMap, body: Bytes) -> Response {
    let refuse = |status: StatusCode, why: &str| (status, why.to_owned()).into_response();
    if !is_from_the_manual(&headers) {
        return refuse(StatusCode::FORBIDDEN, "Ask from the manual's own pages, on localhost.");
    }
    let body = serde_json::from_slice::<Value>(&body).unwrap_or_default();
    let question = body["question"].as_str().unwrap_or_default().trim();
    if !(1..=MAX_QUESTION_CHARS).contains(&question.chars().count()) {
        let why = format!("A question has 1 to {MAX_QUESTION_CHARS} characters.");
        return refuse(StatusCode::BAD_REQUEST, &why);
    }
    let sections = assistant.index.search(question);
    if sections.is_empty() {
        return refuse(StatusCode::NOT_FOUND, "The manual has none of these words. Try others.");
    }
    if let Err(wait) = assistant.limit.admit(Instant::now()) {
        let seconds = wait.as_secs() + 1;
        let why = format!("Too many questions. Try again in {seconds} seconds.");
        return (StatusCode::TOO_MANY_REQUESTS, [(header::RETRY_AFTER, seconds)], why)
            .into_response();
    }
    let answer = match assistant.endpoint.complete(&prompt(&sections), question).await {
        Ok(answer) => answer,
        Err(why) => return refuse(StatusCode::BAD_GATEWAY, &why),
    };
    let sources = sections.iter().map(|it| json!({ "title": it.title, "url": it.url }));
    let lines = stream::iter([json!({ "sources": sources.collect::<Value>() })]).chain(answer.map(
        |piece| piece.map_or_else(|why| json!({ "error": why }), |text| json!({ "text": text })),
    ));
    let body = Body::from_stream(lines.map(|line| Ok::<_, Infallible>(format!("{line}\n"))));
    ([(header::CONTENT_TYPE, "application/x-ndjson")], body).into_response()
}

/// Keeps another site in the reader's browser from spending the key, by CSRF or by DNS rebinding.
fn is_from_the_manual(headers: &HeaderMap) -> bool {
    let value = |name| headers.get(name).and_then(|value| value.to_str().ok());
    let host = value(header::HOST).unwrap_or_default();
    matches!(host.split(':').next(), Some("localhost" | "127.0.0.1"))
        && value(header::CONTENT_TYPE).is_some_and(|kind| kind.starts_with("application/json"))
        && value(header::ORIGIN).is_none_or(|origin| origin.strip_prefix("http://") == Some(host))
}

fn prompt(sections: &[&Section]) -> String {
    let sections = sections.iter().map(|it| format!("\n\n# {}\n\n{}", it.title, it.text));
    INSTRUCTIONS.to_owned() + &sections.collect::<String>()
}
