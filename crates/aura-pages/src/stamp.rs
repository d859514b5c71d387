//! Adds a hidden field to each form, which distinguishes a double click from a new submission. It
//! is added after rendering, so that plugins' forms and replaced templates have it too.

use std::fmt::Write;

use minijinja::HtmlEscape;

/// The name of the hidden field that identifies one rendering of a form.
pub const STAMP_FIELD: &str = "_form";

/// `ui` is the path that the pages are under. A form that posts elsewhere is left as it is.
pub(crate) fn stamp(html: &str, ui: &str, value: &str) -> String {
    let is_ours = |tag: &str| {
        let action = attribute(tag, "action").unwrap_or_default().replace("&#x2f;", "/");
        let is_post = attribute(tag, "method").is_some_and(|it| it.eq_ignore_ascii_case("post"));
        is_post && (action.is_empty() || ["?", ui].iter().any(|it| action.starts_with(it)))
    };
    // User input is escaped, so each `<form` comes from a template.
    let mut parts = html.split("<form");
    let mut stamped = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let _ = match part.split_once('>').filter(|(tag, _)| is_ours(tag)) {
            Some((tag, rest)) => write!(
                stamped,
                r#"<form{tag}><input type="hidden" name="{STAMP_FIELD}" value="{}">{rest}"#,
                HtmlEscape(value)
            ),
            None => write!(stamped, "<form{part}"),
        };
    }
    stamped
}

fn attribute<'a>(tag: &'a str, name: &str) -> Option<&'a str> {
    let value = tag.split_whitespace().find_map(|it| it.strip_prefix(name)?.strip_prefix('='))?;
    Some(value.trim_matches(['"', '\'']))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_forms_that_post_to_the_pages_are_stamped() {
        for (tag, is_stamped) in [
            (r#"<form method="post" novalidate>"#, true),
            ("<form\n  action='?next=x' method=POST>", true),
            (r#"<form method="post" action="&#x2f;auth&#x2f;ui/account">"#, true),
            (r#"<form method="post" action="/auth/ui/account">"#, true),
            (r#"<form method="post" action="/newsletter">"#, false),
            (r#"<form method="post" action="https://other.test/auth/ui/">"#, false),
            (r#"<form data-method="post">"#, false),
            ("<form method=post", false),
        ] {
            let field = r#"<input type="hidden" name="_form" value="a">"#;
            let expected = format!("<p>{tag}{}", if is_stamped { field } else { "" });
            assert_eq!(stamp(&format!("<p>{tag}"), "/auth/ui/", "a"), expected);
        }
    }
}
