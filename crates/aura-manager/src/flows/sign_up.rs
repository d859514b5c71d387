use aura_core::records::Batch;
use aura_core::{
    Account, AuraError, Email, EventKind, Extras, Field, FieldType, ImageUrl, MailKind, Name,
    Password, PasswordHash, Result, SignUpAttempt, Table, User, UserId,
};
use tracing::instrument;

use crate::acting::Writer;
use crate::hooks::contained;
use crate::purpose::Purpose;
use crate::{SignInOptions, SignedIn, UserManager};

const BY_APP: &str = "app";

/// A user to create, for [`UserManager::register`] or [`UserManager::create_user`].
///
/// ```
/// use aura_core::{Email, Name};
/// use aura_manager::NewUser;
///
/// let new = NewUser::new(Name::parse("Ada")?, Email::parse("ada@example.com")?);
/// assert!(!new.email_verified);
/// assert!(new.verified().email_verified);
/// # Ok::<(), aura_core::InvalidValue>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewUser {
    /// Their display name.
    pub name: Name,
    /// Their email address.
    pub email: Email,
    /// Their picture.
    pub image: Option<ImageUrl>,
    /// Whether the app has already verified the email address.
    pub email_verified: bool,
    /// Extra fields to set. The rest take their defaults.
    pub extra: Extras,
    /// Their id, for a caller that needs to know it beforehand. If `None`, one is generated.
    pub id: Option<UserId>,
}

impl NewUser {
    /// An unverified user with default extra fields.
    pub fn new(name: Name, email: Email) -> Self {
        Self { name, email, image: None, email_verified: false, extra: Extras::default(), id: None }
    }

    /// Marks the email address as verified.
    #[must_use]
    pub fn verified(self) -> Self {
        Self { email_verified: true, ..self }
    }

    /// Sets an extra field.
    #[must_use]
    pub fn with<T: FieldType>(mut self, field: Field<User, T>, value: impl Into<T>) -> Self {
        self.extra.set(field, value);
        self
    }
}

