//! Keeps every list equal to what its policy makes of the evidence. Only the parts that an update touches are judged again.

use std::{collections::BTreeMap, sync::Arc};

use irdb_core::{
    Ip, Network, Timestamp,
    wire::{ChangeCause, FeedKind},
};
use itertools::Itertools;

use crate::{
    delta::{Cause, Delta},
    entries::{Entries, all_addresses},
    iterators::only_if,
    listing::{Evidence, Listing},
    reputation::{Arrivals, Recount, Reputation},
    rules::{Rules, nested_id},
    scope::Scope,
    scores::AddressScore,
    sources::{ManualEntries, Sources},
    table::{Table, Value},
};

/// Judging one network by itself costs about as much as this many entries of a whole build.
const BUILT_PER_JUDGED: usize = 48;
/// So many are always judged one by one.
const FEW_CHANGES: usize = 1000;
/// From this many on, changes are not kept track of, for their memory. The lists are then built whole.
const MANY_CHANGES: usize = 100_000;

/// All that has happened since the last update. Whatever is left at its default has not changed.
#[derive(Default)]
pub struct Update {
    pub sources: Option<Sources>,
    pub arrivals: Arrivals,
    /// The exact scores of the addresses that `Engine::outdated` has named.
    pub exact_scores: Recount,
    /// Fresh scores for addresses whose reports have stopped or started counting other than by arriving, as in a
    /// retraction.
    pub recounts: Vec<(Recount, ChangeCause)>,
    /// The rules of every policy, and what has changed them.
    pub rules: Option<(Vec<Rules>, ChangeCause)>,
    /// All scores and sightings, read anew. They are needed for a rebuild, and for rules that the old scope does not
    /// cover.
    pub reputation: Option<Reputation>,
    /// If set, every list is built from nothing. Unless the cause is known, the reports are taken from `reputation`
    /// alone.
    pub rebuild: Option<Cause>,
}

/// One policy's list at one moment.
#[derive(Clone)]
pub struct Snapshot {
    pub listing: Listing,
    pub entries: Entries,
    /// The entries of its nested list.
    pub nested: Entries,
    /// The serial of the last update that changed `entries`.
    pub serial: u64,
    /// The serial of the last update that changed anything.
    pub evidence_serial: u64,
    /// The serial of the last update that brought more than new reports and the passing of time.
    pub edit_serial: u64,
}

#[derive(Clone)]
struct List {
    rules: Arc<Rules>,
    entries: Entries,
    serial: u64,
}

/// Holds the evidence and every policy's list, and keeps the lists up to date as updates are applied.
#[derive(Clone, Default)]
pub struct Engine {
    evidence: Arc<Evidence>,
    /// The lists, by the id of a policy or of its nested list.
    lists: BTreeMap<i64, List>,
    now: Timestamp,
    next_due: Timestamp,
    /// Counts the updates that had anything to do.
    serial: u64,
    edit_serial: u64,
    /// The changes that the update being applied has made so far.
    deltas: Vec<Delta>,
}

impl Snapshot {
    /// Returns whether an entry of the policy's list covers the address.
    pub fn lists(&self, ip: Ip) -> bool {
        // No two entries of a policy's list overlap.
        self.entries.last_up_to(ip.into()).is_some_and(|entry| entry.contains(ip.into()))
    }
}

impl Update {
    /// Returns whether the update brings nothing, so that only the passing of time can change a list.
    pub fn is_empty(&self) -> bool {
        let Self { sources, arrivals, exact_scores, recounts, rules, reputation, rebuild } = self;
        let has_no_arrivals = arrivals.scores.is_empty() && arrivals.sightings.is_empty() && arrivals.bans.is_empty();
        let has_no_reports = has_no_arrivals && exact_scores.ips.is_empty() && recounts.is_empty();
        has_no_reports && sources.is_none() && rules.is_none() && reputation.is_none() && rebuild.is_none()
    }
}

impl Engine {
    /// Returns the time of the last update, which is the moment that the lists are correct for.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// Returns the first second at which the passing of time alone may change a list.
    pub fn next_due(&self) -> Timestamp {
        self.next_due
    }

    /// Returns the sources and scores from which the current lists were made.
    pub fn evidence(&self) -> &Arc<Evidence> {
        &self.evidence
    }

    /// Returns every list with its id, nested ones included.
    pub fn lists(&self) -> impl Iterator<Item = (i64, &Entries)> {
        self.lists.iter().map(|(id, list)| (*id, &list.entries))
    }

    /// Returns the current entries of a policy's list or of a nested list, or `None` for an unknown id.
    pub fn entries(&self, list_id: i64) -> Option<&Entries> {
        self.lists.get(&list_id).map(|list| &list.entries)
    }

