//! The OpenAPI 3.1 document, written from the route table.

mod operation;

use aura_core::{Result, TokenPlace};
use serde_json::{Map, Value, json};

pub(crate) use self::operation::{Caller, Operation, Query};
use crate::AuraAuth;
use crate::adapter::Response;
use crate::routes::{Call, routes};
use crate::wire::shape::Shapes;

pub(crate) async fn serve(call: &Call<'_>) -> Result<Response> {
    Ok(Response::json(200, call.auth.visit.auth.openapi()))
}

pub(crate) fn document(auth: &AuraAuth) -> Value {
    let config = auth.config();
    let schemes: Map<_, _> = auth.0.transport.places().iter().filter_map(security_scheme).collect();
    let (mut shapes, mut paths) =
        (Shapes { fields: auth.manager().schema(), named: Map::new() }, json!({}));
    for route in routes(auth.manager()) {
        if let Some(operation) = &route.operation {
            let path = format!("{}/{}", config.route_prefix.trim_end_matches('/'), route.path);
            paths[path][route.method.to_lowercase()] =
                operation.describe(&route, &schemes, &mut shapes);
        }
    }
    json!({
        "openapi": "3.1.0",
        "info": { "title": config.app_name, "version": env!("CARGO_PKG_VERSION") },
        "servers": [{ "url": config.base_url.as_deref().map_or("/", |url| url.trim_end_matches('/')) }],
        "paths": paths,
        "components": { "schemas": shapes.named, "securitySchemes": schemes },
    })
}

fn security_scheme(place: &TokenPlace) -> Option<(String, Value)> {
    let key = |place: &str, name| {
        (place.to_owned(), json!({ "type": "apiKey", "in": place, "name": name }))
    };
    match place {
        TokenPlace::Bearer => {
            Some(("bearer".into(), json!({ "type": "http", "scheme": "bearer" })))
        }
        TokenPlace::Cookie(name) => Some(key("cookie", name)),
        TokenPlace::Header(name) => Some(key("header", name)),
        _ => None,
    }
}
