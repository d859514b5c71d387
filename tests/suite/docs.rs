//! Keeps the manual in step with the code.

use std::collections::BTreeSet;
use std::fs::{read_dir, read_to_string};
use std::path::{Path, PathBuf};

pub(crate) fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_owned()
}

pub(crate) fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let wanted = paths
        .filter(|path| !["target", ".git", "node_modules"].iter().any(|name| path.ends_with(name)));
    let found =
        wanted.flat_map(|path| if path.is_dir() { files(&path, extension) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|found| found == extension)).collect()
}

pub(crate) fn page(path: &str) -> String {
    read_to_string(root().join(path)).unwrap()
}

/// Each code block's language and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

#[test]
fn the_configuration_page_lists_exactly_the_settings() {
    let page = page("docs/configuration.md");
    let listed: BTreeSet<_> =
        page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next()).collect();
    assert_eq!(listed, aura_axum::Config::NAMES.iter().copied().collect());
}

#[test]
fn each_settings_variable_and_default_are_as_the_page_says() {
    let defaults = format!("{:?}", aura_axum::Config::default());
    for line in page("docs/configuration.md").lines().filter(|line| line.starts_with("| `")) {
        let cells: Vec<_> = line.split('|').map(|cell| cell.trim().replace('`', "")).collect();
        let (name, variable) = cells[1].split_once("<br>").unwrap();
        let with = |value: &str| {
            aura_axum::Config::default()
                .with_vars(|asked| (asked == variable).then(|| value.into()))
        };
        assert_eq!(variable, format!("AURA_{}", name.to_uppercase()));
        assert_eq!(format!("{:?}", with(&cells[2]).unwrap()), defaults, "{name}");
    }
}

#[test]
fn the_readme_has_the_quickstarts_program_whose_wiring_is_at_most_eight_lines() {
    let (readme, quickstart) = (page("README.md"), page("docs/quickstart.md"));
    let untried = blocks(&readme).filter(|(_, code)| !quickstart.contains(code));
    assert!(untried.map(|(_, code)| code.starts_with("cargo run -p saas")).eq([true]));
    let programs =
        Vec::from_iter(blocks(&quickstart).filter_map(|it| it.1.split_once("async fn main")));
    assert_eq!(programs.len(), 2);
    for (_, main) in programs {
        assert!(main.lines().filter(|line| line.starts_with(' ')).count() <= 8);
    }
}

#[test]
fn all_code_in_the_manual_is_compiled_there_or_in_an_example() {
    let compiled = page("tests/src/docs.rs");
    let examples =
        ["rs", "ts"].iter().flat_map(|extension| files(&root().join("examples"), extension));
    let examples: String = examples.map(|path| read_to_string(path).unwrap()).collect();
    for path in files(&root(), "md") {
        let name = path.strip_prefix(root()).unwrap().to_string_lossy().replace('\\', "/");
        for (language, code) in blocks(&page(&name)) {
            if matches!(language, "rust,ignore" | "ts") {
                assert!(examples.contains(code), "{name}: {code}");
            } else if language.starts_with("rust") {
                assert!(compiled.contains(&format!("\"{name}\"")), "{name}");
            }
        }
    }
}

#[test]
fn each_feature_page_has_a_set_up_a_request_settings_and_errors_that_exist() {
    let code: String = files(&root().join("crates"), "rs")
        .iter()
        .map(|path| read_to_string(path).unwrap())
        .collect();
    let summary = page("docs/SUMMARY.md");
    let features = summary.split("\n# ").find(|part| part.starts_with("Features")).unwrap();
    for name in features.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
        let page = page(&format!("docs/{name}"));
        for part in ["async fn app(config: Config", "```http\nHTTP/1.1 "] {
            assert!(page.contains(part), "{name} lacks {part}");
        }
        let rows = |heading: &str| {
            let section = page.split("\n## ").find_map(|part| part.strip_prefix(heading));
            let lines = section.unwrap_or_else(|| panic!("{name} lacks {heading}")).lines();
            Vec::from_iter(
                lines
                    .filter(|line| line.starts_with("| "))
                    .map(|line| Vec::from_iter(line.split('|'))),
            )
        };
        let quoted =
            |cell: &str| Vec::from_iter(cell.split('`').skip(1).step_by(2).map(str::to_owned));
        for error in rows("Errors\n").iter().flat_map(|cells| quoted(cells[2])) {
            assert!(code.contains(&format!("\"{error}\"")), "{name}: {error}");
        }
        for setting in rows("Settings\n").iter().flat_map(|cells| quoted(cells[1])) {
            let setting = setting.rsplit("::").next().unwrap().split('(').next().unwrap();
            let is_method =
                ["(", "<"].iter().any(|next| code.contains(&format!("pub fn {setting}{next}")));
            assert!(is_method || aura_axum::Config::NAMES.contains(&setting), "{name}: {setting}");
        }
    }
}

#[test]
fn every_link_leads_somewhere() {
    for path in files(&root(), "md") {
        let text = read_to_string(&path).unwrap();
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|l| !l.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{} links to {link}", path.display());
            let is_anchor = |line: &str| {
                line.starts_with('#')
                    && line.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-")
                        == anchor
            };
            assert!(
                anchor.is_empty() || read_to_string(target).unwrap().lines().any(is_anchor),
                "{link}"
            );
        }
    }
}

#[test]
fn every_test_that_the_asvs_page_names_exists() {
    let code: String =
        files(&root(), "rs").iter().map(|path| read_to_string(path).unwrap()).collect();
    let page = page("docs/asvs.md");
    let is_test = |word: &&str| {
        word.matches('_').count() > 3 && word.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let named: Vec<_> = page.split('`').skip(1).step_by(2).filter(is_test).collect();
    assert!(named.len() > 20);
    for row in page.lines().filter(|line| line.starts_with("| V")) {
        let cells: Vec<_> = row.split('|').map(str::trim).collect();
        let has_test =
            cells[5].split('`').any(|word| is_test(&word)) || cells[5].starts_with("No test:");
        match cells[4] {
            "Met" | "Hardened" | "With a setting" => assert!(has_test, "{row}"),
            status => assert!(matches!(status, "App's" | "Not applicable"), "{row}"),
        }
    }
    for name in named {
        assert!(
            code.contains(&format!("fn {name}(")) || code.contains(&format!(" {name}(")),
            "{name}"
        );
    }
}

#[test]
fn the_hooks_page_lists_exactly_the_events() {
    let page = page("docs/hooks.md");
    let table = page.split("| About | Events |").nth(1).unwrap().split("\n\n").next().unwrap();
    let listed: BTreeSet<_> = table.split('`').skip(1).step_by(2).collect();
    assert_eq!(listed, aura_axum::EventKind::NAMES.split(' ').collect());
}
