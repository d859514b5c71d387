//! Writes, and the conditions on them.

use std::ops::RangeInclusive;

use super::record::{Column, Filter, Record};
use crate::{AuraError, Extras, Field, FieldType, FieldValue, User, UserId};

/// A list of writes that are applied in order, in one transaction. If a step's condition does not
/// hold, everything is rolled back and the call fails with the error given for that step.
///
/// ```
/// use aura_core::records::{Batch, Column, ID, RecordTable};
/// use aura_core::{AuraError, UserId, uuid::Uuid};
///
/// const TICKETS: RecordTable = RecordTable::new("tickets");
/// const SEATS: RecordTable = RecordTable::new("seats");
/// const TEAM: Column<Uuid> = Column::new("team_id");
/// const USER: Column<UserId> = Column::new("user_id");
///
/// /// Uses a ticket once, for one of a team's five seats.
/// fn join(ticket: Uuid, team: Uuid, user: UserId) -> Batch {
///     Batch::new()
///         .delete_or(TICKETS.by(ID, ticket), AuraError::InvalidToken)
///         .insert(SEATS.record().with(TEAM, team).with(USER, user))
///         .at_most(5, SEATS.by(TEAM, team), AuraError::refused("The team is full"))
/// }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Batch(Vec<(Step, Option<AuraError>)>);

/// One step of a [`Batch`], as backends see it. Its values have been checked against its table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Step {
    /// Stores a row, which has a value for every column.
    Insert(Record),
    /// Sets the named columns, and no others, of each row that matches.
    #[non_exhaustive]
    Update {
        /// Which rows.
        filter: Filter,
        /// Their new values.
        values: Extras,
        /// Refuses the batch unless a row matches, whether or not its values change.
        required: bool,
    },
    /// Deletes each row that matches, and those that cascade from it.
    #[non_exhaustive]
    Delete {
        /// Which rows.
        filter: Filter,
        /// Refuses the batch unless a row matches.
        required: bool,
    },
    /// Refuses the batch unless the number of rows that match, after the steps so far, is allowed.
    #[non_exhaustive]
    Count {
        /// Which rows.
        filter: Filter,
        /// How many there may be.
        allowed: RangeInclusive<u64>,
    },
    /// Refuses the batch unless the user meets the condition, and locks the user until the
    /// transaction ends.
    User(UserCondition),
}

/// What a [`Step::User`] demands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct UserCondition {
    /// The user, who must exist.
    pub id: UserId,
    /// Whether they must be disabled, or enabled.
    pub disabled: bool,
    /// The values that some of their extra fields must have.
    pub extra: Extras,
}

impl UserCondition {
    /// Whether it holds for the user who is stored under `id`.
    pub fn allows(&self, stored: Option<&User>) -> bool {
        stored.is_some_and(|user| {
            user.disabled == self.disabled
                && self.extra.iter().all(|(name, value)| user.extra.value(name) == Some(value))
        })
    }
}

impl Batch {
    /// A batch of no steps. It can have up to 1,000.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stores a row.
    pub fn insert(self, record: Record) -> Self {
        self.step(Step::Insert(record), None)
    }

    /// Sets a column of each row that matches. [`and_set`](Self::and_set) sets more.
    pub fn update<T: FieldType>(self, rows: Filter, column: Column<T>, to: impl Into<T>) -> Self {
        let step = Step::Update { filter: rows, values: Extras::default(), required: false };
        self.step(step, None).and_set(column, to)
    }

    /// Like [`update`](Self::update), and fails with `missing` unless a row matches.
    pub fn update_or<T: FieldType>(
        self,
        rows: Filter,
        column: Column<T>,
        to: impl Into<T>,
        missing: impl Into<AuraError>,
    ) -> Self {
        let step = Step::Update { filter: rows, values: Extras::default(), required: true };
        self.step(step, Some(missing.into())).and_set(column, to)
    }

    /// Like [`update`](Self::update), for columns that are known only by name.
    pub fn update_values(self, rows: Filter, values: Extras) -> Self {
        self.step(Step::Update { filter: rows, values, required: false }, None)
    }

    /// Sets one more column in the latest update of this batch.
    pub fn and_set<T: FieldType>(mut self, column: Column<T>, to: impl Into<T>) -> Self {
        let mut steps = self.0.iter_mut().map(|(step, _)| step);
        if let Some(Step::Update { values, .. }) = steps.rfind(|s| matches!(s, Step::Update { .. }))
        {
            values.set_value(column.name(), to.into().into_value());
        }
        self
    }

    /// Deletes each row that matches, expired or not.
    pub fn delete(self, rows: Filter) -> Self {
        self.step(Step::Delete { filter: rows, required: false }, None)
    }

    /// Deletes each row that matches, and fails with `missing` if there is none. If several batches
    /// race to delete the same row, exactly one succeeds, which makes a row single-use.
    pub fn delete_or(self, rows: Filter, missing: impl Into<AuraError>) -> Self {
        self.step(Step::Delete { filter: rows, required: true }, Some(missing.into()))
    }

    /// Fails with `error` if more than `count` rows match after the steps so far. It holds however
    /// many batches race, as long as each has a condition with this same filter.
    pub fn at_most(self, count: u64, rows: Filter, error: impl Into<AuraError>) -> Self {
        self.step(Step::Count { filter: rows, allowed: 0..=count }, Some(error.into()))
    }

    /// Like [`at_most`](Self::at_most), and fails if fewer than `count` rows match.
    pub fn at_least(self, count: u64, rows: Filter, error: impl Into<AuraError>) -> Self {
        self.step(Step::Count { filter: rows, allowed: count..=u64::MAX }, Some(error.into()))
    }

    /// Fails with `error` unless the user still exists, is still enabled or disabled, and still has
    /// the value in `field` that was read. Nobody can change that until the batch is done.
    pub fn while_unchanged<T: FieldType>(
        self,
        user: &User,
        field: Field<User, T>,
        error: impl Into<AuraError>,
    ) -> Self {
        let (mut extra, value) = (Extras::default(), user.extra.value(field.name()));
        extra.set_value(field.name(), value.cloned().unwrap_or(FieldValue::Null));
        let condition = UserCondition { id: user.id, disabled: user.disabled, extra };
        self.step(Step::User(condition), Some(error.into()))
    }

    /// Adds the steps of another batch.
    pub fn then(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    /// Whether it has no steps.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The steps, and for each the error of its condition.
    #[doc(hidden)]
    pub fn into_steps(self) -> (Vec<Step>, Vec<Option<AuraError>>) {
        self.0.into_iter().unzip()
    }

    fn step(mut self, step: Step, refusal: Option<AuraError>) -> Self {
        self.0.push((step, refusal));
        self
    }
}
