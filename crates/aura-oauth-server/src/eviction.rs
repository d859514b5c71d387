//! Bounds the rows that anyone can make. The oldest go, so that a flood does not close the door to others.

use aura_app::plugin::{Batch, Filter, ID, Paging};
use aura_app::{Result, UserManager};

const MAX_ROWS: u64 = 10_000;

/// The steps that leave room for one more of `rows`. Requests at the same moment can each add one.
pub(crate) async fn making_room(manager: &UserManager, rows: Filter) -> Result<Batch> {
    let excess = (manager.records().count(rows.clone()).await? + 1).saturating_sub(MAX_ROWS);
    if excess == 0 {
        return Ok(Batch::new());
    }
    let oldest = manager
        .records()
        .list(rows.clone(), Paging::default().limit(excess.min(100) as u32))
        .await?;
    Ok(oldest
        .items
        .iter()
        .fold(Batch::new(), |batch, row| batch.delete(rows.clone().and(ID, row.id()))))
}
