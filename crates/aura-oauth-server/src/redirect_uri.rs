//! Validates and matches redirect URIs (RFC 8252, RFC 9700).

use aura_app::url::{Position, Url, form_urlencoded};

const MAX_BYTES: usize = 512;
/// Editors whose MCP clients use a scheme that is not a reverse domain name.
const EDITORS: [&str; 5] = ["cursor", "vscode", "vscode-insiders", "windsurf", "zed"];
/// Schemes that never count as a native app's, because the browser handles them itself.
const NEVER: &str =
    "about blob data file filesystem ftp http intent javascript vbscript view-source ws wss";

pub(crate) const RULE: &str =
    "Must be up to 10 URIs with no fragment: HTTPS, HTTP on localhost, or an app's own scheme";

fn is_loopback(url: &Url) -> bool {
    url.scheme() == "http" && matches!(url.host_str(), Some("127.0.0.1" | "[::1]" | "localhost"))
}

/// Whether a client may register this redirect URI. A self-registered client gets fewer schemes, so
/// that an attacker cannot launch an arbitrary program on the user's device.
pub(crate) fn is_allowed(text: &str, is_self_registered: bool) -> bool {
    let is_plain =
        text.len() <= MAX_BYTES && text.bytes().all(|b| b.is_ascii_graphic() && b != b'\\');
    let Some(url) = Url::parse(text).ok().filter(|_| is_plain) else { return false };
    let scheme = url.scheme();
    let is_native = match is_self_registered {
        true => scheme.contains('.') || EDITORS.contains(&scheme),
        false => NEVER.split(' ').all(|never| never != scheme),
    };
    // A browser reads `https:host` as a path on the page's own site.
    let is_web =
        (scheme == "https" || is_loopback(&url)) && text.starts_with(&format!("{scheme}://"));
    let has_credentials = !url.username().is_empty() || url.password().is_some();
    (is_web || (is_native && scheme != "https"))
        && url.fragment().is_none()
        && !has_credentials
        && !text.contains('*')
}

/// Compares exactly, except for a loopback port, which a native app learns only when it starts to
/// listen.
pub(crate) fn matches(registered: &str, asked: &str) -> bool {
    registered == asked
        || without_port(registered).is_some_and(|own| Some(own) == without_port(asked))
}

fn without_port(uri: &str) -> Option<(&str, &str)> {
    let origins = ["http://127.0.0.1", "http://[::1]", "http://localhost"];
    let (origin, rest) = origins.into_iter().find_map(|it| Some((it, uri.strip_prefix(it)?)))?;
    let (port, path) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let is_port = |digits: &str| {
        digits.len() <= 5 && !digits.starts_with('+') && digits.parse::<u16>().is_ok()
    };
    (port.is_empty() || port.strip_prefix(':').is_some_and(is_port)).then_some((origin, path))
}

/// The destination that the consent page shows. The host is in ASCII (Punycode), to prevent
/// homograph attacks.
pub(crate) fn destination(uri: &str) -> String {
    match Url::parse(uri) {
        Ok(url) if url.has_host() => url[..Position::BeforePath].into(),
        Ok(url) => url.scheme().into(),
        Err(_) => String::new(),
    }
}

/// Like `destination`, but without a loopback port, which can change on each run.
pub(crate) fn lasting_destination(uri: &str) -> String {
    without_port(uri).map_or_else(|| destination(uri), |(origin, _)| origin.into())
}

/// Adds those parameters that have a value, and keeps the URI's own query as it is.
pub(crate) fn with_query(uri: &str, pairs: &[(&str, Option<&str>)]) -> String {
    let given = pairs.iter().filter_map(|(name, value)| Some((name, (*value)?)));
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(given).finish();
    match (query.is_empty(), uri.contains('?')) {
        (true, _) => uri.into(),
        (_, true) => format!("{uri}&{query}"),
        (_, false) => format!("{uri}?{query}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_web_loopback_and_apps_are_allowed() {
        for uri in [
            "https://a.test/cb?x=1",
            "http://127.0.0.1:8/cb",
            "http://[::1]",
            "com.example.app:/cb",
            "cursor://a/b",
        ] {
            assert!(is_allowed(uri, true), "{uri}");
        }
        assert!(is_allowed("notes://cb", false) && !is_allowed("ms-msdt:/id", true));
        for uri in [
            "",
            "/cb",
            "//a.test",
            "http://a.test/",
            "http://localhost.a.test/",
            "http://localhost@a.test/",
            "https://a.test/#",
            "https://good.test@a.test/",
            "https://*.a.test/",
            "https:a.test",
            "https://a.test\\@b.test",
            "https://ä.test/",
            "https://a.test/a b",
            "https://a.test/\r\n",
            "javascript:alert(1)",
            "JavaScript://a.test/%0A1",
            " javascript:1",
            "data:text/html,a",
            "file:///etc",
            "blob:https://a.test/1",
        ] {
            assert!(!is_allowed(uri, true) && !is_allowed(uri, false), "{uri}");
        }
    }

    #[test]
    fn only_a_loopback_port_may_differ() {
        assert!(matches("http://127.0.0.1/cb", "http://127.0.0.1:5000/cb"));
        assert!(matches("http://[::1]:1/cb?a", "http://[::1]:65535/cb?a"));
        for asked in [
            "http://localhost/cb",
            "http://127.0.0.1/cb/",
            "http://127.0.0.1/cb?a",
            "http://127.0.0.1:65536/cb",
            "http://127.0.0.1:1@a.test/cb",
            "http://127.0.0.1.a.test/cb",
            "http://127.0.0.1:/cb",
            "http://127.0.0.10/cb",
        ] {
            assert!(!matches("http://127.0.0.1/cb", asked), "{asked}");
        }
        assert!(!matches("https://a.test/cb", "https://a.test:8443/cb"));
        assert!(!matches("https://a.test/cb", "https://A.test/cb"));
    }

    #[test]
    fn whatever_matches_leads_to_the_same_host_and_path() {
        let pieces = [
            ":", "80", "@", "a.test", "/", "cb", "?", "#", "\\", ".", "\t", "+", "/cb", ":8", "%2f",
        ];
        let (mut random, mut matched) = (fastrand::Rng::with_seed(22), 0);
        for _ in 0..50_000 {
            let tail = String::from_iter(
                (0..random.usize(..5)).map(|_| pieces[random.usize(..pieces.len())]),
            );
            let asked = format!("http://localhost{tail}");
            if matches("http://localhost:1/cb", &asked) {
                let url = Url::parse(&asked).unwrap();
                assert_eq!(
                    (url.host_str(), &url[Position::BeforePath..]),
                    (Some("localhost"), "/cb")
                );
                matched += 1;
            }
        }
        assert!(matched > 100);
    }
}
