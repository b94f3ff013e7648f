//! Notices a list that grows or shrinks suddenly.

use std::collections::{HashMap, VecDeque};

use irdb_core::{MINUTE, Timestamp};
use irdb_lists::Snapshot;

use crate::{
    lists::journal,
    platform::{db::Conn, error::Result},
};

const WINDOW: i64 = 10 * MINUTE;
/// A change is sudden if it is of this many entries, and of this share of the list.
const LEAST_ENTRIES: u64 = 100;
const LEAST_PERCENT: u64 = 20;
/// So is the loss of a whole list of this many.
const LEAST_EMPTIED: u64 = 10;

/// By policy id, the list's lengths within the window, oldest first.
#[derive(Default)]
pub struct Jumps(HashMap<i64, VecDeque<(Timestamp, u64)>>);

pub struct Jump {
    /// The same for as long as one list's jump in one direction lies within the window.
    pub key: String,
    pub policy: String,
    pub message: String,
}

fn is_sudden(before: u64, after: u64) -> bool {
    let change = before.abs_diff(after);
    (change >= LEAST_ENTRIES && change * 100 >= before * LEAST_PERCENT) || (after == 0 && before >= LEAST_EMPTIED)
}

impl Jumps {
    pub async fn look(&mut self, conn: &mut Conn, lists: &[Snapshot], now: Timestamp) -> Result<Vec<Jump>> {
        self.0.retain(|policy_id, _| lists.iter().any(|list| list.listing.rules.id == *policy_id));
        let mut jumps = Vec::new();
        for list in lists {
            let (lengths, length) = (self.0.entry(list.listing.rules.id).or_default(), list.entries.len() as u64);
            if lengths.is_empty() {
                // So that a change while no replica ran is noticed too.
                lengths.extend(
                    journal::size_at(conn, list.listing.rules.id, now - WINDOW).await?.map(|length| (now, length)),
                );
            }
            // The last one from before the window is the length at its start.
            while lengths.get(1).is_some_and(|(at, _)| *at <= now - WINDOW) {
                lengths.pop_front();
            }
            if lengths.back().is_none_or(|(_, last)| *last != length) {
                lengths.push_back((now, length));
            }

            let earlier = || lengths.iter().map(|(_, length)| *length);
            for (verb, before) in [("grown", earlier().min()), ("shrunk", earlier().max())] {
                if let Some(before) = before.filter(|before| is_sudden(*before, length)) {
                    let policy = list.listing.rules.name.clone();
                    let message =
                        format!("The list of the policy {policy} has {verb} from {before} to {length} entries.");
                    jumps.push(Jump { key: format!("{} {verb}", list.listing.rules.id), policy, message });
                }
            }
        }
        Ok(jumps)
    }
}
