//! Names a device from its user agent. Each list has the most specific token first, because a user
//! agent also names other browsers: Edge's contains `Chrome/` and `Safari/`.

const BROWSERS: [(&str, &str); 8] = [
    ("Edg", "Edge"),
    ("OPR/", "Opera"),
    ("SamsungBrowser/", "Samsung Internet"),
    ("Firefox/", "Firefox"),
    ("FxiOS/", "Firefox"),
    ("Chrome/", "Chrome"),
    ("CriOS/", "Chrome"),
    ("Safari/", "Safari"),
];

const SYSTEMS: [(&str, &str); 7] = [
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("Android", "Android"),
    ("CrOS", "ChromeOS"),
    ("Windows", "Windows"),
    ("Macintosh", "macOS"),
    ("Linux", "Linux"),
];

/// The browser and the operating system, where they are recognised.
pub(crate) fn describe(user_agent: &str) -> [Option<&'static str>; 2] {
    [&BROWSERS[..], &SYSTEMS].map(|marks| {
        marks.iter().find(|(mark, _)| user_agent.contains(mark)).map(|(_, name)| *name)
    })
}

#[cfg(test)]
mod tests {
    use super::describe;

    #[test]
    fn the_most_specific_claim_wins() {
        for (agent, expected) in [
            (
                "Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0",
                ["Firefox", "Linux"],
            ),
            (
                "Mozilla/5.0 (Windows NT 10.0) Chrome/140.0 Safari/537.36 Edg/140.0",
                ["Edge", "Windows"],
            ),
            (
                "Mozilla/5.0 (Linux; Android 10; K) Chrome/140.0 Mobile Safari/537.36",
                ["Chrome", "Android"],
            ),
            (
                "Mozilla/5.0 (iPhone; CPU iPhone OS 18_0 like Mac OS X) Mobile Safari/604.1",
                ["Safari", "iPhone"],
            ),
        ] {
            assert_eq!(describe(agent), expected.map(Some));
        }
        assert_eq!(describe("curl/8.0"), [None, None]);
    }
}
