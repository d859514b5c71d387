//! A plugin's tables at one version, and the form in which storage and exports record them.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::record::RecordTable;
use super::spec::{ColumnSpec, OnDelete, Reference, TableSpec, Target};
use crate::{ConfigError, FieldKind};

const MAX_TABLES: usize = 64;
/// What MySQL's `text` holds.
const MAX_JSON_BYTES: usize = 65_535;

/// The tables of one plugin. A later version may add tables, optional columns, keys and indexes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PluginTables {
    /// The plugin's name.
    pub plugin: &'static str,
    /// The version of its tables, from 1.
    pub version: u32,
    /// The tables. Each comes after those that it refers to.
    pub tables: Vec<TableSpec>,
}

impl PluginTables {
    /// Declares a plugin's tables at a version.
    pub fn new(plugin: &'static str, version: u32, tables: Vec<TableSpec>) -> Self {
        Self { plugin, version, tables }
    }

    /// Checks that storage which recorded `stored` can be brought up to these tables.
    ///
    /// # Errors
    ///
    /// When the stored version is later, when the tables differ at the same version, and when they
    /// differ by more than additions.
    pub fn check_upgrade(&self, stored: &Self) -> Result<(), ConfigError> {
        let (found, known) = (stored.version, self.version);
        let is_kept = |old: &&TableSpec| {
            self.tables.iter().any(|new| new.table == old.table && new.extends(old))
        };
        let problem = if found > known {
            let advice = self.lacking_column(stored).map(|it| format!(", or declare `{it}` again"));
            format!(
                "is at version {known} of its tables, and the database at {found}; upgrade it{}",
                advice.unwrap_or_default()
            )
        } else if let Some(old) = stored.tables.iter().find(|old| !is_kept(old)) {
            format!(
                "has changed or dropped its table `{}`; a new version may only add tables, \
                 optional columns, keys and indexes",
                old.table.name()
            )
        } else if found == known && self != stored {
            format!(
                "has changed its tables since the database got version {found}; raise its version"
            )
        } else {
            return Ok(());
        };
        Err(ConfigError::new(format!("the plugin `{}`", self.plugin), problem))
    }

    /// A column that `stored` has in one of these tables, and this does not.
    fn lacking_column(&self, stored: &Self) -> Option<String> {
        self.tables.iter().find_map(|new| {
            let old = stored.tables.iter().find(|old| old.table == new.table)?;
            let column = old.columns.iter().find(|column| new.find(column.name).is_none())?;
            Some(format!("{}.{}", new.table.name(), column.name))
        })
    }

    /// The JSON form for a backend to store. Every later release can read it.
    pub fn to_json(&self) -> Value {
        let tables = self.tables.iter().map(StoredTable::of).collect();
        json!(Stored { plugin: self.plugin.into(), version: self.version, tables })
    }

    /// Reads what [`to_json`](Self::to_json) wrote. [`Schema::validate`](crate::Schema::validate)
    /// then checks its names.
    pub fn from_json(json: &Value) -> Option<Self> {
        let Stored { plugin, version, tables } = Stored::deserialize(json).ok()?;
        let tables = tables.iter().map(StoredTable::spec).collect::<Option<_>>()?;
        Some(Self { plugin: intern(&plugin), version, tables })
    }

    /// Sorts plugins so that each comes after those whose tables it refers to.
    pub fn sort(plugins: &mut [Self]) {
        let needs = |plugin: &Self, other: &Self| {
            let mut keys = plugin.tables.iter().flat_map(TableSpec::foreign_keys);
            plugin.plugin != other.plugin
                && keys.any(|(_, key)| {
                    other.tables.iter().any(|spec| key.target == Target::Table(spec.table))
                })
        };
        for done in 0..plugins.len() {
            let rest = &mut plugins[done..];
            let free = rest.iter().position(|one| !rest.iter().any(|other| needs(one, other)));
            rest[..=free.unwrap_or(0)].rotate_right(1);
        }
    }
}

