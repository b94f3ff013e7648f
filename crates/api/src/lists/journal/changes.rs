//! The changes to all policies' lists, oldest first.

use irdb_core::wire::{ListAction, ListChange};

use super::step::{action_of, unpack_places};
use crate::platform::{db::Conn, error::Result};

/// A place in the journal, just after a change.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub step_id: i64,
    /// How many of the step's changes lie before it. `u32::MAX` stands for all.
    pub passed: u32,
}

/// Up to `limit` of the additions, the removals or both, each with the place after it and its policy's id.
pub async fn changes_after(
    conn: &mut Conn,
    mut place: Place,
    [additions, removals]: [bool; 2],
    limit: usize,
) -> Result<Vec<(Place, i64, ListChange)>> {
    let (mut found, mut first_id) = (Vec::new(), place.step_id + i64::from(place.passed == u32::MAX));
    loop {
        // `ABS` keeps the database from reading by policy, and then sorting all steps.
        let wanted = sql!("ABS(policy_id) = policy_id AND added * ? + removed * ? > 0", additions, removals);
        let steps = super::select(conn, wanted.then(sql!("AND id >= ? ORDER BY id", first_id))).await?;
        let Some(last) = steps.last() else { return Ok(found) };
        first_id = last.id + 1;
        for step in steps {
            let (passed, mut last_added) = (if step.id == place.step_id { place.passed } else { 0 }, None);
            // A damaged step must not hold up all that come after it.
            for (index, change) in (0..).zip(unpack_places(&step.packed.0).unwrap_or_default()) {
                let Some(change) = change else { continue };
                let action = action_of(change, &mut last_added);
                if index >= passed && if action == ListAction::Added { additions } else { removals } {
                    place = Place { step_id: step.id, passed: index + 1 };
                    let change = ListChange { at: step.at, action, ip_or_cidr: change.entry, cause: change.cause };
                    found.push((place, step.policy_id, change));
                }
                if found.len() == limit {
                    return Ok(found);
                }
            }
        }
    }
}
