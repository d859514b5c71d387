//! An OpenAI-compatible endpoint for chat completions, and the server-sent events that it streams.
//!
//! No error repeats what the endpoint said, since some quote the key.

use std::fmt;
use std::time::Duration;

use futures_util::{Stream, stream};
use reqwest::{Client, Response, Url, header, redirect};
use serde_json::{Value, json};

const OPENROUTER_URL: &str = "https://openrouter.ai/api/v1";
/// OpenRouter then picks the model.
const OPENROUTER_MODEL: &str = "openrouter/auto";

const TIMEOUT: Duration = Duration::from_secs(90);
const MAX_TOKENS: u32 = 2_000;
/// Of the whole stream, in which each token has some 300 bytes of JSON around it.
const MAX_STREAM_BYTES: usize = 2 << 20;

pub(in crate::docs) struct Endpoint {
    client: Client,
    url: Url,
    key: String,
    model: String,
}

impl Endpoint {
    /// `None` when there is no key. OpenRouter's key is never sent to another URL.
    pub(in crate::docs) fn from_vars(
        lookup: impl Fn(&str) -> Option<String>,
    ) -> xtask::Result<Option<Self>> {
        let var = |name| lookup(name).map(|it| it.trim().to_owned()).filter(|it| !it.is_empty());
        let (key, model) = (var("AURA_DOCS_AI_KEY"), var("AURA_DOCS_AI_MODEL"));
        let (url, key, model) = match (var("AURA_DOCS_AI_URL"), key, var("OPENROUTER_API_KEY")) {
            (Some(url), Some(key), _) => {
                (url, key, model.ok_or("AURA_DOCS_AI_URL needs AURA_DOCS_AI_MODEL")?)
            }
            (None, Some(_), _) => return Err("AURA_DOCS_AI_KEY needs AURA_DOCS_AI_URL".into()),
            (None, None, Some(key)) => {
                (OPENROUTER_URL.into(), key, model.unwrap_or(OPENROUTER_MODEL.into()))
            }
            (_, None, _) => return Ok(None),
        };
        let is_local =
            |url: &Url| matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
        let is_safe =
            |url: &Url| url.scheme() == "https" || url.scheme() == "http" && is_local(url);
        let mut url = (Url::parse(&url).ok().filter(is_safe))
            .ok_or("AURA_DOCS_AI_URL must be an https URL, or an http URL on localhost")?;
        let base = url.path().trim_end_matches('/').trim_end_matches("/chat/completions");
        url.set_path(&format!("{base}/chat/completions"));

        let client = Client::builder().redirect(redirect::Policy::none()).timeout(TIMEOUT);
        let client = if is_local(&url) { client.no_proxy() } else { client }.build()?;
        Ok(Some(Self { client, url, key, model }))
    }

    /// The pieces of the answer as they arrive. An error is the last item.
    pub(super) async fn complete(
        &self,
        instructions: &str,
        question: &str,
    ) -> Result<impl Stream<Item = Result<String, &'static str>> + use<>, String> {
        let body = json!({
            "model": self.model,
            "stream": true,
            "max_tokens": MAX_TOKENS,
            "messages": [
                { "role": "system", "content": instructions },
                { "role": "user", "content": question },
            ],
        });
        let request = self.client.post(self.url.clone()).bearer_auth(&self.key);
        let request =
            request.header(header::CONTENT_TYPE, "application/json").body(body.to_string());
        let response =
            request.send().await.map_err(|_| "The model's endpoint cannot be reached.")?;
        if !response.status().is_success() {
            let status = response.status();
            return Err(format!(
                "The model's endpoint returned {status}. Check its key and model."
            ));
        }
        Ok(stream::unfold(Some((response, Events::default())), async |state| {
            let (mut response, mut events) = state?;
            let piece = next_piece(&mut response, &mut events).await.transpose()?;
            let state = piece.is_ok().then_some((response, events));
            Some((piece, state))
        }))
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.model, self.url.host_str().unwrap_or_default())
    }
}

/// `None` at the end of a whole answer.
async fn next_piece(
    response: &mut Response,
    events: &mut Events,
) -> Result<Option<String>, &'static str> {
    loop {
        match events.next_text()? {
            Some(text) => return Ok(Some(text)),
            None if events.is_done => return Ok(None),
            None => match response.chunk().await {
                Ok(Some(bytes)) => events.push(&bytes)?,
                _ => return Err("The answer broke off."),
            },
        }
    }
}

