//! Requests to a provider: over TLS, with no redirects, and bounded in time and size.

use std::error::Error;
use std::sync::OnceLock;
use std::time::Duration;

use aura_core::{AuraError, Result, Secret, is_loopback};
use reqwest::header::{ACCEPT, HeaderMap, LOCATION, WWW_AUTHENTICATE};
use reqwest::{Client, Method, RequestBuilder, redirect};
use serde_json::Value;
use url::Url;

use crate::failure::{ProviderError, misconfigured, unavailable};
use crate::json;

const TIMEOUT: Duration = Duration::from_secs(10);
const MAX_BYTES: usize = 1 << 20;

#[derive(Debug, Default)]
pub(crate) struct Http {
    /// Obeys `HTTPS_PROXY` and `NO_PROXY`.
    remote: OnceLock<reqwest::Result<Client>>,
    /// Uses no proxy, which would see the plain HTTP and would connect to its own loopback.
    loopback: OnceLock<reqwest::Result<Client>>,
}

/// A provider's response. Its body may contain tokens, so it must not be logged.
pub(crate) struct Answer {
    pub(crate) status: u16,
    pub(crate) body: Vec<u8>,
    /// What the headers say of a failure.
    pub(crate) remark: Option<String>,
}

impl Answer {
    pub(crate) fn is_success(&self) -> bool {
        (200..300).contains(&self.status)
    }
}

pub(crate) fn secure_url(text: &str) -> Result<Url> {
    let is_secure =
        |url: &Url| url.scheme() == "https" || (url.scheme() == "http" && is_loopback(url));
    Url::parse(text)
        .ok()
        .filter(is_secure)
        .ok_or_else(|| misconfigured(format!("{text:.200?} is not an https URL")))
}

impl Http {
    pub(crate) fn request(&self, method: Method, url: Url) -> Result<RequestBuilder> {
        let builder = || {
            let builder = Client::builder().use_rustls_tls().redirect(redirect::Policy::none());
            builder.timeout(TIMEOUT).user_agent("aura-auth")
        };
        let client = match is_loopback(&url) {
            true => self.loopback.get_or_init(|| builder().no_proxy().build()),
            false => self.remote.get_or_init(|| builder().build()),
        };
        let client = client.as_ref().map_err(|error| misconfigured(causes(error)))?;
        Ok(client.request(method, url).header(ACCEPT, "application/json"))
    }

    /// The body of a successful response.
    pub(crate) async fn get(&self, url: &str, token: Option<&Secret>) -> Result<Vec<u8>> {
        let request = self.request(Method::GET, secure_url(url)?)?;
        let token = token.map(Secret::expose);
        let answer = send(token.into_iter().fold(request, RequestBuilder::bearer_auth)).await?;
        if answer.is_success() {
            return Ok(answer.body);
        }
        let body = json::parse(&answer.body).unwrap_or_default();
        Err(ProviderError::in_answer(&answer, &body).at(url, token.as_slice()))
    }

    pub(crate) async fn get_json(&self, url: &str, token: Option<&Secret>) -> Result<Value> {
        read_json(self.get(url, token).await?, url, token)
    }
}

/// Some providers send an error with status 200.
pub(crate) fn read_json(body: Vec<u8>, url: &str, token: Option<&Secret>) -> Result<Value> {
    let not_json = || {
        unavailable(format!(
            "{} did not answer with JSON",
            url.split('?').next().unwrap_or_default()
        ))
    };
    let document = json::parse(&body).ok_or_else(not_json)?;
    let names_someone = ["sub", "id"].iter().any(|name| !document[name].is_null());
    if json::text(&document["error"]).is_none() || names_someone {
        return Ok(document);
    }
    let error = ProviderError::in_answer(&Answer { status: 200, body, remark: None }, &document);
    Err(error.at(url, token.map(Secret::expose).as_slice()))
}

pub(crate) async fn send(request: RequestBuilder) -> Result<Answer> {
    let mut response = request.send().await.map_err(failed)?;
    let (status, remark) = (response.status().as_u16(), remark(response.headers()));
    let mut body = Vec::new();
    while let Some(chunk) = response.chunk().await.map_err(failed)? {
        if body.len() + chunk.len() > MAX_BYTES {
            return Err(unavailable("an answer is over 1 MiB"));
        }
        body.extend_from_slice(&chunk);
    }
    Ok(Answer { status, body, remark })
}

fn remark(headers: &HeaderMap) -> Option<String> {
    let text = |name| headers.get(name)?.to_str().ok();
    let target = text(LOCATION).and_then(|url| url.split(['?', '#']).next());
    let redirect = target.map(|url| format!("a redirect to {url}, which is not followed"));
    redirect.or_else(|| text(WWW_AUTHENTICATE).map(String::from))
}

/// Only the host is named, since a query may hold the client's secret.
fn failed(error: reqwest::Error) -> AuraError {
    let host = error.url().and_then(Url::host_str).unwrap_or("it").to_owned();
    let cause = format!("{host} gave no answer: {}", causes(&error.without_url()));
    if cause.contains("UnknownIssuer") {
        misconfigured(format!(
            "{cause}; add its certificate authority to the system's store or to SSL_CERT_FILE"
        ))
    } else if ["not valid for name", "NotValidForName", "CaUsedAsEndEntity"]
        .iter()
        .any(|fault| cause.contains(fault))
    {
        misconfigured(cause)
    } else {
        unavailable(cause)
    }
}

fn causes(error: &reqwest::Error) -> String {
    let causes = std::iter::successors(Some(error as &dyn Error), |&error| error.source());
    causes.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

#[cfg(test)]
mod tests {
    use super::secure_url;

    #[test]
    fn plain_http_is_for_loopback_only() {
        let urls = [
            "https://x.test",
            "http://localhost:1",
            "http://[::1]",
            "http://x.test",
            "http://localhost.x.test",
            "file:///a",
        ];
        assert_eq!(
            urls.map(|url| secure_url(url).is_ok()),
            [true, true, true, false, false, false]
        );
    }
}
