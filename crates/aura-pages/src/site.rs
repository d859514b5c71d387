use std::fmt;
use std::sync::Arc;

use aura_core::{AuraError, Config, ConfigError, Result, Translator};
use aura_manager::UserManager;
use minijinja::Environment;
use serde_json::{Value, json};

use crate::handlers::{self, Page};
use crate::request::with_next;
use crate::stamp::stamp;
use crate::words::Words;
use crate::{Answer, PageRequest, Theme, Visitor};

macro_rules! policy {
    ($more:literal) => {
        concat!(
            "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; ",
            "img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
            $more
        )
    };
}

/// What plugins add to the pages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Additions<'a> {
    /// The name and the source of each template.
    pub templates: &'a [(&'static str, &'static str)],
    /// Why no sign-up is offered, if none is.
    pub sign_up_refusal: Option<&'static str>,
    /// The template that is shown above every page during an impersonation.
    pub impersonation_banner: Option<&'static str>,
}

/// The pages of one app.
pub struct Site {
    templates: Environment<'static>,
    css: String,
    pub(crate) words: Arc<Words>,
    /// The path of the app's home page.
    pub(crate) home: String,
    /// The path that the JSON routes are under, as browsers see it.
    pub(crate) api: String,
    pub(crate) sign_up_refusal: Option<&'static str>,
    impersonation_banner: Option<&'static str>,
}

impl Site {
    /// Checks the settings and compiles the templates, with those that plugins have `added`.
    ///
    /// # Errors
    ///
    /// When a setting is invalid, or a template does not compile.
    pub fn new(
        config: &Config,
        theme: &Theme,
        added: Additions<'_>,
        translator: Arc<dyn Translator>,
    ) -> Result<Self, ConfigError> {
        let base = config.base_url.as_deref().and_then(|url| url::Url::parse(url).ok());
        let needs = |what| ConfigError::setting("pages", format!("needs {what}"));
        let base = base.ok_or_else(|| needs("`base_url` (AURA_BASE_URL)"))?;
        if !config.cookie_transport {
            return Err(needs("`cookie_transport` (AURA_COOKIE_TRANSPORT)"));
        }
        config.logo()?;
        let api =
            [base.path(), &config.route_prefix].map(|part| part.trim_end_matches('/')).concat();
        check_cookie_reaches(config, &base, &api)?;
        let words = Arc::new(Words { replaced: theme.texts.clone(), translator });
        let mut templates = theme.environment(added.templates)?;
        words.add_to(&mut templates);
        let (accent, ink) = config.accent()?;
        let colours = format!(":root {{ --accent: {accent}; --on-accent: {ink}; }}\n");
        let css = [&colours, include_str!("../assets/style.css"), &theme.css].concat();
        let home = format!("{}/", base.path().trim_end_matches('/'));
        let Additions { sign_up_refusal, impersonation_banner, .. } = added;
        Ok(Self { templates, css, words, home, api, sign_up_refusal, impersonation_banner })
    }

    /// The names of the pages that this app's settings switch on, and whether each takes a form.
    pub fn pages(manager: &UserManager) -> impl Iterator<Item = (&'static str, bool)> {
        handlers::switched_on(manager)
    }

