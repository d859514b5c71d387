//! Sets usernames, and finds users by username.

use std::sync::Arc;

use aura_app::plugin::LoginName;
use aura_app::{
    AuraError, ConfigError, Field, InvalidValue, Notice, PluginEvent, Result, User, UserChanges,
    UserManager, async_trait,
};

use crate::username::{Username, canonical, is_separator, look};

/// The field that holds a user's username, in canonical form. Routes return it with the user.
///
/// ```
/// fn handle(user: &aura_app::User) -> aura_app::Result<String> {
///     Ok(user.get(aura_usernames::USERNAME)?.unwrap_or_else(|| user.name.clone()))
/// }
/// ```
pub const USERNAME: Field<User, Option<String>> = Field::optional("username").unique().public();
/// The username's skeleton (see `look`). Its unique index rejects a name that looks like another
/// user's, which prevents homograph attacks.
pub(crate) const LOOK: Field<User, Option<String>> = Field::optional("username_skeleton").unique();

pub(crate) const WAS_CHANGED: &str = "username_changed";

/// Names that could be mistaken for the app's staff or for one of its pages.
const RESERVED: &str = "abuse account accounts admin administrator admins anonymous api auth billing \
    contact everyone help helpdesk hostmaster info login logout mail moderator new nobody noreply \
    null official operator owner postmaster register root security settings signin signup staff \
    superuser support sysadmin system team undefined username webmaster www";

/// The usernames plugin and its settings. To set usernames from code, use [`UsernameManager`].
///
/// ```
/// use aura_app::{AuraAuth, Config};
/// use aura_usernames::Usernames;
///
/// let builder = AuraAuth::builder(Config::default()).plugin(Usernames::new().reserve(["acme"]));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Usernames {
    reserved: Vec<String>,
}

impl Default for Usernames {
    fn default() -> Self {
        Self { reserved: Vec::new() }.reserve(RESERVED.split_whitespace())
    }
}

impl Usernames {
    /// The default settings, which reserve `admin`, `support` and similar names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reserves more names, so that users cannot choose them. This also covers names that look like
    /// them, or that differ only by dots, hyphens and underscores.
    pub fn reserve(mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.reserved.extend(names.into_iter().map(|name| loose_look(&canonical(name.as_ref()))));
        self
    }
}

/// Sets usernames and finds users by username, from the app's own code.
///
/// ```
/// use aura_app::{Result, User, UserManager};
/// use aura_usernames::{Username, UsernameManager};
///
/// async fn profile_owner(manager: &UserManager, name: &str) -> Result<Option<User>> {
///     UsernameManager::of(manager)?.find(&Username::parse(name)?).await
/// }
/// ```
#[derive(Clone, Debug)]
pub struct UsernameManager {
    manager: UserManager,
    settings: Arc<Usernames>,
}

impl UsernameManager {
    /// Returns a manager that acts as the app itself, with no permission checks.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the [`Usernames`] plugin is not enabled.
    pub fn of(manager: &UserManager) -> Result<Self> {
        let problem = "is not on; add `.plugin(Usernames::new())`";
        let off = || ConfigError::new("the plugin `usernames`", problem);
        let settings = Arc::clone(manager.plugin_state().ok_or_else(off)?);
        Ok(Self { manager: manager.clone(), settings })
    }

    /// Sets a user's username, or removes it if `name` is `None`. Reserved names are allowed here.
    /// If the username changes, the user is notified by email.
    ///
    /// ```
    /// use aura_app::{Result, User, UserManager};
    /// use aura_usernames::{Username, UsernameManager};
    ///
    /// async fn appoint(manager: &UserManager, user: &User) -> Result<User> {
    ///     UsernameManager::of(manager)?.set(user, Some(&Username::parse("support")?)).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// [`AuraError::FieldTaken`] if another user has this username or one that looks like it, and
    /// [`AuraError::UserNotFound`] if the user has been deleted.
    pub async fn set(&self, user: &User, name: Option<&Username>) -> Result<User> {
        let (id, old, new) = (user.id, user.get(USERNAME)?, name.map(Username::to_string));
        let changes = UserChanges::default().with(LOOK, new.as_deref().map(look));
        let changes = changes.with(USERNAME, new.clone());
        self.manager
            .run_uncancellable(|manager| async move {
                let user = manager.update_user(id, changes).await.map_err(|error| match error {
                    AuraError::FieldTaken(_) => AuraError::FieldTaken("username".into()),
                    error => error,
                })?;
                if old != new {
                    manager.notify(&user, notice(new.as_deref(), &user)).await;
                    let event = PluginEvent::new(WAS_CHANGED).with("previous", old);
                    manager.report(event.with("username", new), &user).await;
                }
                Ok(user)
            })
            .await
    }

    /// Finds the user who has this username.
    ///
    /// # Errors
    ///
    /// [`AuraError::Storage`] if the database fails.
    pub async fn find(&self, name: &Username) -> Result<Option<User>> {
        self.manager.records().find_user(USERNAME, name.as_str()).await
    }

    /// Sets a username that the user chose. A reserved name is refused unless it is already theirs.
    pub(crate) async fn choose(&self, user: &User, typed: &str) -> Result<User> {
        let name = Username::parse(typed).map_err(|fault| fault.at("username"))?;
        let is_theirs = user.get(USERNAME)?.as_deref() == Some(name.as_str());
        if !is_theirs && self.settings.reserved.contains(&loose_look(name.as_str())) {
            return Err(InvalidValue::new("reserved", "This username is reserved")
                .at("username")
                .into());
        }
        self.set(user, Some(&name)).await
    }
}

/// A looser skeleton for comparing with reserved names, so that `ad.min` and `adm1n` match `admin`.
fn loose_look(canonical: &str) -> String {
    look(&canonical.replace(is_separator, "")).replace('i', "l")
}

/// The new username is mailed only to a verified email address. An unverified one may belong to
/// someone else, and the name could carry spam or phishing text.
fn notice(name: Option<&str>, user: &User) -> Notice {
    let text = match name {
        Some(_) if user.email_verified => "The username of your account is now {name}.",
        Some(_) => "The username of your account was changed.",
        None => "The username of your account was removed.",
    };
    let advice = "If this was not you, reset your password now. You can always sign in with your \
                  email address.";
    Notice::new(WAS_CHANGED, "Your username was changed", text, advice)
        .with("name", name.filter(|_| user.email_verified))
}

/// Lets users sign in with a username instead of an email address.
pub(crate) struct ByUsername;

#[async_trait]
impl LoginName for ByUsername {
    fn label(&self) -> &str {
        "Email or username"
    }

    fn canonical(&self, typed: &str) -> String {
        canonical(typed)
    }

    async fn find(&self, manager: &UserManager, name: &str) -> Result<Option<User>> {
        manager.records().find_user(USERNAME, name).await
    }
}
