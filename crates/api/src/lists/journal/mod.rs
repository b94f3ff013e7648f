//! Every change to every list, stored once and in one order, so that a cursor means the same on each replica.
//!
//! A policy's list is filed under its id, and its nested list under the negative of that.

mod changes;
mod cursor;
mod erase;
mod history;
mod past;
pub(super) mod positions;
mod recorded;
mod step;

pub use changes::{Place, changes_after};
pub use cursor::ListCursor;
pub(super) use cursor::UNRECORDED;
pub use erase::erase;
pub(super) use history::reaches_back_to;
pub use history::{History, size_at};
use irdb_core::Timestamp;
pub(super) use past::{Past, pasts};
pub(super) use recorded::Recorded;
use serde::Deserialize;
pub(super) use step::{MOST_LEAD, Step, Steps};

use crate::platform::{
    db::{Conn, Sql, markers},
    error::Result,
};

/// With the largest steps, a few megabytes.
const STEPS_PER_READ: u64 = 64;

/// A few steps. `clauses` follow `WHERE`, and end in an order.
async fn select(conn: &mut Conn, clauses: Sql) -> Result<Vec<Step>> {
    let columns = "id, policy_id, tag, changed_at AS at, date_lead, added, removed, entries, has_ranges, is_routine, changes AS packed";
    conn.all(
        sql!([columns] "SELECT {columns} FROM list_steps WHERE").then(clauses).then(sql!("LIMIT ?", STEPS_PER_READ)),
    )
    .await
}

/// A policy's next few steps after `step_id`.
pub(super) async fn after(conn: &mut Conn, policy_id: i64, step_id: i64) -> Result<Vec<Step>> {
    select(conn, sql!("policy_id = ? AND id > ? ORDER BY id", policy_id, step_id)).await
}

/// Of the policies that exist and have a journal, in order.
pub(super) async fn policy_ids(conn: &mut Conn) -> Result<Vec<i64>> {
    conn.all(sql!(
        "SELECT h.policy_id FROM list_heads h JOIN policies p ON p.id = ABS(h.policy_id) ORDER BY h.policy_id"
    ))
    .await
}

/// Whether any list has a history.
pub async fn has_steps(conn: &mut Conn) -> Result<bool> {
    conn.exists(sql!("list_steps")).await
}

/// The journal's last step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
pub struct Tail {
    pub id: i64,
    pub tag: i64,
    pub at: Timestamp,
}

pub async fn tail(conn: &mut Conn) -> Result<Tail> {
    let select = sql!("SELECT id, tag, changed_at AS at FROM list_steps ORDER BY id DESC LIMIT 1");
    Ok(conn.optional(select).await?.unwrap_or_default())
}

impl Tail {
    /// Whether the journal of `conn`, which ends in `later`, is the one that once ended here.
    pub async fn leads_to(self, later: Self, conn: &mut Conn) -> Result<bool> {
        if self == later || self.id == 0 {
            return Ok(true);
        }
        conn.exists(sql!("list_steps WHERE id = ? AND tag = ?", self.id, self.tag)).await
    }
}

/// A condition for the policy's steps that lead to its list without a break.
fn unbroken(policy_id: i64) -> Sql {
    sql!("policy_id = ? AND id >= (SELECT first_step_id FROM list_heads WHERE policy_id = ?)", policy_id, policy_id)
}

/// False once the step is pruned, lost to a restore, or cut off by damage to a later one or by an erasure in it.
pub(super) async fn has_step_of(conn: &mut Conn, cursor: ListCursor) -> Result<bool> {
    let ListCursor { policy_id, step_id, tag } = cursor;
    if markers::get(conn, &erase::marker(policy_id)).await?.is_some_and(|last_erased| step_id < last_erased) {
        return Ok(false);
    }
    conn.exists(sql!("list_steps WHERE id = ? AND tag = ? AND", step_id, tag).then(unbroken(policy_id))).await
}

/// Removes up to `limit` rows that no cursor given out since `edge` can need, and says how many.
pub async fn prune(conn: &mut Conn, edge: Timestamp, limit: u64) -> Result<u64> {
    let heads = sql!(
        "SELECT h.policy_id, h.base_step_id, p.id FROM list_heads h LEFT JOIN policies p ON p.id = ABS(h.policy_id)"
    );
    // The last step of all stays, so that no id is given twice.
    let last = tail(conn).await?.id;
    let mut pruned = 0;
    for (policy_id, base_step_id, policy) in conn.all::<(i64, i64, Option<i64>)>(heads).await? {
        let first_kept = match policy {
            // The step that was the last at `edge` is the cursor of those who pulled just after it.
            Some(_) => history::last_step_by(conn, policy_id, edge).await?.map_or(0, |(id, _)| id).min(base_step_id),
            // A bouncer that has been moved from a removed policy needs its list once more, to delete it.
            None if conn
                .exists(sql!("list_steps WHERE policy_id = ? AND changed_at >= ?", policy_id, edge))
                .await? =>
            {
                0
            }
            None => last,
        };
        let old = sql!(
            "SELECT id FROM list_steps WHERE policy_id = ? AND id < ? ORDER BY id LIMIT ?",
            policy_id,
            first_kept,
            limit
        );
        let newest = sql!("SELECT MAX(id) FROM list_steps WHERE policy_id = ? AND id < ?", policy_id, first_kept);
        if let Some(newest) = conn.one::<Option<i64>>(newest).await?.filter(|_| policy_id > 0) {
            markers::raise(conn, markers::STEPS_KEPT_AFTER, newest).await?;
        }
        pruned += conn.delete_selected("list_steps", old).await?;
        if policy.is_none() && !conn.exists(sql!("list_steps WHERE policy_id = ?", policy_id)).await? {
            recorded::remove_base(conn, policy_id).await?;
        }
    }
    conn.execute(sql!("DELETE FROM list_positions WHERE consumer_id NOT IN (SELECT id FROM consumers)")).await?;
    Ok(pruned)
}
