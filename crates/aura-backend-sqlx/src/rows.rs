//! Each model's columns, and how a value becomes a row and comes back.

use aura_core::records::{self, TableSpec};
use aura_core::{
    Account, Email, Extras, FieldKind, FieldSpec, FieldValue, PasswordHash, Secret, Session, Table,
    Timestamp, TokenDigest, User, Verification, serde_json, uuid::Uuid,
};
use sea_query::{
    ColumnRef, Expr, ExprTrait, InsertStatement, IntoColumnRef, Query, SelectStatement, Value,
};

use crate::driver::Cells;
use crate::tables::{TableName, Tables};

pub(crate) trait Record: aura_core::Model + Sized + Send {
    /// The built-in columns, in the order of `values` and `read`.
    const COLUMNS: &[&str];

    fn table(tables: &Tables) -> &TableName;
    fn values(&self) -> Vec<Value>;
    fn extra(&self) -> &Extras;
    fn read(row: &mut Reader<'_>) -> sqlx::Result<Self>;
}

impl Tables {
    pub(crate) fn column_names<R: Record>(&self) -> impl Iterator<Item = &'static str> {
        R::COLUMNS.iter().copied().chain(self.schema.fields(R::TABLE).map(|spec| spec.name))
    }

    pub(crate) fn columns<R: Record>(&self) -> impl Iterator<Item = ColumnRef> {
        self.column_names::<R>().map(|name| (R::table(self).iden(), name).into_column_ref())
    }

    pub(crate) fn select<R: Record>(&self) -> SelectStatement {
        Query::select().columns(self.columns::<R>()).from(R::table(self).path()).take()
    }

    /// Rows for [`Reader::session_with_user`].
    pub(crate) fn select_sessions_with_users(&self) -> SelectStatement {
        let (sessions, users) = (self.sessions.iden(), self.users.iden());
        let owner = Expr::col((users, "id")).equals((sessions, "user_id"));
        self.select::<Session>()
            .columns(self.columns::<User>())
            .inner_join(self.users.path(), owner)
            .take()
    }

    pub(crate) fn insert<R: Record>(&self, record: &R) -> InsertStatement {
        insert(R::table(self), self.cells(record))
    }

    /// The columns that storing a record writes, with their values.
    pub(crate) fn cells<R: Record>(
        &self,
        record: &R,
    ) -> impl Iterator<Item = (&'static str, Value)> {
        let built_in = R::COLUMNS.iter().copied().zip(record.values());
        built_in.chain(self.extra_values(R::TABLE, record.extra()))
    }

    /// The declared fields among `extras`, as columns to write.
    pub(crate) fn extra_values(
        &self,
        table: Table,
        extras: &Extras,
    ) -> impl Iterator<Item = (&'static str, Value)> {
        let given =
            |spec: &FieldSpec| Some((spec.name, sql_value(spec.kind, extras.value(spec.name)?)));
        self.schema.fields(table).filter_map(given)
    }

    pub(crate) fn reader<'a>(&'a self, row: &'a dyn Cells) -> Reader<'a> {
        Reader { tables: self, row, next: 0 }
    }
}

