//! The inputs of a plugin's handlers. Errors never echo what the client sent, which may be a
//! secret.

use std::collections::BTreeSet;
use std::fmt;
use std::marker::PhantomData;

use aura_core::records::Paging;
use aura_core::{AuraError, FieldError, InvalidValue, Result};
use schemars::generate::{Contract, SchemaSettings};
use schemars::transform::{RecursiveTransform, ReplaceConstValue};
use schemars::{JsonSchema, Schema};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use url::form_urlencoded;

use crate::pipeline::{Call, Content, Operation};
use crate::wire::bodies::parse_object;
use crate::wire::shape::{ANY_BUT_NULL, Shapes};

/// A 422 names at most this many fields of the wrong type.
const MAX_FAULTS: usize = 32;

/// The second parameter of a handler: `()`, [`Json`], [`Form`], [`Query`] or [`Unparsed`]. With
/// `Option<Json<T>>`, the body may be empty.
#[expect(private_bounds, reason = "the list of inputs is closed")]
pub trait Input: ReadInput {}

impl<T: ReadInput> Input for T {}

pub(crate) trait ReadInput: Sized + Send + 'static {
    /// The location that a 422 reports for an invalid field.
    const PLACE: &'static str = "body";

    fn describe(operation: &mut Operation);

    /// The schema that says which fields there are.
    fn fields() -> Value {
        Value::Null
    }

    fn read(call: &Call<'_>, fields: &Value) -> Result<Self>;
}

/// A JSON body. As a handler's input it parses a JSON object, and as its output it is a 200.
///
/// ```
/// use aura_app::plugin::{Json, Request};
/// use aura_app::{Authenticated, Result};
///
/// #[derive(serde::Deserialize, schemars::JsonSchema)]
/// struct Draft {
///     text: String,
/// }
///
/// async fn words(_: Request<Authenticated>, Json(body): Json<Draft>) -> Result<Json<usize>> {
///     Ok(Json(body.text.split_whitespace().count()))
/// }
/// ```
#[derive(Clone)]
pub struct Json<T>(pub T);

/// A URL-encoded form body. A repeated key fills a `Vec`.
#[derive(Clone)]
pub struct Form<T>(pub T);

/// The URL's query string. It is parsed like a [`Form`], except that an empty value for a number or
/// a boolean is a 422.
#[derive(Clone)]
pub struct Query<T>(pub T);

/// The raw request, for a protocol that has its own rules for parameters and errors. The OpenAPI
/// document describes it as the input `D`.
pub struct Unparsed<D> {
    query: String,
    body: Vec<u8>,
    authorization: Vec<Vec<u8>>,
    described_as: PhantomData<fn() -> D>,
}

impl<D> Unparsed<D> {
    /// The query, without its `?`.
    pub fn query(&self) -> &str {
        &self.query
    }

    /// The body, of up to 64 KiB.
    pub fn body(&self) -> &[u8] {
        &self.body
    }

    /// The value of each `Authorization` header.
    pub fn authorization(&self) -> &[Vec<u8>] {
        &self.authorization
    }
}

macro_rules! opaque_debug {
    ($($name:ident),*) => {$(
        /// Hides the content, which may be a secret.
        impl<T> fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(concat!(stringify!($name), "(..)"))
            }
        }
    )*};
}

opaque_debug!(Json, Form, Query, Unparsed);

/// The pagination parameters of a route that returns a page of a list.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ListQuery {
    /// The maximum number of items on the page. 50 by default.
    #[schemars(range(min = 1, max = 100))]
    limit: Option<u32>,
    /// Where the page starts: the `next` value of the previous page.
    #[schemars(extend("format" = "uuid"))]
    after: Option<String>,
}

impl ListQuery {
    /// Builds one from its parts, for a route whose query also has other parameters.
    pub fn new(limit: Option<u32>, after: Option<String>) -> Self {
        Self { limit, after }
    }

    /// The requested page, in the form that the record store takes.
    ///
    /// # Errors
    ///
    /// [`AuraError::Validation`] if `limit` is not from 1 to 100, or `after` is not a UUID.
    pub fn paging(&self) -> Result<Paging> {
        let bad = |field, why| InvalidValue::new("value_error", why).at(field);
        let after = self.after.as_deref().map(str::parse).transpose();
        let after = after.map_err(|_| bad("after", "Must be what the last page gave"))?;
        match self.limit.unwrap_or(50) {
            limit @ 1..=100 => Ok(Paging::default().after(after).limit(limit)),
            _ => Err(bad("limit", "Must be from 1 to 100").into()),
        }
    }
}

