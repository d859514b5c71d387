//! Holds every answer that any test gets from an auth route to the app's own OpenAPI document.

use std::collections::BTreeMap;
use std::sync::Mutex;

use aura_axum::AuraAuth;
use serde_json::Value;

use crate::Reply;

static APPS: Mutex<BTreeMap<u16, AuraAuth>> = Mutex::new(BTreeMap::new());

/// While this lives, answers from its port are checked.
pub(crate) struct Watch(u16);

impl Watch {
    pub(crate) fn new(port: u16, auth: &AuraAuth) -> Self {
        APPS.lock().unwrap().insert(port, auth.clone());
        Self(port)
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _dropped_after_the_lock = APPS.lock().unwrap().remove(&self.0);
    }
}

/// `line` is the request line.
pub(crate) fn check(port: u16, line: &str, reply: &Reply) {
    let Some(auth) = APPS.lock().unwrap().get(&port).cloned() else { return };
    let mut words = line.split([' ', '?']);
    let (method, path) = (words.next().unwrap().to_lowercase(), words.next().unwrap());
    let document = auth.openapi();
    let paths = document["paths"].as_object().unwrap();
    let templated =
        || paths.iter().find(|(template, _)| is_instance(template, path)).map(|it| it.1);
    let item = paths.get(path).or_else(templated);
    // What the framework refuses, or does not route to Aura, has none of our headers.
    let Some(operation) =
        item.and_then(|item| item.get(method)).filter(|_| reply.header("cache-control").is_some())
    else {
        return;
    };
    let response = &operation["responses"][reply.status.to_string()];
    let headers = response["headers"].as_object().into_iter().flatten();
    let media_type = reply.header("content-type").and_then(|it| it.split(';').next());
    let body_fits = match response["content"][media_type.unwrap_or_default()].get("schema") {
        Some(schema) if reply.json.is_null() => fits(document, schema, &reply.text.as_str().into()),
        Some(schema) => fits(document, schema, &reply.json),
        None if reply.text.is_empty() => response.get("content").is_none(),
        None => response["content"]["text/html"].is_object(),
    };
    let fits = response.is_object()
        && body_fits
        && headers.into_iter().all(|(name, _)| reply.header(&name.to_lowercase()).is_some());
    assert!(fits, "the OpenAPI document does not allow this answer to {line}{reply:?}");
}

fn is_instance(template: &str, path: &str) -> bool {
    let [template, path] = [template, path].map(|it| Vec::from_iter(it.split('/')));
    let is_id = |segment: &str| segment.ends_with("id}") || segment == "{role}";
    template.len() == path.len()
        && template.iter().zip(path).all(|(one, other)| is_id(one) || *one == other)
}

/// The part of JSON Schema that the document uses. A named schema that lists keys must list them all.
fn fits(document: &Value, schema: &Value, value: &Value) -> bool {
    let list = |rule: &Value| rule.as_array().cloned().unwrap_or_else(|| vec![rule.clone()]);
    schema.as_object().unwrap().iter().all(|(keyword, rule)| match keyword.as_str() {
        "$ref" => {
            let named = document.pointer(&rule.as_str().unwrap()[1..]).unwrap();
            let mut keys = value.as_object().into_iter().flatten();
            fits(document, named, value)
                && keys
                    .all(|(key, _)| named.get("properties").is_none_or(|it| it.get(key).is_some()))
        }
        "allOf" => list(rule).iter().all(|part| fits(document, part, value)),
        "anyOf" => list(rule).iter().any(|part| fits(document, part, value)),
        "enum" => list(rule).contains(value),
        "type" => {
            list(rule).iter().any(|it| it == kind(value) || (it == "number" && value.is_number()))
        }
        "items" | "required" if value.is_null() => true,
        "required" => list(rule).iter().all(|key| value.get(key.as_str().unwrap()).is_some()),
        "items" => list(value).iter().all(|item| fits(document, rule, item)),
        "properties" => {
            let mut properties = rule.as_object().unwrap().iter();
            properties.all(|(key, schema)| {
                value.get(key).is_none_or(|value| fits(document, schema, value))
            })
        }
        "additionalProperties" => {
            value.as_object().unwrap().values().all(|it| fits(document, rule, it))
        }
        "maxLength" => {
            value.as_str().is_none_or(|text| Some(text.chars().count() as u64) <= rule.as_u64())
        }
        "format" | "description" => true,
        other => panic!("`{other}` is not checked"),
    })
}

fn kind(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}
