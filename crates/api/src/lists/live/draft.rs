//! The next [`Live`] while it is being made. Only the parts of a list that a change touches are judged again.

use std::{collections::BTreeMap, time::Instant};

use irdb_core::{
    Ip, Network, Timestamp,
    wire::{ChangeCause, FeedKind},
};
use itertools::Itertools;

use super::{
    state::{Live, LiveList},
    unrecorded::Steps,
};
use crate::{
    lists::{
        entries::{Entries, differences},
        evidence::{End, Facts, Listing, Rules, Sources},
        journal::EntryChange,
        table::{Table, Value},
    },
    platform::{
        error::Result,
        events::{MovedScore, Sighting},
        workers::OwnThread,
    },
};

/// Judging one network by itself costs about as much as this many entries of a whole build.
const BUILT_PER_JUDGED: usize = 48;
/// So many are always judged one by one.
const FEW_CHANGES: usize = 1000;
/// More than this are not kept track of, for their memory.
const MANY_CHANGES: usize = 100_000;
/// After a jump of the clock, all scores may be due.
const MOVED_AT_ONCE: usize = 4096;

/// Where in the address space the facts have changed.
pub enum Touched {
    Networks(Vec<Network>),
    All,
}

impl Touched {
    fn add(&mut self, network: Network) {
        match self {
            Self::Networks(networks) if networks.len() < MANY_CHANGES => networks.push(network),
            _ => *self = Self::All,
        }
    }

    fn between<V: Value>(before: &Table<V>, after: &Table<V>) -> Self {
        let mut touched = Self::default();
        before.compare(after, |network, _| touched.add(network));
        touched
    }

    fn is_empty(&self) -> bool {
        matches!(self, Self::Networks(networks) if networks.is_empty())
    }
}

impl Default for Touched {
    fn default() -> Self {
        Self::Networks(Vec::new())
    }
}

#[derive(Clone, Copy)]
pub enum Cause {
    Known(ChangeCause),
    /// Reports for an entry that comes, and decay for one that goes.
    Scores,
    Presumed,
}

impl Cause {
    fn of_side(side: FeedKind, if_blocking: ChangeCause) -> Self {
        Self::Known(if side == FeedKind::Allow { ChangeCause::Allowlist } else { if_blocking })
    }

    fn change(self, listing: &Listing, entry: Network, is_added: bool) -> EntryChange {
        let cause = match self {
            Self::Known(cause) => cause,
            Self::Scores if is_added => ChangeCause::Reports,
            Self::Scores => ChangeCause::Decay,
            Self::Presumed => listing.presumed_cause(entry, is_added),
        };
        EntryChange { entry, is_added, cause }
    }
}

pub struct Draft {
    pub live: Live,
    /// By policy id.
    steps: BTreeMap<i64, Steps>,
    /// The addresses that may have crossed a threshold.
    scored: Touched,
    /// Those of them whose prefixes have to be added up again.
    unsummed: Vec<Ip>,
    was_worked_on: bool,
    thread: OwnThread,
}

impl Draft {
    pub fn new(live: Live, thread: OwnThread) -> Self {
        Self {
            live,
            steps: BTreeMap::new(),
            scored: Touched::default(),
            unsummed: Vec::new(),
            was_worked_on: false,
            thread,
        }
    }

    /// Runs `work` off the runtime's threads.
    pub async fn work(mut self, work: impl FnOnce(&mut Self) + Send + 'static) -> Result<Self> {
        self.was_worked_on = true;
        let worked = self.thread.clone().run(move || {
            work(&mut self);
            self
        });
        worked.await
    }

    pub fn finish(mut self) -> (Live, BTreeMap<i64, Steps>) {
        let live = &mut self.live;
        if self.was_worked_on {
            live.facts_revision = live.pass;
            live.next_due = live.facts.next_due(live.now);
            live.lists.retain(|policy_id, _| live.facts.rules.contains_key(policy_id));
        }
        (self.live, self.steps)
    }

    fn touch(&mut self, ip: Ip) {
        self.scored.add(ip.into());
        self.unsummed.extend(self.live.facts.needs.sums(ip).then_some(ip));
    }