/// Checks the declarations of all plugins, in their order.
pub(crate) fn check_all(plugins: &[PluginTables]) -> Result<(), ConfigError> {
    let mut earlier = Vec::new();
    // The tables whose rows are deleted on account recovery. No foreign key may block that.
    let mut revoked = Vec::new();
    for (at, declared) in plugins.iter().enumerate() {
        let name = declared.plugin;
        let refuse = |problem: &str| Err(ConfigError::new(format!("the plugin `{name}`"), problem));
        if !crate::is_plugin_name(name) || plugins[..at].iter().any(|other| other.plugin == name) {
            return refuse(
                "needs a name of its own, of up to 32 lower-case letters, digits or `-`",
            );
        }
        if declared.version == 0
            || declared.tables.len() > MAX_TABLES
            || declared.to_json().to_string().len() > MAX_JSON_BYTES
        {
            return refuse("needs a version from 1, and at most 64 tables in 64 KiB of JSON");
        }
        for spec in &declared.tables {
            let table = spec.table.name();
            if earlier.contains(&spec.table) {
                let has_it = |other: &&PluginTables| {
                    other.tables.iter().any(|theirs| theirs.table == spec.table)
                };
                let first = plugins.iter().find(has_it).map_or(name, |other| other.plugin);
                return refuse(&format!("declares the table `{table}`, as `{first}` does already"));
            }
            let holds = |on_delete| {
                spec.foreign_keys()
                    .any(|(_, key)| key.on_delete == on_delete && revoked.contains(&key.target))
            };
            let restricts =
                holds(OnDelete::Restrict).then(|| "restricts the deletion of a credential".into());
            if let Some(problem) = spec.problem(&earlier).or(restricts) {
                let subject = format!("the table `{table}` of the plugin `{name}`");
                return Err(ConfigError::new(subject, problem));
            }
            if spec.is_credential || holds(OnDelete::Cascade) {
                revoked.push(Target::Table(spec.table));
            }
            earlier.push(spec.table);
        }
    }
    Ok(())
}

/// Declared names are `&'static str`, so a name read from storage is leaked, once per name.
fn intern(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = names.get(name).copied().unwrap_or_else(|| String::from(name).leak());
    names.insert(kept);
    kept
}

// Unknown keys are rejected: one that a later release adds may be a constraint to enforce.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Stored {
    plugin: String,
    version: u32,
    tables: Vec<StoredTable>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredTable {
    name: String,
    columns: Vec<StoredColumn>,
    unique: Vec<Vec<String>>,
    indexes: Vec<Vec<String>>,
    expiry: Option<String>,
    owner: Option<String>,
    credential: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredColumn {
    name: String,
    kind: String,
    optional: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    references: Option<StoredReference>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredReference {
    /// `None` for the users.
    table: Option<String>,
    cascade: bool,
}

impl StoredTable {
    fn of(spec: &TableSpec) -> Self {
        let sets = |sets: &[Vec<&str>]| {
            sets.iter().map(|set| set.iter().copied().map(String::from).collect()).collect()
        };
        Self {
            name: spec.table.name().into(),
            columns: spec.columns.iter().map(StoredColumn::of).collect(),
            unique: sets(&spec.unique),
            indexes: sets(&spec.indexes),
            expiry: spec.expiry.map(String::from),
            owner: spec.owner.map(String::from),
            credential: spec.is_credential,
        }
    }

    fn spec(&self) -> Option<TableSpec> {
        let sets = |sets: &[Vec<String>]| {
            sets.iter().map(|set| set.iter().map(|name| intern(name)).collect()).collect()
        };
        Some(TableSpec {
            table: RecordTable::new(intern(&self.name)),
            columns: self.columns.iter().map(StoredColumn::spec).collect::<Option<_>>()?,
            unique: sets(&self.unique),
            indexes: sets(&self.indexes),
            expiry: self.expiry.as_deref().map(intern),
            owner: self.owner.as_deref().map(intern),
            is_credential: self.credential,
        })
    }
}

impl StoredColumn {
    fn of(column: &ColumnSpec) -> Self {
        let kind = column.kind.stored_name();
        let references = column.reference.map(|Reference { target, on_delete }| StoredReference {
            table: match target {
                Target::Users => None,
                Target::Table(table) => Some(table.name().into()),
            },
            cascade: on_delete == OnDelete::Cascade,
        });
        Self { name: column.name.into(), kind: kind.into(), optional: column.optional, references }
    }

    fn spec(&self) -> Option<ColumnSpec> {
        let table = |name: &str| Target::Table(RecordTable::new(intern(name)));
        let reference = self.references.as_ref().map(|stored| Reference {
            target: stored.table.as_deref().map_or(Target::Users, table),
            on_delete: if stored.cascade { OnDelete::Cascade } else { OnDelete::Restrict },
        });
        let kind = FieldKind::from_stored_name(&self.kind)?;
        Some(ColumnSpec { name: intern(&self.name), kind, optional: self.optional, reference })
    }
}
