use aura_core::{Config, Email, Name, Session, SessionToken, User};
use aura_manager::{NewUser, SignInOptions, UserManager};

/// Settings for a test: SQLite in memory, the cheapest bcrypt cost, no rate limits, no wait before
/// a mail is retried, and `base_url` set to `https://app.test`.
pub fn config() -> Config {
    Config::new("sqlite::memory:", "a secret for tests, which protects nothing")
        .base_url("https://app.test")
        .bcrypt_cost(4)
        .rate_limit(false)
        .mail_retry_seconds(0)
}

/// A user with a live session.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TestUser {
    /// The user.
    pub user: User,
    /// Their session.
    pub session: Session,
    /// Its token.
    pub token: SessionToken,
    cookie_name: String,
}

impl TestUser {
    /// The value of an `Authorization` header that signs this user in.
    pub fn bearer(&self) -> String {
        format!("Bearer {}", self.token.expose())
    }

    /// The value of a `Cookie` header that signs this user in.
    pub fn cookie(&self) -> String {
        format!("{}={}", self.cookie_name, self.token.expose())
    }
}

/// Creates a verified user, named after the local part of the email address, and signs them in.
///
/// ```
/// # async fn test(auth: &impl AsRef<aura_manager::UserManager>) {
/// let ada = aura_testkit::signed_in(auth, "ada@example.com").await;
/// let header = ("authorization", ada.bearer());
/// # }
/// ```
///
/// # Panics
///
/// When the email address is malformed or taken, or the app refuses the user.
pub async fn signed_in(auth: &impl AsRef<UserManager>, email: &str) -> TestUser {
    signed_in_as(auth, new_user(email)).await
}

pub(crate) fn new_user(email: &str) -> NewUser {
    let email = Email::parse(email).expect("the test user's address is valid");
    NewUser::new(Name::parse(email.local_part()).unwrap_or_default(), email).verified()
}

/// Like [`signed_in`], for a user that the test describes, extra fields included.
pub async fn signed_in_as(auth: &impl AsRef<UserManager>, new: NewUser) -> TestUser {
    let manager = auth.as_ref();
    let user = manager.create_user(new, None).await.expect("the test user is created");
    open_session(manager, user).await
}

pub(crate) async fn open_session(manager: &UserManager, user: User) -> TestUser {
    let opened = manager.open_session(user, "test", SignInOptions::default()).await;
    let opened = opened.expect("the test user is signed in");
    let cookie_name = manager.config().cookie_name.clone();
    TestUser { user: opened.user, session: opened.session, token: opened.token, cookie_name }
}
