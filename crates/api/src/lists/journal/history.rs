//! The journal as people read it: what entered and left a list, and how long the list was.

use std::{cmp::Reverse, collections::BTreeMap};

use irdb_core::{
    Network, Timestamp,
    cursor::Cursor,
    wire::{CauseCount, ChangeCause, ListAction, ListChange},
};
use irdb_lists::EntryChange;
use itertools::Itertools;

use super::{
    Step,
    step::{action_of, address_bytes},
};
use crate::platform::{
    db::{COUNT_LIMIT, Conn, Sequence, Sql},
    error::Result,
};

/// A policy's changes, newest first.
pub struct History {
    pub policy_id: i64,
    /// Only the entries that share an address with this.
    pub overlapping: Option<Network>,
    pub from: Option<Timestamp>,
    pub to: Option<Timestamp>,
    pub cause: Option<ChangeCause>,
}

impl History {
    /// For the steps that may hold such a change. The database passes over most others without unpacking them.
    fn condition(&self) -> Sql {
        let address = self.overlapping.filter(|it| it.is_single()).map(|it| Vec::from_iter(address_bytes(it.first())));
        let is_rare = self.cause.is_some_and(|cause| !matches!(cause, ChangeCause::Reports | ChangeCause::Decay));
        sql!("policy_id = ?", self.policy_id)
            .and("is_routine = ?", is_rare.then_some(false))
            .and("changed_at >= ?", self.from)
            .and("changed_at <= ?", self.to)
            .and("(has_ranges = 1 OR INSTR(changes, ?) > 0)", address)
    }

    fn shows(&self, change: &EntryChange) -> bool {
        let overlaps = |network: Network| network.contains(change.entry) || change.entry.contains(network);
        self.overlapping.is_none_or(overlaps) && self.cause.is_none_or(|cause| cause == change.cause)
    }

    /// The cause of the most changes first. An entry that was merged into a wider one does not count as removed.
    pub async fn causes(&self, conn: &mut Conn) -> Result<Vec<CauseCount>> {
        let index = conn.driver.by_index("list_steps_by_kind");
        let sums =
            sql!([index] "SELECT COALESCE(SUM(added), 0), COALESCE(SUM(removed), 0) FROM list_steps {index} WHERE");
        let (added, removed) = conn.one(sums.then(self.condition()).then(sql!("AND is_routine = 1"))).await?;
        let routine = [(ChangeCause::Reports, added, 0), (ChangeCause::Decay, 0, removed)];
        let mut counts =
            BTreeMap::from(routine.map(|(cause, added, removed)| (cause, CauseCount { cause, added, removed })));
        let (mut done, mut last_added) = (0, None);
        loop {
            let steps =
                super::select(conn, self.condition().then(sql!("AND is_routine = 0 AND id > ? ORDER BY id", done)))
                    .await?;
            let Some(last) = steps.last() else { break };
            done = last.id;
            for step in steps {
                for change in readable_changes(&step) {
                    let cause = change.cause;
                    let count = counts.entry(cause).or_insert(CauseCount { cause, added: 0, removed: 0 });
                    match action_of(change, &mut last_added) {
                        ListAction::Added => count.added += 1,
                        ListAction::Removed => count.removed += 1,
                        ListAction::Merged => {}
                    }
                }
                tokio::task::consume_budget().await;
            }
        }
        counts.retain(|_, count| count.added + count.removed > 0);
        Ok(counts.into_values().sorted_by_key(|count| Reverse(count.added + count.removed)).collect())
    }

    /// At least up to [`COUNT_LIMIT`].
    pub async fn count(&self, conn: &mut Conn) -> Result<u64> {
        if self.overlapping.is_some() || self.cause.is_some() {
            return Ok(self.walk(conn, None, COUNT_LIMIT).await?.len() as u64);
        }
        let select =
            sql!("SELECT COALESCE(SUM(changes), 0) FROM (SELECT added + removed AS changes FROM list_steps WHERE");
        conn.one(select.then(self.condition()).then(sql!("LIMIT ?) AS counted", COUNT_LIMIT))).await
    }

