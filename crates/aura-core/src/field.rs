use std::fmt;
use std::marker::PhantomData;

use crate::{ConfigError, FieldKind, FieldType, FieldValue, InvalidValue, Result, User};

/// An extra column of type `T` on the model `M`, declared once as a constant.
///
/// A field is neither shown nor writable over HTTP unless it says so.
///
/// ```
/// use aura_core::{Field, User};
///
/// const ROLE: Field<User, String> = Field::new("role", || "member".to_owned()).public();
/// const HANDLE: Field<User, Option<String>> = Field::optional("handle").unique().writable();
///
/// fn is_admin(user: &User) -> aura_core::Result<bool> {
///     Ok(user.get(ROLE)? == "admin")
/// }
/// ```
pub struct Field<M, T> {
    name: &'static str,
    default: fn() -> T,
    unique: bool,
    public: bool,
    writable: bool,
    model: PhantomData<fn() -> M>,
}

impl<M, T: FieldType> Field<M, T> {
    /// A field with a default, which new rows and those already stored both get. `default` is
    /// called once, at startup.
    pub const fn new(name: &'static str, default: fn() -> T) -> Self {
        Self { name, default, unique: false, public: false, writable: false, model: PhantomData }
    }

    /// No two rows may have the same value, compared as bytes. Any number may have none.
    pub const fn unique(mut self) -> Self {
        self.unique = true;
        self
    }

    /// Its name.
    pub const fn name(self) -> &'static str {
        self.name
    }

    /// The field without its Rust type.
    pub fn spec(self) -> FieldSpec {
        FieldSpec {
            name: self.name,
            kind: T::KIND,
            optional: T::OPTIONAL,
            default: (self.default)().into_value(),
            unique: self.unique,
            public: self.public,
            writable: self.writable,
            accepts: |value| T::from_value(value).is_some(),
        }
    }
}

impl<M, T: FieldType> Field<M, Option<T>> {
    /// A field that starts out with no value.
    pub const fn optional(name: &'static str) -> Self {
        Self::new(name, || None)
    }
}

impl<T: FieldType> Field<User, T> {
    /// Shows the field wherever a route returns the user.
    pub const fn public(mut self) -> Self {
        self.public = true;
        self
    }

    /// Lets the user set the field at `POST register` and `PATCH me`.
    pub const fn writable(mut self) -> Self {
        self.writable = true;
        self
    }
}

impl<M, T> Clone for Field<M, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<M, T> Copy for Field<M, T> {}

impl<M, T> fmt::Debug for Field<M, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Field").field(&self.name).finish()
    }
}

/// A [`Field`] without its Rust type, as backends see it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FieldSpec {
    /// The column's name: lower-case ASCII letters, digits and underscores.
    pub name: &'static str,
    /// The column's type.
    pub kind: FieldKind,
    /// Whether it may be null.
    pub optional: bool,
    /// The value of a row that was stored without one.
    pub default: FieldValue,
    /// Whether values other than null must differ between rows.
    pub unique: bool,
    /// Whether routes show it.
    pub public: bool,
    /// Whether a client may set it.
    pub writable: bool,
    accepts: fn(&FieldValue) -> bool,
}

impl FieldSpec {
    /// Checks that a value has this field's type and can be stored.
    ///
    /// # Errors
    ///
    /// [`InvalidValue`] if the value has the wrong type, is rejected by [`FieldType::from_value`],
    /// or exceeds a storage limit such as the length of text.
    pub fn check(&self, value: &FieldValue) -> Result<(), InvalidValue> {
        if value.kind().map_or(!self.optional, |kind| kind != self.kind) {
            return Err(self.kind.mismatch());
        }
        if !(self.accepts)(value) {
            return Err(InvalidValue::new("value_error", "Not one of the allowed values"));
        }
        value.check_limits(self.unique)
    }
}

/// The values of a row's extra fields. `Debug` shows their names only.
#[derive(Clone, Default, PartialEq)]
pub struct Extras(Vec<(&'static str, FieldValue)>);

impl Extras {
    /// No values yet, and room for this many.
    #[doc(hidden)]
    pub fn with_capacity(count: usize) -> Self {
        Self(Vec::with_capacity(count))
    }

    /// Reads a field.
    ///
    /// # Errors
    ///
    /// `AuraError::Config` if the field was not declared with the builder's `field`, or its value
    /// cannot be converted to `T`.
    pub fn get<M, T: FieldType>(&self, field: Field<M, T>) -> Result<T> {
        let fail = |problem: &str| ConfigError::new(format!("field `{}`", field.name), problem);
        let value = self
            .value(field.name)
            .ok_or_else(|| fail("is not declared; hand it to the builder with `.field(..)`"))?;
        Ok(T::from_value(value).ok_or_else(|| fail("holds a value that its Rust type refuses"))?)
    }

    /// Sets a field.
    pub fn set<M, T: FieldType>(&mut self, field: Field<M, T>, value: impl Into<T>) {
        self.set_value(field.name, value.into().into_value());
    }

    /// Reads a field by name.
    pub fn value(&self, name: &str) -> Option<&FieldValue> {
        self.iter().find(|(key, _)| *key == name).map(|(_, value)| value)
    }

    /// Sets a field by name.
    pub fn set_value(&mut self, name: &'static str, value: FieldValue) {
        match self.0.binary_search_by_key(&name, |(key, _)| key) {
            Ok(at) => self.0[at].1 = value,
            Err(at) => self.0.insert(at, (name, value)),
        }
    }

    /// Sets every field that `other` has.
    pub fn merge(&mut self, other: &Self) {
        other.iter().for_each(|(name, value)| self.set_value(name, value.clone()));
    }

    /// The names and values, in order of name.
    pub fn iter(&self) -> impl Iterator<Item = (&'static str, &FieldValue)> {
        self.0.iter().map(|(name, value)| (*name, value))
    }
}

impl fmt::Debug for Extras {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter().map(|(name, _)| name)).finish()
    }
}