impl UserManager {
    /// Signs a user up with a password, and signs them in. If there is a mailer, they are sent an
    /// email verification link.
    ///
    /// With `require_verified_email`, nobody is signed in unless `new` is already verified. The
    /// result is then `None` whether or not the email address was taken, which prevents account
    /// enumeration, and its owner is told by mail.
    ///
    /// ```
    /// # use aura_core::{Email, Name, Password, Result};
    /// # use aura_manager::{NewUser, SignInOptions, UserManager};
    /// async fn sign_up(manager: &UserManager, email: Email, password: &Password) -> Result<()> {
    ///     let new = NewUser::new(Name::parse("Ada")?, email);
    ///     match manager.register(new, password, SignInOptions::default()).await? {
    ///         Some(signed_in) => println!("Welcome, {}", signed_in.user.name),
    ///         None => println!("Check your inbox"),
    ///     }
    ///     Ok(())
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserAlreadyExists`] if the email address is taken, except as described above.
    /// - [`AuraError::WeakPassword`] if the password does not meet the policy.
    /// - [`AuraError::Validation`] or [`AuraError::FieldTaken`] if an extra field is invalid or a
    ///   duplicate.
    /// - [`AuraError::RateLimited`] after too many sign-ups from this IP address.
    /// - [`AuraError::Overloaded`] if the hashing queue is full, or a required breach check is
    ///   unavailable.
    /// - [`AuraError::Config`] if passwords are off.
    /// - The error of a `before_sign_up` hook.
    /// - The errors of [`open_session`](Self::open_session). The user has been created by then.
    #[instrument(skip_all)]
    pub async fn register(
        &self,
        new: NewUser,
        password: &Password,
        options: SignInOptions,
    ) -> Result<Option<SignedIn>> {
        let email = self.stored_form(&new.email).await?;
        let counted = self.count_sign_up(&email).await?;
        let discreet = self.config().require_verified_email && !new.email_verified;
        let stored = self.store_sign_up(NewUser { email: email.clone(), ..new }, password).await;
        match stored {
            Ok(SignUp::Stored(_)) if discreet => Ok(None),
            Ok(SignUp::Stored(user)) => {
                self.open_session(*user, "password", options).await.map(Some)
            }
            Ok(_) if !discreet => Err(AuraError::UserAlreadyExists),
            Ok(SignUp::Repeated) => {
                let letter = self.clone().verification_letter(email.clone());
                self.post_or_report(MailKind::VerifyEmail, email, letter).await;
                Ok(None)
            }
            // Send a password reset link. With a verification link, the owner could activate an
            // account whose password an attacker chose (account pre-hijacking).
            Ok(SignUp::Taken) => {
                let (kind, purpose) = (MailKind::AlreadyRegistered, Purpose::ResetPassword);
                let letter = self.clone().link_for_owner(kind, purpose, email.clone(), None);
                self.post_or_report(kind, email, letter).await;
                Ok(None)
            }
            Err(
                error @ (AuraError::WeakPassword(_)
                | AuraError::Overloaded
                | AuraError::RateLimited(_)),
            ) => self.give_back(&counted).await.and(Err(error)),
            Err(error) => Err(error),
        }
    }

    /// Runs the hooks and exactly one hash whether or not the email address is taken, to prevent
    /// account enumeration. If an unverified user has it, that hash is the comparison with their
    /// password.
    async fn store_sign_up(&self, new: NewUser, password: &Password) -> Result<SignUp> {
        let email = &new.email.clone();
        if self.config().breach_check {
            self.count_beginning().await?;
        }
        let password = self.accept_password(password, email).await?;
        let unverified =
            async || Ok::<_, AuraError>(self.find_user(email).await?.filter(|u| !u.email_verified));
        let hash = match unverified().await? {
            Some(_) => None,
            None => Some(self.hash_accepted(password.clone(), email).await?),
        };
        let is_hashed = hash.is_some();
        match self
            .store_user(new, with_password(hash), "password", Greeting::VerificationLink)
            .await
        {
            Ok(user) if is_hashed => Ok(SignUp::Stored(Box::new(user))),
            // The unverified user no longer has this email address, so the new user was stored
            // without a password.
            Ok(user) => {
                let hash = self.hash_accepted(password, email).await?;
                let mut account = self.new_account(&user, Account::CREDENTIAL, user.id.to_string());
                account.password = Some(hash);
                self.store_account(&account, user.credential_version).await?;
                Ok(SignUp::Stored(Box::new(user)))
            }
            Err(AuraError::UserAlreadyExists) => {
                let Some(earlier) = unverified().await? else {
                    return Ok(SignUp::Taken);
                };
                let _permit = self.hash_permit(email).await?;
                let same = self.passwords()?.is_same(&earlier, password, self.context()).await?;
                self.note_further_sign_up(email, same).await?;
                Ok(if same { SignUp::Repeated } else { SignUp::Taken })
            }
            // A hook refused before the password comparison ran, so hash now to take the same time.
            Err(error) if !is_hashed => self.hash_accepted(password, email).await.and(Err(error)),
            Err(error) => Err(error),
        }
    }

    /// Signs up and signs in someone whom a plugin has authenticated in its own way. `method` names
    /// that way. They get no password and no mail.
    ///
    /// ```
    /// # use aura_core::{Email, Name, Result};
    /// # use aura_manager::{NewUser, SignInOptions, SignedIn, UserManager};
    /// async fn join(manager: &UserManager, name: Name, invited: Email) -> Result<SignedIn> {
    ///     let new = NewUser::new(name, invited).verified();
    ///     manager.register_by("invitation", new, SignInOptions::default()).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserAlreadyExists`] if the email address is taken.
    /// - [`AuraError::Validation`] or [`AuraError::FieldTaken`] if an extra field is invalid or a
    ///   duplicate.
    /// - [`AuraError::RateLimited`] after too many sign-ups from this IP address.
    /// - The error of a `before_sign_up` hook.
    /// - The errors of [`open_session`](Self::open_session). The user has been created by then.
    #[instrument(skip_all)]
    pub async fn register_by(
        &self,
        method: &str,
        new: NewUser,
        options: SignInOptions,
    ) -> Result<SignedIn> {
        self.count_sign_up(&new.email).await?;
        let user = self.store_user(new, with_password(None), method, Greeting::None).await?;
        self.open_session(user, method, options).await
    }

