//! Describes one route in the OpenAPI document.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Map, Value, json};

use crate::guard::Admits;
use crate::pipeline::{Access, Operation, Route};
use crate::request::{ErrorEnvelope, Need};
use crate::wire::answers::{Failure, Invalid};
use crate::wire::shape::{Shape, Shapes};
use crate::wire::status::status_of;

/// The error codes that any route can return.
const ANYWHERE: &str = "bad_request cross_site_request request_timeout payload_too_large \
                        misconfigured internal_error storage_unavailable";

pub(super) struct Writer<'a> {
    /// The security schemes that carry a session.
    pub(super) sessions: Map<String, Value>,
    /// The security schemes that carry a plugin's credential.
    pub(super) credentials: Map<String, Value>,
    pub(super) shapes: Shapes<'a>,
    pub(super) envelope: Option<&'a ErrorEnvelope>,
    pub(super) has_impersonation: bool,
}

impl Writer<'_> {
    pub(super) fn describe(&mut self, route: &Route, operation: &Operation) -> Value {
        let words = route.path.split(['/', '.', '{', '}']).filter(|word| !word.is_empty());
        let id =
            [&*route.method.to_lowercase()].into_iter().chain(words).collect::<Vec<_>>().join("_");
        let summary = operation.summary.trim();
        let (summary, description) = summary.split_once(". ").unwrap_or((summary, ""));
        let parameters = self.parameters(route, operation);
        let has_input = !parameters.is_empty() || operation.body.is_some();
        let mut described = json!({
            "operationId": id,
            "tags": ["auth"],
            "summary": summary.trim_end_matches('.'),
            "security": self.security(&route.access),
            "responses": self.responses(route, operation, has_input),
            "parameters": parameters,
        });
        let description = format!("{description} {}", demand(&route.access));
        if !description.trim().is_empty() {
            described["description"] = description.trim().into();
        }
        if let Some(body) = operation.body {
            let content = content(body.media_type, (body.schema)(&mut self.shapes));
            described["requestBody"] = json!({ "required": body.required, "content": content });
        }
        if route.takes_providers_form() {
            let fields = operation.query.iter().map(|(name, about)| (*name, text(about)));
            let schema = json!({ "type": "object", "properties": Value::from_iter(fields) });
            described["requestBody"] =
                json!({ "content": content("application/x-www-form-urlencoded", schema) });
        }
        described
    }

    fn parameters(&mut self, route: &Route, operation: &Operation) -> Vec<Value> {
        let parameter = |name: &str, place: &str, required: bool, mut schema: Value| {
            let about = schema.as_object_mut().and_then(|schema| schema.remove("description"));
            let mut parameter =
                json!({ "name": name, "in": place, "required": required, "schema": schema });
            if let Some(about) = about {
                parameter["description"] = about;
            }
            parameter
        };
        let mut all = Vec::new();
        for (_, name) in route.params() {
            let schema = match name == "id" || name.ends_with("_id") {
                true => json!({ "type": "string", "format": "uuid" }),
                false => json!({ "type": "string" }),
            };
            all.insert(0, parameter(name, "path", true, schema));
        }
        let query = operation.query.iter().filter(|_| !route.takes_providers_form());
        all.extend(query.map(|(name, about)| parameter(name, "query", false, text(about))));
        let typed =
            operation.typed_query.map(|schema| schema(&mut self.shapes)).unwrap_or_default();
        for (name, schema) in typed["properties"].as_object().into_iter().flatten() {
            let required = typed["required"].as_array().is_some_and(|it| it.contains(&json!(name)));
            let mut schema = schema.clone();
            // A query string cannot express null: the client omits the parameter instead.
            if let Some([kind, null]) = schema["type"].as_array().map(Vec::as_slice)
                && null == "null"
            {
                schema["type"] = kind.clone();
            }
            all.push(parameter(name, "query", required, schema));
        }
        all
    }

    fn security(&self, access: &Access) -> Vec<Value> {
        let each =
            |names: BTreeSet<&String>| Vec::from_iter(names.iter().map(|it| json!({ *it: [] })));
        let sessions = self.sessions.keys();
        match access {
            Access::Anyone | Access::Provider | Access::Sessionless => Vec::new(),
            Access::Guarded(_, Admits::Anyone) => Vec::new(),
            Access::Either => [each(sessions.collect()), vec![json!({})]].concat(),
            Access::Guarded(_, Admits::Session(_)) => each(sessions.collect()),
            Access::Guarded(_, Admits::Principal(_)) => {
                each(sessions.chain(self.credentials.keys()).collect())
            }
        }
    }

    fn responses(&mut self, route: &Route, operation: &Operation, has_input: bool) -> Value {
        let (status, schema) = operation.answer;
        let mut success = match status {
            201 => json!({ "description": "Created" }),
            202 => json!({ "description": "Accepted, whether or not the address is known" }),
            303 => json!({ "description": "Sent on", "headers": header("Location", "string") }),
            _ => json!({ "description": "Done" }),
        };
        if let Some(schema) = schema {
            success["content"] = content("application/json", schema(&mut self.shapes));
        }
        if let Some(media_type) = operation.file_type {
            success["content"] = content(media_type, json!({ "type": "string" }));
        }
        let mut responses = json!({ status.to_string(): success });
        if operation.may_redirect {
            responses["303"] =
                json!({ "description": "Sent on", "headers": header("Location", "string") });
        }
        if matches!(route.access, Access::Provider) {
            let about = "With `cookie_samesite=strict`, a page that sends a browser on";
            responses["200"] = json!({ "description": about, "content": { "text/html": {} } });
        }
        for (status, codes) in codes(route, operation, has_input, self.has_impersonation) {
            let response = &mut responses[status.to_string()];
            response["description"] = Vec::from_iter(codes.iter().copied()).join(", ").into();
            response["content"] = match &route.envelope {
                Some(own) => content(own.content_type, own.schema.clone()),
                None => self.error(status, &codes),
            };
            if codes.contains("rate_limited") || status == 503 {
                response["headers"] = header("Retry-After", "integer");
            }
        }
        responses
    }

    fn error(&mut self, status: u16, codes: &BTreeSet<&str>) -> Value {
        if let Some(envelope) = self.envelope {
            let schema = self.shapes.name("Error", envelope.schema.clone());
            return content(envelope.content_type, schema);
        }
        let shapes = &mut self.shapes;
        let error = if status == 422 { Invalid::schema(shapes) } else { Failure::schema(shapes) };
        let code = json!({ "code": { "type": "string", "enum": codes } });
        content(
            "application/json",
            json!({ "allOf": [error, { "type": "object", "properties": code }] }),
        )
    }
}

