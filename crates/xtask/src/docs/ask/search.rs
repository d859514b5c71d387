//! Ranks the manual's sections for a question, by BM25.

use std::collections::{BTreeSet, HashMap};

use super::Page;

const MAX_RESULTS: usize = 5;
const MAX_SECTION_CHARS: usize = 6_000;
/// BM25's usual constants.
const K1: f64 = 1.2;
const B: f64 = 0.75;
const STOP_WORDS: &str = "a an and are can do does for from how i if in is it my of on or that the \
    this to use what when where which why with you your";

pub(super) struct Section {
    pub(super) title: String,
    pub(super) url: String,
    pub(super) text: String,
    counts: HashMap<String, f64>,
    length: f64,
}

pub(super) struct Index(Vec<Section>);

impl Index {
    pub(super) fn new(pages: &[Page]) -> Self {
        let mut sections = Vec::new();
        for page in pages {
            let mut parts = page.markdown.split("\n## ");
            let url = format!("/{}.html", page.name);
            sections.extend(parts.next().map(|text| Section::new(&page.title, &url, text)));
            sections.extend(parts.filter_map(|part| part.split_once('\n')).map(
                |(heading, text)| {
                    let anchor = heading.to_lowercase().replace(' ', "-");
                    Section::new(
                        &format!("{}: {heading}", page.title),
                        &format!("{url}#{anchor}"),
                        text,
                    )
                },
            ));
        }
        Self(sections)
    }

    /// The best first.
    pub(super) fn search(&self, question: &str) -> Vec<&Section> {
        let total = self.0.len() as f64;
        let usual_length = self.0.iter().map(|section| section.length).sum::<f64>() / total;
        let mut ranked = Vec::from_iter(self.0.iter().map(|section| (0.0, section)));
        for term in BTreeSet::from_iter(terms(question)) {
            let having = self.0.iter().filter(|it| it.counts.contains_key(&term)).count() as f64;
            let rarity = ((total - having + 0.5) / (having + 0.5)).ln_1p();
            for (score, section) in &mut ranked {
                let count = section.counts.get(&term).copied().unwrap_or_default();
                let damping = K1 * (1.0 - B + B * section.length / usual_length);
                *score += rarity * count * (K1 + 1.0) / (count + damping);
            }
        }
        ranked.retain(|(score, _)| *score > 0.0);
        ranked.sort_by(|one, other| other.0.total_cmp(&one.0));
        ranked.into_iter().take(MAX_RESULTS).map(|(_, section)| section).collect()
    }
}

impl Section {
    fn new(title: &str, url: &str, text: &str) -> Self {
        let mut counts = HashMap::new();
        // A word in the title counts three times.
        for term in [title, title, title, text].into_iter().flat_map(terms) {
            *counts.entry(term).or_default() += 1.0;
        }
        let text = text.chars().take(MAX_SECTION_CHARS).collect();
        Self { title: title.into(), url: url.into(), text, length: counts.values().sum(), counts }
    }
}

/// Words without their commonest endings, so that "revoked" finds "revoke".
fn terms(text: &str) -> impl Iterator<Item = String> {
    let words = text.split(|letter: char| !letter.is_alphanumeric()).map(str::to_lowercase);
    words.filter(|word| !word.is_empty() && !STOP_WORDS.split(' ').any(|it| it == word)).map(
        |word| {
            let stem = ["s", "ing", "ed", "e"].iter().fold(word.as_str(), |word, ending| {
                word.strip_suffix(ending).filter(|stem| stem.len() > 2).unwrap_or(word)
            });
            stem.to_owned()
        },
    )
}
