//! Gathers the facts of each mail.

use aura_core::{
    Config, ConfigError, Email, EventKind, Letter, MailKind, Result, Secret, User,
    VerificationToken,
};
use url::Url;

use crate::UserManager;
use crate::verification::Purpose;

impl UserManager {
    pub(crate) fn letter(&self, kind: MailKind, to: Email, user: Option<User>) -> Letter {
        let mut letter = Letter::new(kind, self.config().app_name.clone(), to);
        letter.user = user;
        letter
    }

    pub(crate) async fn link_letter(
        &self,
        kind: MailKind,
        purpose: Purpose,
        to: Email,
        user: Option<User>,
    ) -> Result<Option<Letter>> {
        let token = self.issue_link(purpose, &to, user.as_ref()).await?;
        let mut letter = self.letter(kind, to, user);
        letter.link = Some(link(self.config(), purpose, &token)?);
        letter.valid_for = purpose.lifetime(self.config()).to_std().ok();
        Ok(Some(letter))
    }

    /// A link for the enabled user who has this address, sent to the address as it is stored.
    pub(crate) async fn link_for_owner(
        self,
        kind: MailKind,
        purpose: Purpose,
        email: Email,
    ) -> Result<Option<Letter>> {
        match self.find_user(&email).await?.filter(|user| !user.disabled) {
            Some(user) => self.link_letter(kind, purpose, user.email.clone(), Some(user)).await,
            None => Ok(None),
        }
    }

    pub(crate) async fn notify_owner(&self, event: &EventKind, user: &User) {
        let (kind, to) = match event {
            EventKind::PasswordChanged | EventKind::PasswordReset => {
                (MailKind::PasswordChanged, &user.email)
            }
            EventKind::EmailChanged { previous, .. } => (MailKind::EmailChanged, previous),
            EventKind::AccountLinked { .. }
            | EventKind::AccountUnlinked { .. }
            | EventKind::RecoveryCodesIssued => (MailKind::SignInMethodsChanged, &user.email),
            _ => return,
        };
        let letter = self.letter(kind, to.clone(), Some(user.clone()));
        self.post_or_report(kind, to.clone(), async { Ok(Some(letter)) }).await;
    }
}

/// Built from settings alone: nothing in a request can steer where a link leads.
fn link(config: &Config, purpose: Purpose, token: &VerificationToken) -> Result<Secret> {
    let (own, page) = match purpose {
        Purpose::ResetPassword => (&config.reset_password_path, "reset-password"),
        Purpose::MagicLink => (&config.magic_link_path, "magic-link"),
        _ => (&config.verify_email_path, "verify-email"),
    };
    let path = own.clone().unwrap_or_else(|| match config.pages {
        true => format!("{}/ui/{page}", config.route_prefix.trim_end_matches('/')),
        false => format!("/{page}"),
    });
    let base = config.base_url.as_deref().unwrap_or_default().trim_end_matches('/');
    let page = Url::parse(&format!("{base}{path}"))
        .map_err(|error| ConfigError::setting("base_url", format!("makes no link: {error}")))?;
    // After a `#` the token is for the page's script, and never reaches a server's log.
    let separator = match page.fragment().or(page.query()) {
        _ if page.as_str().ends_with(['#', '?']) => "",
        Some(rest) if page.fragment().is_none() || rest.contains('?') => "&",
        _ => "?",
    };
    Ok(Secret::new(format!("{page}{separator}token={}", token.expose())))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_token_joins_whatever_the_path_ends_with() {
        let token = VerificationToken::generate().unwrap();
        for (path, expected) in [
            ("/go", "/go?"),
            ("/go?lang=en", "/go?lang=en&"),
            ("/go#", "/go#"),
            ("/#/go", "/#/go?"),
            ("/#/go?a=1", "/#/go?a=1&"),
            ("//x.test", "//x.test?"),
        ] {
            let config = Config::default().base_url("https://app.test/shop/").magic_link_path(path);
            let link = link(&config, Purpose::MagicLink, &token).unwrap();
            assert_eq!(
                link.expose(),
                format!("https://app.test/shop{expected}token={}", token.expose())
            );
        }
    }
}
