use aura_core::{Config, ConfigError, RequestHeaders, web_origin};
use url::{Host, Position, Url};

const MAX_TARGET_BYTES: usize = 2048;

/// The CSRF check: tells a state-changing request from another site apart from one sent by the
/// app's own pages.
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
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if an entry of `trusted_origins` is not an exact origin.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let rule = "must list exact origins such as https://app.example.com, with no path or *";
        let listed: Option<Vec<_>> = config.trusted_web_origins().map(web_origin).collect();
        let mut trusted = listed.ok_or_else(|| ConfigError::setting("trusted_origins", rule))?;
        // With a slash at its end, a relative `next` stays under the app's path.
        let base = config.base_url.as_deref().map(|url| format!("{}/", url.trim_end_matches('/')));
        let base = base.and_then(|url| Url::parse(&url).ok());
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
        // A WebSocket handshake is a GET but can change state (cross-site WebSocket hijacking).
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
                let plain =
                    || origin.strip_prefix(b"http://").filter(|_| !self.is_https(origin, request));
                let from = origin.strip_prefix(b"https://").or_else(plain);
                from.zip(host).is_some_and(|(from, host)| from.eq_ignore_ascii_case(host))
            }
            _ => false,
        }
    }

    /// Whether the app is known to be served over HTTPS. If so, a plain HTTP origin on the same
    /// host is not trusted, because a network attacker could have injected that page. A developer's
    /// loopback origin is exempt when `base_url` names another host.
    fn is_https(&self, origin: &[u8], request: &dyn RequestHeaders) -> bool {
        let origin = str::from_utf8(origin).ok().and_then(|origin| Url::parse(origin).ok());
        let host = origin.as_ref().and_then(Url::host);
        let is_loopback = match host {
            Some(Host::Ipv4(address)) => address.is_loopback(),
            Some(Host::Ipv6(address)) => address.is_loopback(),
            _ => host == Some(Host::Domain("localhost")),
        };
        let by_base =
            |base: &Url| base.scheme() == "https" && (!is_loopback || base.host() == host);
        // Forging this header can only get a request refused.
        let by_proxy = |proto: &&[u8]| proto.eq_ignore_ascii_case(b"https");
        self.base.as_ref().is_some_and(by_base)
            || request.all("x-forwarded-proto").iter().any(by_proxy)
    }

    /// Resolves a `next` parameter, and returns it only if it stays on a trusted origin, which
    /// prevents open redirects. It is parsed as a browser would parse it, and only the parsed URL
    /// is used.
    pub fn redirect_target(&self, next: &str) -> Option<Url> {
        let url = self.base.as_ref()?.join(next).ok();
        let url = url.filter(|url| url.as_str().len() <= MAX_TARGET_BYTES)?;
        self.trusted.iter().any(|origin| *origin == url[..Position::BeforePath]).then_some(url)
    }
}