impl ReadInput for () {
    fn describe(_: &mut Operation) {}

    fn read(_: &Call<'_>, _: &Value) -> Result<Self> {
        Ok(())
    }
}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> ReadInput for Json<T> {
    fn describe(operation: &mut Operation) {
        operation.body = Some(content::<T>("application/json"));
    }

    fn fields() -> Value {
        generate::<T>(Contract::Deserialize).0
    }

    fn read(call: &Call<'_>, fields: &Value) -> Result<Self> {
        let mut object = parse_object(call.json())?;
        let missing = missing(fields, |name| object.contains_key(name));
        let attempt = |without: Option<&str>| {
            without.map(|name| object.remove(name));
            deserialize(Value::Object(object.clone()), fields)
        };
        gather(missing, attempt).map(Self)
    }
}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> ReadInput for Option<Json<T>> {
    fn describe(operation: &mut Operation) {
        operation.body = Some(Content { required: false, ..content::<T>("application/json") });
    }

    fn fields() -> Value {
        Json::<T>::fields()
    }

    fn read(call: &Call<'_>, fields: &Value) -> Result<Self> {
        (!call.json().is_empty()).then(|| Json::read(call, fields)).transpose()
    }
}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> ReadInput for Form<T> {
    fn describe(operation: &mut Operation) {
        operation.body = Some(content::<T>("application/x-www-form-urlencoded"));
    }

    fn fields() -> Value {
        generate::<T>(Contract::Deserialize).0
    }

    fn read(call: &Call<'_>, fields: &Value) -> Result<Self> {
        read_form(&call.body, fields, Vec::new()).map(Self)
    }
}

impl<T: DeserializeOwned + JsonSchema + Send + 'static> ReadInput for Query<T> {
    const PLACE: &'static str = "query";

    fn describe(operation: &mut Operation) {
        operation.typed_query = Some(|shapes| schema::<T>(shapes, Contract::Deserialize));
    }

    fn fields() -> Value {
        generate::<T>(Contract::Deserialize).0
    }

    fn read(call: &Call<'_>, fields: &Value) -> Result<Self> {
        let query = call.head.query.as_bytes();
        let takes_no_text = |name: &str| {
            matches!(type_of(&fields["properties"][name]), Some("integer" | "number" | "boolean"))
        };
        let empty = form_urlencoded::parse(query)
            .filter(|(name, value)| value.is_empty() && takes_no_text(name));
        let empty = BTreeSet::from_iter(empty.map(|(name, _)| name));
        read_form(query, fields, empty.iter().map(|name| mistyped(name, fields)).collect())
            .map(Self)
    }
}

impl<D: ReadInput> ReadInput for Unparsed<D> {
    fn describe(operation: &mut Operation) {
        D::describe(operation);
    }

    fn read(call: &Call<'_>, _: &Value) -> Result<Self> {
        Ok(Self {
            query: call.head.query.into(),
            body: call.body.clone(),
            authorization: call
                .head
                .headers
                .all("authorization")
                .into_iter()
                .map(Vec::from)
                .collect(),
            described_as: PhantomData,
        })
    }
}

/// The fields in `faults` are already known to be bad.
fn read_form<T: DeserializeOwned>(
    encoded: &[u8],
    fields: &Value,
    mut faults: Vec<FieldError>,
) -> Result<T> {
    let mut pairs = Vec::from_iter(form_urlencoded::parse(encoded));
    let missing = missing(fields, |name| pairs.iter().any(|(key, _)| key == name));
    pairs.retain(|(key, _)| faults.iter().all(|fault| fault.field != *key));
    faults.extend(missing);
    gather(faults, |without| {
        pairs.retain(|(key, _)| Some(&**key) != without);
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(&pairs).finish();
        deserialize(serde_html_form::Deserializer::from_bytes(form.as_bytes()), fields)
    })
}