    /// The names of the files that those pages load.
    pub fn assets(config: &Config) -> impl Iterator<Item = &'static str> {
        ["style.css", "buttons.js"].into_iter().chain(config.passkeys.then_some("passkeys.js"))
    }

    /// The media type and the content of one of the [`assets`](Self::assets).
    pub fn asset(&self, name: &str) -> (&'static str, &str) {
        const SCRIPT: &str = "text/javascript; charset=utf-8";
        match name {
            "passkeys.js" => (SCRIPT, include_str!("../assets/passkeys.js")),
            "buttons.js" => (SCRIPT, include_str!("../assets/buttons.js")),
            _ => ("text/css; charset=utf-8", &self.css),
        }
    }

    /// The security headers of every response, against XSS and clickjacking. Chromium applies
    /// `form-action` to every redirect after a form, so that directive is omitted from a page that
    /// `may_leave` for a site that we cannot list.
    pub fn headers(may_leave: bool) -> [(&'static str, &'static str); 4] {
        let policy = if may_leave { policy!("") } else { policy!("; form-action 'self'") };
        [
            ("content-security-policy", policy),
            ("x-frame-options", "DENY"),
            ("x-content-type-options", "nosniff"),
            // Keeps a mailed link's token out of `Referer`. `no-referrer` would also blank a form's
            // `Origin`, which the CSRF check reads.
            ("referrer-policy", "strict-origin"),
        ]
    }

    /// Adds the field [`STAMP_FIELD`](crate::STAMP_FIELD) to each form of a page.
    pub fn stamp(&self, html: &str, value: &str) -> String {
        stamp(html, &self.link("", ""), value)
    }

    /// The path of a page that goes on to `next` when it is done.
    pub fn link(&self, page: &str, next: &str) -> String {
        format!("{}/ui/{page}{}", self.api, with_next(next))
    }

    /// Handles a request. An error that the user can fix in the page's form is returned as a page,
    /// not as an `Err`.
    ///
    /// # Errors
    ///
    /// Any error that the page cannot show in its form, such as a storage failure.
    pub async fn answer(&self, request: PageRequest<'_>, visitor: &dyn Visitor) -> Result<Answer> {
        Page::new(self, request, visitor).answer().await
    }

    /// Renders a plugin's template.
    ///
    /// # Errors
    ///
    /// When the template fails to render.
    pub fn show(
        &self,
        request: PageRequest<'_>,
        visitor: &dyn Visitor,
        template: &str,
        context: Value,
        error: Option<AuraError>,
    ) -> Result<Answer> {
        Page::new(self, request, visitor).show(template.trim_end_matches(".html"), context, error)
    }

    /// Shows the page for an error that the user cannot fix in a form.
    ///
    /// # Errors
    ///
    /// When the template fails to render.
    pub fn dead_end(
        &self,
        request: PageRequest<'_>,
        visitor: &dyn Visitor,
        error: AuraError,
    ) -> Result<Answer> {
        Page::new(self, request, visitor).dead_end(error)
    }

    pub(crate) fn render(
        &self,
        template: &str,
        manager: &UserManager,
        mut context: Value,
    ) -> Result<String> {
        let config = manager.config();
        context["now"] = json!(manager.now());
        context["app"] = json!({
            "home": self.home,
            "name": config.app_name,
            "logo": config.logo_url,
            "api": self.api,
            "ui": format!("{}/ui", self.api),
            "min_length": config.password_min_length,
            "passwords": manager.has_passwords(),
            "sign_up": manager.has_passwords() && self.sign_up_refusal.is_none(),
            "login_label": manager.login_name().map(|names| names.label()),
            "mail": manager.has_mailer(),
            "magic_link": config.magic_link,
            "email_code": config.email_code,
            "totp": config.totp,
            "passkeys": config.passkeys,
            "providers": manager.provider_names().collect::<Vec<_>>(),
        });
        let render = |name: &str| {
            let template = self.templates.get_template(name);
            let rendered = template.and_then(|it| it.render(minijinja::value::Serde(&context)));
            rendered
                .map_err(|error| AuraError::Internal(format!("a page's template failed: {error}")))
        };
        let mut page = render(&format!("{template}.html"))?;
        // The banner is inserted after rendering, so that it also appears in an app's custom
        // layout.
        if let Some(banner) =
            self.impersonation_banner.filter(|_| !context["impersonation"].is_null())
        {
            page.insert_str(start_of_body(&page), &render(banner)?);
        }
        Ok(page)
    }
}

/// The offset just after `<body>`, or the end of the page if that optional tag is missing. User
/// input is escaped, so the tag can only come from a template.
fn start_of_body(page: &str) -> usize {
    let tag = page.to_ascii_lowercase().find("<body");
    tag.and_then(|at| Some(at + page.get(at..)?.find('>')? + 1)).unwrap_or(page.len())
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Site").field("api", &self.api).finish_non_exhaustive()
    }
}

/// Checks that the cookie's domain and path cover the pages. Otherwise the browser would silently
/// drop or withhold the cookie, and each sign-in would lead back to the sign-in page.
fn check_cookie_reaches(config: &Config, base: &url::Url, api: &str) -> Result<(), ConfigError> {
    let host = base.host_str().unwrap_or_default();
    let domain = config.cookie_domain.as_deref().unwrap_or(host).to_ascii_lowercase();
    let domain = domain.strip_prefix('.').unwrap_or(&domain);
    // An IP address has no parent domain, and browsers reject cookies for a top-level domain.
    let is_parent = |name: &str| domain.contains('.') && name.ends_with(&format!(".{domain}"));
    if domain != host && !base.domain().is_some_and(is_parent) {
        let rule = "must be the host of `base_url`, or a parent of it, when `pages` is on";
        return Err(ConfigError::setting("cookie_domain", rule));
    }
    let path = config.cookie_path.strip_suffix('/').unwrap_or(&config.cookie_path);
    if !format!("{api}/").starts_with(&format!("{path}/")) {
        let rule = format!("must cover Aura's routes, under {api}/, when `pages` is on");
        return Err(ConfigError::setting("cookie_path", rule));
    }
    Ok(())
}
