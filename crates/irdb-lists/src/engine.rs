//! Keeps every list equal to what its policy makes of the evidence. Only the parts that an update touches are judged again.

use std::{collections::BTreeMap, sync::Arc};

use irdb_core::{
    Ip, Network, Timestamp,
    wire::{ChangeCause, FeedKind},
};
use itertools::Itertools;

use crate::{
    delta::{Cause, Delta},
    entries::{Entries, differences},
    listing::{Evidence, Listing},
    reputation::Reputation,
    rules::{Rules, nested_id},
    scope::Scope,
    scores::AddressScore,
    sightings::Sighting,
    sources::Sources,
    table::{Table, Value},
};

/// Judging one network by itself costs about as much as this many entries of a whole build.
const BUILT_PER_JUDGED: usize = 48;
/// So many are always judged one by one.
const FEW_CHANGES: usize = 1000;
/// More than this are not kept track of, for their memory.
const MANY_CHANGES: usize = 100_000;

/// All that has happened since the last update. Whatever is left at its default has not changed.
#[derive(Default)]
pub struct Update {
    pub sources: Option<Sources>,
    /// The scores that new reports have left, oldest first.
    pub scores: Vec<AddressScore>,
    pub sightings: Vec<Sighting>,
    /// For the addresses that [`Engine::outdated`] has named.
    pub exact_scores: Recount,
    /// For addresses whose reports have stopped or started counting, other than by arriving.
    pub recounts: Vec<(Recount, ChangeCause)>,
    /// The rules of every policy, and what has changed them.
    pub rules: Option<(Vec<Rules>, ChangeCause)>,
    /// All scores and sightings, read anew. It is needed for a rebuild, and for rules that the old scope does not cover.
    pub reputation: Option<Reputation>,
    /// Has every list built from nothing. Unless the cause is known, `reputation` alone tells of the reports.
    pub rebuild: Option<Cause>,
}

/// All the scores that some addresses now have.
#[derive(Default)]
pub struct Recount {
    pub ips: Vec<Ip>,
    pub scores: Vec<AddressScore>,
    /// All their sightings too, unless those have not changed.
    pub sightings: Option<Vec<Sighting>>,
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
}

#[derive(Clone)]
struct List {
    rules: Arc<Rules>,
    entries: Entries,
    serial: u64,
}

/// The evidence, and every list.
#[derive(Clone, Default)]
pub struct Engine {
    evidence: Arc<Evidence>,
    /// By the id of a policy or of its nested list.
    lists: BTreeMap<i64, List>,
    now: Timestamp,
    next_due: Timestamp,
    /// Counts the updates that had anything to do.
    serial: u64,
}

/// Where in the address space the evidence has changed.
#[derive(Default)]
struct Touched {
    networks: Vec<Network>,
    is_all: bool,
    /// Whether it is only scores and sightings that have.
    is_by_reports: bool,
}

impl Touched {
    const ALL: Self = Self { networks: Vec::new(), is_all: true, is_by_reports: false };

    fn add(&mut self, network: Network) {
        self.is_all |= self.networks.len() == MANY_CHANGES;
        self.networks.extend((!self.is_all).then_some(network));
    }

    fn and_between<V: Value>(mut self, before: &Table<V>, after: &Table<V>) -> Self {
        before.compare(after, |network, _| self.add(network));
        self
    }
}

impl Snapshot {
    pub fn lists(&self, ip: Ip) -> bool {
        self.entries.covering(ip.into()).next().is_some()
    }
}

impl Update {
    pub fn is_empty(&self) -> bool {
        let Self { sources, scores, sightings, exact_scores, recounts, rules, reputation, rebuild } = self;
        let has_no_reports =
            scores.is_empty() && sightings.is_empty() && exact_scores.ips.is_empty() && recounts.is_empty();
        has_no_reports && sources.is_none() && rules.is_none() && reputation.is_none() && rebuild.is_none()
    }
}

impl Engine {
    /// The time of the last update.
    pub fn now(&self) -> Timestamp {
        self.now
    }

    /// The first second at which time alone may change a list.
    pub fn next_due(&self) -> Timestamp {
        self.next_due
    }

    pub fn evidence(&self) -> &Arc<Evidence> {
        &self.evidence
    }

    /// Every list by its id, nested ones included.
    pub fn lists(&self) -> impl Iterator<Item = (i64, &Entries)> {
        self.lists.iter().map(|(id, list)| (*id, &list.entries))
    }

    pub fn entries(&self, list_id: i64) -> Option<&Entries> {
        self.lists.get(&list_id).map(|list| &list.entries)
    }

    pub fn listing(&self, list_id: i64) -> Option<Listing> {
        Some(Listing { evidence: self.evidence.clone(), rules: self.lists.get(&list_id)?.rules.clone(), now: self.now })
    }

    pub fn snapshot(&self, list_id: i64) -> Option<Snapshot> {
        let List { entries, serial, .. } = self.lists.get(&list_id)?.clone();
        let nested = self.entries(nested_id(list_id)).cloned().unwrap_or_default();
        Some(Snapshot { listing: self.listing(list_id)?, entries, nested, serial, evidence_serial: self.serial })
    }

