//! The app's extra fields. The CLI cannot see their declarations in the app's code, so it infers
//! them from the database's columns.

use aura_backend_sqlx::bulk::{StoredField, Survey};
use aura_core::uuid::Uuid;
use aura_core::{
    Account, Extras, Field, FieldKind, FieldSpec, FieldValue, InvalidValue, Model, Schema, Session,
    Table, Timestamp, User, Verification,
};
use serde_json::Value;

use crate::failure::{Failure, Result};

#[derive(Clone, Default)]
pub(crate) struct Fields {
    columns: Vec<Column>,
    /// The app's columns that cannot be represented as an extra field.
    pub(crate) passed_over: Vec<String>,
}

#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) table: Table,
    pub(crate) spec: FieldSpec,
    takes_null: bool,
}

impl Column {
    fn new(table: Table, name: &str, kind: FieldKind, takes_null: bool) -> Result<Self> {
        // Field names are `&'static str`, so this one is leaked.
        let schema = declare(Schema::default(), table, String::from(name).leak(), kind);
        schema.validate()?;
        let spec = schema.fields(table).next().cloned();
        let unknown = || Failure::source(format!("the field `{name}` has a type unknown here"));
        Ok(Self { table, spec: spec.ok_or_else(unknown)?, takes_null })
    }

    /// Sets this field of a row. A null for a `NOT NULL` column is skipped, so its default applies.
    pub(crate) fn set(&self, extras: &mut Extras, json: &Value) -> Result<(), InvalidValue> {
        let value = FieldValue::from_json(self.spec.kind, json)?;
        self.spec.check(&value)?;
        if self.takes_null || value != FieldValue::Null {
            extras.set_value(self.spec.name, value);
        }
        Ok(())
    }
}

impl Fields {
    pub(crate) fn of(survey: &Survey) -> Self {
        let mut fields = Self { columns: Vec::new(), passed_over: survey.other_columns.clone() };
        for StoredField { table, name, kind, optional } in &survey.fields {
            match Column::new(*table, name, *kind, *optional) {
                Ok(column) => fields.columns.push(column),
                Err(_) => fields.passed_over.push(name.clone()),
            }
        }
        fields
    }

    /// Ensures that a field of this type exists. If the database lacks it, migrating adds it as
    /// optional.
    pub(crate) fn require(&mut self, table: Table, name: &str, kind: FieldKind) -> Result {
        match self.find(table, name).map(|column| column.spec.kind) {
            None => self.columns.push(Column::new(table, name, kind, true)?),
            Some(found) if found == kind => {}
            Some(found) => {
                let problem =
                    format!("the column `{name}` holds {found:?}, and the import has {kind:?}");
                return Err(Failure::new("field_mismatch", problem));
            }
        }
        Ok(())
    }

    pub(crate) fn find(&self, table: Table, name: &str) -> Option<&Column> {
        self.iter().find(|column| column.table == table && column.spec.name == name)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Column> {
        self.columns.iter()
    }

    /// The nullable fields, which are the ones to migrate with. Every field is declared optional
    /// here, so migration would reject a `NOT NULL` column.
    pub(crate) fn optional(&self) -> Self {
        let columns = self.iter().filter(|column| column.takes_null).cloned().collect();
        Self { columns, passed_over: Vec::new() }
    }

    pub(crate) fn schema(&self) -> Schema {
        let add = |schema, c: &Column| declare(schema, c.table, c.spec.name, c.spec.kind);
        self.iter().fold(Schema::default(), add)
    }
}

pub(crate) fn to_json(extras: &Extras) -> Value {
    extras.iter().map(|(name, value)| (name, serde_json::json!(value))).collect()
}

fn declare(schema: Schema, table: Table, name: &'static str, kind: FieldKind) -> Schema {
    fn on<M: Model>(schema: Schema, name: &'static str, kind: FieldKind) -> Schema {
        match kind {
            FieldKind::Text => schema.with(Field::<M, Option<String>>::optional(name)),
            FieldKind::Integer => schema.with(Field::<M, Option<i64>>::optional(name)),
            FieldKind::Boolean => schema.with(Field::<M, Option<bool>>::optional(name)),
            FieldKind::Time => schema.with(Field::<M, Option<Timestamp>>::optional(name)),
            FieldKind::Uuid => schema.with(Field::<M, Option<Uuid>>::optional(name)),
            FieldKind::Json => schema.with(Field::<M, Option<Value>>::optional(name)),
            _ => schema,
        }
    }
    match table {
        Table::User => on::<User>(schema, name, kind),
        Table::Account => on::<Account>(schema, name, kind),
        Table::Session => on::<Session>(schema, name, kind),
        Table::Verification => on::<Verification>(schema, name, kind),
        _ => schema,
    }
}
