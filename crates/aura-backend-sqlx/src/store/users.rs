use aura_core::{
    Account, BackendError, BackendResult, CredentialChange, Email, EndSessions, Table, User,
    UserId, UserUpdate,
};
use sea_query::{ExprTrait, Value};

use super::sessions::sessions_of;
use super::{Store, delete, is, lost_deadlock, update};
use crate::driver::Conn;

impl Store {
    pub(crate) async fn get_user_by_id(&self, id: UserId) -> BackendResult<Option<User>> {
        self.find(is("id", id.uuid())).await
    }

    pub(crate) async fn get_user_by_email(&self, email: &Email) -> BackendResult<Option<User>> {
        self.find(is("email", email.as_str())).await
    }

    /// Every transaction that writes a user's rows takes this lock first, which orders a sign-in
    /// against a change of credentials.
    pub(super) async fn lock_user(&self, tx: &mut Conn, id: UserId) -> sqlx::Result<Option<User>> {
        self.lock(tx, is("id", id.uuid())).await
    }

    pub(crate) async fn create_user(&self, user: &User, accounts: &[Account]) -> BackendResult<()> {
        self.run(|| async {
            let mut tx = self.database.pool.begin().await?;
            tx.execute(&self.tables.insert(user)).await?;
            for account in accounts {
                tx.execute(&self.tables.insert(account)).await?;
            }
            if let Some(hook) = &self.database.new_user {
                match hook.call(tx.as_any()?, user).await {
                    Err(error) if !lost_deadlock(&error) => {
                        return Ok(Err(BackendError::unavailable(format!(
                            "`NewUserHook`: {error}"
                        ))));
                    }
                    outcome => outcome?,
                }
                // PostgreSQL answers COMMIT with a silent rollback if the hook swallowed an error.
                self.lock_user(&mut tx, user.id).await?.ok_or(sqlx::Error::RowNotFound)?;
            }
            tx.commit().await.map(Ok)
        })
        .await?
    }

    pub(crate) async fn update_user(
        &self,
        id: UserId,
        changes: &UserUpdate,
    ) -> BackendResult<Option<User>> {
        self.run(|| async {
            let mut tx = self.database.pool.begin().await?;
            let user = self.write_user(&mut tx, id, changes, 0).await?;
            tx.commit().await.map(|()| user)
        })
        .await
    }

    pub(crate) async fn change_credentials(
        &self,
        id: UserId,
        change: &CredentialChange,
    ) -> BackendResult<Option<User>> {
        let (tables, owned) = (&self.tables, || is("user_id", id.uuid()));
        self.run(|| async {
            let mut tx = self.database.pool.begin().await?;
            let Some(user) = self.write_user(&mut tx, id, &change.update, 1).await? else {
                return Ok(None);
            };
            tx.execute(&delete(&tables.verifications, owned())).await?;
            if change.remove_accounts {
                tx.execute(&delete(&tables.accounts, owned())).await?;
            }
            if let Some(account) = change.remove_account {
                tx.execute(&delete(&tables.accounts, owned().and(is("id", account.uuid()))))
                    .await?;
            }
            if let Some(account) = &change.password {
                self.set_password(&mut tx, account).await?;
            }
            let ending = match change.end_sessions {
                EndSessions::None => None,
                EndSessions::All => Some(sessions_of(id, None)),
                EndSessions::AllBut(keep) => Some(sessions_of(id, Some(keep))),
            };
            if let Some(ending) = ending {
                tx.execute(&delete(&tables.sessions, ending)).await?;
            }
            tx.commit().await.map(|()| Some(user))
        })
        .await
    }

    async fn write_user(
        &self,
        tx: &mut Conn,
        id: UserId,
        changes: &UserUpdate,
        version_step: i64,
    ) -> sqlx::Result<Option<User>> {
        let Some(mut user) = self.lock_user(tx, id).await?.filter(|user| changes.allows(user))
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
        let statement = update(&self.tables.users, is("id", id.uuid()), values);
        tx.execute(&statement).await.map(|_| Some(user))
    }

    /// The user's rows are deleted by name, since an app's SQLite pool may have foreign keys off.
    pub(crate) async fn delete_user(&self, id: UserId) -> BackendResult<bool> {
        let tables = &self.tables;
        let attempt = || async {
            let mut tx = self.database.pool.begin().await?;
            let existed = self.lock_user(&mut tx, id).await?.is_some();
            for table in [&tables.sessions, &tables.verifications, &tables.accounts] {
                tx.execute(&delete(table, is("user_id", id.uuid()))).await?;
            }
            tx.execute(&delete(&tables.users, is("id", id.uuid()))).await?;
            tx.commit().await.map(|()| existed)
        };
        self.run(|| async {
            match attempt().await {
                Err(sqlx::Error::Database(error)) if is_referenced(&*error) => {
                    Ok(Err(BackendError::Referenced))
                }
                outcome => outcome.map(Ok),
            }
        })
        .await?
    }
}

/// SQLite reports `ON DELETE RESTRICT` with a trigger's code, so its message is read too.
fn is_referenced(error: &dyn sqlx::error::DatabaseError) -> bool {
    error.is_foreign_key_violation() || error.message() == "FOREIGN KEY constraint failed"
}
