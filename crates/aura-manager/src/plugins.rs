//! What else a plugin asks of the manager: events, mail, its state, and sign-in by another name.

use std::time::Duration;

use aura_core::{
    Email, MailKind, Notice, Password, PluginEvent, Result, Secret, TokenDigest, User,
    VerificationToken, async_trait,
};
use tracing::instrument;

use crate::hooks::{NOBODY, contained};
use crate::mail::page_link;
use crate::purpose::Purpose;
use crate::{SignInOptions, SignedIn, UserManager};

/// Something other than an email address that users can type beside their password.
#[async_trait]
pub trait LoginName: Send + Sync + 'static {
    /// The label of a field that takes this or an email address.
    fn label(&self) -> &str;

    /// The one form of all the ways to type a name.
    fn canonical(&self, typed: &str) -> String;

    /// Finds who has a name, given in that form. It must make the same queries whether or not
    /// anyone does, so that its time does not tell (user enumeration).
    async fn find(&self, manager: &UserManager, name: &str) -> Result<Option<User>>;
}

impl UserManager {
    /// Reports a plugin's event about a user to the hooks and the log.
    pub async fn report(&self, event: PluginEvent, user: &User) {
        self.emit(event.into(), user).await;
    }

    /// Queues a plugin's mail to a user, if there is a mailer. Mail to an email address that is not
    /// verified is rate-limited. Anyone can sign up with a stranger's address, so keep a user's own
    /// words out of such mail.
    pub async fn notify(&self, user: &User, notice: Notice) {
        let mut letter = self.letter(MailKind::Plugin, user.email.clone(), Some(user.clone()));
        letter.notice = Some(notice);
        self.send_notice(letter).await;
    }

    /// Reports a plugin's event about an email address that need not be a user's, or about nobody.
    pub async fn report_about(&self, event: PluginEvent, email: Option<&Email>) {
        self.emit_about(event.into(), None, email).await;
    }

    /// The link that carries a token to the ready-made page `ui/<page>`, or to `/<page>` of an app
    /// without those. `own_path` is a path under `base_url` that replaces either.
    ///
    /// # Errors
    ///
    /// `Config`, when the settings make no URL.
    pub fn link_to(
        &self,
        page: &str,
        own_path: Option<&str>,
        token: &VerificationToken,
    ) -> Result<Secret> {
        page_link(self.config(), page, own_path, token)
    }

    /// Queues a plugin's mail with a link, which works once within `valid_for`, to an email address that
    /// need not be a user's. It is in this client's language, and each address gets `rate_limit_mails`
    /// of one name in an hour.
    pub async fn mail_link(&self, to: Email, notice: Notice, link: Secret, valid_for: Duration) {
        let mut letter = self.letter(MailKind::Plugin, to, None);
        (letter.notice, letter.link, letter.valid_for) =
            (Some(notice), Some(link), Some(valid_for));
        self.send_notice(letter).await;
    }

    /// Queues the link of a password reset in a plugin's own words, if the user is enabled. It is
    /// rate-limited as [`mail_link`](Self::mail_link) is.
    pub async fn mail_password_link(&self, user: &User, notice: Notice) {
        let (kind, topic, to) = (MailKind::Plugin, notice.name, user.email.clone());
        let letter = self.clone().link_for_owner(kind, Purpose::ResetPassword, to.clone(), None);
        let reworded = async move {
            let mut letter = letter.await?;
            letter.iter_mut().for_each(|letter| letter.notice = Some(notice.clone()));
            Ok(letter)
        };
        self.post_counted(kind, topic, to, reworded).await;
    }

    /// The state of this type that a plugin has declared, if that plugin is on.
    pub fn plugin_state<T: 'static>(&self) -> Option<&T> {
        self.shared.plugin_states.iter().find_map(|state| state.downcast_ref())
    }

    /// The [`LoginName`] that a plugin has added, if any.
    #[doc(hidden)]
    pub fn login_name(&self) -> Option<&dyn LoginName> {
        self.shared.login_name.as_deref()
    }

    /// Signs in with a [`LoginName`] and a password. It is [`login`](Self::login) with that user's
    /// email address, so both share one count of guesses. A name that nobody has takes as long, and
    /// is limited alike.
    ///
    /// # Errors
    ///
    /// Those of `login`.
    #[instrument(skip_all)]
    pub async fn login_by_name(
        &self,
        typed: &str,
        password: &Password,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        let find = async {
            let Some(names) = self.login_name() else { return Ok((typed.to_owned(), None)) };
            let name = names.canonical(typed);
            let user = names.find(self, &name).await?;
            Ok((name, user))
        };
        let (name, user) = contained("a `LoginName`", find).await?;
        let key = TokenDigest::keyed(&self.shared.secret, &["login_name", &name]).to_hex();
        let placeholder = Email::from_stored(format!("{key}@{NOBODY}"));
        self.login(&user.map_or(placeholder, |user| user.email), password, options).await
    }
}
