use std::cmp::Reverse;
use std::sync::Arc;

use aura_core::records::{RecordStore, Step, Target};
use aura_core::serde_json::json;
use aura_core::*;

use crate::RedbBackend;
use crate::store::Writing;

#[async_trait]
impl Backend for RedbBackend {
    fn use_schema(&mut self, schema: &Schema) -> BackendResult<()> {
        self.schema = Arc::new(schema.clone());
        Ok(())
    }

    /// Opening the table for writing creates it.
    async fn create_tables(&self) -> BackendResult<()> {
        self.write(|db| db.migrate_plugins()).await
    }

    fn rate_limits(&self) -> Option<&dyn RateLimitStore> {
        Some(self)
    }

    fn admin(&self) -> Option<&dyn AdminStore> {
        Some(self)
    }

    fn records(&self) -> Option<&dyn RecordStore> {
        Some(self)
    }

    fn while_live(&self, session: LiveSession) -> Option<Box<dyn Backend>> {
        let mut dependent = self.clone();
        dependent.session = Some(session);
        Some(Box::new(dependent))
    }

    fn with_steps(&self, steps: Vec<Step>) -> Option<Box<dyn Backend>> {
        let mut joint = self.clone();
        joint.steps = steps;
        Some(Box::new(joint))
    }

    async fn get_user_by_id(&self, id: UserId) -> BackendResult<Option<User>> {
        self.read(move |db| db.get(id)).await
    }

    async fn get_user_by_email(&self, email: &Email) -> BackendResult<Option<User>> {
        let key = json!(email);
        self.read(move |db| db.find("email", &key)).await
    }

    async fn create_user(&self, user: &User, accounts: &[Account]) -> BackendResult<()> {
        let (user, accounts, mut this) = (user.clone(), accounts.to_vec(), self.clone());
        // Plugins' steps may refer to the new user, so here they run after the insert.
        let steps = std::mem::take(&mut this.steps);
        this.write(move |db| {
            db.insert(&user)?;
            accounts.iter().try_for_each(|account| db.insert(account))?;
            db.require_steps(&steps)
        })
        .await
    }

