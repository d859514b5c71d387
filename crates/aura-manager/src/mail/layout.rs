//! Renders a mail as plain text and as HTML. Mail clients drop style sheets, so all styles except
//! the dark-mode colours are inline.

use aura_core::{Config, Letter, MailContent, MailKind, Translator, Values, direction, fill};

use super::wording::{REVIEW, Words, expiry, values, words};

const PARAGRAPH: &str = r#"<p style="margin:0 0 16px">{text}</p>"#;
const NOTE: &str =
    r#"<p class="quiet" style="margin:0 0 8px;color:#565d6b;font-size:14px">{text}</p>"#;
const LOGO: &str =
    r#"<img src="{url}" alt="" height="32" style="margin:0 8px;border:0;vertical-align:middle">"#;
const CODE: &str = r#"<p class="code" dir="ltr" style="margin:24px 0;padding:16px;border-radius:8px;background:#f4f5f7;text-align:center;font:700 30px/1.2 ui-monospace,Menlo,Consolas,monospace;letter-spacing:6px">{code}</p>"#;
// A table's cell keeps its colour and padding in Outlook, where a link does not.
const BUTTON: &str = r#"<table role="presentation" cellpadding="0" cellspacing="0" style="margin:24px 0"><tr><td style="border-radius:8px;background:{accent};mso-padding-alt:12px 24px"><a href="{url}" style="display:inline-block;padding:12px 24px;color:{ink};font-size:16px;font-weight:600;text-decoration:none">{label}</a></td></tr></table>"#;
const URL: &str = r#"<p class="quiet" dir="ltr" style="margin:0 0 16px;color:#565d6b;font-size:13px;word-break:break-all">{url}</p>"#;

/// Writes one letter in its language.
pub(super) struct Layout<'a> {
    pub(super) letter: &'a Letter,
    pub(super) config: &'a Config,
    pub(super) translator: Option<&'a dyn Translator>,
}

impl Layout<'_> {
    pub(super) fn render(&self) -> MailContent {
        let (letter, Words { subject, lead, button, closing }) = (self.letter, words(self.letter));
        let mut body = Body::default();
        for paragraph in [self.greeting(), self.say(lead)] {
            body.push(&paragraph, html(PARAGRAPH, &[("text", &paragraph)]));
        }
        let review = || self.account_page().filter(|_| button == REVIEW);
        if let Some(url) = letter.link.as_ref().map(|link| link.expose().to_owned()).or_else(review)
        {
            let label = self.say(button);
            body.push(&format!("{label}:\n{url}"), self.button(&label, &url));
        }
        if let Some(code) = &letter.code {
            body.push(code.expose(), html(CODE, &[("code", code.expose())]));
        }
        if let Some((sentence, count)) = letter.valid_for.map(expiry) {
            // Without a translator there are no plural rules, so the English singular is made here.
            let is_one = count == 1 && self.translator.is_none();
            let sentence = if is_one { &sentence.replace("s.", ".") } else { sentence };
            let expiry = self.say_with(sentence, &[("count", count.into())]);
            body.push(&expiry, html(NOTE, &[("text", &expiry)]));
        }

        let (heading, closing, app) = (self.say(subject), self.say(closing), &letter.app_name);
        let subject = format!("{app}: {heading}");
        // The logo setting is validated at startup only if pages are on, so it may be invalid here.
        let logo = self.config.logo().ok().flatten().map(|url| html(LOGO, &[("url", &url)]));
        let parts = [
            ("language", escape(&letter.language)),
            ("direction", direction(&letter.language).into()),
            ("subject", escape(&subject)),
            ("logo", logo.unwrap_or_default()),
            ("app", escape(app)),
            ("heading", escape(&heading)),
            ("body", body.html),
            ("closing", escape(&closing)),
        ];
        let page =
            fill(include_str!("layout.html"), &parts.map(|(name, part)| (name, part.into())));
        MailContent::new(&subject, format!("{}{closing}\n", body.text), page)
    }

    /// Appends the undo link to an email-change notice if the app's own template left it out. The
    /// link is how the user recovers from an account takeover.
    pub(super) fn keep_undo_link(&self, mut content: MailContent) -> MailContent {
        let link = self.letter.link.as_ref().filter(|_| self.letter.kind == MailKind::EmailChanged);
        let Some(link) = link.map(|link| link.expose()) else { return content };
        let token = link.rsplit('=').next().unwrap_or(link);
        let label = self.say(words(self.letter).button);
        if !content.text.contains(token) {
            content.text.push_str(&format!("\n\n{label}: {link}\n"));
        }
        if !content.html.contains(token) {
            let values = [("url", link), ("label", &label)];
            content.html.push_str(&html("\n<p><a href=\"{url}\">{label}</a></p>", &values));
        }
        content
    }

    /// The user's name appears only in mail to their verified email address. Otherwise an attacker
    /// could sign up with a victim's email address and put phishing text in the name.
    fn greeting(&self) -> String {
        match &self.letter.user {
            Some(user)
                if user.email_verified && user.email == self.letter.to && !user.name.is_empty() =>
            {
                self.say_with("Hello {name},", &[("name", user.name.as_str().into())])
            }
            _ => self.say("Hello,"),
        }
    }

    fn button(&self, label: &str, url: &str) -> String {
        let (accent, ink) = self.config.accent().unwrap_or(("#1d4ed8", "#fff"));
        let hint = self.say("If the button does not work, copy this link into your browser:");
        let values =
            [("url", url), ("label", label), ("accent", accent), ("ink", ink), ("text", &hint)];
        [BUTTON, NOTE, URL].map(|part| html(part, &values)).concat()
    }

    fn account_page(&self) -> Option<String> {
        let base = self.config.base_url.as_deref().filter(|_| self.config.pages)?;
        let [base, prefix] = [base, &self.config.route_prefix].map(|it| it.trim_end_matches('/'));
        Some(format!("{base}{prefix}/ui/account"))
    }

    fn say(&self, english: &str) -> String {
        self.say_with(english, &[])
    }

    fn say_with(&self, english: &str, more: &Values<'_>) -> String {
        let values = [more, &values(self.letter)].concat();
        match self.translator {
            Some(translator) => translator.translate(&self.letter.language, english, &values),
            None => fill(english, &values),
        }
    }
}

#[derive(Default)]
struct Body {
    text: String,
    html: String,
}

impl Body {
    fn push(&mut self, text: &str, html: String) {
        self.text.extend([text, "\n\n"]);
        self.html.push_str(&html);
    }
}

/// One line of markup, with its values escaped.
fn html(markup: &str, values: &[(&str, &str)]) -> String {
    let values = values.iter().map(|(name, value)| (*name, escape(value).into()));
    fill(markup, &Vec::from_iter(values)) + "\n"
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
