//! The manager's services for plugins: events, mail, plugin state, and sign-in by username.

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

/// A sign-in identifier other than the email address, such as a username, that users can enter with
/// their password. [`UserManager::login_by_name`] uses it.
///
/// ```
/// use aura_core::{Field, Result, User, async_trait};
/// use aura_manager::{LoginName, UserManager};
///
/// const HANDLE: Field<User, Option<String>> = Field::optional("handle").unique();
///
/// struct Handles;
///
/// #[async_trait]
/// impl LoginName for Handles {
///     fn label(&self) -> &str {
///         "Handle or email"
///     }
///
///     fn canonical(&self, typed: &str) -> String {
///         typed.trim().to_lowercase()
///     }
///
///     async fn find(&self, manager: &UserManager, name: &str) -> Result<Option<User>> {
///         manager.records().find_user(HANDLE, name).await
///     }
/// }
/// ```
#[async_trait]
pub trait LoginName: Send + Sync + 'static {
    /// The label of the form field that accepts this name or an email address.
    fn label(&self) -> &str;

    /// Normalises a typed name, so that every way of typing it gives the same string.
    fn canonical(&self, typed: &str) -> String;

    /// Finds the user who has a name, given in its canonical form. It must make the same queries
    /// whether or not there is one, to prevent account enumeration by timing.
    ///
    /// # Errors
    ///
    /// Return an error only if the lookup fails. For an unknown name, return `Ok(None)`.
    async fn find(&self, manager: &UserManager, name: &str) -> Result<Option<User>>;
}

impl UserManager {
    /// Reports a plugin's event about a user to the hooks and the log.
    ///
    /// ```
    /// # use aura_core::{PluginEvent, User};
    /// # use aura_manager::UserManager;
    /// async fn shared(manager: &UserManager, user: &User) {
    ///     manager.report(PluginEvent::new("note_shared").with("readers", 3), user).await;
    /// }
    /// ```
    pub async fn report(&self, event: PluginEvent, user: &User) {
        self.emit(event.into(), user).await;
    }

    /// Queues a plugin's mail to a user, if there is a mailer.
    ///
    /// Mail to an unverified email address is rate-limited. Keep text that the user wrote out of
    /// such mail: an attacker can sign up with a victim's email address and use it for phishing.
    ///
    /// ```
    /// # use aura_core::{Notice, User};
    /// # use aura_manager::UserManager;
    /// async fn exported(manager: &UserManager, user: &User) {
    ///     let (text, advice) = ("Your notes were exported.", "If this was not you, contact us.");
    ///     let notice = Notice::new("notes_exported", "Notes exported", text, advice);
    ///     manager.notify(user, notice).await;
    /// }
    /// ```
    pub async fn notify(&self, user: &User, notice: Notice) {
        let mut letter = self.letter(MailKind::Plugin, user.email.clone(), Some(user.clone()));
        letter.notice = Some(notice);
        self.send_notice(letter).await;
    }

    /// Like [`report`](Self::report), for an event about an email address that need not belong to a
    /// user, or about no one.
    pub async fn report_about(&self, event: PluginEvent, email: Option<&Email>) {
        self.emit_about(event.into(), None, email).await;
    }

    /// Builds a link that carries a token to the built-in page `ui/<page>`, or to `/<page>` if the
    /// built-in pages are off. `own_path` is a path under `base_url` that overrides either.
    ///
    /// [`mail_link`](Self::mail_link) has an example.
    ///
    /// # Errors
    ///
    /// `AuraError::Config` if `base_url` and the path do not form a valid URL.
    pub fn link_to(
        &self,
        page: &str,
        own_path: Option<&str>,
        token: &VerificationToken,
    ) -> Result<Secret> {
        page_link(self.config(), page, own_path, token)
    }

    /// Queues a plugin's mail with a link, to an email address that need not belong to a user.
    ///
    /// The mail says that the link works once, within `valid_for`; the plugin must enforce that. It
    /// is in this client's language. Each email address gets at most `rate_limit_mails` mails an
    /// hour for each notice name.
    ///
    /// ```
    /// # use aura_core::{Email, Notice, Result, VerificationToken};
    /// # use aura_manager::UserManager;
    /// async fn invite(manager: &UserManager, to: Email, token: &VerificationToken) -> Result<()> {
    ///     let link = manager.link_to("join", Some("/join"), token)?;
    ///     let (text, advice) = ("You are invited to {app}.", "You can ignore this mail.");
    ///     let notice = Notice::new("invited", "You are invited", text, advice).button("Join");
    ///     manager.mail_link(to, notice, link, std::time::Duration::from_secs(3600)).await;
    ///     Ok(())
    /// }
    /// ```
    pub async fn mail_link(&self, to: Email, notice: Notice, link: Secret, valid_for: Duration) {
        let mut letter = self.letter(MailKind::Plugin, to, None);
        (letter.notice, letter.link, letter.valid_for) =
            (Some(notice), Some(link), Some(valid_for));
        self.send_notice(letter).await;
    }

    /// Queues a password reset link with a plugin's own wording, if the user is enabled. It is
    /// rate-limited like [`mail_link`](Self::mail_link).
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

    /// The state of type `T` that a plugin has registered, or `None` if that plugin is not in use.
    pub fn plugin_state<T: 'static>(&self) -> Option<&T> {
        self.shared.plugin_states.iter().find_map(|state| state.downcast_ref())
    }

    /// The [`LoginName`] that a plugin has added, if any.
    #[doc(hidden)]
    pub fn login_name(&self) -> Option<&dyn LoginName> {
        self.shared.login_name.as_deref()
    }

    /// Signs in with a [`LoginName`], such as a username, and a password.
    ///
    /// It calls [`login`](Self::login) with that user's email address, so both share one rate
    /// limit. To prevent account enumeration, an unknown name takes as long and is rate-limited in
    /// the same way.
    ///
    /// ```
    /// # use aura_core::{Password, Result};
    /// # use aura_manager::{SignInOptions, SignedIn, UserManager};
    /// async fn sign_in(
    ///     manager: &UserManager,
    ///     name: &str,
    ///     password: &Password,
    /// ) -> Result<SignedIn> {
    ///     manager.login_by_name(name, password, SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The errors of [`login`](Self::login), or that of [`LoginName::find`].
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
