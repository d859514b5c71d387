//! Makes a test of each set-up in the manual, which replays the requests that follow it.

use std::error::Error;
use std::path::Path;
use std::{env, fs};

/// A Rust block that has this is a set-up.
const SET_UP: &str = "async fn app(config: Config";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=../../docs");
    let mut tests = String::new();
    for entry in fs::read_dir("../../docs")? {
        let path = entry?.path();
        let name = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".md"));
        if let Some(name) = name {
            tests += &tests_of(name, &fs::read_to_string(&path)?);
        }
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("pages.rs"), tests)?)
}

fn tests_of(name: &str, page: &str) -> String {
    // Each set-up, with the text up to the next. Requests before the first go to a default app.
    let mut sections = vec![("use crate::app::default as app;", String::new())];
    for (place, part) in page.split("```").enumerate() {
        let code = part.strip_prefix("rust").and_then(|rest| Some(rest.split_once('\n')?.1));
        match (code.filter(|code| place % 2 == 1 && code.contains(SET_UP)), sections.last_mut()) {
            (Some(code), _) => sections.push((code, String::new())),
            (_, Some((_, text))) if place % 2 == 1 => *text += &format!("```{part}```"),
            (_, Some((_, text))) => *text += part,
            (_, None) => {}
        }
    }
    let sections = sections.iter().filter(|(_, text)| text.contains("```http"));
    let tests = sections.enumerate().map(|(place, (code, text))| {
        let takes_secret = code.contains(&format!("{SET_UP}, "));
        let secret = if takes_secret { ", crate::app::CLIENT_SECRET.into()" } else { "" };
        let code = code
            .replace(".mailer(ConsoleMailer)", ".mailer(crate::app::mailer())")
            .replace(".build()", ".build_for_replay()");
        format!(
            "mod {}_{} {{\nuse crate::app::BuildForReplay as _;\n{code}\n#[tokio::test]\n\
             async fn answers_as_the_page_says() {{\n\
             crate::replay::replay(Box::pin(app(aura_testkit::config(){secret})), {text:?}).await;\n}}\n}}\n",
            name.replace('-', "_").to_lowercase(),
            place + 1,
        )
    });
    tests.collect()
}