    /// It judges each step by itself, and so takes an entry for removed if the step before has merged it.
    async fn walk(&self, conn: &mut Conn, place: Option<Cursor>, limit: u64) -> Result<Vec<(Cursor, ListChange)>> {
        let (mut found, mut newest) = (Vec::new(), place.map(|place| place.rank));
        loop {
            let steps =
                super::select(conn, self.condition().and("id <= ?", newest).then(sql!("ORDER BY id DESC"))).await?;
            let Some(oldest) = steps.last() else { return Ok(found) };
            newest = Some(oldest.id - 1);
            for step in steps {
                let mut last_added = None;
                let judged = readable_changes(&step).into_iter().map(|it| (it, action_of(it, &mut last_added)));
                for (index, (change, action)) in Vec::from_iter(judged).into_iter().enumerate().rev() {
                    let here = Cursor { rank: step.id, id: index as i64 };
                    if place.is_none_or(|place| here < place) && self.shows(&change) {
                        let EntryChange { entry: ip_or_cidr, cause, .. } = change;
                        found.push((here, ListChange { at: step.at, action, ip_or_cidr, cause }));
                    }
                    if found.len() as u64 == limit {
                        return Ok(found);
                    }
                }
                tokio::task::consume_budget().await;
            }
        }
    }

    /// The entry that was last added before this step and in the same second, and how many removals the step begins with.
    async fn added_before(&self, conn: &mut Conn, step_id: i64, at: Timestamp) -> Result<Option<(Network, i64)>> {
        let same_second = sql!("policy_id = ? AND changed_at = ?", self.policy_id, at);
        let clauses = sql!("AND id <= ? AND (added > 0 OR id = ?) ORDER BY id DESC", step_id, step_id);
        let steps = super::select(conn, same_second.then(clauses)).await?;
        let [step, earlier, ..] = &steps[..] else { return Ok(None) };
        let leading_removals = readable_changes(step).iter().take_while(|change| !change.is_added).count() as i64;
        let last_added = readable_changes(earlier).into_iter().rfind(|change| change.is_added);
        Ok(last_added.map(|change| (change.entry, leading_removals)))
    }
}

/// A damaged step must not hide the rest of the history.
fn readable_changes(step: &Step) -> Vec<EntryChange> {
    step.changes().unwrap_or_default()
}

/// A place is a step's id, and then a change's index in it.
impl Sequence for History {
    type Place = Cursor;
    type Item = ListChange;

    async fn after(&self, conn: &mut Conn, place: Option<Cursor>, limit: u64) -> Result<Vec<(Cursor, ListChange)>> {
        let mut found = self.walk(conn, place, limit).await?;
        // A large change takes several steps, so a range may have entered in the step before.
        for of_step in found.chunk_by_mut(|(one, _), (other, _)| one.rank == other.rank) {
            let Some((place, removal)) = of_step.iter().find(|(_, it)| it.action == ListAction::Removed) else {
                continue;
            };
            let Some((wider, leading)) = self.added_before(conn, place.rank, removal.at).await? else { continue };
            for (_, change) in of_step.iter_mut().filter(|(place, _)| place.id < leading) {
                let removal = EntryChange { entry: change.ip_or_cidr, is_added: false, cause: change.cause };
                change.action = action_of(removal, &mut Some(wider));
            }
        }
        Ok(found)
    }
}

/// The id of the last step up to `time`, and the list's length after it.
pub(super) async fn last_step_by(conn: &mut Conn, policy_id: i64, time: Timestamp) -> Result<Option<(i64, u64)>> {
    let index = conn.driver.by_index("list_steps_by_time");
    let select = sql!(
        [index]
        "SELECT id, entries FROM list_steps {index} WHERE policy_id = ? AND changed_at <= ?
        ORDER BY changed_at DESC, id DESC LIMIT 1",
        policy_id,
        time
    );
    conn.optional(select).await
}

pub async fn size_at(conn: &mut Conn, policy_id: i64, time: Timestamp) -> Result<Option<u64>> {
    Ok(last_step_by(conn, policy_id, time).await?.map(|(_, entries)| entries))
}

/// The time of the oldest step from which the policy's list can be traced.
pub async fn reaches_back_to(conn: &mut Conn, policy_id: i64) -> Result<Option<Timestamp>> {
    conn.optional(
        sql!("SELECT changed_at FROM list_steps WHERE")
            .then(super::unbroken(policy_id))
            .then(sql!("ORDER BY id LIMIT 1")),
    )
    .await
}
