use std::path::{Path, PathBuf};

use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use xtask::Result;

use super::ask::{self, Assistant};

pub(super) fn serve(
    listener: std::net::TcpListener,
    site: PathBuf,
    assistant: Option<Assistant>,
) -> Result {
    listener.set_nonblocking(true)?;
    let has_panel = assistant.is_some();
    let app = assistant.map(Assistant::routes).unwrap_or_default();
    let app = app.fallback_service(axum::routing::get(move |request| {
        std::future::ready(answer(&site, &request, has_panel))
    }));
    let serve = async { axum::serve(tokio::net::TcpListener::from_std(listener)?, app).await };
    Ok(tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(serve)?)
}

fn answer(site: &Path, request: &Request, has_panel: bool) -> Response {
    let path = Some(request.uri().path().trim_start_matches('/'))
        .filter(|path| !path.is_empty())
        .unwrap_or("index");
    let is_plain = path.bytes().all(|b| b.is_ascii_alphanumeric() || b"/-_.".contains(&b))
        && !path.contains("..");
    let (mut file, accept) = (
        site.join(path),
        request.headers().get(header::ACCEPT).and_then(|value| value.to_str().ok()),
    );
    if !file.is_file() && file.extension().is_none() {
        file.set_extension("html");
    }
    if path_kind(&file).starts_with("text/html")
        && accept.is_some_and(prefers_markdown)
        && file.with_extension("md").is_file()
    {
        file.set_extension("md");
    }
    match is_plain.then(|| std::fs::read(&file)) {
        Some(Ok(mut body)) => {
            if has_panel && path_kind(&file).starts_with("text/html") {
                body = ask::add_panel(&String::from_utf8_lossy(&body)).into_bytes();
            }
            ([(header::CONTENT_TYPE, path_kind(&file)), (header::VARY, "Accept")], body)
                .into_response()
        }
        _ => (StatusCode::NOT_FOUND, "No such page; /llms.txt lists them").into_response(),
    }
}

fn path_kind(file: &Path) -> &'static str {
    match file.extension().and_then(|extension| extension.to_str()) {
        Some("html") => "text/html; charset=utf-8",
        Some("md") => "text/markdown; charset=utf-8",
        Some("css") => "text/css",
        Some("js") => "text/javascript",
        Some("svg") => "image/svg+xml",
        Some("png") => "image/png",
        Some("woff2") => "font/woff2",
        _ => "text/plain; charset=utf-8",
    }
}

/// Each type has the weight of the most exact range that covers it. Between equals, the one that
/// is named more exactly wins, and then the one named first.
fn prefers_markdown(accept: &str) -> bool {
    let accept = accept.to_lowercase().replace([' ', '\t'], "");
    let standing = |kind: &str| {
        let ranges = accept.split(',').enumerate().filter_map(|(place, range)| {
            let exactness = ["*/*", "text/*", kind]
                .iter()
                .position(|name| range.split(';').next() == Some(name))?;
            let weight =
                range.split(';').find_map(|part| part.strip_prefix("q=")?.parse::<f32>().ok());
            Some((weight.unwrap_or(1.0), exactness, std::cmp::Reverse(place)))
        });
        ranges.max_by_key(|(_, exactness, _)| *exactness).filter(|(weight, ..)| *weight > 0.0)
    };
    standing("text/markdown") > standing("text/html")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markdown_is_served_only_to_those_who_prefer_it() {
        for (accept, expected) in [
            ("text/markdown", true),
            ("Text/Markdown; charset=utf-8, */*", true),
            ("text/markdown, text/html", true),
            ("text/html;q=0.5, text/markdown;q=0.6", true),
            ("text/html;q=0, */*", true),
            ("text/html, text/markdown", false),
            ("text/markdown;q=0.5, */*", false),
            ("text/markdown;q=0", false),
            ("text/html,application/xhtml+xml,*/*;q=0.8", false),
            ("*/*", false),
            ("", false),
        ] {
            assert_eq!(prefers_markdown(accept), expected, "{accept}");
        }
    }
}