    /// Creates a user on the app's own authority, with no sign-up rate limit, no mail and no
    /// session. A user who is created without a password can get one by a password reset.
    ///
    /// ```
    /// # use aura_core::{Email, Name, Result};
    /// # use aura_manager::{NewUser, UserManager};
    /// async fn add_colleague(manager: &UserManager) -> Result<()> {
    ///     let new = NewUser::new(Name::parse("Bob")?, Email::parse("bob@example.com")?);
    ///     let user = manager.create_user(new, None).await?;
    ///     manager.send_password_reset(&user.email).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`AuraError::UserAlreadyExists`] if the email address is taken.
    /// - [`AuraError::Validation`] or [`AuraError::FieldTaken`] if an extra field is invalid or a
    ///   duplicate.
    /// - The error of a `before_sign_up` hook.
    /// - With a password, [`AuraError::WeakPassword`] and the other password errors of
    ///   [`set_password`](Self::set_password).
    #[instrument(skip_all)]
    pub async fn create_user(&self, new: NewUser, password: Option<&Password>) -> Result<User> {
        let hash = match password {
            Some(password) => Some(self.hash_new(password, &new.email).await?),
            None => None,
        };
        self.store_user(new, with_password(hash), BY_APP, Greeting::ByApp).await
    }

    pub(crate) async fn store_user(
        &self,
        new: NewUser,
        first_account: impl FnOnce(&User) -> Result<Option<Account>>,
        method: &str,
        greeting: Greeting,
    ) -> Result<User> {
        let mut user = User::new(new.name, self.stored_form(&new.email).await?, self.now());
        let by_app = greeting == Greeting::ByApp;
        user.id = new.id.unwrap_or(user.id);
        (user.email_verified, user.image) = (new.email_verified, new.image.map(String::from));
        user.extra = self.schema().defaults(Table::User);
        user.extra.merge(&new.extra);

        let mut account_extra = self.schema().defaults(Table::Account);
        for hooks in &self.shared.hooks {
            let mut attempt = SignUpAttempt::new(&user, method, &self.client);
            attempt.by_app = by_app;
            contained("`before_sign_up`", hooks.before_sign_up(&self.for_hook()?, &mut attempt))
                .await?;
            account_extra.merge(&attempt.account_extra);
            let user_extra = attempt.user_extra;
            user.extra.merge(&user_extra);
        }
        self.schema().check(Table::User, &user.extra)?;
        self.schema().check(Table::Account, &account_extra)?;
        let mut account = first_account(&user)?;
        if let Some(account) = &mut account {
            account.extra = account_extra;
        }

        let method = method.to_owned();
        self.run_uncancellable(|this| async move {
            let writer =
                if by_app { this.writer().await? } else { Writer::Unconditional(this.backend()) };
            let joint = this.joint(writer, Batch::new())?;
            joint
                .finish(joint.backend().create_user(&user, account.as_slice()).await, |()| true)?;
            // When the app creates a user, the client may be an admin, whose language is not the
            // user's.
            if !by_app {
                this.note_languages(user.id).await;
            }
            this.emit(EventKind::signed_up(method), &user).await;
            if greeting == Greeting::VerificationLink && !user.email_verified {
                let letter = this.clone().verification_letter(user.email.clone());
                this.post_or_report(MailKind::VerifyEmail, user.email.clone(), letter).await;
            }
            Ok(user)
        })
        .await
    }
}

/// How a sign-up with a password ended.
enum SignUp {
    Stored(Box<User>),
    /// An unverified user has this email address and this password.
    Repeated,
    Taken,
}

fn with_password(hash: Option<PasswordHash>) -> impl FnOnce(&User) -> Result<Option<Account>> {
    |user| Ok(hash.map(|hash| Account::credential(user.id, hash, user.created_at)))
}

/// What a new user is mailed, when there is a mailer.
#[derive(PartialEq)]
pub(crate) enum Greeting {
    None,
    /// Nothing, since the app creates them.
    ByApp,
    VerificationLink,
}
