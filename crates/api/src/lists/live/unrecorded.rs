//! Changes to the lists that are not in the journal yet.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use irdb_core::{Network, Timestamp, wire::ChangeCause};

use super::state::{Live, LiveList};
use crate::{
    lists::{
        entries::Entries,
        evidence::Facts,
        journal::{CHANGES_PER_STEP, EntryChange, Recorded, Step},
    },
    platform::error::Result,
};

/// While the database takes no writes, more than this are dropped. The journal then gets only their net effect.
const MOST_STEPS: usize = 20_000;

/// One list's changes, oldest first.
pub struct Steps {
    steps: Vec<Step>,
    first_length: u64,
}

impl Steps {
    pub fn from_length(entries: usize) -> Self {
        Self { steps: Vec::new(), first_length: entries as u64 }
    }

    pub fn push(&mut self, at: Timestamp, change: EntryChange) {
        let entries = self.steps.last().map_or(self.first_length, |last| last.entries);
        match self.steps.last_mut().filter(|last| last.at == at && last.len() < CHANGES_PER_STEP) {
            Some(last) => last.push(change),
            None => self.steps.push_mut(Step { at, entries, ..Step::default() }).push(change),
        }
    }

    /// All that differs between two lists. `change` gives each entry its cause.
    pub fn push_differences(
        &mut self,
        at: Timestamp,
        before: &Entries,
        after: &Entries,
        change: impl Fn(Network, bool) -> EntryChange,
    ) {
        let earlier_steps = self.steps.len();
        before.compare(after, |entry, is_added| {
            self.push(at, change(entry, is_added));
            if let Some(full) = self.steps[earlier_steps..].last_mut().filter(|step| step.len() == CHANGES_PER_STEP) {
                full.refer_to(before, after);
            }
        });
    }

    fn append(&mut self, later: Self) {
        for step in later.steps {
            match self.steps.last_mut().filter(|last| last.at == step.at && last.len() + step.len() <= CHANGES_PER_STEP)
            {
                Some(last) => last.append(step),
                None => self.steps.push(step),
            }
        }
    }
}

/// The steps that lead from `start` to `end`.
pub struct Unrecorded {
    /// By policy id.
    pub start: BTreeMap<i64, LiveList>,
    /// The last step that the journal had when `start` was made.
    pub start_step_id: i64,
    /// The first lists after a start, which still have the manual blocks that ended before it.
    pub first: Option<Arc<Live>>,
    pub end: Arc<Live>,
    /// Whether `end` is whole, and can be served.
    pub has_facts: bool,
    /// By policy id.
    pub steps: BTreeMap<i64, Steps>,
}

impl Unrecorded {
    pub fn prepend(&mut self, earlier: Option<Self>) {
        let count = |earlier: &Self| earlier.steps.values().map(|list| list.steps.len()).sum::<usize>();
        let Some(earlier) = earlier.filter(|earlier| count(earlier) < MOST_STEPS) else { return };
        (self.start, self.start_step_id, self.first) = (earlier.start, earlier.start_step_id, earlier.first);
        for (policy_id, mut steps) in earlier.steps {
            if let Some(later) = self.steps.remove(&policy_id) {
                steps.append(later);
            }
            self.steps.insert(policy_id, steps);
        }
    }

    /// The journal needs only the lists. Under a stream of reports, older facts would be a second copy of all the scores.
    pub fn let_facts_go(&mut self) {
        self.end = Arc::new(Live { facts: Facts::default(), ..Live::clone(&self.end) });
        self.has_facts = false;
    }

    pub fn has_steps(&self) -> bool {
        self.steps.values().any(|list| !list.steps.is_empty())
    }

    /// The steps that bring a policy's journal to `end`. `latest` are the keeper's, to presume causes by.
    pub fn steps_for(
        &self,
        policy_id: i64,
        recorded: &Recorded,
        last_foreign_step: i64,
        latest: Option<&Live>,
    ) -> Result<Vec<Step>> {
        let own = self.steps.get(&policy_id).map_or(&[][..], |list| &list.steps);
        let starts_there = self.start.get(&policy_id).is_some_and(|list| list.entries.equals(&recorded.entries));
        // Another replica's steps may have led away from `start` and back, and must not be repeated.
        let is_overtaken = last_foreign_step.min(recorded.last_step_id()) > self.start_step_id;
        if recorded.has_begun() && starts_there && !is_overtaken {
            return Ok(own.to_vec());
        }

        // Another replica has recorded some of it, or nobody was there to see it.
        let listing = self.end.listing(policy_id).or_else(|| latest?.listing(policy_id));
        let (Some(listing), Some(list)) = (listing, self.end.lists.get(&policy_id)) else { return Ok(Vec::new()) };
        if recorded.has_begun() && recorded.entries.equals(&list.entries) {
            return Ok(Vec::new());
        }
        let mut causes = HashMap::new();
        for step in own {
            causes.extend(step.changes()?.into_iter().map(|change| ((change.entry, change.is_added), change.cause)));
        }
        let earlier = self.first.as_ref().and_then(|first| first.listing(policy_id)).unwrap_or_else(|| listing.clone());
        let mut net = Steps::from_length(recorded.entries.len());
        net.push_differences(self.end.now, &recorded.entries, &list.entries, |entry, is_added| {
            let cause = match causes.get(&(entry, is_added)) {
                Some(cause) => *cause,
                None if !recorded.has_begun() => ChangeCause::FirstBuild,
                None if is_added => listing.presumed_cause(entry, true),
                None => earlier.presumed_cause(entry, false),
            };
            EntryChange { entry, is_added, cause }
        });
        if net.steps.is_empty() {
            // An empty list needs a step too, for its cursor.
            net.steps.push(Step { at: self.end.now, ..Step::default() });
        }
        Ok(net.steps)
    }
}

#[cfg(test)]
mod tests {
    use std::net::IpAddr;

    use irdb_core::Ip;

    use super::*;

    #[test]
    fn a_large_difference_reads_back_as_it_was_pushed() {
        let address = |number: u32| match number % 2 {
            0 => IpAddr::from(number.to_be_bytes()),
            _ => IpAddr::from((u128::from(number) << 64).to_be_bytes()),
        };
        let list = |every: usize| {
            let mut entries = Entries::default();
            entries.include((1..60_000).step_by(every).map(|number| Ip::from(address(number)).into()).collect());
            entries
        };
        let (before, after, odd_one) = (list(3), list(5), Network::from(Ip::from(address(30_006))));
        let change = |entry, is_added| {
            let cause = if entry == odd_one { ChangeCause::Allowlist } else { ChangeCause::Feed };
            EntryChange { entry, is_added, cause }
        };
        let mut pushed = vec![change("192.0.2.1".parse().unwrap(), true)];
        before.compare(&after, |entry, is_added| pushed.push(change(entry, is_added)));
        assert!(pushed.len() > 5 * CHANGES_PER_STEP as usize && pushed.iter().any(|it| it.entry == odd_one));

        let mut steps = Steps::from_length(before.len());
        steps.push(Timestamp::MIN, pushed[0]);
        steps.push_differences(Timestamp::MIN, &before, &after, change);
        assert_eq!(Vec::from_iter(steps.steps.iter().flat_map(|step| step.changes().unwrap())), pushed);
        assert_eq!(steps.steps.last().unwrap().entries, after.len() as u64 + 1);
    }
}
