use std::sync::atomic::{AtomicBool, Ordering};

use aura_core::records::Target;
use aura_core::{
    Account, BackendError, BackendResult, CredentialChange, Email, EndSessions, Extras, FieldValue,
    Table, Unique, User, UserId, UserUpdate,
};
use sea_query::{Expr, ExprTrait, Value};

use super::checked::{delete_all, update_locked};
use super::sessions::sessions_of;
use super::{Lock, Store, is, is_unnamed_conflict};
use crate::Dialect;
use crate::failure::is_foreign_key_violation;
use crate::rows::sql_value;
use crate::transaction::Transaction;

impl Store {
    pub(crate) async fn get_user_by_id(&self, id: UserId) -> BackendResult<Option<User>> {
        self.find(is("id", id.uuid())).await
    }

    pub(crate) async fn get_user_by_email(&self, email: &Email) -> BackendResult<Option<User>> {
        self.find(is("email", email.as_str())).await
    }

    /// Every transaction that writes a user's rows takes this lock first, which stops a sign-in
    /// from racing a password reset.
    pub(super) async fn lock_user(
        &self,
        tx: &mut Transaction,
        id: UserId,
        lock: Lock,
    ) -> sqlx::Result<Option<User>> {
        self.lock(tx, is("id", id.uuid()), lock).await
    }

    pub(crate) async fn create_user(&self, user: &User, accounts: &[Account]) -> BackendResult<()> {
        let this = self.tables.select::<User>().and_where(is("id", user.id.uuid())).take();
        let committing = AtomicBool::new(false);
        let create = || async {
            let mut tx = self.begin_without_steps().await?;
            if committing.load(Ordering::Relaxed) && !tx.fetch(&this).await?.is_empty() {
                return Ok(());
            }
            tx.execute(&self.tables.insert(user)).await?;
            for account in accounts {
                tx.execute(&self.tables.insert(account)).await?;
            }
            self.take_any_steps(&mut tx).await?;
            committing.store(true, Ordering::Relaxed);
            match &self.connections.database.new_user {
                Some(hook) => tx.commit_after_hook(&**hook, user, &this).await,
                None => tx.commit_idempotent().await,
            }
        };
        let outcome = self.run(create).await;
        let mut outcome =
            self.name_conflict(outcome, user.id, Some(&user.email), &user.extra).await;
        for account in accounts {
            outcome = self.name_account_conflict(outcome, account).await;
        }
        outcome
    }

    pub(crate) async fn update_user(
        &self,
        id: UserId,
        changes: &UserUpdate,
    ) -> BackendResult<Option<User>> {
        let write = || async {
            let mut tx = self.begin().await?;
            let Some(user) = self.write_user(&mut tx, id, changes, 0).await? else {
                return Ok(None);
            };
            tx.commit().await.map(|()| Some(user))
        };
        self.name_conflict(self.run(write).await, id, changes.email.as_ref(), &changes.extra).await
    }

    pub(crate) async fn change_credentials(
        &self,
        id: UserId,
        change: &CredentialChange,
    ) -> BackendResult<Option<User>> {
        let (tables, owned) = (&self.tables, || is("user_id", id.uuid()));
        let ending = &self.ending();
        let outcome = ending.run(|| async move {
            let mut tx = self.begin().await?;
            let Some(user) = self.write_user(&mut tx, id, &change.update, 1).await? else {
                return Ok(None);
            };
            ending.apply(&mut tx, &tables.verifications, owned()).await?;
            if change.remove_accounts {
                delete_all(&mut tx, &tables.accounts, owned()).await?;
            }
            if let Some(account) = change.remove_account {
                delete_all(&mut tx, &tables.accounts, owned().and(is("id", account.uuid())))
                    .await?;
            }
            if let Some(account) = &change.password {
                self.set_password(&mut tx, account).await?;
            }
            let sessions = match change.end_sessions {
                EndSessions::None => None,
                EndSessions::All => Some(sessions_of(id, None)),
                EndSessions::AllBut(keep) => Some(sessions_of(id, Some(keep))),
            };
            if let Some(sessions) = sessions {
                ending.apply(&mut tx, &tables.sessions, sessions).await?;
            }
            // This comes after the sessions: deleting them waits for any request that is adding a
            // credential, so that credential is revoked too.
            if change.revoke_records {
                self.revoke_records(&mut tx, id, ending).await?;
            }
            tx.commit().await.map(|()| Some(user))
        });
        let UserUpdate { email, extra, .. } = &change.update;
        self.name_conflict(outcome.await, id, email.as_ref(), extra).await
    }

