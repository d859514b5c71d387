use aura_core::{
    Account, AccountId, BackendError, BackendResult, PasswordHash, Secret, Table, Unique, UserId,
};
use sea_query::{Expr, ExprTrait, Order};

use super::checked::{delete_all, update_locked};
use super::{Lock, Store, is, is_unnamed_conflict, update};
use crate::rows::secret;
use crate::transaction::Transaction;

fn known_as(provider_id: &str, account_id: &str) -> Expr {
    is("provider_id", provider_id).and(is("account_id", account_id))
}

impl Store {
    pub(crate) async fn get_account(
        &self,
        provider_id: &str,
        account_id: &str,
    ) -> BackendResult<Option<Account>> {
        self.find(known_as(provider_id, account_id)).await
    }

    pub(crate) async fn get_accounts_by_user(
        &self,
        user_id: UserId,
    ) -> BackendResult<Vec<Account>> {
        let mut select = self.tables.select::<Account>();
        select.and_where(is("user_id", user_id.uuid()));
        self.all(select.order_by("created_at", Order::Asc).order_by("id", Order::Asc)).await
    }

    pub(crate) async fn create_account(
        &self,
        account: &Account,
        version: i64,
    ) -> BackendResult<bool> {
        let create = || async {
            let mut tx = self.begin().await?;
            let user = self.lock_user(&mut tx, account.user_id, Lock::Stable).await?;
            if user.is_none_or(|user| user.credential_version != version) {
                return Ok(false);
            }
            tx.execute(&self.tables.insert(account)).await?;
            tx.commit().await.map(|()| true)
        };
        self.name_account_conflict(self.run(create).await, account).await
    }

    /// If the app's own constraint rejected the insert, checks whether the real cause is a
    /// duplicate account, and reports that instead.
    pub(super) async fn name_account_conflict<T>(
        &self,
        outcome: BackendResult<T>,
        account: &Account,
    ) -> BackendResult<T> {
        if is_unnamed_conflict(&outcome)
            && let Some(other) = self.get_account(&account.provider_id, &account.account_id).await?
            && other.id != account.id
        {
            return Err(BackendError::Duplicate(Unique::Account));
        }
        outcome
    }

    pub(crate) async fn update_account(&self, account: &Account) -> BackendResult<bool> {
        let this = is("id", account.id.uuid());
        let built_in = [
            ("access_token", secret(&account.access_token)),
            ("refresh_token", secret(&account.refresh_token)),
            ("id_token", secret(&account.id_token)),
            ("access_token_expires_at", account.access_token_expires_at.into()),
            ("refresh_token_expires_at", account.refresh_token_expires_at.into()),
            ("scope", account.scope.as_deref().into()),
            ("updated_at", account.updated_at.into()),
        ];
        let values =
            built_in.into_iter().chain(self.tables.extra_values(Table::Account, &account.extra));
        let statement = update(&self.tables.accounts, this.clone(), values);
        Ok(self.write(&statement).await? > 0 || self.find::<Account>(this).await?.is_some())
    }

    pub(crate) async fn replace_password_hash(
        &self,
        id: AccountId,
        old: &PasswordHash,
        new: &PasswordHash,
    ) -> BackendResult<bool> {
        self.replace(id, "password", old.expose(), new.expose()).await
    }

    pub(crate) async fn replace_account_data(
        &self,
        id: AccountId,
        old: &Secret,
        new: &Secret,
    ) -> BackendResult<bool> {
        self.replace(id, "data", old.expose(), new.expose()).await
    }

    pub(crate) async fn fill_account_data(
        &self,
        id: AccountId,
        data: &Secret,
    ) -> BackendResult<bool> {
        let empty = is("id", id.uuid()).and(Expr::col("data").is_null());
        Ok(self
            .write(&update(&self.tables.accounts, empty, [("data", data.expose().into())]))
            .await?
            > 0)
    }

    async fn replace(
        &self,
        id: AccountId,
        column: &'static str,
        old: &str,
        new: &str,
    ) -> BackendResult<bool> {
        let unchanged = is("id", id.uuid()).and(is(column, old));
        Ok(self.write(&update(&self.tables.accounts, unchanged, [(column, new.into())])).await? > 0)
    }

    pub(super) async fn set_password(
        &self,
        tx: &mut Transaction,
        account: &Account,
    ) -> sqlx::Result<()> {
        let same = known_as(&account.provider_id, &account.account_id);
        let Some(stored) = self.lock::<Account>(tx, same, Lock::Update).await? else {
            return tx.execute(&self.tables.insert(account)).await.map(drop);
        };
        let values = vec![
            ("password", account.password.as_ref().map(PasswordHash::expose).into()),
            ("updated_at", account.updated_at.into()),
        ];
        update_locked(tx, &self.tables.accounts, stored.id.uuid(), values).await
    }

    pub(crate) async fn delete_account(&self, id: AccountId) -> BackendResult<bool> {
        self.run(|| async {
            let mut tx = self.begin().await?;
            let deleted = delete_all(&mut tx, &self.tables.accounts, is("id", id.uuid())).await?;
            tx.commit().await.map(|()| deleted > 0)
        })
        .await
    }
}
