use std::fmt;

use aura_core::{AuraError, Config, ConfigError, Result};
use aura_manager::UserManager;
use minijinja::Environment;
use serde_json::{Value, json};

use crate::handlers::{self, Page};
use crate::request::with_next;
use crate::theme::accent_rule;
use crate::{Answer, PageRequest, Theme, Visitor};

/// The pages of one app.
pub struct Site {
    templates: Environment<'static>,
    css: String,
    policy: String,
    /// The path that the JSON routes are under, as browsers see it.
    pub(crate) api: String,
}

impl Site {
    /// Checks the settings and compiles the templates, with those that plugins have `added`.
    pub fn new(
        config: &Config,
        theme: &Theme,
        added: &[(&'static str, &'static str)],
    ) -> Result<Self, ConfigError> {
        let base = config
            .base_url
            .as_deref()
            .and_then(|url| url::Url::parse(url).ok())
            .filter(|_| config.cookie_transport);
        let base = base.ok_or_else(|| {
            ConfigError::setting("pages", "needs `base_url` and `cookie_transport`")
        })?;
        let is_own = |url: &str| {
            url.starts_with("data:image/")
                || base.join(url).is_ok_and(|u| u.origin() == base.origin())
        };
        if !config.logo_url.as_deref().is_none_or(is_own) {
            return Err(ConfigError::setting(
                "logo_url",
                "must be a path of this app, or a data: image",
            ));
        }
        let api =
            [base.path(), &config.route_prefix].map(|part| part.trim_end_matches('/')).concat();
        check_cookie_reaches(config, &base, &api)?;
        // A form's answer may redirect to `next`, which `form-action` governs too.
        let origins =
            config.trusted_web_origins().filter_map(|origin| url::Url::parse(origin).ok());
        let origins =
            origins.chain([base.clone()]).map(|url| url[..url::Position::BeforePath].to_owned());
        let policy = format!(
            "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; \
             img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'; form-action 'self' {}",
            origins.collect::<Vec<_>>().join(" ")
        );
        Ok(Self {
            templates: theme.environment(added)?,
            css: [&accent_rule(config)?, include_str!("../assets/style.css"), &theme.css].concat(),
            policy,
            api,
        })
    }

    /// The names of the pages and assets that this app's settings switch on, and whether each
    /// takes a form.
    pub fn pages(manager: &UserManager) -> impl Iterator<Item = (&'static str, bool)> {
        handlers::switched_on(manager)
    }

    /// The headers that every answer needs.
    pub fn headers(&self) -> [(&'static str, &str); 4] {
        [
            ("content-security-policy", &self.policy),
            ("x-frame-options", "DENY"),
            ("x-content-type-options", "nosniff"),
            // A mailed token stays out of `Referer`. `no-referrer` would blank a form's `Origin` too.
            ("referrer-policy", "strict-origin"),
        ]
    }

    /// The path of a page that goes on to `next` when it is done.
    pub fn link(&self, page: &str, next: &str) -> String {
        format!("{}/ui/{page}{}", self.api, with_next(next))
    }

    /// Answers a request. A failure that the user should hear of is a page, and not an error.
    pub async fn answer(&self, request: PageRequest<'_>, visitor: &dyn Visitor) -> Result<Answer> {
        let asset =
            |kind, body: &str| Ok(Answer::Content { kind, body: body.to_owned(), error: None });
        match request.page {
            "style.css" => asset("text/css; charset=utf-8", &self.css),
            "passkeys.js" => {
                asset("text/javascript; charset=utf-8", include_str!("../assets/passkeys.js"))
            }
            _ => Page::new(self, request, visitor).answer().await,
        }
    }

    /// Renders a plugin's template.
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

    /// Shows an error that no form can mend.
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
        context["app"] = json!({
            "name": config.app_name,
            "logo": config.logo_url,
            "api": self.api,
            "ui": format!("{}/ui", self.api),
            "min_length": config.password_min_length,
            "passwords": manager.has_passwords(),
            "login_label": manager.login_name().map(|names| names.label()),
            "mail": manager.has_mailer(),
            "magic_link": config.magic_link,
            "email_code": config.email_code,
            "totp": config.totp,
            "passkeys": config.passkeys,
            "providers": manager.provider_names().collect::<Vec<_>>(),
        });
        let rendered = self
            .templates
            .get_template(&format!("{template}.html"))
            .and_then(|found| found.render(minijinja::value::Serde(&context)));
        rendered.map_err(|error| AuraError::Internal(format!("a page's template failed: {error}")))
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Site").field("api", &self.api).finish_non_exhaustive()
    }
}

/// A browser drops or withholds any other cookie without a word, and each sign-in would lead back
/// to the sign-in page.
fn check_cookie_reaches(config: &Config, base: &url::Url, api: &str) -> Result<(), ConfigError> {
    let host = base.host_str().unwrap_or_default();
    let domain = config.cookie_domain.as_deref().unwrap_or(host).to_ascii_lowercase();
    let domain = domain.strip_prefix('.').unwrap_or(&domain);
    // An IP address has no parent, and a top-level domain takes no cookies.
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