    /// If the app's own constraint rejected the write, checks whether the real cause is a duplicate
    /// email address or unique field, and reports that instead.
    async fn name_conflict<T>(
        &self,
        outcome: BackendResult<T>,
        id: UserId,
        email: Option<&Email>,
        extra: &Extras,
    ) -> BackendResult<T> {
        if !is_unnamed_conflict(&outcome) {
            return outcome;
        }
        let mut rules =
            Vec::from_iter(email.map(|email| (Unique::Email, is("email", email.as_str()))));
        for spec in self.tables.schema.fields(Table::User).filter(|spec| spec.unique) {
            if let Some(value) = extra.value(spec.name).filter(|value| **value != FieldValue::Null)
            {
                rules.push((
                    Unique::Field(spec.name.into()),
                    is(spec.name, sql_value(spec.kind, value)),
                ));
            }
        }
        for (rule, same) in rules {
            if self.find::<User>(same.and(Expr::col("id").ne(id.uuid()))).await?.is_some() {
                return Err(BackendError::Duplicate(rule));
            }
        }
        outcome
    }

    async fn write_user(
        &self,
        tx: &mut Transaction,
        id: UserId,
        changes: &UserUpdate,
        version_step: i64,
    ) -> sqlx::Result<Option<User>> {
        let Some(mut user) =
            self.lock_user(tx, id, Lock::Update).await?.filter(|user| changes.allows(user))
        else {
            return Ok(None);
        };
        changes.apply(&mut user);
        user.credential_version = user.credential_version.wrapping_add(version_step);
        let built_in: [(_, Value); 7] = [
            ("name", user.name.as_str().into()),
            ("email", user.email.as_str().into()),
            ("email_verified", user.email_verified.into()),
            ("image", user.image.as_deref().into()),
            ("disabled", user.disabled.into()),
            ("credential_version", user.credential_version.into()),
            ("updated_at", user.updated_at.into()),
        ];
        let values =
            built_in.into_iter().chain(self.tables.extra_values(Table::User, &changes.extra));
        update_locked(tx, &self.tables.users, id.uuid(), values.collect())
            .await
            .map(|()| Some(user))
    }

    /// The user's rows are deleted explicitly, since an app's SQLite pool may have foreign keys
    /// off.
    pub(crate) async fn delete_user(&self, id: UserId) -> BackendResult<bool> {
        let tables = &self.tables;
        let attempt = || async {
            let mut tx = self.begin().await?;
            let existed = self.lock_user(&mut tx, id, Lock::Update).await?.is_some();
            if !existed && tx.has_joint_steps {
                return Ok(false);
            }
            for table in [&tables.sessions, &tables.verifications, &tables.accounts] {
                delete_all(&mut tx, table, is("user_id", id.uuid())).await?;
            }
            if self.dialect() == Dialect::Sqlite {
                let store = self.with_present_tables(&mut tx).await?;
                store.delete_dependents(&mut tx, Target::Users, &is("id", id.uuid())).await?;
            }
            delete_all(&mut tx, &tables.users, is("id", id.uuid())).await?;
            tx.commit().await.map(|()| existed)
        };
        self.run(|| async {
            match attempt().await {
                Err(sqlx::Error::Database(error)) if is_foreign_key_violation(&*error) => {
                    Ok(Err(BackendError::Referenced))
                }
                outcome => outcome.map(Ok),
            }
        })
        .await?
    }
}
