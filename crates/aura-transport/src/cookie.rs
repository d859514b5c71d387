use std::time::Duration;

use aura_core::{
    Config, RequestHeaders, ResponseHeaders, SameSite, SessionToken, TokenPlace, Transport,
};
use cookie::Cookie;

/// The longest that browsers keep a cookie. Some reject a cookie that asks for more.
const MAX_AGE: Duration = Duration::from_secs(400 * 86_400);
const MAX_LISTED: usize = 8;

/// Carries the token in a cookie, as the `cookie_*` settings describe it.
///
/// ```
/// use aura_core::{Config, ResponseHeaders, SessionToken, Transport};
/// use aura_transport::CookieTransport;
///
/// let transport = CookieTransport::new(&Config::default());
/// let mut response = ResponseHeaders::default();
/// transport.set_token(&SessionToken::generate()?, None, &mut response);
/// assert!(response.iter().any(|(_, cookie)| cookie.contains("HttpOnly")));
/// # Ok::<(), aura_core::AuraError>(())
/// ```
#[derive(Clone, Debug)]
pub struct CookieTransport {
    /// Every cookie that is set or cleared is a copy of this one.
    template: Cookie<'static>,
}

impl CookieTransport {
    /// Takes the cookie's attributes from settings that have passed [`Config::validate`].
    pub fn new(config: &Config) -> Self {
        let mut template = Cookie::new(config.cookie_name.clone(), "");
        template.set_path(config.cookie_path.clone());
        template.set_secure(config.cookie_secure);
        template.set_http_only(config.cookie_httponly);
        template.set_same_site(match config.cookie_samesite {
            SameSite::Lax => cookie::SameSite::Lax,
            SameSite::Strict => cookie::SameSite::Strict,
            SameSite::None => cookie::SameSite::None,
        });
        if let Some(domain) = &config.cookie_domain {
            template.set_domain(domain.clone());
        }
        Self { template }
    }

    /// The cookie that ties an OAuth sign-in to the browser that began it, which prevents login
    /// CSRF. It must come back with the provider's redirect, so it is `Lax` whatever the session's
    /// cookie is.
    #[doc(hidden)]
    pub fn for_oauth(config: &Config) -> Self {
        Self::auxiliary("aura_oauth", config)
    }

    /// The cookie that carries a second-factor challenge from a provider's callback to its page.
    #[doc(hidden)]
    pub fn for_challenge(config: &Config) -> Self {
        Self::auxiliary("aura_challenge", config)
    }

    /// The cookie that identifies a browser to the ready-made pages.
    #[doc(hidden)]
    pub fn for_pages(config: &Config) -> Self {
        Self::auxiliary("aura_browser", config)
    }

    /// The cookie that unlocks form submissions saved until the user signs in. It holds a list, for
    /// several tabs.
    #[doc(hidden)]
    pub fn for_pending(config: &Config) -> Self {
        Self::auxiliary("aura_pending", config)
    }

    /// The cookie of a trusted browser, which holds a list: a token for each user who trusts it.
    #[doc(hidden)]
    pub fn for_trust(config: &Config) -> Self {
        Self::auxiliary("aura_trusted", config)
    }

    /// The cookie that keeps a user's own session while they impersonate someone.
    #[doc(hidden)]
    pub fn for_own_session(config: &Config) -> Self {
        Self::auxiliary("aura_own_session", config)
    }

    /// Reads a cookie that holds a list.
    #[doc(hidden)]
    pub fn get_list(&self, request: &dyn RequestHeaders) -> Vec<SessionToken> {
        let items = self.values(request).flat_map(|list| list.split(|byte| *byte == b'.'));
        items.filter_map(SessionToken::parse).take(MAX_LISTED).collect()
    }

    /// Sets such a cookie to the first few of `tokens`.
    #[doc(hidden)]
    pub fn set_list(&self, tokens: &[SessionToken], max_age: Duration, to: &mut ResponseHeaders) {
        let list = Vec::from_iter(tokens.iter().take(MAX_LISTED).map(SessionToken::expose));
        self.set(list.join("."), Some(max_age), to);
    }

    fn auxiliary(name: &str, config: &Config) -> Self {
        let secure = config
            .base_url
            .as_ref()
            .is_some_and(|url| url.to_ascii_lowercase().starts_with("https:"));
        let name = format!("{}{name}", if secure { "__Host-" } else { "" });
        Self::new(&Config::default().cookie_name(name).cookie_secure(secure))
    }

    fn values<'a>(&self, request: &'a dyn RequestHeaders) -> impl Iterator<Item = &'a [u8]> {
        let pairs = request.all("cookie").into_iter().flat_map(|line| line.split(|b| *b == b';'));
        pairs.filter_map(|pair| {
            let rest = pair.trim_ascii().strip_prefix(self.template.name().as_bytes())?;
            match rest.trim_ascii().strip_prefix(b"=")?.trim_ascii() {
                [b'"', value @ .., b'"'] | value => Some(value),
            }
        })
    }

    fn set(&self, value: String, max_age: Option<Duration>, to: &mut ResponseHeaders) {
        let mut cookie = self.template.clone();
        cookie.set_value(value);
        cookie.set_max_age(max_age.and_then(|age| age.min(MAX_AGE).try_into().ok()));
        to.append("set-cookie", cookie.to_string());
    }
}

impl Transport for CookieTransport {
    fn places(&self) -> Vec<TokenPlace> {
        vec![TokenPlace::Cookie(self.template.name().to_owned())]
    }
    /// A browser sends every cookie of this name that it holds, in an order we cannot rely on.
    fn get_tokens(&self, request: &dyn RequestHeaders) -> Vec<SessionToken> {
        self.values(request).filter_map(SessionToken::parse).collect()
    }

    fn set_token(&self, token: &SessionToken, max_age: Option<Duration>, to: &mut ResponseHeaders) {
        self.set(token.expose().to_owned(), max_age, to);
    }

    /// Also clears cookies of the same name that were set before `cookie_domain` or `cookie_path`
    /// was configured.
    fn clear_token(&self, response: &mut ResponseHeaders) {
        let mut cookies = vec![self.template.clone()];
        if self.template.domain().is_some() {
            cookies.push(self.template.clone());
            cookies[1].unset_domain();
        }
        if self.template.path() != Some("/") {
            let at_root = cookies.iter().map(|c| Cookie::build(c.clone()).path("/").build());
            cookies.extend(at_root.collect::<Vec<_>>());
        }
        for mut cookie in cookies {
            cookie.set_max_age(cookie::time::Duration::ZERO);
            response.append("set-cookie", cookie.to_string());
        }
    }

    fn challenge(&self) -> Option<&str> {
        // A 401 must name a scheme; browsers show no dialog for one they do not know.
        Some("Cookie")
    }
}
