use aura_core::{Config, ConfigError, RequestHeaders};
use url::{Position, Url};

const MAX_TARGET_BYTES: usize = 2048;

/// Tells a write that another site made a browser send from one that the app's own pages sent.
///
/// Browsers set `Sec-Fetch-Site` and `Origin`, and no page can forge either. A request with
/// neither header does not come from a browser, and is allowed.
#[derive(Clone, Debug)]
pub struct CrossSitePolicy {
    trusted: Vec<String>,
    base: Option<Url>,
}

impl CrossSitePolicy {
    /// Trusts `trusted_origins` and the origin of `base_url`.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let rule = "must list exact origins such as https://app.example.com, with no path or *";
        let listed: Option<Vec<_>> = config.trusted_origins.iter().map(|o| origin(o)).collect();
        let mut trusted = listed.ok_or_else(|| ConfigError::setting("trusted_origins", rule))?;
        let base = config.base_url.as_deref().and_then(|url| Url::parse(url).ok());
        trusted.extend(base.as_ref().map(|url| url.origin().ascii_serialization()));
        Ok(Self { trusted, base })
    }

    /// Whether the request may go on. `authority` is the host in the request line, as HTTP/2
    /// sends it in place of a `Host` header.
    pub fn allows(
        &self,
        method: &str,
        authority: Option<&str>,
        request: &dyn RequestHeaders,
    ) -> bool {
        // A WebSocket opens with a GET, and can then write.
        let upgrade = || request.all("upgrade").iter().any(|to| !to.eq_ignore_ascii_case(b"h2c"));
        if matches!(method, "GET" | "HEAD" | "OPTIONS") && !upgrade() {
            return true;
        }
        match (request.all("origin").as_slice(), request.all("sec-fetch-site").as_slice()) {
            ([origin], _) if self.trusted.iter().any(|known| known.as_bytes() == *origin) => true,
            (_, [b"same-origin" | b"none"]) | ([], []) => true,
            // Older browsers, and any on plain HTTP, send only `Origin`.
            ([origin], []) => {
                let host = request.all("host").first().copied().or(authority.map(str::as_bytes));
                let from = origin.strip_prefix(b"https://").or(origin.strip_prefix(b"http://"));
                from.zip(host).is_some_and(|(from, host)| from.eq_ignore_ascii_case(host))
            }
            _ => false,
        }
    }

    /// Where a `next` parameter leads, if that is `base_url`'s origin or a trusted one. The text is
    /// read as a browser would read it, and only the result is ever sent on.
    pub fn redirect_target(&self, next: &str) -> Option<Url> {
        let url = self.base.as_ref()?.join(next).ok();
        let url = url.filter(|url| url.as_str().len() <= MAX_TARGET_BYTES)?;
        self.trusted.iter().any(|origin| *origin == url[..Position::BeforePath]).then_some(url)
    }
}

/// An origin as a browser writes it. Any scheme will do, since mobile web views have their own.
fn origin(text: &str) -> Option<String> {
    let url = Url::parse(text).ok()?;
    let bare = url.username().is_empty()
        && url.password().is_none()
        && matches!(&url[Position::BeforePath..], "" | "/");
    (bare && !url.host_str()?.contains('*')).then(|| url[..Position::BeforePath].to_owned())
}