    /// Of every policy, in the order of their ids.
    pub fn snapshots(&self) -> impl Iterator<Item = Snapshot> {
        self.lists.range(0..).filter_map(|(id, _)| self.snapshot(*id))
    }

    /// The addresses, here or among `new_scores`, with a score that has lost reports to its window by `now`. The engine
    /// keeps no reports, so the next update must bring their exact scores. An address may come more than once.
    pub fn outdated(&self, new_scores: &[AddressScore], now: Timestamp) -> impl Iterator<Item = Ip> {
        let scores = &self.evidence.reputation.scores;
        let due = (self.next_due <= now).then(|| scores.due_by(now)).into_iter().flatten();
        due.chain(new_scores.iter().copied()).filter(move |score| scores.is_outdated(score, now)).map(|score| score.ip)
    }

    /// Moves on to `now`, which is earlier than the last only in a rebuild for an unseen cause.
    pub fn apply(&mut self, update: Update, now: Timestamp) -> Vec<Delta> {
        let (then, mut deltas) = (std::mem::replace(&mut self.now, now), Vec::new());
        if update.is_empty() && now < self.next_due {
            return deltas;
        }
        self.serial += 1;
        let Update { sources, scores, sightings, exact_scores, recounts, rules, reputation, rebuild } = update;

        match rebuild {
            Some(Cause::Unseen) => sources.into_iter().for_each(|new| Arc::make_mut(&mut self.evidence).sources = new),
            _ => {
                // Own addresses come before reports, so that a report of a new caller does not list it for a moment.
                let mut known = self.evidence.sources.clone();
                known.own_addresses = sources.as_ref().unwrap_or(&known).own_addresses.clone();
                deltas.extend(self.set_sources(known, then));
                if rebuild != Some(Cause::Scores) {
                    deltas.extend(self.take_reports(&scores, &sightings, exact_scores, Cause::Scores));
                    for (recount, cause) in recounts {
                        deltas.extend(self.take_reports(&[], &[], recount, Cause::Known(cause)));
                    }
                }
                deltas.extend(sources.into_iter().flat_map(|new| self.set_sources(new, now)));
            }
        }
        deltas.extend(self.set_rules(rules, reputation, rebuild));

        let Evidence { sources, reputation } = Arc::make_mut(&mut self.evidence);
        *sources = sources.clone().without_expired(now);
        self.next_due = reputation.next_due().min(sources.next_due(now));
        deltas
    }

    /// The lists were last judged at the time `then`.
    fn set_sources(&mut self, after: Sources, then: Timestamp) -> Vec<Delta> {
        let after = after.without_expired(self.now);
        let before = std::mem::replace(&mut Arc::make_mut(&mut self.evidence).sources, after.clone());
        let between = |before, after| Touched::default().and_between(before, after);
        let [protection, allowlist, manual_block, feed] =
            [ChangeCause::Protection, ChangeCause::Allowlist, ChangeCause::ManualBlock, ChangeCause::Feed]
                .map(Cause::Known);

        let mut deltas = self.judge(&between(&before.own_addresses, &after.own_addresses), protection, |_| true);
        deltas.extend(self.judge(&between(&before.allowlist, &after.allowlist), allowlist, |_| true));
        let blocks = between(&before.manual_blocks, &after.manual_blocks);
        deltas.extend(self.judge(&blocks, manual_block, |rules| rules.include_manual_blocks));
        for (id, kind) in before.feeds.iter().chain(after.feeds.iter()).map(|it| (it.id, it.kind)).sorted().dedup() {
            let (old, new) = (before.in_force(id, kind, then), after.in_force(id, kind, self.now));
            let touched = Touched::default().and_between(&old.0, &new.0).and_between(&old.1, &new.1);
            deltas.extend(match kind {
                FeedKind::Allow => self.judge(&touched, allowlist, |_| true),
                FeedKind::Block => self.judge(&touched, feed, |rules| rules.feed_ids.contains(&id)),
            });
        }
        deltas
    }

    /// Takes in new reports, moves on the scores that have come due, and then replaces those that were counted again.
    fn take_reports(
        &mut self,
        scores: &[AddressScore],
        sightings: &[Sighting],
        recount: Recount,
        cause: Cause,
    ) -> Vec<Delta> {
        let (reputation, now) = (&mut Arc::make_mut(&mut self.evidence).reputation, self.now);
        let (mut touched, mut summed) = (Touched { is_by_reports: true, ..Touched::default() }, Vec::new());
        let scope = reputation.scope.clone();
        let mut touch = |subject: Network| {
            touched.add(subject);
            summed.extend(Some(subject.first()).filter(|ip| scope.sums(*ip)));
        };
        reputation.put(scores, sightings, now).into_iter().for_each(|ip| touch(ip.into()));
        reputation.move_on(now, &mut touch);

        reputation.scores.forget(&recount.ips);
        if recount.sightings.is_some() {
            reputation.sightings.forget(&recount.ips);
        }
        reputation.put(&recount.scores, &recount.sightings.unwrap_or_default(), now);
        recount.ips.into_iter().for_each(|ip| touch(ip.into()));

        reputation.sum_prefixes(summed.into_iter(), now);
        touched.networks.sort_unstable();
        touched.networks.dedup();
        self.judge(&touched, cause, |_| true)
    }

