//! Parses and validates one field of a JSON body. Errors never echo what the client sent.

use aura_core::{
    AuraError, Credentials, Email, Extras, FieldValue, ImageUrl, InvalidValue, Name, Password,
    Result, Schema, Secret, Table, VerificationToken,
};
use serde_json::Value;

use super::shape::{Maybe, Member, Object, Shape, Shapes};

pub(super) trait Input: Sized {
    fn read(fields: &Credentials, name: &str, schema: &Schema) -> Result<Self>;
}

macro_rules! from_text {
    ($($type:ty => $parse:expr,)*) => {$(
        impl Input for $type {
            fn read(fields: &Credentials, name: &str, _: &Schema) -> Result<Self> {
                let parse: fn(&str) -> Result<Self, InvalidValue> = $parse;
                Ok(parse(fields.text(name)?).map_err(|fault| fault.at(name))?)
            }
        }
    )*};
}

from_text! {
    Email => Email::parse,
    Name => Name::parse,
    ImageUrl => ImageUrl::parse,
    Password => |text| Ok(Password::new(text)),
    Secret => |text| Ok(Secret::new(text)),
}

/// A malformed token gets the same error as an expired one.
impl Input for VerificationToken {
    fn read(fields: &Credentials, name: &str, _: &Schema) -> Result<Self> {
        Self::parse(fields.text(name)?.trim()).ok_or(AuraError::InvalidToken)
    }
}

impl Input for bool {
    fn read(fields: &Credentials, name: &str, _: &Schema) -> Result<Self> {
        let wrong = || InvalidValue::new("bool_type", "Must be true or false").at(name).into();
        fields.get(name).and_then(Value::as_bool).ok_or_else(wrong)
    }
}

impl<T: Input> Input for Maybe<T> {
    fn read(fields: &Credentials, name: &str, schema: &Schema) -> Result<Self> {
        fields.get(name).map(|_| T::read(fields, name, schema)).transpose().map(Self)
    }
}

impl<T: Input> Input for Option<T> {
    fn read(fields: &Credentials, name: &str, schema: &Schema) -> Result<Self> {
        (fields.get(name) != Some(&Value::Null)).then(|| T::read(fields, name, schema)).transpose()
    }
}

/// The whole body, for a strategy or a protocol to read.
impl Input for Credentials {
    fn read(fields: &Credentials, _: &str, _: &Schema) -> Result<Self> {
        Ok(fields.clone())
    }
}

impl Shape for Credentials {
    fn schema(shapes: &mut Shapes<'_>) -> Value {
        Value::schema(shapes)
    }

    fn add_to(_: &mut Object, _: Member, _: &mut Shapes<'_>) {}
}

/// The extra fields that the app declared writable. Any other is ignored like an unknown field,
/// which prevents mass assignment and does not reveal that the field exists.
pub(crate) struct WritableFields(pub(crate) Extras);

impl Input for WritableFields {
    fn read(fields: &Credentials, _: &str, schema: &Schema) -> Result<Self> {
        let (mut extras, mut faults) = (Extras::default(), Vec::new());
        for spec in schema.fields(Table::User).filter(|spec| spec.writable) {
            let Some(json) = fields.get(spec.name) else { continue };
            match FieldValue::from_json(spec.kind, json).and_then(|v| spec.check(&v).map(|()| v)) {
                Ok(value) => extras.set_value(spec.name, value),
                Err(fault) => faults.push(fault.at(spec.name)),
            }
        }
        if faults.is_empty() { Ok(Self(extras)) } else { Err(AuraError::Validation(faults)) }
    }
}

impl Shape for WritableFields {
    fn schema(shapes: &mut Shapes<'_>) -> Value {
        Value::schema(shapes)
    }

    fn add_to(object: &mut Object, _: Member, shapes: &mut Shapes<'_>) {
        shapes.add_extra(object, false, |spec| spec.writable);
    }
}
