//! The manual as a site: mdBook's pages, and beside them the same for tools, as Markdown.

mod ask;
mod server;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use xtask::{Result, run};

use self::ask::{Assistant, Endpoint};
use crate::{root, target};

struct Page {
    title: String,
    /// The file's name, without `.md`.
    name: String,
    markdown: String,
}

/// The built manual.
pub(crate) struct Site {
    folder: PathBuf,
    pages: Vec<Page>,
}

pub(crate) fn build() -> Result<Site> {
    let (source, site) = (root().join("docs"), target().join("book"));
    run(Command::new("mdbook").arg("build").arg(&source).arg("--dest-dir").arg(&site))
        .map_err(|error| format!("{error}; `cargo install mdbook` installs it"))?;
    let mut pages = Vec::new();
    let mut index = String::new();
    for line in fs::read_to_string(source.join("SUMMARY.md"))?.lines().skip(1) {
        if let Some(part) = line.strip_prefix("# ") {
            index += &format!("\n## {part}\n\n");
        }
        let link =
            line.split_once('[').and_then(|(_, rest)| rest.strip_suffix(".md)")?.split_once("]("));
        if let Some((title, name)) = link {
            let markdown = fs::read_to_string(source.join(format!("{name}.md")))?;
            let page = Page { title: title.into(), name: name.into(), markdown };
            index += &format!("- [{}]({name}.md): {}\n", page.title, page.lead());
            pages.push(page);
        }
    }
    let first = pages.first().ok_or("SUMMARY.md lists no page")?;
    for (name, page) in pages.iter().map(|page| (&*page.name, page)).chain([("index", first)]) {
        let html = site.join(format!("{name}.html"));
        fs::write(&html, page.add_source(&fs::read_to_string(&html)?)?)?;
        fs::write(site.join(format!("{name}.md")), &page.markdown)?;
    }
    fs::write(site.join("llms.txt"), format!("# Aura Auth\n\n> {}\n{index}", first.lead()))?;
    let whole: Vec<_> = pages
        .iter()
        .map(|page| format!("<!-- {}.md -->\n\n{}", page.name, page.markdown))
        .collect();
    fs::write(site.join("llms-full.txt"), whole.join("\n"))?;
    println!("The manual is in {}", site.display());
    Ok(Site { folder: site, pages })
}

pub(crate) fn serve(port: &str) -> Result {
    let endpoint = Endpoint::from_vars(|name| std::env::var(name).ok())?;
    let listener = std::net::TcpListener::bind(format!("127.0.0.1:{port}"))?;
    let site = build()?;
    match &endpoint {
        Some(endpoint) => println!("Ask AI uses {endpoint}"),
        None => println!("Ask AI is off; set OPENROUTER_API_KEY to turn it on"),
    }
    println!("Open http://{}", listener.local_addr()?);
    let assistant = endpoint.map(|endpoint| Assistant::new(endpoint, &site.pages));
    server::serve(listener, site.folder, assistant)
}

/// The scripts start this program with `--serve`, as a reader would.
pub(crate) fn check() -> Result {
    for script in ["manual.js", "ask-ai.js"] {
        let mut node = Command::new("node");
        run(node.arg(script).arg(std::env::current_exe()?).current_dir(root().join("tests/js")))?;
    }
    Ok(())
}

impl Page {
    /// The first sentence, which every page has before any table or section.
    fn lead(&self) -> String {
        let paragraph = self.markdown.split("\n\n").nth(1).unwrap_or_default().replace('\n', " ");
        paragraph.split_inclusive(". ").next().unwrap_or_default().trim().to_owned()
    }

    /// The text to copy is in the page itself, so the button works from a folder too.
    fn add_source(&self, html: &str) -> Result<String> {
        let (name, escaped) =
            (&self.name, self.markdown.replace('&', "&amp;").replace('<', "&lt;"));
        let (head, rest) = html.split_once("</head>").ok_or("a page has no head")?;
        let (before, after) = rest.split_once("<main>").ok_or("a page has no main")?;
        Ok(format!(
            r#"{head}<link rel="alternate" type="text/markdown" href="{name}.md"></head>{before}<main>
<button id="copy-markdown" type="button" aria-live="polite">Copy Markdown</button>
<textarea id="markdown" hidden readonly aria-label="This page as Markdown">{escaped}</textarea>{after}"#
        ))
    }
}