    /// Returns a list's rules with the current evidence, for explaining addresses, or `None` for an unknown id.
    pub fn listing(&self, list_id: i64) -> Option<Listing> {
        Some(Listing { evidence: self.evidence.clone(), rules: self.lists.get(&list_id)?.rules.clone(), now: self.now })
    }

    /// Returns a cheap copy of one list that later updates do not affect, or `None` for an unknown id.
    pub fn snapshot(&self, list_id: i64) -> Option<Snapshot> {
        let List { entries, serial, .. } = self.lists.get(&list_id)?.clone();
        let nested = self.entries(nested_id(list_id)).cloned().unwrap_or_default();
        Some(Snapshot {
            listing: self.listing(list_id)?,
            entries,
            nested,
            serial,
            evidence_serial: self.serial,
            edit_serial: self.edit_serial,
        })
    }

    /// Returns a snapshot of every policy's list, in the order of the policies' ids.
    pub fn snapshots(&self) -> Vec<Snapshot> {
        self.lists.range(0..).filter_map(|(id, _)| self.snapshot(*id)).collect()
    }

    /// Returns the addresses, in the engine or among `new_scores`, with a score whose reports have begun to leave the
    /// decay window by `now`. The engine keeps no reports, so the next update must bring their exact scores. An address
    /// may come more than once.
    pub fn outdated(&self, new_scores: &[AddressScore], now: Timestamp) -> impl Iterator<Item = Ip> {
        let may_have_any = self.next_due <= now || !new_scores.is_empty();
        only_if(may_have_any, || self.evidence.reputation.outdated(new_scores, now))
    }

    /// Applies an update, moves on to `now`, and returns the changes to the lists. `now` may be earlier than the last
    /// update's time only in a rebuild for an unseen cause.
    pub fn apply(&mut self, update: Update, now: Timestamp) -> Vec<Delta> {
        let then = std::mem::replace(&mut self.now, now);
        if update.is_empty() && now < self.next_due {
            return Vec::new();
        }
        self.serial += 1;
        let Update { sources, arrivals, exact_scores, recounts, rules, reputation, rebuild } = update;
        if sources.is_some() || rules.is_some() || rebuild.is_some() || !recounts.is_empty() {
            self.edit_serial = self.serial;
        }
        let known = self.evidence.sources.clone();
        let sources = sources.unwrap_or_else(|| known.clone());

        if rebuild == Some(Cause::Unseen) {
            Arc::make_mut(&mut self.evidence).sources = sources;
        } else {
            // Own addresses come before reports, so that a report of a new caller does not list it for a moment.
            self.set_sources(Sources { own_addresses: sources.own_addresses.clone(), ..known }, then);
            if rebuild != Some(Cause::Scores) {
                self.take_reports(&arrivals, exact_scores, Cause::Scores);
                recounts
                    .into_iter()
                    .for_each(|(recount, cause)| self.take_reports(&Arrivals::default(), recount, Cause::Known(cause)));
            }
            self.set_sources(sources, now);
        }
        self.set_rules(rules, reputation, rebuild);

        let Evidence { sources, reputation } = Arc::make_mut(&mut self.evidence);
        *sources = sources.clone().without_expired(now);
        self.next_due = reputation.next_due().min(sources.next_due(now));
        std::mem::take(&mut self.deltas)
    }

    /// The lists were last judged at the time `then`.
    fn set_sources(&mut self, after: Sources, then: Timestamp) {
        let after = after.without_expired(self.now);
        let before = std::mem::replace(&mut Arc::make_mut(&mut self.evidence).sources, after.clone());
        let [protection, allowlist, manual_block, feed] =
            [ChangeCause::Protection, ChangeCause::Allowlist, ChangeCause::ManualBlock, ChangeCause::Feed]
                .map(Cause::Known);

        self.judge(changed(&before.own_addresses, &after.own_addresses), protection, |_| true);
        self.judge(changed(&before.known_good, &after.known_good), protection, |rules| {
            rules.subnet_min_addresses.is_some()
        });
        self.judge_entries(&before.allowlist, &after.allowlist, allowlist, |_| true);
        self.judge_entries(&before.manual_blocks, &after.manual_blocks, manual_block, |rules| {
            rules.include_manual_blocks
        });
        for (id, kind) in before.feeds.iter().chain(after.feeds.iter()).map(|it| (it.id, it.kind)).sorted().dedup() {
            let (old, new) = (before.in_force(id, kind, then), after.in_force(id, kind, self.now));
            let touched = changed(&old.0, &new.0).chain(changed(&old.1, &new.1));
            match kind {
                FeedKind::Block => self.judge(touched, feed, |rules| rules.feed_ids.contains(&id)),
                FeedKind::Allow => {
                    let counts =
                        |all: &Sources, rules: &Rules| all.allow_feeds(rules.policy_id()).any(|it| it.id == id);
                    self.judge(touched, allowlist, |rules| counts(&before, rules) && counts(&after, rules));
                    self.judge(all_addresses(), allowlist, |rules| counts(&before, rules) != counts(&after, rules));
                }
            }
        }
    }

