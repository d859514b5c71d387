//! Reports to the `metrics` facade. No label holds client input, so an attacker cannot create
//! unlimited time series.

use std::time::Instant;

use aura_core::{Event, Hooks, Result, async_trait};
use metrics::{counter, histogram};

/// `route` is the declared path, with placeholders such as `{id}`, rather than the requested one.
pub(crate) fn request(method: &'static str, route: &str, status: u16, start: Instant) {
    let labels = [("method", method.to_owned()), ("route", route.to_owned())];
    histogram!("aura_request_duration_seconds", &labels).record(start.elapsed());
    let [method, route] = labels;
    counter!("aura_requests_total", &[method, route, ("status", status.to_string())]).increment(1);
}

pub(crate) fn session_check<T>(outcome: &Result<Option<T>>, start: Instant) {
    let outcome = match outcome {
        Ok(Some(_)) => "valid",
        Ok(None) => "invalid",
        Err(_) => "error",
    };
    counter!("aura_session_checks_total", "outcome" => outcome).increment(1);
    histogram!("aura_session_check_duration_seconds").record(start.elapsed());
}

pub(crate) struct CountEvents;

#[async_trait]
impl Hooks for CountEvents {
    async fn on_event(&self, event: &Event) {
        if let Some(name) = serde_json::json!(event.kind)["event"].as_str() {
            counter!("aura_events_total", "event" => name.to_owned()).increment(1);
        }
    }
}
