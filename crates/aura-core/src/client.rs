use std::net::IpAddr;

const MAX_CHARS: usize = 512;

/// Where a request came from, for the session list, rate limits and events.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Client {
    address: Option<IpAddr>,
    user_agent: Option<String>,
    languages: Option<String>,
}

impl Client {
    /// Describes a client. `::ffff:a.b.c.d` becomes the IPv4 address it stands for. The user agent
    /// loses its control characters and is cut to 512 characters.
    pub fn new(address: Option<IpAddr>, user_agent: Option<&str>) -> Self {
        let (address, user_agent) = (address.map(|ip| ip.to_canonical()), user_agent.map(clean));
        Self { address, user_agent, languages: None }
    }

    /// Sets the language tags that the client asks for, best first and separated by commas. They
    /// are cut to 512 characters.
    #[must_use]
    pub fn with_languages(self, tags: Option<&str>) -> Self {
        Self { languages: tags.map(clean), ..self }
    }

    /// The client's preferred language tags. They are set only with the `languages` feature.
    pub fn languages(&self) -> Option<&str> {
        self.languages.as_deref()
    }

    /// The client's IP address, when it is known.
    pub fn address(&self) -> Option<IpAddr> {
        self.address
    }

    /// The `User-Agent` header. This is untrusted input, so escape it before showing it.
    pub fn user_agent(&self) -> Option<&str> {
        self.user_agent.as_deref()
    }
}

fn clean(text: &str) -> String {
    text.chars().filter(|c| !c.is_control()).take(MAX_CHARS).collect()
}
