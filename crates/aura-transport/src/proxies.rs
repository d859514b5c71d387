use std::net::{IpAddr, SocketAddr};

use aura_core::{Config, ConfigError, RequestHeaders};
use ipnet::IpNet;

/// Finds the client's IP address behind the proxies that the app trusts.
#[derive(Clone, Debug)]
pub struct TrustedProxies {
    networks: Vec<IpNet>,
    header: String,
}

impl TrustedProxies {
    /// Reads `trusted_proxies` and `forwarded_header`.
    ///
    /// # Errors
    ///
    /// [`ConfigError`] if a proxy is not an IP address or CIDR range, or the header's name is
    /// invalid.
    pub fn new(config: &Config) -> Result<Self, ConfigError> {
        let network = |text: &String| {
            text.parse().or_else(|_| text.parse().map(|ip: IpAddr| ip.to_canonical().into())).ok()
        };
        let networks = config.trusted_proxies.iter().map(network).collect::<Option<_>>();
        let rule = "must list IP addresses or CIDR ranges such as 10.0.0.0/8";
        let networks = networks.ok_or_else(|| ConfigError::setting("trusted_proxies", rule))?;
        let header = config.forwarded_header.to_ascii_lowercase();
        if header.is_empty() || !header.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-') {
            return Err(ConfigError::setting("forwarded_header", "must be a header's name"));
        }
        Ok(Self { networks, header })
    }

    /// Starts at the socket's peer and walks the header from right to left while the current hop is
    /// a trusted proxy. Entries further left come from the client and can be spoofed.
    ///
    /// Returns `None` if the peer is unknown, or is a trusted proxy that forwarded no IP address.
    /// Using the proxy's own would make all of its clients share one rate limit.
    pub fn client_address(
        &self,
        peer: Option<IpAddr>,
        request: &dyn RequestHeaders,
    ) -> Option<IpAddr> {
        let lines = request.all(&self.header);
        let has_quotes = self.header == "forwarded";
        let entries = lines.iter().rev().flat_map(|line| rsplit_list(line, b',', has_quotes));
        let (mut entries, mut hop) = (entries.peekable(), peer?.to_canonical());
        let names_any = entries.peek().is_some();
        while self.networks.iter().any(|network| network.contains(&hop)) {
            let Some(entry) = entries.next() else { return names_any.then_some(hop) };
            let node = if has_quotes { forwarded_for(entry)? } else { entry.to_vec() };
            hop = address_of(str::from_utf8(&node).ok()?)?.to_canonical();
        }
        Some(hop)
    }
}

/// The non-empty items of a list, last first. With `has_quotes`, a separator inside a quoted string
/// is text. Reading from the right keeps a client's unclosed quote from swallowing what a proxy
/// appended.
fn rsplit_list(list: &[u8], separator: u8, has_quotes: bool) -> impl Iterator<Item = &[u8]> {
    let (mut at, mut quoted) = (list.len(), false);
    let items = list.rsplit(move |byte| {
        at -= 1;
        if has_quotes && *byte == b'"' {
            let backslashes = list[..at].iter().rev().take_while(|byte| **byte == b'\\').count();
            quoted ^= backslashes % 2 == 0;
        }
        *byte == separator && !quoted
    });
    items.map(<[u8]>::trim_ascii).filter(|item| !item.is_empty())
}

/// The one `for` parameter of an element of `Forwarded` (RFC 7239), unquoted.
fn forwarded_for(element: &[u8]) -> Option<Vec<u8>> {
    let mut values = rsplit_list(element, b';', true).filter_map(|pair| {
        let (name, value) = pair.split_at_checked(4)?;
        name.eq_ignore_ascii_case(b"for=").then_some(value)
    });
    let (value, None) = (values.next()?, values.next()) else { return None };
    Some(match value {
        // No IP address has a backslash in it, so each one only escapes what follows.
        [b'"', inner @ .., b'"'] => inner.iter().copied().filter(|byte| *byte != b'\\').collect(),
        token => token.to_vec(),
    })
}

/// An IP address, bare or in brackets, with or without a port. The port may be obfuscated: `:_p1`.
fn address_of(node: &str) -> Option<IpAddr> {
    let node = node.split_once(":_").map_or(node, |(address, _)| address);
    let bare = node.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(node);
    bare.parse().or_else(|_| node.parse().map(|with_port: SocketAddr| with_port.ip())).ok()
}
