//! Reads `Accept-Language` (RFC 9110), and finds the best language on offer (RFC 4647, "lookup").

const MAX_HEADER_ITEMS: usize = 32;
const MAX_TAGS: usize = 8;
const MAX_TAG_BYTES: usize = 35;

/// The tags of a header, best first. What is malformed or refused (`q=0`) is left out.
pub(crate) fn accepted(header: &str) -> Vec<String> {
    let weighted = |item: &str| {
        let (tag, weight) = item.split_once(';').unwrap_or((item, "q=1"));
        let (name, weight) = weight.split_once('=')?;
        let weight: f32 = weight.trim().parse().ok()?;
        let is_wanted = name.trim().eq_ignore_ascii_case("q") && weight > 0.0 && weight <= 1.0;
        Some((normal(tag)?, weight)).filter(|_| is_wanted)
    };
    let mut tags = Vec::from_iter(header.split(',').take(MAX_HEADER_ITEMS).filter_map(weighted));
    tags.sort_by(|(_, left), (_, right)| right.total_cmp(left));
    tags.into_iter().take(MAX_TAGS).map(|(tag, _)| tag).collect()
}

/// Normalises a language tag to lower case and hyphens, because apps often store `pt_BR`. `None` if
/// it is malformed.
pub(crate) fn normal(tag: &str) -> Option<String> {
    let tag = tag.trim().replace('_', "-").to_ascii_lowercase();
    let is_subtag =
        |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_alphanumeric());
    (tag.len() <= MAX_TAG_BYTES && tag.split('-').all(is_subtag)).then_some(tag)
}

/// A tag, and then each shorter one: `zh-Hant-TW`, `zh-Hant`, `zh`.
pub(crate) fn with_parents(tag: &str) -> impl Iterator<Item = &str> {
    std::iter::successors(Some(tag), |tag| Some(tag.rsplit_once('-')?.0))
}

/// The best of `offered` for one tag: itself, a parent, or another region's form of its language.
pub(crate) fn best<'a>(offered: &'a [String], wanted: &str) -> Option<&'a str> {
    let exact = |tag: &str| offered.iter().find(|it| it.eq_ignore_ascii_case(tag));
    let language = with_parents(wanted).last()?;
    let sibling = || offered.iter().find(|it| with_parents(it).last() == Some(language));
    with_parents(wanted).find_map(exact).or_else(sibling).map(String::as_str)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_read_in_order_of_weight() {
        for (header, expected) in [
            ("de-DE,de;q=0.9,en;q=0.8", "de-de de en"),
            ("en;q=0.2, AR ; Q=0.9, fr", "fr ar en"),
            ("de;q=0, *, ja;q=0.5", "ja"),
            ("de;q=NaN,fr;q=2,es;q=,pt_BR,<b>,,-", "pt-br"),
            ("", ""),
        ] {
            assert_eq!(accepted(header).join(" "), expected);
        }
    }

    #[test]
    fn the_closest_language_on_offer_wins() {
        let offered = ["en", "de", "de-CH", "nl-BE"].map(String::from);
        let wanted = ["de-ch-1996", "de-at", "nl", "nl-nl", "deu"];
        let expected = [Some("de-CH"), Some("de"), Some("nl-BE"), Some("nl-BE"), None];
        assert_eq!(wanted.map(|tag| best(&offered, tag)), expected);
    }

    #[test]
    fn any_header_gives_a_short_list_of_plain_tags() {
        let mut random = fastrand::Rng::with_seed(19);
        let pieces =
            ["de", "-", "_", ",", ";", "q=", "0.5", "1", " ", "é", "\"", "*", "abcdefghij"];
        for _ in 0..5000 {
            let header =
                String::from_iter((0..random.usize(..80)).filter_map(|_| random.choice(pieces)));
            let tags = accepted(&header);
            assert!(tags.len() <= MAX_TAGS, "{header}");
            assert!(tags.iter().all(|tag| normal(tag).as_ref() == Some(tag)), "{header}");
        }
    }
}
