//! Caps the rows that anyone can create without signing in. The oldest are evicted, so that an
//! attacker who fills the table cannot lock others out (denial of service).

use aura_app::plugin::{Batch, Filter, ID, Paging};
use aura_app::{Result, UserManager};

const MAX_ROWS: u64 = 10_000;

/// The steps that make room for one more of `rows`. Concurrent requests can each add one, so the
/// cap is approximate.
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
