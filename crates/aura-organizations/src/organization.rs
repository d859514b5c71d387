//! An organization, the app's extra fields on it, and the inputs that create or change one.

use std::fmt;

use aura_app::plugin::{Column, Record, TableSpec};
use aura_app::serde_json::{Map, Value, json};
use aura_app::uuid::Uuid;
use aura_app::{
    AuraError, ConfigError, Extras, Field, FieldError, FieldKind, FieldSpec, FieldType, FieldValue,
    Result, Timestamp,
};

use crate::tables::{self, CREATED, NAME, SECOND_FACTOR, SLUG};

const MAX_FIELDS: usize = 32;

/// A group of users: a team, a company, a tenant.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Organization {
    /// Its id. Store this rather than the slug, which can change.
    pub id: Uuid,
    /// Its name, which a user chose.
    pub name: String,
    /// Its unique name in URLs.
    pub slug: String,
    /// Whether members must have passed a second factor (2FA) to access it.
    pub require_second_factor: bool,
    /// When it was created.
    pub created_at: Timestamp,
    /// The values of the app's fields.
    pub extra: Extras,
}

impl Organization {
    /// Reads one of the app's extra fields.
    ///
    /// # Errors
    ///
    /// [`AuraError::Config`] if the field is not declared.
    pub fn get<T: FieldType>(&self, field: OrganizationField<T>) -> Result<T> {
        self.extra.get(field.field)
    }
}

/// An extra column of the `organizations` table, declared once as a constant. Routes do not return
/// it unless it is [`public`](Self::public), and do not accept it unless it is
/// [`writable`](Self::writable).
///
/// ```
/// use aura_organizations::{OrganizationField, Organizations};
///
/// const PLAN: OrganizationField<String> =
///     OrganizationField::new("plan", || "free".to_owned()).public();
/// const SITE: OrganizationField<Option<String>> =
///     OrganizationField::optional("site").public().writable();
///
/// let organizations = Organizations::new().field(PLAN).field(SITE);
/// ```
#[must_use]
pub struct OrganizationField<T> {
    field: Field<Organization, T>,
    public: bool,
    writable: bool,
}

impl<T: FieldType> OrganizationField<T> {
    /// A field with a default value, which applies to both new and existing organizations.
    pub const fn new(name: &'static str, default: fn() -> T) -> Self {
        Self { field: Field::new(name, default), public: false, writable: false }
    }

    /// Shows it to members, wherever a route returns the organization.
    pub const fn public(self) -> Self {
        Self { public: true, ..self }
    }

    /// Lets a client set it at `POST organizations` and `PATCH organizations/{id}`.
    pub const fn writable(self) -> Self {
        Self { writable: true, ..self }
    }
}

impl<T: FieldType> OrganizationField<Option<T>> {
    /// A field that starts out with no value.
    pub const fn optional(name: &'static str) -> Self {
        Self::new(name, || None)
    }
}

impl<T> Clone for OrganizationField<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for OrganizationField<T> {}

impl<T> fmt::Debug for OrganizationField<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.field.fmt(f)
    }
}

/// An organization to create.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct NewOrganization {
    /// Its name, in 1 to 100 characters.
    pub name: String,
    /// Its slug. If `None`, one is derived from the name.
    pub slug: Option<String>,
    /// The app's extra fields to set. They need not be writable over HTTP.
    pub extra: Extras,
}

impl NewOrganization {
    /// An organization with this name, and a slug derived from it.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), slug: None, extra: Extras::default() }
    }

    /// Sets the slug.
    pub fn slug(self, slug: impl Into<String>) -> Self {
        Self { slug: Some(slug.into()), ..self }
    }

    /// Sets one of the app's fields.
    pub fn with<T: FieldType>(mut self, field: OrganizationField<T>, value: impl Into<T>) -> Self {
        self.extra.set(field.field, value);
        self
    }
}

/// Changes to an organization. What is not set stays as it is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct OrganizationChanges {
    /// The new name.
    pub name: Option<String>,
    /// The new slug. The old one is then free for anyone to take.
    pub slug: Option<String>,
    /// Whether members must have passed a second factor.
    pub require_second_factor: Option<bool>,
    /// The app's extra fields to set. They need not be writable over HTTP.
    pub extra: Extras,
}

impl OrganizationChanges {
    /// Sets the name.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Sets the slug.
    pub fn slug(self, slug: impl Into<String>) -> Self {
        Self { slug: Some(slug.into()), ..self }
    }

    /// Sets whether members must have passed a second factor.
    pub fn require_second_factor(self, required: bool) -> Self {
        Self { require_second_factor: Some(required), ..self }
    }

