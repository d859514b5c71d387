//! How a Rust type looks in JSON Schema.

use aura_core::uuid::Uuid;
use aura_core::{
    AccountId, Email, FieldKind, FieldSpec, ImageUrl, Name, Password, Schema, Secret, SessionId,
    Table, Timestamp, UserId, VerificationToken,
};
use serde_json::{Map, Value, json};

/// Every JSON type except null. They are spelled out because utoipa rejects a schema without a
/// type.
pub(crate) const ANY_BUT_NULL: [&str; 5] = ["object", "array", "string", "number", "boolean"];

pub(crate) trait Shape {
    fn schema(shapes: &mut Shapes<'_>) -> Value;

    /// Adds a struct field of this type to `object`. A flattened type overrides this to add all of
    /// its fields.
    fn add_to(object: &mut Object, member: Member, shapes: &mut Shapes<'_>) {
        object.add(member, Self::schema(shapes));
    }
}

/// The named schemas that a document has used so far.
pub(crate) struct Shapes<'a> {
    pub(crate) fields: &'a Schema,
    pub(crate) named: Map<String, Value>,
}

impl Shapes<'_> {
    pub(crate) fn name(&mut self, name: &str, schema: Value) -> Value {
        self.named.insert(name.to_owned(), schema);
        json!({ "$ref": format!("#/components/schemas/{name}") })
    }

    /// Adds those of the user's extra fields that are `wanted`.
    pub(super) fn add_extra(
        &self,
        object: &mut Object,
        required: bool,
        wanted: fn(&FieldSpec) -> bool,
    ) {
        for spec in self.fields.fields(Table::User).filter(|spec| wanted(spec)) {
            let schema = match spec.kind {
                FieldKind::Text => json!({ "type": "string" }),
                FieldKind::Integer => json!({ "type": "integer", "format": "int64" }),
                FieldKind::Boolean => json!({ "type": "boolean" }),
                FieldKind::Time => json!({ "type": "string", "format": "date-time" }),
                FieldKind::Uuid => json!({ "type": "string", "format": "uuid" }),
                _ => json!({ "type": ANY_BUT_NULL }),
            };
            object.add(
                Member { name: spec.name, about: "", required },
                if spec.optional { or_null(schema) } else { schema },
            );
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub(crate) name: &'static str,
    pub(crate) about: &'static str,
    pub(crate) required: bool,
}

/// An object's schema. Other keys are allowed: requests may carry them, and responses may gain
/// them.
#[derive(Default)]
pub(crate) struct Object {
    properties: Map<String, Value>,
    required: Vec<&'static str>,
}

impl Object {
    pub(crate) fn add(&mut self, member: Member, mut schema: Value) {
        let name = member.name.trim_start_matches("r#");
        if !member.about.is_empty() {
            schema["description"] = member.about.trim().into();
        }
        self.properties.insert(name.to_owned(), schema);
        self.required.extend(member.required.then_some(name));
    }

    pub(crate) fn schema(self) -> Value {
        json!({ "type": "object", "properties": self.properties, "required": self.required })
    }
}

fn or_null(mut schema: Value) -> Value {
    match schema.get_mut("type") {
        Some(Value::Array(kinds)) => kinds.push("null".into()),
        Some(kind) => *kind = json!([kind, "null"]),
        None => schema = json!({ "anyOf": [schema, { "type": "null" }] }),
    }
    schema
}

macro_rules! plain {
    ($($($type:ty),+ => $schema:tt)*) => {$($(
        impl Shape for $type {
            fn schema(_: &mut Shapes<'_>) -> Value {
                json!($schema)
            }
        }
    )+)*};
}

plain! {
    bool => { "type": "boolean" }
    &str, Name, Secret, VerificationToken => { "type": "string" }
    Password => { "type": "string", "format": "password" }
    Email => { "type": "string", "format": "idn-email", "examples": ["ada@example.com"] }
    ImageUrl => { "type": "string", "examples": ["https://example.com/ada.png"] }
    Timestamp => { "type": "string", "format": "date-time" }
    Uuid, UserId, SessionId, AccountId => { "type": "string", "format": "uuid" }
    Value => { "type": "object" }
}

impl<T: Shape> Shape for Option<T> {
    fn schema(shapes: &mut Shapes<'_>) -> Value {
        or_null(T::schema(shapes))
    }
}

impl<T: Shape> Shape for Vec<T> {
    fn schema(shapes: &mut Shapes<'_>) -> Value {
        json!({ "type": "array", "items": T::schema(shapes) })
    }
}

/// A key that may be left out.
#[derive(serde::Serialize)]
pub(crate) struct Maybe<T>(pub(crate) Option<T>);

impl<T> Maybe<T> {
    pub(super) fn is_absent(&self) -> bool {
        self.0.is_none()
    }
}

impl<T: Shape> Shape for Maybe<T> {
    fn schema(shapes: &mut Shapes<'_>) -> Value {
        T::schema(shapes)
    }

    fn add_to(object: &mut Object, member: Member, shapes: &mut Shapes<'_>) {
        T::add_to(object, Member { required: false, ..member }, shapes);
    }
}

/// Implements [`Shape`] for a struct, as a named schema with each field's comment.
macro_rules! object {
    ($type:ty as $title:expr; $($(#[doc = $about:literal])* $field:ident: $field_type:ty,)*) => {
        impl<'a> Shape for $type {
            fn schema(shapes: &mut Shapes<'_>) -> serde_json::Value {
                let mut object = Object::default();
                $(
                    let member = Member { name: stringify!($field), about: concat!($($about),*), required: true };
                    <$field_type>::add_to(&mut object, member, shapes);
                )*
                shapes.name($title, object.schema())
            }
        }
    };
}
pub(super) use object;