/// Reads events from bytes that may be split anywhere, even within a character.
#[derive(Default)]
struct Events {
    unread: Vec<u8>,
    received: usize,
    is_cut_short: bool,
    is_done: bool,
}

impl Events {
    fn push(&mut self, bytes: &[u8]) -> Result<(), &'static str> {
        self.received += bytes.len();
        if self.received > MAX_STREAM_BYTES {
            return Err("The answer is too long.");
        }
        self.unread.extend(bytes);
        Ok(())
    }

    /// `None` when the answer is done, or more bytes are needed.
    fn next_text(&mut self) -> Result<Option<String>, &'static str> {
        while !self.is_done
            && let Some(end) = self.unread.iter().position(|byte| *byte == b'\n')
        {
            let line = Vec::from_iter(self.unread.drain(..=end));
            let data = line.strip_prefix(b"data:").unwrap_or_default().trim_ascii();
            self.is_done = data == b"[DONE]";
            let event = serde_json::from_slice::<Value>(data).unwrap_or_default();
            if !event["error"].is_null() {
                return Err("The model failed before it had finished.");
            }
            let choice = &event["choices"][0];
            self.is_done |= choice["finish_reason"].is_string();
            self.is_cut_short |= choice["finish_reason"] == "length";
            if let Some(text) = choice["delta"]["content"].as_str().filter(|it| !it.is_empty()) {
                return Ok(Some(text.into()));
            }
        }
        if self.is_cut_short { Err("The answer is too long.") } else { Ok(None) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn events_read_alike_wherever_the_stream_is_split() {
        let stream = ": waiting\r\n\r\ndata: {\"choices\":[{\"delta\":{\"role\":\"assistant\"}}]}\n\n\
            data:{\"choices\":[{\"delta\":{\"content\":\"é 日\"}}]}\r\n\r\n\
            data: {\"choices\":[{\"delta\":{\"content\":\"\\n本\"}}]}\n\ndata: [DONE]\n\n";
        for size in 1..=stream.len() {
            let (mut events, mut answer) = (Events::default(), String::new());
            for bytes in stream.as_bytes().chunks(size) {
                events.push(bytes).unwrap();
                answer.extend(std::iter::from_fn(|| events.next_text().unwrap()));
            }
            assert_eq!((answer.as_str(), events.is_done), ("é 日\n本", true), "{size}");
        }
    }

    #[test]
    fn a_key_goes_only_to_its_own_endpoint_and_only_over_tls() {
        let (url, key, model) =
            ("AURA_DOCS_AI_URL", ("AURA_DOCS_AI_KEY", "own"), ("AURA_DOCS_AI_MODEL", "m"));
        let router = ("OPENROUTER_API_KEY", "router");
        for (vars, expected) in [
            (vec![], "off"),
            (vec![("OPENROUTER_API_KEY", " ")], "off"),
            (vec![router], "router https://openrouter.ai/api/v1/chat/completions openrouter/auto"),
            (vec![router, model], "router https://openrouter.ai/api/v1/chat/completions m"),
            (vec![router, (url, "https://ai.test/v1"), model], "off"),
            (
                vec![router, (url, "https://ai.test/v1/"), key, model],
                "own https://ai.test/v1/chat/completions m",
            ),
            (
                vec![(url, "http://localhost:1/chat/completions"), key, model],
                "own http://localhost:1/chat/completions m",
            ),
            (vec![(url, "http://ai.test"), key, model], "AURA_DOCS_AI_URL must be"),
            (vec![(url, "https://ai.test"), key], "AURA_DOCS_AI_URL needs AURA_DOCS_AI_MODEL"),
            (vec![router, key], "AURA_DOCS_AI_KEY needs AURA_DOCS_AI_URL"),
        ] {
            let lookup = |name: &str| vars.iter().find(|it| it.0 == name).map(|it| it.1.into());
            let found = match Endpoint::from_vars(lookup) {
                Ok(Some(it)) => format!("{} {} {}", it.key, it.url, it.model),
                Ok(None) => "off".into(),
                Err(error) => error.to_string(),
            };
            assert!(found.starts_with(expected), "{vars:?}: {found}");
        }
    }
}
