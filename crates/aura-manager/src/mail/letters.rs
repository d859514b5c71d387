//! Builds the `Letter` for each mail: its recipient, language and link.

use aura_core::{
    Config, ConfigError, Email, EventKind, Letter, MailKind, Result, Secret, User,
    VerificationToken,
};
use url::Url;

use crate::UserManager;
use crate::purpose::Purpose;

impl UserManager {
    /// Its language is left empty, for the outbox to look up outside the request.
    pub(crate) fn letter(&self, kind: MailKind, to: Email, user: Option<User>) -> Letter {
        let mut letter = Letter::new(kind, self.config().app_name.clone(), to);
        (letter.user, letter.language) = (user, String::new());
        letter
    }

    /// Mail to a user is in their stored language, not the client's, since the client may be an
    /// attacker or an admin. For a recipient with no account, the client's language is all that is
    /// known.
    pub(crate) async fn readers_language(&self, user: Option<&User>) -> String {
        let Some(translator) = self.translator() else { return "en".into() };
        let wanted = match user {
            Some(user) => self.languages_of(user.id).await,
            None => self.client.languages().map(str::to_owned),
        };
        translator.choose(user, wanted.as_deref()).to_owned()
    }

    pub(crate) async fn link_letter(
        &self,
        kind: MailKind,
        purpose: Purpose,
        to: Email,
        user: Option<User>,
    ) -> Result<Option<Letter>> {
        let token = self.issue_link(purpose, &to, user.as_ref()).await?;
        self.with_link(self.letter(kind, to, user), purpose, &token).map(Some)
    }

    pub(crate) fn with_link(
        &self,
        mut letter: Letter,
        purpose: Purpose,
        token: &VerificationToken,
    ) -> Result<Letter> {
        letter.link = Some(link(self.config(), purpose, token)?);
        letter.valid_for = purpose.lifetime(self.config()).to_std().ok();
        Ok(letter)
    }

    /// A letter with a link for the enabled user who has this email address, sent to the stored
    /// form of it. `event` is the event that caused the mail.
    pub(crate) async fn link_for_owner(
        self,
        kind: MailKind,
        purpose: Purpose,
        email: Email,
        event: Option<EventKind>,
    ) -> Result<Option<Letter>> {
        let Some(user) = self.find_user(&email).await?.filter(|user| !user.disabled) else {
            return Ok(None);
        };
        let mut letter = self.link_letter(kind, purpose, user.email.clone(), Some(user)).await?;
        if let Some(letter) = &mut letter {
            letter.event = event;
        }
        Ok(letter)
    }
}

fn link(config: &Config, purpose: Purpose, token: &VerificationToken) -> Result<Secret> {
    let (own, page) = match purpose {
        Purpose::ResetPassword => (&config.reset_password_path, "reset-password"),
        Purpose::MagicLink => (&config.magic_link_path, "magic-link"),
        Purpose::UndoEmailChange if config.pages || config.undo_email_change_path.is_some() => {
            (&config.undo_email_change_path, "undo-email-change")
        }
        Purpose::Unlock if config.pages => (&None, "unlock"),
        // The app's email verification page also handles undo and unlock links.
        _ => (&config.verify_email_path, "verify-email"),
    };
    page_link(config, page, own.as_deref(), token)
}

/// Builds a link from the settings alone, so that no request can change where it leads (Host header
/// injection).
pub(crate) fn page_link(
    config: &Config,
    page: &str,
    own_path: Option<&str>,
    token: &VerificationToken,
) -> Result<Secret> {
    let path = own_path.map(String::from).unwrap_or_else(|| match config.pages {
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
