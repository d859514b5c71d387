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
    /// Their id, for a caller that must know it beforehand. A new one, if none.
    pub id: Option<UserId>,
}

impl NewUser {
    /// An unverified user with default extra fields.
    pub fn new(name: Name, email: Email) -> Self {
        Self { name, email, image: None, email_verified: false, extra: Extras::default(), id: None }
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
            // Not a verification link: that would have the owner vouch for a stranger's password.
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

    /// Runs the hooks and one hash whether or not the address is taken, so that neither shows it.
    /// For an unverified user's address, that hash is the comparison with their password.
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
            // The earlier user has gone since they were read.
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
            // A hook's refusal comes before the comparison that stands in for the hash.
            Err(error) if !is_hashed => self.hash_accepted(password, email).await.and(Err(error)),
            Err(error) => Err(error),
        }
    }

    /// Signs up someone who has proved who they are in a plugin's own way, which is named `method`, and
    /// signs them in. They get no password and no mail.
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

    /// Creates a user on the app's own authority: no rate limit, no mail and no session. A
    /// password must meet the policy. Without one, the user can get one by reset.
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
            // A user whom the app creates is not the client, who may be an admin.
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
    /// An unverified user has this address and this password.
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