pub(crate) fn insert(
    table: &TableName,
    values: impl IntoIterator<Item = (&'static str, Value)>,
) -> InsertStatement {
    let (columns, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
    let values = values.into_iter().map(Into::into);
    Query::insert().into_table(table.path()).columns(columns).values_panic(values).take()
}

pub(crate) fn digest(digest: &TokenDigest) -> Value {
    digest.as_bytes().as_slice().into()
}

pub(crate) fn secret(secret: &Option<Secret>) -> Value {
    secret.as_ref().map(Secret::expose).into()
}

pub(crate) fn sql_value(kind: FieldKind, value: &FieldValue) -> Value {
    match value {
        FieldValue::Text(text) => text.into(),
        FieldValue::Integer(number) => (*number).into(),
        FieldValue::Boolean(flag) => (*flag).into(),
        FieldValue::Time(time) => (*time).into(),
        FieldValue::Uuid(id) => (*id).into(),
        FieldValue::Json(json) => json.clone().into(),
        FieldValue::Digest(value) => digest(value),
        // PostgreSQL wants even a null to have the column's type.
        _ => match kind {
            FieldKind::Integer => None::<i64>.into(),
            FieldKind::Boolean => None::<bool>.into(),
            FieldKind::Time => None::<Timestamp>.into(),
            FieldKind::Uuid => None::<Uuid>.into(),
            FieldKind::Json => None::<serde_json::Value>.into(),
            FieldKind::Digest => None::<Vec<u8>>.into(),
            _ => None::<String>.into(),
        },
    }
}

/// Reads a row's columns from left to right.
pub(crate) struct Reader<'a> {
    tables: &'a Tables,
    row: &'a dyn Cells,
    next: usize,
}

type Getter<'a, T> = fn(&'a (dyn Cells + 'a), usize) -> sqlx::Result<Option<T>>;

impl<'a> Reader<'a> {
    pub(crate) fn optional<T>(&mut self, get: Getter<'a, T>) -> sqlx::Result<Option<T>> {
        self.next += 1;
        get(self.row, self.next - 1)
    }

    pub(crate) fn required<T>(&mut self, get: Getter<'a, T>) -> sqlx::Result<T> {
        self.optional(get)?.ok_or_else(|| sqlx::Error::Decode("a required column is null".into()))
    }

    pub(crate) fn session_with_user(&mut self) -> sqlx::Result<(Session, User)> {
        Ok((Session::read(self)?, User::read(self)?))
    }

    pub(crate) fn record(&mut self, spec: &TableSpec) -> sqlx::Result<records::Record> {
        let mut values = Extras::with_capacity(spec.columns.len());
        for column in &spec.columns {
            values.set_value(column.name, self.value(column.kind)?.unwrap_or(FieldValue::Null));
        }
        Ok(records::Record::from_stored(spec.table, values))
    }

    /// Whether a left join found the row whose id comes next. If not, its columns are skipped.
    pub(crate) fn has_joined(&mut self, columns: impl FnOnce() -> usize) -> sqlx::Result<bool> {
        let found = self.row.uuid(self.next)?.is_some();
        self.next += if found { 0 } else { columns() };
        Ok(found)
    }

    fn value(&mut self, kind: FieldKind) -> sqlx::Result<Option<FieldValue>> {
        self.next += 1;
        self.row.value(self.next - 1, kind)
    }

    fn string(&mut self) -> sqlx::Result<String> {
        self.required(Cells::text).map(str::to_owned)
    }

    fn optional_string(&mut self) -> sqlx::Result<Option<String>> {
        Ok(self.optional(Cells::text)?.map(str::to_owned))
    }

    fn extras(&mut self, table: Table) -> sqlx::Result<Extras> {
        let mut extras = Extras::default();
        for spec in self.tables.schema.fields(table) {
            let value = self.value(spec.kind)?;
            // A field that was once optional may still hold nulls.
            let absent = || if spec.optional { FieldValue::Null } else { spec.default.clone() };
            extras.set_value(spec.name, value.unwrap_or_else(absent));
        }
        Ok(extras)
    }
}

impl Record for User {
    const COLUMNS: &[&str] = &[
        "id",
        "name",
        "email",
        "created_at",
        "updated_at",
        "email_verified",
        "image",
        "disabled",
        "credential_version",
    ];

    fn table(tables: &Tables) -> &TableName {
        &tables.users
    }

    fn values(&self) -> Vec<Value> {
        vec![
            self.id.uuid().into(),
            self.name.as_str().into(),
            self.email.as_str().into(),
            self.created_at.into(),
            self.updated_at.into(),
            self.email_verified.into(),
            self.image.as_deref().into(),
            self.disabled.into(),
            self.credential_version.into(),
        ]
    }

    fn extra(&self) -> &Extras {
        &self.extra
    }

    fn read(row: &mut Reader<'_>) -> sqlx::Result<Self> {
        let mut user = Self::from_stored(
            row.required(Cells::uuid)?.into(),
            row.string()?,
            Email::from_stored(row.string()?),
            row.required(Cells::time)?,
        );
        user.updated_at = row.required(Cells::time)?;
        user.email_verified = row.required(Cells::boolean)?;
        user.image = row.optional_string()?;
        user.disabled = row.required(Cells::boolean)?;
        user.credential_version = row.required(Cells::integer)?;
        user.extra = row.extras(Table::User)?;
        Ok(user)
    }
}

impl Record for Account {
    const COLUMNS: &[&str] = &[
        "user_id",
        "provider_id",
        "account_id",
        "created_at",
        "updated_at",
        "id",
        "password",
        "access_token",
        "refresh_token",
        "id_token",
        "access_token_expires_at",
        "refresh_token_expires_at",
        "scope",
        "data",
    ];

    fn table(tables: &Tables) -> &TableName {
        &tables.accounts
    }

    fn values(&self) -> Vec<Value> {
        vec![
            self.user_id.uuid().into(),
            self.provider_id.as_str().into(),
            self.account_id.as_str().into(),
            self.created_at.into(),
            self.updated_at.into(),
            self.id.uuid().into(),
            self.password.as_ref().map(PasswordHash::expose).into(),
            secret(&self.access_token),
            secret(&self.refresh_token),
            secret(&self.id_token),
            self.access_token_expires_at.into(),
            self.refresh_token_expires_at.into(),
            self.scope.as_deref().into(),
            secret(&self.data),
        ]
    }

    fn extra(&self) -> &Extras {
        &self.extra
    }

    fn read(row: &mut Reader<'_>) -> sqlx::Result<Self> {
        let user_id = row.required(Cells::uuid)?.into();
        let mut account =
            Self::new(user_id, row.string()?, row.string()?, row.required(Cells::time)?);
        account.updated_at = row.required(Cells::time)?;
        account.id = row.required(Cells::uuid)?.into();
        account.password = row.optional(Cells::text)?.map(PasswordHash::new);
        account.access_token = row.optional(Cells::text)?.map(Secret::new);
        account.refresh_token = row.optional(Cells::text)?.map(Secret::new);
        account.id_token = row.optional(Cells::text)?.map(Secret::new);
        account.access_token_expires_at = row.optional(Cells::time)?;
        account.refresh_token_expires_at = row.optional(Cells::time)?;
        account.scope = row.optional_string()?;
        account.data = row.optional(Cells::text)?.map(Secret::new);
        account.extra = row.extras(Table::Account)?;
        Ok(account)
    }
}

impl Record for Session {
    const COLUMNS: &[&str] = &[
        "id",
        "user_id",
        "token_hash",
        "created_at",
        "expires_at",
        "updated_at",
        "ip_address",
        "user_agent",
        "auth_method",
        "remember",
        "second_factor",
    ];

    fn table(tables: &Tables) -> &TableName {
        &tables.sessions
    }

    fn values(&self) -> Vec<Value> {
        vec![
            self.id.uuid().into(),
            self.user_id.uuid().into(),
            digest(&self.token_hash),
            self.created_at.into(),
            self.expires_at.into(),
            self.updated_at.into(),
            self.ip_address.as_deref().into(),
            self.user_agent.as_deref().into(),
            self.auth_method.as_str().into(),
            self.remember.into(),
            self.second_factor.into(),
        ]
    }

    fn extra(&self) -> &Extras {
        &self.extra
    }

    fn read(row: &mut Reader<'_>) -> sqlx::Result<Self> {
        let mut session = Self::from_stored(
            row.required(Cells::uuid)?.into(),
            row.required(Cells::uuid)?.into(),
            row.required(Cells::digest)?,
            row.required(Cells::time)?,
            row.required(Cells::time)?,
        );
        session.updated_at = row.required(Cells::time)?;
        session.ip_address = row.optional_string()?;
        session.user_agent = row.optional_string()?;
        session.auth_method = row.string()?;
        session.remember = row.required(Cells::boolean)?;
        session.second_factor = row.required(Cells::boolean)?;
        session.extra = row.extras(Table::Session)?;
        Ok(session)
    }
}

impl Record for Verification {
    const COLUMNS: &[&str] = &[
        "purpose",
        "identifier",
        "value",
        "created_at",
        "expires_at",
        "updated_at",
        "id",
        "email",
        "user_id",
        "credential_version",
        "attempts",
        "data",
    ];

    fn table(tables: &Tables) -> &TableName {
        &tables.verifications
    }

    fn values(&self) -> Vec<Value> {
        vec![
            self.purpose.as_str().into(),
            self.identifier.as_str().into(),
            digest(&self.value),
            self.created_at.into(),
            self.expires_at.into(),
            self.updated_at.into(),
            self.id.uuid().into(),
            self.email.as_ref().map(Email::as_str).into(),
            self.user_id.map(|id| id.uuid()).into(),
            self.credential_version.into(),
            i64::from(self.attempts).into(),
            secret(&self.data),
        ]
    }

    fn extra(&self) -> &Extras {
        &self.extra
    }

    fn read(row: &mut Reader<'_>) -> sqlx::Result<Self> {
        let mut found = Self::new(
            row.string()?,
            row.string()?,
            row.required(Cells::digest)?,
            row.required(Cells::time)?,
            row.required(Cells::time)?,
        );
        found.updated_at = row.required(Cells::time)?;
        found.id = row.required(Cells::uuid)?.into();
        found.email = row.optional_string()?.map(Email::from_stored);
        found.user_id = row.optional(Cells::uuid)?.map(Into::into);
        found.credential_version = row.required(Cells::integer)?;
        found.attempts = row.required(Cells::integer)?.try_into().unwrap_or(u32::MAX);
        found.data = row.optional(Cells::text)?.map(Secret::new);
        found.extra = row.extras(Table::Verification)?;
        Ok(found)
    }
}
