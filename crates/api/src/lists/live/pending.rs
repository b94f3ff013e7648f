//! The deltas that are not in the journal yet, and the steps that record them.

use std::{collections::HashMap, sync::Arc};

use irdb_core::{Network, wire::ChangeCause};
use irdb_lists::{Delta, EntryChange};

use itertools::Itertools;

use super::state::Live;
use crate::lists::journal::{Recorded, Step, Steps};

/// While the database takes no writes, a list's deltas past this many are dropped. The journal then gets their net effect.
const MOST_DELTAS: usize = 500;

#[derive(Clone)]
pub struct Pending {
    /// The last step that the journal had before the first of the deltas was made.
    start_step_id: i64,
    /// By list id, oldest first.
    deltas: HashMap<i64, Vec<Delta>>,
    /// The lists that they lead to.
    pub end: Arc<Live>,
}

impl Pending {
    pub fn new(start_step_id: i64, all: Vec<Delta>, end: Arc<Live>) -> Self {
        Self { start_step_id, deltas: all.into_iter().into_group_map_by(|delta| delta.list_id), end }
    }

    pub fn after(self, earlier: Option<Self>) -> Self {
        let Some(mut all) = earlier else { return self };
        for (list_id, later) in self.deltas {
            let deltas = all.deltas.entry(list_id).or_default();
            if deltas.len() >= MOST_DELTAS {
                deltas.clear();
            }
            // In a flood each delta has its own copy of most of the list, so only the last of a second is kept.
            for delta in later {
                match deltas.last_mut().filter(|last| last.goes_on_in(&delta)) {
                    Some(last) => last.after = delta.after,
                    None => deltas.push(delta),
                }
            }
        }
        Self { end: self.end, ..all }
    }

    pub fn has_changes(&self) -> bool {
        self.deltas.values().flatten().any(|delta| !delta.before.is_clone_of(&delta.after))
    }

    fn deltas_of(&self, list_id: i64) -> &[Delta] {
        self.deltas.get(&list_id).map_or(&[], Vec::as_slice)
    }

    /// Whether a list's deltas start where its journal ends. Another replica's steps may have led away from there and
    /// back, and those must not be repeated.
    fn continues(&self, list_id: i64, recorded: &Recorded, last_foreign_step: i64) -> bool {
        let is_overtaken = last_foreign_step.min(recorded.last_step_id()) > self.start_step_id;
        let starts_there = self.deltas_of(list_id).first().is_some_and(|first| first.before.equals(&recorded.entries));
        recorded.has_begun() && starts_there && !is_overtaken
    }

    /// Whether the journal lacks anything of a list.
    pub fn is_ahead_of(&self, list_id: i64, recorded: &Recorded, last_foreign_step: i64) -> bool {
        let has_changed = self.deltas_of(list_id).iter().any(|delta| !delta.before.is_clone_of(&delta.after));
        !recorded.has_begun()
            || (has_changed && self.continues(list_id, recorded, last_foreign_step))
            || self.end.engine.entries(list_id).is_some_and(|entries| !entries.equals(&recorded.entries))
    }

    /// The steps that bring a list's journal to `end`.
    pub fn steps_for(&self, list_id: i64, recorded: &Recorded, last_foreign_step: i64) -> Vec<Step> {
        let (deltas, mut steps) = (self.deltas_of(list_id), Steps::from_length(recorded.entries.len()));
        if self.continues(list_id, recorded, last_foreign_step) {
            deltas.iter().for_each(|delta| delta.changes().for_each(|change| steps.push(delta.at, change)));
            return steps.finish(self.end.engine.now());
        }

        // Another replica has recorded some of it, or nobody was there to see it.
        let Some(end) = self.end.engine.snapshot(list_id) else { return Vec::new() };
        let first_listing = deltas.iter().find_map(|delta| delta.unseen_by.as_ref()).unwrap_or(&end.listing);
        let cause_of = |entry: Network, is_added: bool| {
            let has_made_it = |delta: &&Delta| {
                delta.unseen_by.is_none() && delta.after.has(entry) == is_added && delta.before.has(entry) != is_added
            };
            match deltas.iter().rfind(has_made_it) {
                Some(delta) => delta.cause_of(entry, is_added),
                None if !recorded.has_begun() => ChangeCause::FirstBuild,
                None => if is_added { &end.listing } else { first_listing }.presumed_cause(entry, is_added),
            }
        };
        for (entry, is_added) in recorded.entries.differences(&end.entries) {
            steps.push(end.listing.now, EntryChange { entry, is_added, cause: cause_of(entry, is_added) });
        }
        steps.finish(end.listing.now)
    }
}