    async fn update_user(&self, id: UserId, update: &UserUpdate) -> BackendResult<Option<User>> {
        let update = update.clone();
        let write = move |db: &mut Writing<'_>| {
            db.modify(db.get(id)?.filter(|u| update.allows(u)), |u| update.apply(u))
        };
        self.write_if(write, Option::is_some).await
    }

    async fn change_credentials(
        &self,
        id: UserId,
        change: &CredentialChange,
    ) -> BackendResult<Option<User>> {
        let change = change.clone();
        let write = move |db: &mut Writing<'_>| {
            let user =
                db.modify(db.get(id)?.filter(|user| change.update.allows(user)), |user| {
                    change.update.apply(user);
                    user.credential_version += 1;
                })?;
            if user.is_none() {
                return Ok(None);
            }
            db.remove(db.owned_by::<Verification>(id)?)?;
            let goes = |account: &Account| {
                change.remove_accounts || change.remove_account == Some(account.id)
            };
            db.remove(db.owned_by(id)?.into_iter().filter(goes))?;
            if let Some(new) = change.password {
                let old = db.find("provider", &json!([new.provider_id, new.account_id]))?;
                let set = |old: &mut Account| {
                    (old.password, old.updated_at) = (new.password.clone(), new.updated_at)
                };
                if db.modify(old, set)?.is_none() {
                    db.insert(&new)?;
                }
            }
            match change.end_sessions {
                EndSessions::None => 0,
                EndSessions::All => end_sessions(db, id, None)?,
                EndSessions::AllBut(keep) => end_sessions(db, id, Some(keep))?,
            };
            if change.revoke_records {
                db.revoke_records(id)?;
            }
            Ok(user)
        };
        self.write_if(write, Option::is_some).await
    }

    async fn delete_user(&self, id: UserId) -> BackendResult<bool> {
        let delete = move |db: &mut Writing<'_>| {
            db.delete_dependents(Target::Users, id.uuid())?;
            end_sessions(db, id, None)?;
            db.remove(db.owned_by::<Account>(id)?)?;
            db.remove(db.owned_by::<Verification>(id)?)?;
            Ok(db.remove(db.get::<User>(id)?)? > 0)
        };
        self.write_if(delete, |existed| *existed).await
    }

    async fn get_account(
        &self,
        provider_id: &str,
        account_id: &str,
    ) -> BackendResult<Option<Account>> {
        let key = json!([provider_id, account_id]);
        self.read(move |db| db.find("provider", &key)).await
    }

    async fn get_accounts_by_user(&self, user_id: UserId) -> BackendResult<Vec<Account>> {
        let mut accounts = self.read(move |db| db.owned_by::<Account>(user_id)).await?;
        accounts.sort_by_key(|account| (account.created_at, account.id));
        Ok(accounts)
    }

    async fn create_account(&self, account: &Account, version: i64) -> BackendResult<bool> {
        let account = account.clone();
        self.write(move |db| match db.get::<User>(account.user_id)? {
            Some(user) if user.credential_version == version => db.insert(&account).map(|()| true),
            _ => Ok(false),
        })
        .await
    }

    async fn update_account(&self, account: &Account) -> BackendResult<bool> {
        let (id, new) = (account.id, account.clone());
        let overwrite = move |old: &mut Account| {
            (old.access_token, old.refresh_token) = (new.access_token, new.refresh_token);
            old.access_token_expires_at = new.access_token_expires_at;
            old.refresh_token_expires_at = new.refresh_token_expires_at;
            (old.id_token, old.scope, old.updated_at) = (new.id_token, new.scope, new.updated_at);
            old.extra.merge(&new.extra);
        };
        self.write(move |db| Ok(db.modify(db.get(id)?, overwrite)?.is_some())).await
    }

    async fn replace_password_hash(
        &self,
        id: AccountId,
        old: &PasswordHash,
        new: &PasswordHash,
    ) -> BackendResult<bool> {
        let (old, new) = (Some(old.clone()), Some(new.clone()));
        self.write(move |db| {
            let unchanged = db.get::<Account>(id)?.filter(|account| account.password == old);
            Ok(db.modify(unchanged, |account| account.password = new)?.is_some())
        })
        .await
    }

    async fn replace_account_data(
        &self,
        id: AccountId,
        old: &Secret,
        new: &Secret,
    ) -> BackendResult<bool> {
        let (old, new) = (Some(old.clone()), Some(new.clone()));
        self.write(move |db| {
            let unchanged = db.get::<Account>(id)?.filter(|account| account.data == old);
            Ok(db.modify(unchanged, |account| account.data = new)?.is_some())
        })
        .await
    }

    async fn fill_account_data(&self, id: AccountId, data: &Secret) -> BackendResult<bool> {
        let data = Some(data.clone());
        self.write(move |db| {
            let empty = db.get::<Account>(id)?.filter(|account| account.data.is_none());
            Ok(db.modify(empty, |account| account.data = data)?.is_some())
        })
        .await
    }

    async fn delete_account(&self, id: AccountId) -> BackendResult<bool> {
        self.write(move |db| Ok(db.remove(db.get::<Account>(id)?)? > 0)).await
    }

    async fn create_session(&self, session: &Session, terms: &SessionTerms) -> BackendResult<bool> {
        let (session, terms) = (session.clone(), terms.clone());
        let create = move |db: &mut Writing<'_>| {
            let user = db.get::<User>(session.user_id)?;
            if user.is_none_or(|u| u.disabled || u.credential_version != terms.credential_version) {
                return Ok(false);
            }
            for token in &terms.replaces {
                db.remove(db.find::<Session>("token", &json!(token.as_bytes()))?)?;
            }
            if let Some(max) = terms.max_sessions {
                let live = live(db.owned_by(session.user_id)?, session.created_at);
                db.remove(live.into_iter().skip(max.get() as usize - 1))?;
            }
            db.insert(&session).map(|()| true)
        };
        self.write_if(create, |stored| *stored).await
    }

    async fn resolve_session(&self, token: &TokenDigest) -> BackendResult<Option<(Session, User)>> {
        let key = json!(token.as_bytes());
        self.read(move |db| match db.find::<Session>("token", &key)? {
            Some(session) => Ok(db.get(session.user_id)?.map(|user| (session, user))),
            None => Ok(None),
        })
        .await
    }

    async fn list_sessions_by_user(
        &self,
        user_id: UserId,
        now: Timestamp,
    ) -> BackendResult<Vec<Session>> {
        self.read(move |db| Ok(live(db.owned_by(user_id)?, now))).await
    }

    async fn renew_session(
        &self,
        session: &Session,
        now: Timestamp,
        expires_at: Timestamp,
    ) -> BackendResult<bool> {
        let (id, last) = (session.id, session.updated_at);
        self.write(move |db| {
            let unchanged = db.get::<Session>(id)?.filter(|session| session.updated_at == last);
            Ok(db
                .modify(unchanged, |s| (s.updated_at, s.expires_at) = (now, expires_at))?
                .is_some())
        })
        .await
    }

    async fn delete_session(&self, user_id: UserId, id: SessionId) -> BackendResult<bool> {
        self.write(move |db| {
            Ok(db.remove(db.get::<Session>(id)?.filter(|s| s.user_id == user_id))? > 0)
        })
        .await
    }

    async fn delete_session_by_token(&self, token: &TokenDigest) -> BackendResult<bool> {
        let key = json!(token.as_bytes());
        self.write(move |db| Ok(db.remove(db.find::<Session>("token", &key)?)? > 0)).await
    }

    async fn delete_sessions_by_user(
        &self,
        user_id: UserId,
        keep: Option<SessionId>,
    ) -> BackendResult<u64> {
        self.write(move |db| end_sessions(db, user_id, keep)).await
    }

    async fn delete_expired_sessions(&self, now: Timestamp) -> BackendResult<u64> {
        self.write(move |db| {
            db.remove(db.all::<Session>()?.into_iter().filter(|s| s.expires_at <= now))
        })
        .await
    }

    async fn create_verification(&self, verification: &Verification) -> BackendResult<bool> {
        let new = verification.clone();
        self.write(move |db| {
            if let Some(user_id) = new.user_id
                && db.get::<User>(user_id)?.is_none()
            {
                return Ok(false);
            }
            db.remove(db.find::<Verification>("subject", &json!([new.purpose, new.identifier]))?)?;
            db.insert(&new).map(|()| true)
        })
        .await
    }

    async fn get_verification(&self, value: &TokenDigest) -> BackendResult<Option<Verification>> {
        let key = json!(value.as_bytes());
        self.read(move |db| db.find("value", &key)).await
    }

    async fn attempt_verification(
        &self,
        purpose: &str,
        identifier: &str,
        max_attempts: u32,
    ) -> BackendResult<Option<Verification>> {
        let key = json!([purpose, identifier]);
        self.write(move |db| {
            let open =
                db.find::<Verification>("subject", &key)?.filter(|v| v.attempts < max_attempts);
            db.modify(open, |verification| verification.attempts += 1)
        })
        .await
    }

    async fn delete_verification(&self, id: VerificationId) -> BackendResult<bool> {
        self.write(move |db| Ok(db.remove(db.get::<Verification>(id)?)? > 0)).await
    }

    async fn delete_expired_verifications(&self, now: Timestamp) -> BackendResult<u64> {
        self.write(move |db| {
            db.remove(db.all::<Verification>()?.into_iter().filter(|v| v.expires_at <= now))
        })
        .await
    }
}

fn end_sessions(
    db: &mut Writing<'_>,
    user_id: UserId,
    keep: Option<SessionId>,
) -> BackendResult<u64> {
    db.remove(
        db.owned_by::<Session>(user_id)?.into_iter().filter(|session| Some(session.id) != keep),
    )
}

fn live(mut sessions: Vec<Session>, now: Timestamp) -> Vec<Session> {
    sessions.retain(|session| session.expires_at > now);
    sessions.sort_by_key(|session| Reverse((session.created_at, session.id)));
    sessions
}
