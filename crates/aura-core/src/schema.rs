use std::sync::Arc;

use crate::identifier::{identifier_rule, is_identifier};
use crate::records::{PluginTables, RecordTable, TableSpec, check_all};
use crate::{
    Account, AuraError, ConfigError, Extras, Field, FieldKind, FieldSpec, FieldType, FieldValue,
    Result, Session, User, Verification,
};

/// Short enough that a table's and a field's name fit in one index name on every database.
const MAX_FIELD_NAME: usize = 28;

/// One of the four models, as a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Table {
    /// [`User`].
    User,
    /// [`Account`].
    Account,
    /// [`Session`].
    Session,
    /// [`Verification`].
    Verification,
}

impl Table {
    /// Names that an extra field cannot take: columns, and keys of request bodies.
    fn reserved(self) -> &'static str {
        match self {
            Self::User => {
                "name email email_verified image disabled credential_version password remember"
            }
            Self::Account => {
                "user_id provider_id account_id password data access_token refresh_token id_token \
                 access_token_expires_at refresh_token_expires_at scope"
            }
            Self::Session => {
                "user_id token_hash expires_at ip_address user_agent auth_method second_factor remember"
            }
            Self::Verification => {
                "purpose identifier value email user_id credential_version data attempts expires_at"
            }
        }
    }
}

/// A model that can have extra fields: [`User`], [`Account`], [`Session`] or [`Verification`].
pub trait Model: sealed::Sealed {
    /// Which model this is.
    const TABLE: Table;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! models {
    ($($model:ident),*) => {$(
        impl sealed::Sealed for $model {}

        impl Model for $model {
            const TABLE: Table = Table::$model;
        }
    )*};
}

models!(User, Account, Session, Verification);

/// The extra fields that an app and its plugins have declared, and the plugins' tables.
#[derive(Clone, Debug, Default)]
pub struct Schema {
    fields: Vec<(Table, FieldSpec)>,
    plugins: Arc<Vec<PluginTables>>,
}

impl Schema {
    /// Adds a field.
    pub fn with<M: Model, T: FieldType>(mut self, field: Field<M, T>) -> Self {
        self.fields.push((M::TABLE, field.spec()));
        self
    }

    /// Adds the fields of another schema.
    #[doc(hidden)]
    pub fn with_fields_of(mut self, other: Self) -> Self {
        self.fields.extend(other.fields);
        self
    }

    /// Adds a plugin's tables.
    pub fn with_tables(mut self, tables: PluginTables) -> Self {
        Arc::make_mut(&mut self.plugins).push(tables);
        self
    }

    /// The tables of each plugin that has any. Each table comes after those that it refers to.
    pub fn plugins(&self) -> &[PluginTables] {
        &self.plugins
    }

    /// The tables of all plugins, in that order.
    pub fn tables(&self) -> impl Iterator<Item = &TableSpec> {
        self.plugins.iter().flat_map(|plugin| &plugin.tables)
    }

    /// The declaration of a plugin's table.
    pub fn table(&self, table: RecordTable) -> Option<&TableSpec> {
        self.tables().find(|spec| spec.table == table)
    }

    /// Whether no field is declared.
    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// The fields of one model, in the order they were declared.
    pub fn fields(&self, table: Table) -> impl Iterator<Item = &FieldSpec> {
        self.fields.iter().filter(move |(of, _)| *of == table).map(|(_, spec)| spec)
    }

    /// Every field of a model at its default.
    pub fn defaults(&self, table: Table) -> Extras {
        let mut extras = Extras::default();
        self.fields(table).for_each(|spec| extras.set_value(spec.name, spec.default.clone()));
        extras
    }

    /// Checks that each value belongs to a declared field and fits it.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if a value has the wrong type or is too large, and
    /// [`AuraError::Config`] if a field is not declared.
    pub fn check(&self, table: Table, extras: &Extras) -> Result<()> {
        let mut faults = Vec::new();
        for (name, value) in extras.iter() {
            let spec = self.fields(table).find(|spec| spec.name == name).ok_or_else(|| {
                let problem = format!("is not declared on {table:?}; add it with `.field(..)`");
                ConfigError::new(format!("field `{name}`"), problem)
            })?;
            faults.extend(spec.check(value).err().map(|fault| fault.at(name)));
        }
        if faults.is_empty() { Ok(()) } else { Err(AuraError::Validation(faults)) }
    }

    /// Checks the declarations themselves.
    ///
    /// # Errors
    ///
    /// [`ConfigError`] for the first invalid field or plugin table: for example a name that is
    /// malformed, reserved or repeated, or a unique field with a default.
    pub fn validate(&self) -> Result<(), ConfigError> {
        for (table, spec) in &self.fields {
            if let Some(problem) = self.problem(*table, spec) {
                return Err(ConfigError::new(format!("field `{}`", spec.name), problem));
            }
        }
        check_all(&self.plugins)
    }

    fn problem(&self, table: Table, spec: &FieldSpec) -> Option<String> {
        let mut reserved = table.reserved().split(' ').chain(["id", "created_at", "updated_at"]);
        Some(if !is_identifier(spec.name, MAX_FIELD_NAME) {
            identifier_rule(MAX_FIELD_NAME)
        } else if reserved.any(|name| name == spec.name) {
            "has the name of a built-in field".into()
        } else if self.fields(table).filter(|other| other.name == spec.name).count() > 1 {
            "is declared twice".into()
        } else if spec.unique && spec.default != FieldValue::Null {
            "is unique, so rows cannot share a default; declare it with `Field::optional`".into()
        } else if spec.kind == FieldKind::Digest {
            "is a digest, which only a plugin's table can hold".into()
        } else if spec.unique && spec.kind == FieldKind::Json {
            "is JSON, which cannot be unique".into()
        } else {
            format!("has a default that cannot be stored: {}", spec.check(&spec.default).err()?)
        })
    }
}