    /// Sets one of the app's fields.
    pub fn with<T: FieldType>(mut self, field: OrganizationField<T>, value: impl Into<T>) -> Self {
        self.extra.set(field.field, value);
        self
    }
}

/// The app's extra fields. Their columns are nullable, so that one can be added to a table that
/// already has rows.
#[derive(Clone, Debug)]
pub(crate) struct Fields {
    specs: Vec<FieldSpec>,
    pub(crate) table: TableSpec,
}

impl Fields {
    pub(crate) fn none() -> Self {
        Self { specs: Vec::new(), table: tables::organizations() }
    }

    pub(crate) fn with<T: FieldType>(mut self, field: OrganizationField<T>) -> Self {
        let mut spec = field.field.spec();
        (spec.public, spec.writable) = (field.public, field.writable);
        self.table = self.table.column(Column::<Option<T>>::new(spec.name));
        self.specs.push(spec);
        // Sorted, so that reordering the declarations does not count as a schema change.
        let own = self.table.columns.len() - self.specs.len();
        self.table.columns[own..].sort_by_key(|column| column.name);
        self
    }

    /// The schema version of the plugin's tables. Each extra field raises it by one.
    pub(crate) fn version(&self) -> u32 {
        tables::VERSION + self.specs.len() as u32
    }

    pub(crate) fn problem(&self) -> Option<String> {
        let problem = |spec: &FieldSpec| {
            let problem = if ["role", "permissions"].contains(&spec.name) {
                "has the name of a built-in field".into()
            } else if spec.kind == FieldKind::Digest {
                "is a digest".into()
            } else if spec.optional && spec.default != FieldValue::Null {
                "is optional, and so can have no default".into()
            } else {
                format!("has a default that cannot be stored: {}", spec.check(&spec.default).err()?)
            };
            Some(format!("has a field `{}` that {problem}", spec.name))
        };
        let too_many =
            || (self.specs.len() > MAX_FIELDS).then(|| format!("has over {MAX_FIELDS} fields"));
        self.specs.iter().find_map(problem).or_else(too_many)
    }

    pub(crate) fn defaults(&self) -> Extras {
        let mut defaults = Extras::default();
        self.specs.iter().for_each(|spec| defaults.set_value(spec.name, spec.default.clone()));
        defaults
    }

    /// Validates values that are about to be set, and returns an error for each invalid one.
    pub(crate) fn faults(&self, values: &Extras) -> Result<Vec<FieldError>> {
        let mut faults = Vec::new();
        for (name, value) in values.iter() {
            let spec = self.specs.iter().find(|spec| spec.name == name).ok_or_else(|| {
                let problem = "is not declared; hand it to `Organizations::field`";
                ConfigError::new(format!("the field `{name}`"), problem)
            })?;
            faults.extend(spec.check(value).err().map(|fault| fault.at(name)));
        }
        Ok(faults)
    }

    /// The writable fields in a request's body. Its other keys are ignored.
    pub(crate) fn written_by(&self, body: &Map<String, Value>) -> Result<Extras> {
        let (mut values, mut faults) = (Extras::default(), Vec::new());
        for spec in self.specs.iter().filter(|spec| spec.writable) {
            match body.get(spec.name).map(|json| FieldValue::from_json(spec.kind, json)) {
                Some(Ok(value)) => values.set_value(spec.name, value),
                Some(Err(fault)) => faults.push(fault.at(spec.name)),
                None => {}
            }
        }
        if faults.is_empty() { Ok(values) } else { Err(AuraError::Validation(faults)) }
    }

    pub(crate) fn public(&self, organization: &Organization) -> Map<String, Value> {
        let public = self.specs.iter().filter(|spec| spec.public);
        public.map(|spec| (spec.name.into(), json!(organization.extra.value(spec.name)))).collect()
    }

    pub(crate) fn read(&self, row: &Record) -> Result<Organization> {
        let mut extra = Extras::default();
        for spec in &self.specs {
            let stored = Some(row.value(spec.name)).filter(|value| **value != FieldValue::Null);
            extra.set_value(spec.name, stored.unwrap_or(&spec.default).clone());
        }
        Ok(Organization {
            id: row.id(),
            name: row.get(NAME)?,
            slug: row.get(SLUG)?,
            require_second_factor: row.get(SECOND_FACTOR)?,
            created_at: row.get(CREATED)?,
            extra,
        })
    }
}

/// An organization that a user is a member of, with their role in it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserOrganization {
    /// The organization.
    pub organization: Organization,
    /// The name of the user's role.
    pub role: String,
}
