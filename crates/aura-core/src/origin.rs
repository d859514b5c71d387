//! The two kinds of origin in `trusted_origins`: web pages, and Android apps.

use url::{Host, Position, Url};

use crate::Config;

const ANDROID: &str = "android:apk-key-hash:";
const SHA256_IN_BASE64: usize = 43;

impl Config {
    /// `trusted_origins` without the Android apps, which count for passkeys only.
    #[doc(hidden)]
    pub fn trusted_web_origins(&self) -> impl Iterator<Item = &str> {
        self.trusted_origins.iter().map(String::as_str).filter(|origin| !is_android(origin))
    }
}

/// An origin as a browser writes it. Any scheme will do, since mobile web views have their own.
#[doc(hidden)]
pub fn web_origin(text: &str) -> Option<String> {
    let url = Url::parse(text).ok()?;
    let bare = url.username().is_empty()
        && url.password().is_none()
        && matches!(&url[Position::BeforePath..], "" | "/");
    (bare && !url.host_str()?.contains('*')).then(|| url[..Position::BeforePath].to_owned())
}

/// An app's origin as Android writes it, from one whose hash may be in either base64 alphabet.
#[doc(hidden)]
pub fn android_origin(text: &str) -> Option<String> {
    let hash = text.strip_prefix(ANDROID)?.trim_end_matches('=');
    let hash = hash.replace('+', "-").replace('/', "_");
    let is_base64 = hash.bytes().all(|b| b.is_ascii_alphanumeric() || b"-_".contains(&b));
    (is_base64 && hash.len() == SHA256_IN_BASE64).then(|| format!("{ANDROID}{hash}"))
}

/// Whether a URL's host is `localhost` or a loopback IP address.
#[doc(hidden)]
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}

pub(crate) fn is_android(origin: &str) -> bool {
    origin.starts_with(ANDROID)
}
