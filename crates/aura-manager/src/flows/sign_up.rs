use aura_core::{
    Account, AuraError, Email, EventKind, Extras, Field, FieldType, ImageUrl, MailKind, Name,
    Password, PasswordHash, Result, SignUpAttempt, Table, User,
};
use tracing::instrument;

use crate::hooks::contained;
use crate::verification::Purpose;
use crate::{SignInOptions, SignedIn, UserManager};

/// A user to create.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewUser {
    /// Their display name.
    pub name: Name,
    /// Their address.
    pub email: Email,
    /// Their picture.
    pub image: Option<ImageUrl>,
    /// Whether the app already knows the address to be theirs.
    pub email_verified: bool,
    /// Extra fields to set. The rest take their defaults.
    pub extra: Extras,
}

impl NewUser {
    /// An unverified user with default extra fields.
    pub fn new(name: Name, email: Email) -> Self {
        Self { name, email, image: None, email_verified: false, extra: Extras::default() }
    }

    /// Marks the address as verified.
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
    /// Signs a user up with a password and signs them in. With a mailer, they are sent a link that
    /// confirms their address.
    ///
    /// With `require_verified_email` the answer is `None` whether or not the address was taken,
    /// and its owner hears by mail.
    #[instrument(skip_all)]
    pub async fn register(
        &self,
        new: NewUser,
        password: &Password,
        options: SignInOptions,
    ) -> Result<Option<SignedIn>> {
        let email = new.email.clone();
        let counted = self.count_sign_up(&email).await?;
        let discreet = self.config().require_verified_email && !new.email_verified;
        let hash = match self.hash_new(password, &email).await {
            Err(error @ (AuraError::WeakPassword(_) | AuraError::Overloaded)) => {
                return self.give_back(&counted).await.and(Err(error));
            }
            hash => hash?,
        };
        match self
            .store_user(new, with_password(Some(hash)), "password", Greeting::VerificationLink)
            .await
        {
            Ok(_) if discreet => Ok(None),
            Ok(user) => self.open_session(user, "password", options).await.map(Some),
            // Not a verification link: that would have the owner vouch for a stranger's password.
            Err(AuraError::UserAlreadyExists) if discreet => {
                let (kind, purpose) = (MailKind::AlreadyRegistered, Purpose::ResetPassword);
                self.post_or_report(
                    kind,
                    email.clone(),
                    self.clone().link_for_owner(kind, purpose, email),
                )
                .await;
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// Creates a user on the app's own authority: no rate limit, no mail and no session. A
    /// password must meet the policy. Without one, the user can get one by reset.
    #[instrument(skip_all)]
    pub async fn create_user(&self, new: NewUser, password: Option<&Password>) -> Result<User> {
        let hash = match password {
            Some(password) => Some(self.hash_new(password, &new.email).await?),
            None => None,
        };
        self.store_user(new, with_password(hash), "app", Greeting::None).await
    }

    pub(crate) async fn store_user(
        &self,
        new: NewUser,
        first_account: impl FnOnce(&User) -> Result<Option<Account>>,
        method: &str,
        greeting: Greeting,
    ) -> Result<User> {
        let mut user = User::new(new.name, new.email, self.now());
        (user.email_verified, user.image) = (new.email_verified, new.image.map(String::from));
        user.extra = self.schema().defaults(Table::User);
        user.extra.merge(&new.extra);

        let mut account_extra = self.schema().defaults(Table::Account);
        for hooks in &self.shared.hooks {
            let mut attempt = SignUpAttempt::new(&user, method, &self.client);
            contained("`before_sign_up`", hooks.before_sign_up(&mut attempt)).await?;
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
        self.to_the_end(|this| async move {
            this.backend().create_user(&user, account.as_slice()).await?;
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

fn with_password(hash: Option<PasswordHash>) -> impl FnOnce(&User) -> Result<Option<Account>> {
    |user| Ok(hash.map(|hash| Account::credential(user.id, hash, user.created_at)))
}

/// What a new user is mailed, when there is a mailer.
#[derive(PartialEq)]
pub(crate) enum Greeting {
    None,
    VerificationLink,
}