    /// Only the lists whose rules have changed are built again, unless all are to be.
    fn set_rules(
        &mut self,
        rules: Option<(Vec<Rules>, ChangeCause)>,
        reputation: Option<Reputation>,
        rebuild: Option<Cause>,
    ) -> Vec<Delta> {
        let (mut edited, mut added, mut deltas) = (Vec::new(), Vec::new(), Vec::new());
        let mut scope = None;
        if let Some((all, _)) = &rules {
            let mut old = std::mem::take(&mut self.lists);
            for rules in all.iter().flat_map(|rules| [rules.nested(), rules.clone()]).map(Arc::new) {
                let (id, known) = (rules.policy_id, old.remove(&rules.policy_id));
                match &known {
                    None => added.push(id),
                    Some(known) => edited.extend((known.rules != rules).then_some(id)),
                }
                let (entries, serial) = known.map_or((Entries::default(), self.serial), |it| (it.entries, it.serial));
                self.lists.insert(id, List { rules, entries, serial });
            }
            scope = Some(Scope::of(all)).filter(|scope| scope != self.evidence.reputation.scope());
        }

        let (current, mut moved) = (&mut Arc::make_mut(&mut self.evidence).reputation, Touched::default());
        match (reputation, scope) {
            (Some(new), _) if rebuild.is_some() => (*current, moved) = (new, Touched::ALL),
            (Some(new), _) => {
                current.scores.differences(&new.scores, self.now).for_each(|subject| moved.add(subject));
                *current = new;
            }
            (None, Some(scope)) => *current = current.narrowed_to(scope, self.now),
            (None, None) => {}
        }

        deltas.extend(self.judge(&Touched::ALL, Cause::Unseen, |rules| added.contains(&rules.policy_id)));
        if let Some((_, cause)) = rules.filter(|_| rebuild != Some(Cause::Unseen)) {
            deltas.extend(self.judge(&Touched::ALL, Cause::Known(cause), |rules| edited.contains(&rules.policy_id)));
            added.extend(edited);
        }
        deltas.extend(self.judge(&moved, rebuild.unwrap_or(Cause::Scores), |rules| !added.contains(&rules.policy_id)));
        deltas
    }

    /// Judges what was touched again, for each list that the change `applies` to.
    fn judge(&mut self, touched: &Touched, cause: Cause, applies: impl Fn(&Rules) -> bool) -> Vec<Delta> {
        let mut deltas = Vec::new();
        let is_touched = touched.is_all || !touched.networks.is_empty();
        for (&list_id, list) in self.lists.iter_mut().filter(|(_, list)| is_touched && applies(&list.rules)) {
            let listing = Listing { evidence: self.evidence.clone(), rules: list.rules.clone(), now: self.now };
            let before = list.entries.clone();
            let matters = |network: &Network| !touched.is_by_reports || listing.may_disagree(&before, *network);
            let networks = Vec::from_iter(touched.networks.iter().copied().filter(matters));
            let few = FEW_CHANGES.max((self.evidence.reputation.scores.len() + before.len()) / BUILT_PER_JUDGED);
            if touched.is_all || networks.len() > few {
                adopt(&mut list.entries, listing.entries());
            } else {
                judge_around(&mut list.entries, &listing, networks);
            }

            let has_changed = !list.entries.is_clone_of(&before);
            if has_changed {
                list.serial = self.serial;
            }
            let unseen_by = (cause == Cause::Unseen).then_some(listing);
            if has_changed || unseen_by.is_some() {
                deltas.push(Delta { list_id, at: self.now, before, after: list.entries.clone(), cause, unseen_by });
            }
        }
        deltas
    }
}

fn judge_around(entries: &mut Entries, listing: &Listing, touched: Vec<Network>) {
    let mut regions: Vec<Network> = touched.into_iter().map(|network| listing.region_around(network)).collect();
    Network::drop_nested(&mut regions);

    let before = entries.clone();
    let changed = regions.into_iter().flat_map(|region| {
        let old = before.within(region).map(|(entry, _)| entry);
        differences(old, listing.entries_in(region)).map(|(entry, _)| entry)
    });
    for some in &changed.chunks(MANY_CHANGES) {
        entries.toggle(some.collect());
    }
}

/// If little differs, the old pieces stay, with their hashes and their compressed text.
fn adopt(entries: &mut Entries, built: Entries) {
    match Touched::default().and_between(entries, &built) {
        Touched { is_all: true, .. } => *entries = built,
        Touched { networks, .. } => entries.toggle(networks),
    }
}
