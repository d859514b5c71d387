//! The pages that request a mail, and those that its link opens. Opening a link does not use up its
//! single-use token, so a mail scanner cannot either. Only the button on the page does.

use std::time::Duration;

use aura_core::{AuraError, Email, Result};
use aura_manager::Stash;
use serde_json::{Value, json};

use super::Page;
use crate::Answer;

/// How long `next` is remembered for a browser that requested a link.
const NEXT_KEPT_FOR: Duration = Duration::from_secs(3600);

impl Page<'_> {
    pub(super) async fn forgot_password(&self) -> Result<Answer> {
        let text =
            "Enter your email address, and we will mail you a link to choose a new password.";
        let context = json!({ "title": "Reset your password", "text": text });
        self.ask(context, |email| async move { self.manager().send_password_reset(&email).await })
            .await
    }

    pub(super) async fn reset_password(&self) -> Result<Answer> {
        let token = self.token("token")?;
        let owner = self.manager().link_address(&token, true, self.posted).await?;
        let context = json!({ "title": "Choose a new password", "button": "Set password", "password": true, "owner": owner });
        self.follow(context, async {
            self.manager().reset_password(&token, &self.password("new_password")).await?;
            let text = "You have been signed out everywhere. Sign in with your new password.";
            self.finished("Your password is set", text)
        })
        .await
    }

    pub(super) async fn verify_email(&self) -> Result<Answer> {
        let (manager, current) = (self.manager(), self.visitor.current().await?);
        let title = "Confirm your email address";
        if self.text("token").is_empty() {
            let email = current.as_ref().map_or("", |current| current.user.email.as_str());
            let send = |email| async move { manager.send_email_verification(&email).await };
            return self.ask(json!({ "title": title, "email": email }), send).await;
        }
        let token = self.token("token")?;
        let owner = &manager.link_address(&token, false, self.posted).await?;
        self.follow(json!({ "title": title, "button": "Confirm address", "owner": owner }), async {
            let manager = current.map_or(manager.clone(), |current| manager.for_session(&current));
            let has_way_in = async || match manager.find_user(owner).await? {
                Some(user) => Result::<_>::Ok(!manager.list_accounts(user.id).await?.is_empty()),
                None => Ok(false),
            };
            let had_way_in = has_way_in().await?;
            manager.verify_email(&token).await?;
            let text = match manager.has_passwords() && had_way_in && !has_way_in().await? {
                true => "You have no password. If we had to remove one, a link to choose another is in your inbox.",
                false => "Thank you. You can go on to your account.",
            };
            self.finished("Your address is confirmed", text)
        })
        .await
    }

    pub(super) async fn undo_email_change(&self) -> Result<Answer> {
        let text = "This restores your earlier email address and signs everyone out. It removes your \
                    password, and any way to sign in that was added with the change or after it.";
        let done = ["Your email address is restored", "Check your inbox for the next step."];
        self.prove_mailbox(["Take your account back", text, "Undo the change"], done).await
    }

    pub(super) async fn unlock(&self) -> Result<Answer> {
        let text = "After many wrong attempts, sign-in to your account is slowed down.";
        let done = ["You can try again", "Sign in from this device."];
        self.prove_mailbox(["Try signing in again", text, "Let me try again"], done).await
    }

    async fn prove_mailbox(
        &self,
        [title, text, button]: [&str; 3],
        done: [&str; 2],
    ) -> Result<Answer> {
        let token = self.token("token")?;
        let owner = self.manager().link_address(&token, false, self.posted).await?;
        self.follow(
            json!({ "title": title, "text": text, "button": button, "owner": owner }),
            async {
                self.manager().verify_email(&token).await?;
                self.finished(done[0], done[1])
            },
        )
        .await
    }

    pub(super) async fn magic_link(&self) -> Result<Answer> {
        if self.text("token").is_empty() {
            let send = |email| async move { self.manager().send_magic_link(&email).await };
            return self.ask(json!({ "title": "Sign in with a link" }), send).await;
        }
        let token = self.token("token")?;
        // The page shows the email address, so that an attacker cannot use their own link to sign a
        // victim in to the attacker's account unnoticed (login CSRF).
        let email = self.manager().magic_link_address(&token).await?;
        self.follow(
            json!({ "title": "Finish signing in", "button": "Sign in", "email": email }),
            async {
                self.enter(self.manager().verify_magic_link(&token, self.options()).await).await
            },
        )
        .await
    }

    pub(super) async fn email_code(&self) -> Result<Answer> {
        let manager = self.manager();
        if self.text("action") == "enter" {
            let enter = async {
                let (email, code) = (self.email()?, self.code());
                self.enter(manager.verify_email_code(&email, &code, self.options()).await).await
            };
            return self.form("enter-code", json!({}), enter).await;
        }
        let context = json!({ "title": "Sign in with a code", "button": "Send code" });
        self.form("ask-email", context, async {
            manager.send_email_code(&self.email()?).await?;
            self.show("enter-code", json!({}), None)
        })
        .await
    }

    /// The page for an invalid or expired link, which offers to send a new one.
    pub(super) fn dead_link(&self) -> Result<Answer> {
        let (label, page) = match self.name {
            "reset-password" => ("Send a new link", "forgot-password"),
            "magic-link" => ("Send a new link", "magic-link"),
            "verify-email" if !self.visitor.known().is_some_and(|it| it.user.email_verified) => {
                ("Send a new link", "verify-email")
            }
            _ => ("Continue", "sign-in"),
        };
        let text = "A link works only once, and a newer one replaces it. If you have already used it, \
                    there is nothing more to do.";
        let context = json!({ "title": "This link no longer works", "text": text, "step": self.step(label, page) });
        self.show("message", context, Some(AuraError::InvalidToken))
    }

    /// Shows "Check your inbox" after a link was sent. `again` is the page that sends another.
    pub(super) async fn check_inbox(&self, text: &str, again: &str) -> Result<Answer> {
        match self.kept_next() {
            Some(kept) if self.next.is_empty() => drop(kept.take::<String>().await?),
            Some(kept) if self.manager().count_stored_form().await? => {
                kept.put(&self.next, NEXT_KEPT_FOR).await?;
            }
            _ => {}
        }
        let (email, step) = (self.text("email"), self.step("Send link again", again));
        let context = json!({ "icon": "mail", "title": "Check your inbox", "text": text, "email": email, "step": step });
        self.show("message", context, None)
    }

    /// A mailed link has no `next` parameter. If it is opened in the browser that requested it,
    /// this restores the `next` of that request.
    pub(super) async fn recall_next(&mut self) -> Result<()> {
        let is_link = !self.posted && self.next.is_empty() && !self.text("token").is_empty();
        if let Some(kept) = self.kept_next().filter(|_| is_link) {
            self.next = kept.get().await?.unwrap_or_default();
        }
        Ok(())
    }

    fn kept_next(&self) -> Option<Stash<'_>> {
        let link = match self.name {
            "forgot-password" => "reset-password",
            "sign-up" => "verify-email",
            page => page,
        };
        Some(self.manager().stash(&["next", link, self.visitor.browser()?.expose()]))
    }

    async fn ask<F: Future<Output = Result<()>>>(
        &self,
        mut context: Value,
        send: impl FnOnce(Email) -> F,
    ) -> Result<Answer> {
        context["button"] = json!("Send link");
        self.form("ask-email", context, async {
            send(self.email()?).await?;
            let text = "If there is a link to send to that address, it is on its way.";
            self.check_inbox(text, self.name).await
        })
        .await
    }

    fn follow(
        &self,
        mut context: Value,
        submit: impl Future<Output = Result<Answer>>,
    ) -> impl Future<Output = Result<Answer>> {
        context["token"] = json!(self.text("token"));
        let submit = Box::pin(submit);
        let submit = async {
            match submit.await {
                Err(AuraError::InvalidToken) => self.dead_link(),
                outcome => outcome,
            }
        };
        self.form("follow-link", context, submit)
    }

    fn finished(&self, title: &str, text: &str) -> Result<Answer> {
        self.show("message", json!({ "icon": "done", "title": title, "text": text }), None)
    }
}
