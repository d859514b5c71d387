//! The name with which the mailer greets a server. Relays refuse a loopback IP address, and many
//! refuse a name without a dot.

use aura_core::{Config, ConfigError};
use url::{Host, Url};

const MAX_NAME_BYTES: usize = 253;

pub(crate) fn helo_name(config: &Config, sender_domain: &str) -> Result<String, ConfigError> {
    let host = match &config.smtp_helo_name {
        Some(name) => Host::parse(name.trim()).ok().filter(is_host_name).ok_or_else(|| {
            ConfigError::setting("smtp_helo_name", "must be a host name, such as app.example.com")
        })?,
        None => {
            let base = config.base_url.as_deref().and_then(|url| Url::parse(url).ok());
            let host = base.and_then(|url| Some(url.host()?.to_owned()));
            host.filter(|host| is_host_name(host) && !is_local(host))
                .unwrap_or_else(|| Host::Domain(sender_domain.to_owned()))
        }
    };
    Ok(match host {
        Host::Domain(name) => name.trim_end_matches('.').to_owned(),
        Host::Ipv4(address) => format!("[{address}]"),
        Host::Ipv6(address) => format!("[IPv6:{address}]"),
    })
}

fn is_host_name(host: &Host) -> bool {
    let Host::Domain(name) = host else { return true };
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-')
    };
    name.len() <= MAX_NAME_BYTES && name.trim_end_matches('.').split('.').all(is_label)
}

fn is_local(host: &Host) -> bool {
    match host {
        Host::Domain(name) => {
            let name = name.trim_end_matches('.');
            !name.contains('.') || name.ends_with(".localhost")
        }
        Host::Ipv4(address) => address.is_loopback() || address.is_unspecified(),
        Host::Ipv6(address) => address.is_loopback() || address.is_unspecified(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_greeting_is_the_setting_or_a_public_base_url_or_the_senders_domain() {
        let greeting = |config| helo_name(&config, "sender.test");
        for (base_url, expected) in [
            ("https://Shop.example.com:8443/portal", "shop.example.com"),
            ("https://bücher.de.", "xn--bcher-kva.de"),
            ("http://203.0.113.5", "[203.0.113.5]"),
            ("http://[2001:db8::1]", "[IPv6:2001:db8::1]"),
            ("http://localhost:3000", "sender.test"),
            ("http://shop.localhost", "sender.test"),
            ("http://127.0.0.1", "sender.test"),
            ("http://[::1]", "sender.test"),
            ("http://web_1.internal", "sender.test"),
        ] {
            assert_eq!(greeting(Config::default().base_url(base_url)).unwrap(), expected);
        }
        let named = |name| Config::default().base_url("https://a.test").smtp_helo_name(name);
        assert_eq!(greeting(named("out.a.test")).unwrap(), "out.a.test");
        for bad in ["a.test\r\nRSET", "a b", "https://a.test", "a..test", ""] {
            assert!(greeting(named(bad)).unwrap_err().to_string().contains("AURA_SMTP_HELO_NAME"));
        }
    }
}
