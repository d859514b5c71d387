//! The OpenAPI 3.1 document, written from the route table.

mod operation;

use aura_core::TokenPlace;
use serde_json::{Map, Value, json};

use self::operation::Writer;
use crate::AuraAuth;
use crate::wire::shape::Shapes;

pub(crate) fn document(auth: &AuraAuth) -> Value {
    let (config, inner) = (auth.config(), &auth.0);
    let sessions: Map<_, _> = inner.transport.places().iter().filter_map(security_scheme).collect();
    let mut credentials = Map::new();
    for kind in &inner.credentials {
        let header = kind.header().map(|name| (name.to_owned(), named_scheme("header", name)));
        credentials.extend(security_scheme(&TokenPlace::Bearer).into_iter().chain(header));
    }
    let shapes = Shapes { fields: auth.manager().schema(), named: Map::new() };
    let (envelope, has_impersonation) =
        (inner.envelope.as_ref(), auth.manager().has_impersonation());
    let mut writer = Writer { sessions, credentials, shapes, envelope, has_impersonation };
    let mut paths = json!({});
    for route in &inner.routes {
        if let Some(operation) = &route.operation {
            paths[route.full_path(&config.route_prefix)][route.method.to_lowercase()] =
                writer.describe(route, operation);
        }
    }
    let Writer { sessions: mut schemes, credentials, shapes, .. } = writer;
    schemes.extend(credentials);
    json!({
        "openapi": "3.1.0",
        "info": { "title": config.app_name, "version": env!("CARGO_PKG_VERSION") },
        "servers": [{ "url": config.base_url.as_deref().map_or("/", |url| url.trim_end_matches('/')) }],
        "paths": paths,
        "components": { "schemas": shapes.named, "securitySchemes": schemes },
    })
}

fn named_scheme(place: &str, name: &str) -> Value {
    json!({ "type": "apiKey", "in": place, "name": name })
}

fn security_scheme(place: &TokenPlace) -> Option<(String, Value)> {
    let key = |place: &str, name| (place.to_owned(), named_scheme(place, name));
    match place {
        TokenPlace::Bearer => {
            Some(("bearer".into(), json!({ "type": "http", "scheme": "bearer" })))
        }
        TokenPlace::Cookie(name) => Some(key("cookie", name)),
        TokenPlace::Header(name) => Some(key("header", name)),
        _ => None,
    }
}