/// Describes what a route's guard requires beyond what its security schemes say.
fn demand(access: &Access) -> String {
    match access {
        Access::Guarded(_, Admits::Session(Need::FreshSignIn)) => {
            "The session must be from the last ten minutes.".into()
        }
        Access::Guarded(_, Admits::Session(Need::RecentFactor)) => {
            "The session must be from the last ten minutes, and by a code or a passkey if the user \
             has TOTP, or a passkey under `passkeys_guard_changes`."
                .into()
        }
        Access::Guarded(_, Admits::Principal(scope)) => {
            format!("It needs the scope `{}`, which every session has.", scope.name())
        }
        _ => String::new(),
    }
}

fn codes(
    route: &Route,
    operation: &Operation,
    has_input: bool,
    has_impersonation: bool,
) -> BTreeMap<u16, BTreeSet<&'static str>> {
    let for_caller = match route.access {
        Access::Guarded(_, Admits::Session(need)) => match need {
            Need::User => "not_authenticated",
            Need::VerifiedUser => "not_authenticated email_not_verified",
            Need::FreshSignIn => "not_authenticated reauthentication_required",
            Need::SecondFactor => "not_authenticated second_factor_missing",
            Need::RecentFactor => {
                "not_authenticated reauthentication_required second_factor_missing"
            }
        },
        // A kind of credential may have a rate limit of its own.
        Access::Guarded(_, Admits::Principal(_)) => {
            "not_authenticated insufficient_scope outside_organization rate_limited"
        }
        _ => "",
    };
    let reads_session = !matches!(
        route.access,
        Access::Anyone | Access::Sessionless | Access::Guarded(_, Admits::Anyone)
    );
    let implied = [
        ("impersonation_restricted", has_impersonation && reads_session),
        (ANYWHERE, true),
        (for_caller, true),
        // The app's own database constraints can reject any write.
        ("conflict", route.method != "GET"),
        ("validation_failed", has_input),
        ("rate_limited", route.per_address.or(route.per_user).is_some()),
    ];
    let implied = implied.into_iter().filter_map(|(codes, applies)| applies.then_some(codes));
    let own = implied.chain(operation.errors.iter().copied()).flat_map(str::split_whitespace);
    let custom = operation.custom_errors.iter().map(|error| (error.status(), error.code()));
    let mut by_status = BTreeMap::<_, BTreeSet<_>>::new();
    for (status, code) in own.map(|code| (status_of(code), code)).chain(custom) {
        by_status.entry(status).or_default().insert(code);
    }
    by_status
}

fn text(about: &str) -> Value {
    json!({ "type": "string", "description": about })
}

fn content(media_type: &str, schema: Value) -> Value {
    json!({ media_type: { "schema": schema } })
}

fn header(name: &str, kind: &str) -> Value {
    json!({ name: { "required": true, "schema": { "type": kind } } })
}
