//! The line of a row in a plugin's table.

use aura_core::records::Record;
use aura_core::{Extras, FieldValue, Schema};
use serde_json::{Value, json};

use crate::failure::{Failure, Result};
use crate::fields;

pub(super) fn write_record(record: &Record) -> Value {
    json!({ "plugin_table": record.table.name(), "row": fields::to_json(&record.values) })
}

pub(crate) fn is_record(json: &Value) -> bool {
    json.get("plugin_table").is_some()
}

/// A column that the table has gained since the export is null.
pub(crate) fn read_record(json: &Value, schema: &Schema) -> Result<Record> {
    let bad = |detail: String| Failure::new("bad_value", detail);
    let spec = schema.tables().find(|spec| json["plugin_table"] == spec.table.name());
    let spec =
        spec.ok_or_else(|| bad("the export's first line does not declare its table".into()))?;
    let (table, mut values) = (spec.table.name(), Extras::default());
    for (name, value) in json["row"].as_object().into_iter().flatten() {
        let column = spec.find(name).ok_or_else(|| bad(format!("`{table}` has no such column")))?;
        let value = FieldValue::from_json(column.kind, value)
            .map_err(|fault| bad(format!("`{table}.{}`: {fault}", column.name)))?;
        values.set_value(column.name, value);
    }
    let record = Record::from_stored(spec.table, values);
    spec.complete(record).map_err(|error| bad(error.to_string()))
}
