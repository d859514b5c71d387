use std::fmt;
use std::sync::Arc;

use aura_core::{
    AcceptedPassword, Account, AuraError, Config, ConfigError, Credentials, Email, Password,
    PasswordCheck, PasswordHash, Passwords, Result, Secret, Strategy, StrategyContext, User,
    UserId, async_trait,
};

use crate::normalize::composed;
use crate::policy::Policy;
use crate::pool::HashPool;
use crate::scheme::{HashSupport, Scheme, Verdict, hash_support};

/// Checks an email address and a password against the user's `credential` account.
pub struct PasswordStrategy {
    policy: Policy,
    scheme: Scheme,
    pepper: Option<Secret>,
    pool: HashPool,
    threads: usize,
}

impl PasswordStrategy {
    /// Starts the hashing threads, which end when this is dropped.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if a setting is invalid or needs a feature that is off, and
    /// [`AuraError::Internal`] if a thread cannot be started.
    pub fn new(config: &Config) -> Result<Self> {
        config.validate()?;
        if config.legacy_pepper.is_some() && !cfg!(feature = "legacy-hashes") {
            return Err(ConfigError::setting(
                "legacy_pepper",
                "is set, but the `legacy-hashes` feature is off",
            )
            .into());
        }
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = config.hashing_threads.map_or((cores / 2).clamp(1, 8), |n| n as usize);
        let mut policy = Policy::new(config);
        policy.custom.extend(config.breach_check.then(|| breach_check(config)).transpose()?);
        Ok(Self {
            policy,
            threads,
            pepper: config.legacy_pepper.clone(),
            scheme: Scheme::new(config)?,
            pool: HashPool::start(threads, config.hashing_queue as usize)?,
        })
    }

    /// Adds one of the app's own rules for new passwords.
    #[must_use]
    pub fn with_check(mut self, check: Arc<dyn PasswordCheck>) -> Self {
        self.policy.custom.push(check);
        self
    }
}

#[cfg(feature = "breach-check")]
fn breach_check(config: &Config) -> Result<Arc<dyn PasswordCheck>, ConfigError> {
    Ok(Arc::new(crate::breach::BreachCheck::new(config)?))
}

#[cfg(not(feature = "breach-check"))]
fn breach_check(_: &Config) -> Result<Arc<dyn PasswordCheck>, ConfigError> {
    let problem = "is on, by itself or by `hardened`, but the `breach-check` feature is off";
    Err(ConfigError::setting("breach_check", problem))
}

#[async_trait]
impl Strategy for PasswordStrategy {
    fn name(&self) -> &str {
        "password"
    }

    async fn authenticate(&self, given: &Credentials, cx: StrategyContext<'_>) -> Result<User> {
        let (email, password) = match (given.email(), given.text("password")) {
            (Ok(email), Ok(password)) => (email, Password::new(password)),
            (email, password) => {
                return Err(AuraError::Validation(
                    email.err().into_iter().chain(password.err()).collect(),
                ));
            }
        };
        let user = cx.backend.get_user_by_email(&email).await?;
        let right = self.verify(user.as_ref(), &password, cx).await?;
        user.filter(|_| right).ok_or(AuraError::InvalidCredentials)
    }
}

#[async_trait]
impl Passwords for PasswordStrategy {
    async fn accept(&self, password: &Password, email: &Email) -> Result<AcceptedPassword> {
        self.policy.accept(password, email).await
    }

    async fn hash(&self, password: AcceptedPassword) -> Result<PasswordHash> {
        let scheme = self.scheme.clone();
        self.pool.run(move |scratch| scheme.hash(&password, scratch)).await
    }

    async fn is_same(
        &self,
        user: &User,
        password: AcceptedPassword,
        cx: StrategyContext<'_>,
    ) -> Result<bool> {
        let account = cx.backend.get_account(Account::CREDENTIAL, &user.id.to_string()).await?;
        let (scheme, hash) = (self.scheme.clone(), account.and_then(|account| account.password));
        self.pool.run(move |scratch| scheme.is_same(&password, hash.as_ref(), scratch)).await
    }

    fn threads(&self) -> usize {
        self.threads
    }

    async fn verify(
        &self,
        user: Option<&User>,
        password: &Password,
        cx: StrategyContext<'_>,
    ) -> Result<bool> {
        if composed(password).is_none() {
            return Ok(false);
        }
        // An unknown user gets the same query with a random id, to prevent account enumeration by
        // timing.
        let user_id = user.map_or_else(UserId::generate, |user| user.id);
        let account = cx.backend.get_account(Account::CREDENTIAL, &user_id.to_string()).await?;
        let stored = account.and_then(|account| Some((account.id, account.password?)));
        let hash = stored.as_ref().map(|(_, hash)| hash.clone());
        if hash.as_ref().is_some_and(|hash| hash_support(hash) == HashSupport::None) {
            let advice = "an imported one needs the `legacy-hashes` feature";
            tracing::warn!(%user_id, "this build cannot check the user's password hash; {advice}");
        }

        let (scheme, password, pepper) =
            (self.scheme.clone(), password.clone(), self.pepper.clone());
        let check = move |scratch: &mut _| {
            scheme.verify(
                password,
                hash.as_ref(),
                pepper.as_ref().map(|key| key.expose().as_bytes()),
                scratch,
            )
        };
        let verdict = self.pool.run(check).await?;
        if let (Verdict::Outdated(new), Some((id, old))) = (&verdict, &stored) {
            cx.backend.replace_password_hash(*id, old, new).await?;
        }
        Ok(!matches!(verdict, Verdict::Wrong))
    }
}

impl fmt::Debug for PasswordStrategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PasswordStrategy").field("scheme", &self.scheme).finish_non_exhaustive()
    }
}