fn missing(fields: &Value, is_given: impl Fn(&str) -> bool) -> Vec<FieldError> {
    let required = fields["required"].as_array().into_iter().flatten().filter_map(Value::as_str);
    let absent = required.filter(|name| !is_given(name));
    absent.map(|name| InvalidValue::new("missing", "Field required").at(name)).collect()
}

/// Collects the errors of all fields. serde stops at the first invalid one, so that field is
/// removed and the parse is repeated.
fn gather<T>(
    mut faults: Vec<FieldError>,
    mut attempt: impl FnMut(Option<&str>) -> Result<T, FieldError>,
) -> Result<T> {
    let mut last: Option<String> = None;
    for _ in 0..MAX_FAULTS {
        match attempt(last.as_deref()) {
            Ok(value) if faults.is_empty() => return Ok(value),
            Err(fault) if !fault.field.is_empty() && Some(&fault.field) != last.as_ref() => {
                last = Some(fault.field.clone());
                faults.push(fault);
            }
            Err(fault) if faults.is_empty() => return Err(fault.into()),
            _ => break,
        }
    }
    Err(AuraError::Validation(faults))
}

/// serde's error messages quote the input, which may be a secret, so ours are built from the
/// schema.
fn deserialize<'de, T: Deserialize<'de>>(
    input: impl serde::Deserializer<'de>,
    fields: &Value,
) -> Result<T, FieldError> {
    serde_path_to_error::deserialize(input).map_err(|error| {
        mistyped(&error.path().iter().next().map(ToString::to_string).unwrap_or_default(), fields)
    })
}

fn type_of(field: &Value) -> Option<&str> {
    field["type"].as_str().or(field["type"][0].as_str())
}

fn mistyped(name: &str, fields: &Value) -> FieldError {
    let Some(field) = fields["properties"].get(name) else {
        return InvalidValue::new("value_error", "Not what this route takes").at("");
    };
    let (kind, message) = match (field["format"].as_str(), type_of(field)) {
        _ if field.get("enum").is_some() => ("enum", "Not one of the allowed values"),
        (Some("date-time"), _) => ("datetime_type", "Must be an RFC 3339 time"),
        (Some("uuid"), _) => ("uuid_type", "Must be a UUID"),
        (_, Some("string")) => ("string_type", "Must be a string"),
        (_, Some("integer")) => ("int_type", "Must be a whole number within its range"),
        (_, Some("boolean")) => ("bool_type", "Must be true or false"),
        (_, Some("array")) => ("list_type", "Must be a list of valid items"),
        _ => ("value_error", "Not a valid value"),
    };
    InvalidValue::new(kind, message).at(name)
}

fn content<T: JsonSchema>(media_type: &'static str) -> Content {
    Content {
        media_type,
        schema: |shapes| schema::<T>(shapes, Contract::Deserialize),
        required: true,
    }
}

/// Schemas are inlined, so that two plugins can each have a type named `Request`. Only a recursive
/// type gets a named schema.
pub(super) fn schema<T: JsonSchema>(shapes: &mut Shapes<'_>, contract: Contract) -> Value {
    let (schema, named) = generate::<T>(contract);
    shapes.named.extend(named);
    schema
}

fn generate<T: JsonSchema>(contract: Contract) -> (Value, serde_json::Map<String, Value>) {
    let settings = SchemaSettings::draft2020_12().with(|settings| {
        settings.definitions_path = "/components/schemas".into();
        (settings.inline_subschemas, settings.contract) = (true, contract);
    });
    let settings = settings.with_transform(ReplaceConstValue::default());
    let mut generator = settings.with_transform(RecursiveTransform(name_types)).into_generator();
    let mut schema = generator.subschema_for::<T>();
    generator.transforms_mut().for_each(|transform| transform.transform(&mut schema));
    (schema.to_value(), generator.take_definitions(true))
}

/// Gives a schema that accepts any value an explicit list of types, because utoipa requires one.
fn name_types(schema: &mut Schema) {
    let says_type = |key| schema.get(key).is_some();
    if schema.as_bool() != Some(false)
        && !["type", "$ref", "anyOf", "oneOf", "allOf"].into_iter().any(says_type)
    {
        schema.insert("type".into(), ANY_BUT_NULL.into_iter().chain(["null"]).collect());
    }
}
