//! One request for a page: its fields, and the ways to answer it.

use std::collections::BTreeMap;

use aura_core::{AuraError, Email, InvalidValue, Password, Result, Secret, VerificationToken};
use aura_manager::{SignInOptions, SignedIn, UserManager};
use serde_json::{Value, json};
use url::form_urlencoded;

use crate::request::with_next;
use crate::{Answer, PageRequest, Site, Visitor};

/// The only fields that a page gives back as they were typed.
const KEPT: [&str; 5] = ["name", "email", "new_email", "remember", "action"];

pub(crate) struct Page<'a> {
    pub(super) name: &'a str,
    pub(super) site: &'a Site,
    pub(super) visitor: &'a dyn Visitor,
    pub(super) posted: bool,
    fields: BTreeMap<String, Secret>,
    /// Checked, or else empty.
    pub(super) next: String,
}

impl<'a> Page<'a> {
    pub(crate) fn new(site: &'a Site, request: PageRequest<'a>, visitor: &'a dyn Visitor) -> Self {
        let pairs = form_urlencoded::parse(request.query.as_bytes())
            .chain(form_urlencoded::parse(request.form.unwrap_or_default()));
        let fields: BTreeMap<_, _> =
            pairs.map(|(name, value)| (name.into_owned(), Secret::new(value))).collect();
        let next = fields
            .get("next")
            .filter(|next| !next.expose().is_empty())
            .and_then(|next| visitor.redirect_target(next.expose()));
        Self {
            name: request.page,
            site,
            visitor,
            posted: request.form.is_some(),
            fields,
            next: next.map(String::from).unwrap_or_default(),
        }
    }

    pub(super) fn manager(&self) -> &UserManager {
        self.visitor.manager()
    }

    pub(super) fn text(&self, name: &str) -> &str {
        self.fields.get(name).map_or("", Secret::expose)
    }

    pub(super) fn parsed<T>(
        &self,
        name: &str,
        parse: fn(&str) -> Result<T, InvalidValue>,
    ) -> Result<T> {
        Ok(parse(self.text(name)).map_err(|fault| fault.at(name))?)
    }

    pub(super) fn email(&self) -> Result<Email> {
        self.parsed("email", Email::parse)
    }

    /// Whether the field for the email address holds something else to sign in with.
    pub(super) fn has_login_name(&self) -> bool {
        let typed = self.text("email");
        self.manager().login_name().is_some()
            && !typed.trim().is_empty()
            && !typed.contains('@')
            && Email::parse(typed).is_err()
    }

    pub(super) fn password(&self, name: &str) -> Password {
        Password::new(self.text(name))
    }

    pub(super) fn code(&self) -> Secret {
        Secret::new(self.text("code"))
    }

    pub(super) fn token(&self, name: &str) -> Result<VerificationToken> {
        VerificationToken::parse(self.text(name)).ok_or(AuraError::InvalidToken)
    }

    pub(super) fn options(&self) -> SignInOptions {
        let mut options = self.visitor.sign_in_options();
        options.remember = self.text("remember") != "no";
        options
    }

    pub(super) fn go_to(&self, page: &str) -> Answer {
        Answer::Redirect(self.site.link(page, &self.next))
    }

    pub(super) fn go_on(&self) -> Answer {
        Answer::Redirect(if self.next.is_empty() {
            self.site.link("account", "")
        } else {
            self.next.clone()
        })
    }

    /// Ends a sign-in, or asks for the second factor that it owes.
    pub(super) fn enter(&self, outcome: Result<SignedIn>) -> Result<Answer> {
        match outcome {
            Err(AuraError::TwoFactorRequired(challenge)) => {
                self.show("two-factor", json!({ "challenge": challenge.expose() }), None)
            }
            outcome => {
                self.visitor.set_session(&outcome?);
                Ok(self.go_on())
            }
        }
    }

    /// Shows a form; after a POST, runs `submit` first and shows the form again only if that fails.
    pub(super) async fn form(
        &self,
        template: &str,
        context: Value,
        submit: impl Future<Output = Result<Answer>>,
    ) -> Result<Answer> {
        match self.posted {
            true => submit.await.or_else(|error| self.show(template, context, Some(error))),
            false => self.show(template, context, None),
        }
    }

    pub(super) fn message(&self, title: &str, text: &str) -> Result<Answer> {
        self.show("message", json!({ "title": title, "text": text }), None)
    }

    /// An error that no form can mend.
    pub(crate) fn dead_end(&self, error: AuraError) -> Result<Answer> {
        self.show("message", json!({ "title": "That did not work" }), Some(error))
    }

    pub(crate) fn show(
        &self,
        template: &str,
        mut context: Value,
        error: Option<AuraError>,
    ) -> Result<Answer> {
        let kept = KEPT
            .iter()
            .filter(|_| self.posted)
            .filter_map(|name| Some((*name, self.fields.get(*name)?.expose())));
        context["form"] = kept.collect();
        context["errors"] = error.iter().flat_map(|error| self.explain(error)).collect();
        context["error"] = json!(error.as_ref().map(AuraError::code));
        context["next"] = json!(with_next(&self.next));
        context["next_url"] = json!(self.next);
        let returning = self.site.link("returned", &self.next);
        context["provider_next"] = json!(with_next(&returning));
        let body = self.site.render(template, self.manager(), context)?;
        Ok(Answer::Content { kind: "text/html; charset=utf-8", body, error })
    }

    /// Each message, with the field that it belongs beside; `page` for none.
    fn explain(&self, error: &AuraError) -> Vec<(String, String)> {
        let sent = |name: &'static str| self.fields.contains_key(name).then_some(name);
        let (field, text) = match error {
            AuraError::Validation(faults) => {
                let place = |field: &str| {
                    if self.fields.contains_key(field) { field } else { "page" }.to_owned()
                };
                return faults
                    .iter()
                    .map(|bad| (place(&bad.field), bad.fault.message.clone()))
                    .collect();
            }
            AuraError::FieldTaken(field) if self.fields.contains_key(field) => {
                (Some(field.as_str()), error.to_string())
            }
            AuraError::WeakPassword(_) => (sent("new_password"), error.to_string()),
            AuraError::InvalidCredentials if sent("email").is_none() => {
                (sent("password"), "That is not your password".into())
            }
            AuraError::InvalidCredentials if self.has_login_name() => {
                (sent("password"), "That name and password do not match".into())
            }
            AuraError::InvalidCredentials => (sent("password"), error.to_string()),
            AuraError::UserAlreadyExists if self.name == "undo-email-change" => {
                let remedy = "Another account has been made with your address since. Sign in to it, \
                              delete it or change its address, and then follow this link again.";
                (None, remedy.into())
            }
            AuraError::UserAlreadyExists => (sent("email"), error.to_string()),
            AuraError::InvalidCode => (sent("code"), error.to_string()),
            AuraError::InvalidToken if sent("email").is_some() => {
                (sent("code"), "The code is wrong or has expired".into())
            }
            AuraError::InvalidToken if self.name == "two-factor" => {
                (None, "This sign-in has expired. Please start again.".into())
            }
            AuraError::ProviderUnavailable(_) => {
                (None, "The provider is not answering. Please try again shortly.".into())
            }
            AuraError::ProviderMisconfigured(_) => (
                None,
                "Signing in this way is not set up correctly. Please use another way.".into(),
            ),
            AuraError::Storage(_) | AuraError::Internal(_) | AuraError::Config(_) => {
                (None, "Something went wrong on our side. Please try again shortly.".into())
            }
            _ => (None, error.to_string()),
        };
        vec![(field.unwrap_or("page").to_owned(), text)]
    }
}