    /// Each is oldest first.
    pub fn put_reports<'a>(
        &mut self,
        scores: impl Iterator<Item = &'a MovedScore>,
        sightings: impl Iterator<Item = &'a Sighting>,
    ) {
        let Live { facts: Facts { hits, witnesses, .. }, now, .. } = &mut self.live;
        let touched = [hits.put(scores, *now), witnesses.put(sightings, *now)];
        hits.settle_some();
        witnesses.settle_some();
        touched.into_iter().flatten().for_each(|ip| self.touch(ip));
    }

    /// Moves on what has come due. A score that is still due afterwards has lost reports, which have to be read.
    pub fn move_on(&mut self) {
        let (before, now) = (self.live.facts.hits.clone(), self.live.now);
        for some in &before.due_by(now).chunks(MOVED_AT_ONCE) {
            let some = Vec::from_iter(some);
            self.live.facts.hits.put(&some, now);
            some.iter().for_each(|moved| self.touch(moved.ip));
        }
        before.sums_due_by(now).for_each(|ip| self.touch(ip));
        self.live.facts.witnesses.move_on(now).into_iter().for_each(|subject| self.scored.add(subject));
    }

    /// `scores` are all that these addresses have.
    pub fn replace_scores(&mut self, ips: &[Ip], scores: &[MovedScore]) {
        let hits = &mut self.live.facts.hits;
        hits.forget(ips);
        hits.put(scores, self.live.now);
        hits.settle_some();
        ips.iter().for_each(|ip| self.touch(*ip));
    }

    /// The same, with all their sightings.
    pub fn replace_reports(&mut self, ips: &[Ip], scores: &[MovedScore], sightings: &[Sighting]) {
        self.replace_scores(ips, scores);
        let (witnesses, now) = (&mut self.live.facts.witnesses, self.live.now);
        witnesses.forget(ips);
        witnesses.put(sightings, now);
        witnesses.settle_some();
    }

    pub async fn list_scored_again(mut self, cause: Cause) -> Result<Self> {
        let (mut scored, unsummed) = (std::mem::take(&mut self.scored), std::mem::take(&mut self.unsummed));
        if scored.is_empty() {
            return Ok(self);
        }
        self.work(move |draft| {
            draft.live.facts.sum_prefixes(unsummed.into_iter(), draft.live.now);
            if let Touched::Networks(networks) = &mut scored {
                networks.sort_unstable();
                networks.dedup();
            }
            let unsettled = draft.unsettled(&scored);
            draft.judge(cause, |rules| Some(unsettled.get(&rules.policy_id).unwrap_or(&scored)));
        })
        .await
    }

    /// The entries that have ended, and the feeds that have gone stale since `last_now`.
    pub fn end_expired_sources(&mut self, last_now: Timestamp) {
        let now = self.live.now;
        for side in [FeedKind::Allow, FeedKind::Block] {
            let before = self.live.facts.sources.side(side).clone();
            let entries = self.live.facts.sources.side_mut(side);
            before.due_by(now).for_each(|(network, _)| entries.set(network, []));
            self.list_side_again(side, &before);
        }
        let before = self.live.facts.sources.clone();
        self.live.facts.sources.drop_expired_feed_entries(now);
        self.list_feeds_again(&before, last_now);
    }

    pub fn list_side_again(&mut self, side: FeedKind, before: &Table<End>) {
        let touched = Touched::between(before, self.live.facts.sources.side(side));
        let applies = |rules: &Rules| side == FeedKind::Allow || rules.include_manual_blocks;
        self.list_again(touched, Cause::of_side(side, ChangeCause::ManualBlock), applies);
    }

    pub fn list_own_addresses_again(&mut self, before: &Table<End>) {
        let after = &self.live.facts.sources.own_addresses;
        let changed = differences(before.rows().map(|(address, _)| address), after.rows().map(|(address, _)| address));
        let touched = Touched::Networks(changed.map(|(address, _)| address).collect());
        self.list_again(touched, Cause::Known(ChangeCause::Protection), |_| true);
    }

    /// `before` is what the lists were made of, at the time `then`.
    pub fn list_feeds_again(&mut self, before: &Sources, then: Timestamp) {
        let after = self.live.facts.sources.clone();
        let feeds = before.feeds.iter().chain(after.feeds.iter()).map(|it| (it.feed.id, it.feed.kind)).sorted().dedup();
        for (id, kind) in feeds {
            let (old, new) = (before.in_force(id, kind, then), after.in_force(id, kind, self.live.now));
            let mut touched = Touched::between(&old.0, &new.0);
            old.1.compare(&new.1, |network, _| touched.add(network));
            let applies = |rules: &Rules| kind == FeedKind::Allow || rules.feed_ids.contains(&id);
            self.list_again(touched, Cause::of_side(kind, ChangeCause::Feed), applies);
        }
    }

    /// Judges what was touched again, for each policy that the change `applies` to.
    pub fn list_again(&mut self, touched: Touched, cause: Cause, applies: impl Fn(&Rules) -> bool) {
        self.judge(cause, |rules| applies(rules).then_some(&touched));
    }

    /// By policy id, those of the `scored` that it does not list as their scores say. Only these need a look at the
    /// blocks and allowances around them. Each is shown to all policies in turn, while its scores are in the cache.
    fn unsettled(&self, scored: &Touched) -> BTreeMap<i64, Touched> {
        let Touched::Networks(networks) = scored else { return BTreeMap::new() };
        let begin = |(id, list): (&i64, &LiveList)| Some((self.live.listing(*id)?, list.entries.clone(), Vec::new()));
        let mut all = Vec::from_iter(self.live.lists.iter().filter_map(begin));
        for &network in networks {
            for (listing, entries, unsettled) in &mut all {
                let is_unsettled = match listing.rules.is_nested() {
                    true => listing.is_near_a_block(network),
                    false => {
                        !listing.rules.subject_of(network).is_single()
                            || listing.is_scored(network) != entries.has(network)
                    }
                };
                if is_unsettled {
                    unsettled.push(network);
                }
            }
        }
        all.into_iter().map(|(listing, _, unsettled)| (listing.rules.policy_id, Touched::Networks(unsettled))).collect()
    }

    /// `touched` says what each policy has to judge again, if anything.
    fn judge<'a>(&mut self, cause: Cause, touched: impl Fn(&Rules) -> Option<&'a Touched>) {
        let Live { facts, lists, now, pass, .. } = &mut self.live;
        for rules in facts.rules.values() {
            let Some(touched) = touched(rules).filter(|touched| !touched.is_empty()) else { continue };
            let listing = Listing { facts: facts.clone(), rules: rules.clone(), now: *now };
            let Some(list) = lists.get_mut(&rules.policy_id) else {
                // The recorder finds out by itself how a list that is new here differs from the journal's.
                lists.insert(rules.policy_id, LiveList { revision: *pass, ..build(&listing) });
                continue;
            };
            let steps = self.steps.entry(rules.policy_id).or_insert_with(|| Steps::from_length(list.entries.len()));
            let before = list.entries.clone();
            let change = |entry, is_added| cause.change(&listing, entry, is_added);
            let few = FEW_CHANGES.max((facts.hits.len() + list.entries.len()) / BUILT_PER_JUDGED);
            match touched {
                Touched::Networks(networks) if networks.len() <= few => {
                    let record = |entry, is_added| steps.push(*now, change(entry, is_added));
                    judge_around(&mut list.entries, &listing, networks, record);
                }
                _ => {
                    let built = build(&listing);
                    list.build_time = built.build_time;
                    adopt(&mut list.entries, built.entries);
                    steps.push_differences(*now, &before, &list.entries, change);
                }
            }
            if !list.entries.is_clone_of(&before) {
                list.revision = *pass;
            }
        }
    }
}

fn build(listing: &Listing) -> LiveList {
    let started = Instant::now();
    let entries = listing.entries();
    LiveList { entries, revision: 0, build_time: started.elapsed() }
}

fn judge_around(entries: &mut Entries, listing: &Listing, touched: &[Network], mut record: impl FnMut(Network, bool)) {
    let mut regions: Vec<Network> = touched.iter().map(|network| listing.region_around(*network)).collect();
    Network::drop_nested(&mut regions);

    let (before, mut changed) = (entries.clone(), Vec::new());
    for region in regions {
        let old = before.within(region).map(|(entry, _)| entry);
        for (entry, is_added) in differences(old, listing.entries_in(region)) {
            record(entry, is_added);
            changed.push(entry);
            if changed.len() == MANY_CHANGES {
                entries.toggle(std::mem::take(&mut changed));
            }
        }
    }
    entries.toggle(changed);
}

/// If little differs, the old pieces stay, with their hashes and their compressed text.
fn adopt(entries: &mut Entries, built: Entries) {
    match Touched::between(entries, &built) {
        Touched::Networks(changed) => entries.toggle(changed),
        Touched::All => *entries = built,
    }
}