    /// An entry that names its policies touches only their lists.
    fn judge_entries(
        &mut self,
        before: &ManualEntries,
        after: &ManualEntries,
        cause: Cause,
        applies: impl Fn(&Rules) -> bool,
    ) {
        self.judge(changed(&before.for_all, &after.for_all), cause, &applies);
        if Arc::ptr_eq(&before.by_policy, &after.by_policy) {
            return;
        }
        for policy_id in before.by_policy.keys().merge(after.by_policy.keys()).dedup() {
            let [old, new] = [before, after].map(|it| it.by_policy.get(policy_id).cloned().unwrap_or_default());
            self.judge(changed(&old, &new), cause, |rules| rules.policy_id() == *policy_id && applies(rules));
        }
    }

    fn take_reports(&mut self, arrivals: &Arrivals, recount: Recount, cause: Cause) {
        let touched = Arc::make_mut(&mut self.evidence).reputation.update(arrivals, recount, self.now);
        self.judge_where(touched, cause, |_| true, Listing::may_disagree);
    }

    /// Only the lists whose rules have changed are built again, unless all are to be.
    fn set_rules(
        &mut self,
        rules: Option<(Vec<Rules>, ChangeCause)>,
        reputation: Option<Reputation>,
        rebuild: Option<Cause>,
    ) {
        let (old, now) = (self.lists.clone(), self.now);
        let current = &mut Arc::make_mut(&mut self.evidence).reputation;
        let scope = rules.as_ref().map(|(all, _)| Scope::of(all)).filter(|scope| *scope != *current.scope);
        let moved = match &reputation {
            _ if rebuild.is_some() => all_addresses().collect(),
            Some(new) => current.scores.differences(&new.scores, &current.scope, now),
            None => Vec::new(),
        };
        if let Some(new) = reputation.or_else(|| Some(current.narrowed_to(scope?, now))) {
            *current = new;
        }

        if let Some((all, cause)) = rules {
            let list = |rules: Rules| {
                let (entries, serial) =
                    old.get(&rules.id).map_or((Entries::default(), self.serial), |it| (it.entries.clone(), it.serial));
                (rules.id, List { rules: Arc::new(rules), entries, serial })
            };
            self.lists = all.into_iter().flat_map(|rules| [rules.nested(), rules]).map(list).collect();
            self.judge(all_addresses(), Cause::Unseen, |rules| !old.contains_key(&rules.id));
            let is_edited = |rules: &Rules| old.get(&rules.id).is_some_and(|list| *list.rules != *rules);
            self.judge(all_addresses(), Cause::Known(cause), |rules| {
                rebuild != Some(Cause::Unseen) && is_edited(rules)
            });
        }
        self.judge(moved, rebuild.unwrap_or(Cause::Scores), |rules| old.contains_key(&rules.id));
    }

    /// Judges the `touched` networks again, for each list that the change `applies` to.
    fn judge(&mut self, touched: impl IntoIterator<Item = Network>, cause: Cause, applies: impl Fn(&Rules) -> bool) {
        self.judge_where(touched, cause, applies, |_, _, _| true);
    }

    fn judge_where(
        &mut self,
        touched: impl IntoIterator<Item = Network>,
        cause: Cause,
        applies: impl Fn(&Rules) -> bool,
        matters: impl Fn(&Listing, &Entries, Network) -> bool,
    ) {
        let touched = Vec::from_iter(touched.into_iter().take(MANY_CHANGES));
        for (&list_id, list) in self.lists.iter_mut().filter(|(_, list)| !touched.is_empty() && applies(&list.rules)) {
            let listing = Listing { evidence: self.evidence.clone(), rules: list.rules.clone(), now: self.now };
            let before = list.entries.clone();
            let mut regions = Vec::from_iter(touched.iter().copied().filter(|it| matters(&listing, &before, *it)));
            let few = FEW_CHANGES.max((self.evidence.reputation.score_count() + before.len()) / BUILT_PER_JUDGED);
            if touched.len() == MANY_CHANGES || regions.len() > few {
                regions = all_addresses().collect();
            }
            list.entries.toggle(listing.corrections(&before, regions));

            let has_changed = !list.entries.is_clone_of(&before);
            list.serial = if has_changed { self.serial } else { list.serial };
            let unseen_by = (cause == Cause::Unseen).then_some(listing);
            if has_changed || unseen_by.is_some() {
                self.deltas.push(Delta {
                    list_id,
                    at: self.now,
                    before,
                    after: list.entries.clone(),
                    cause,
                    unseen_by,
                });
            }
        }
    }
}

fn changed<'a, V: Value>(before: &'a Table<V>, after: &'a Table<V>) -> impl Iterator<Item = Network> {
    before.differences(after).map(|(network, _)| network)
}
