//! One request for a page: its fields, and helpers that build the response.

use std::collections::BTreeMap;

use aura_core::{
    AuraError, Email, InvalidValue, Password, Result, Secret, VerificationToken, direction,
};
use aura_manager::{SignInOptions, UserManager};
use serde_json::{Value, json};
use url::form_urlencoded;

use crate::request::with_next;
use crate::{Answer, PageRequest, Site, Visitor};

pub(crate) struct Page<'a> {
    pub(super) name: &'a str,
    pub(super) site: &'a Site,
    pub(super) visitor: &'a dyn Visitor,
    pub(super) posted: bool,
    pub(super) fields: BTreeMap<String, Secret>,
    /// The submitted form with which to prefill the page.
    typed: Option<&'a [u8]>,
    /// Whether a user who is signed in wants to sign in once more.
    pub(super) again: bool,
    /// Where to go afterwards, validated against open redirects. Empty if it is missing or invalid.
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
            typed: request.form.or(request.unsaved),
            again: request.page == "reauthenticate"
                || fields.get("again").is_some_and(|again| again.expose() == "true"),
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
        if self.text("email").trim().is_empty() {
            return Err(InvalidValue::new("missing", "Field required").at("email").into());
        }
        self.parsed("email", Email::parse)
    }

    /// Whether the email field holds a login name, such as a username, instead of an email address.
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
        Answer::Redirect(self.onward())
    }

    pub(super) fn onward(&self) -> String {
        if self.next.is_empty() { self.site.link("account", "") } else { self.next.clone() }
    }

    /// Whether `next` is one of our pages whose name starts with `page`.
    pub(super) fn leads_to(&self, page: &str) -> bool {
        let page = self.visitor.redirect_target(&self.site.link(page, ""));
        page.is_some_and(|page| self.next.starts_with(page.as_str()))
    }

    /// The `action` of the stored form that will be submitted after this sign-in, if there is one.
    pub(super) fn finishing(&self) -> Option<&str> {
        let (_, action) = self.next.split_once("&finish=").filter(|_| self.leads_to("resume"))?;
        Some(action)
    }

    /// Shows a form; after a POST, runs `submit` first and shows the form again only if that fails.
    pub(super) fn form(
        &self,
        template: &str,
        context: Value,
        submit: impl Future<Output = Result<Answer>>,
    ) -> impl Future<Output = Result<Answer>> {
        let submit = Box::pin(submit);
        async move {
            match self.posted {
                true => submit.await.or_else(|error| self.show(template, context, Some(error))),
                false => self.show(template, context, None),
            }
        }
    }

    /// The label and URL of the button on a message page.
    pub(super) fn step(&self, label: &str, page: &str) -> Value {
        json!({ "label": label, "url": self.site.link(page, &self.next) })
    }

    /// Shows the page for an error that the user cannot fix in a form.
    pub(crate) fn dead_end(&self, error: AuraError) -> Result<Answer> {
        if matches!(error, AuraError::InvalidToken) {
            return self.dead_link();
        }
        self.show("message", json!({ "title": "That did not work" }), Some(error))
    }

    pub(super) fn language(&self) -> &str {
        let user = self.visitor.known().map(|current| &current.user);
        self.site.words.translator.choose(user, self.manager().client().languages())
    }

    pub(crate) fn show(
        &self,
        template: &str,
        mut context: Value,
        error: Option<AuraError>,
    ) -> Result<Answer> {
        let mut lists = BTreeMap::<_, Vec<_>>::new();
        for (name, value) in form_urlencoded::parse(self.typed.unwrap_or_default())
            .filter(|(name, _)| !is_secret(name))
        {
            lists.entry(name).or_default().push(value);
        }
        context["form"] =
            lists.iter().map(|(name, all)| (name.clone(), json!(all.last()))).collect();
        context["form_lists"] = json!(lists);
        context["errors"] = error.iter().flat_map(|error| self.explain(error)).collect();
        if !self.posted && self.typed.is_some() {
            let unsaved =
                "You were signed out, so nothing was changed. Please check this and send it again.";
            context["errors"]["page"] = json!(unsaved);
        }
        context["error"] = json!(error.as_ref().map(AuraError::code));
        context["next"] = json!(match (with_next(&self.next), self.again) {
            (next, false) => next,
            (next, true) if next.is_empty() => "?again=true".into(),
            (next, true) => next + "&again=true",
        });
        context["finishing"] = json!(self.finishing());
        context["next_url"] = json!(self.next);
        context["provider_next"] = json!(with_next(&self.site.link("returned", &self.next)));
        context["language"] = json!(self.language());
        context["direction"] = json!(direction(self.language()));
        let impersonated = self.visitor.known().filter(|it| it.session.impersonated_by().is_some());
        context["impersonation"] = json!(
            impersonated
                .map(|it| json!({ "email": it.user.email, "ends_at": it.session.expires_at }))
        );
        let body = self.site.render(template, self.manager(), context)?;
        Ok(Answer::Page { body, error, may_leave: !self.next.is_empty() })
    }
}

/// Whether a field of this name holds a secret, and so is never used to prefill a form.
pub fn is_secret(field: &str) -> bool {
    ["password", "secret", "token", "challenge", "code"].iter().any(|word| field.ends_with(word))
}
