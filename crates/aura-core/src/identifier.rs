//! The rule for the names of fields, tables and columns, which go into SQL.

pub(crate) fn is_identifier(name: &str, max: usize) -> bool {
    name.len() <= max
        && name.starts_with(|c: char| c.is_ascii_lowercase())
        && name.bytes().all(|b| b.is_ascii_lowercase() || b.is_ascii_digit() || b == b'_')
}

pub(crate) fn identifier_rule(max: usize) -> String {
    format!("must be 1 to {max} lower-case letters, digits or underscores, a letter first")
}
