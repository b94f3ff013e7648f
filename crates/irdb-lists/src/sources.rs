//! The manual blocks, the allowlist, the feeds, and the install's own and known-good addresses, in memory.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use irdb_core::{
    Network, Timestamp,
    wire::{FeedKind, counts_for},
};
use itertools::Itertools;

use crate::{
    entries::{Entries, all_addresses},
    iterators::only_if,
    table::{Table, Timed, Value},
};

/// The first second at which an entry no longer counts.
#[derive(Clone, Copy, PartialEq)]
pub struct End(pub Timestamp);

impl Value for End {
    type Note = OnceLock<Timestamp>;
    const ROWS_PER_PIECE: u64 = 256;
}

impl Timed for End {
    fn due(self) -> Timestamp {
        self.0
    }
}

/// An active feed, with its entries.
#[derive(Clone)]
pub struct Feed {
    pub id: i64,
    pub kind: FeedKind,
    /// The policies that an allow feed counts for. `None` stands for every policy.
    pub policy_ids: Option<Vec<i64>>,
    /// The first second at which none of it counts.
    pub stale_at: Timestamp,
    /// A hash of the feed's content, by which the caller knows whether it has to read the entries again.
    pub content_hash: Option<String>,
    /// The entries that have no expiry.
    pub lasting: Entries,
    pub expiring: Table<End>,
}

/// Returns the entries that overlap `region` and have not expired, in order.
pub fn unexpired(entries: &Table<End>, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
    entries.overlapping(region).filter(move |(_, End(end))| now < *end).map(|(network, _)| network)
}

impl Feed {
    /// Returns the first second at which the feed no longer covers the whole of `network`, if it ever did.
    pub fn covers_until(&self, network: Network) -> Option<Timestamp> {
        let lasting = self.lasting.covering(network).map(|_| Timestamp::MAX);
        let end = lasting.chain(self.expiring.covering(network).map(|(_, End(end))| end)).max()?;
        Some(end.min(self.stale_at))
    }

    /// Returns the entries in force, in order. A stale feed has none.
    pub fn entries(&self, now: Timestamp) -> impl Iterator<Item = Network> {
        all_addresses().flat_map(move |half| self.overlapping(half, now))
    }

    /// Returns the entries in force that overlap `region`, in order.
    pub fn overlapping(&self, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let lasting = self.lasting.overlapping(region).map(|(network, _)| network);
        only_if(now < self.stale_at, || lasting.merge(unexpired(&self.expiring, region, now)))
    }
}

/// The manual blocks, or the allowlist.
#[derive(Clone, Default)]
pub struct ManualEntries {
    /// The entries that count for every policy.
    pub for_all: Table<End>,
    /// The entries that name a policy, by policy id. Of several for one network, the one that ends last is kept.
    pub by_policy: Arc<BTreeMap<i64, Table<End>>>,
}

impl ManualEntries {
    /// Adds entries for these policies, or for every policy.
    pub fn include(&mut self, policy_ids: &Option<Vec<i64>>, entries: &[(Network, End)]) {
        let include = |table: &mut Table<End>| {
            table.edit(entries.iter().copied(), |End(new), ends| {
                *ends = vec![End(ends.first().map_or(new, |End(old)| new.max(*old)))];
            });
        };
        match policy_ids {
            None => include(&mut self.for_all),
            Some(ids) => ids.iter().for_each(|id| include(Arc::make_mut(&mut self.by_policy).entry(*id).or_default())),
        }
    }

    /// Removes all the entries for just this network.
    pub fn remove(&mut self, network: Network) {
        self.tables_mut().for_each(|table| table.set([(network, None)]));
    }

    /// Returns the entries in force for a policy that overlap `region`, in order.
    pub fn overlapping(&self, policy_id: i64, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let own =
            only_if(self.by_policy.contains_key(&policy_id), || unexpired(&self.by_policy[&policy_id], region, now));
        unexpired(&self.for_all, region, now).merge(own).dedup()
    }

    /// Returns the first second at which no entry for a policy covers the whole of `network`, if any ever did.
    pub fn covers_until(&self, policy_id: i64, network: Network) -> Option<Timestamp> {
        let tables = [&self.for_all].into_iter().chain(self.by_policy.get(&policy_id));
        tables.flat_map(|table| table.covering(network)).map(|(_, End(end))| end).max()
    }

    /// Returns each policy's own table, and then the table that counts for every policy.
    pub fn tables(&self) -> impl Iterator<Item = &Table<End>> {
        self.by_policy.values().chain([&self.for_all])
    }

    fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table<End>> {
        Arc::make_mut(&mut self.by_policy).values_mut().chain([&mut self.for_all])
    }
}

/// All that shapes lists apart from reports. Entries past their end, and stale feeds, may still be here.
#[derive(Clone, Default)]
pub struct Sources {
    pub manual_blocks: ManualEntries,
    pub allowlist: ManualEntries,
    pub feeds: Arc<Vec<Feed>>,
    /// The addresses that the install's own reporters, consumers and users call from.
    pub own_addresses: Table<End>,
    /// The addresses that have lately logged in somewhere. They are cut out of a listed subnet, and of nothing else.
    pub known_good: Table<End>,
}

impl Sources {
    /// Returns a feed's lasting and expiring entries, or empty tables if it is gone or stale.
    pub fn in_force(&self, id: i64, kind: FeedKind, now: Timestamp) -> (Entries, Table<End>) {
        let found = self.feeds.iter().find(|it| (it.id, it.kind) == (id, kind) && now < it.stale_at);
        found.map(|it| (it.lasting.clone(), it.expiring.clone())).unwrap_or_default()
    }

    pub(crate) fn without_expired(mut self, now: Timestamp) -> Self {
        if self.tables().all(|table| now < table.next_due()) {
            return self;
        }
        let feeds = Arc::make_mut(&mut self.feeds).iter_mut().map(|feed| &mut feed.expiring);
        let manual = self.manual_blocks.tables_mut().chain(self.allowlist.tables_mut());
        for table in feeds.chain(manual).chain([&mut self.own_addresses, &mut self.known_good]) {
            table.set(table.clone().due_by(now).map(|(network, _)| (network, None)));
        }
        self
    }

    /// All the tables whose entries can end.
    fn tables(&self) -> impl Iterator<Item = &Table<End>> {
        let manual = self.manual_blocks.tables().chain(self.allowlist.tables());
        self.feeds.iter().map(|feed| &feed.expiring).chain(manual).chain([&self.own_addresses, &self.known_good])
    }

    /// Returns the entries of the allowlist and the allow feeds that are in force for a policy and overlap `region`.
    pub fn allowed(&self, policy_id: i64, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let fed = self.allow_feeds(policy_id).flat_map(move |feed| feed.overlapping(region, now));
        self.allowlist.overlapping(policy_id, region, now).chain(fed)
    }

    /// Returns the entries of the allowlist and the allow feeds that are in force for every policy and overlap
    /// `region`.
    pub fn allowed_for_all(&self, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        // No policy has this id, so no entry names it.
        self.allowed(0, region, now)
    }

    /// Returns the allow feeds that count for a policy, stale or not.
    pub fn allow_feeds(&self, policy_id: i64) -> impl Iterator<Item = &Feed> {
        self.feeds.iter().filter(move |it| it.kind == FeedKind::Allow && counts_for(&it.policy_ids, policy_id))
    }

    /// Returns the block feeds with these ids, stale or not.
    pub fn block_feeds<'a>(&'a self, ids: &'a [i64]) -> impl Iterator<Item = &'a Feed> {
        self.feeds.iter().filter(|it| it.kind == FeedKind::Block && ids.contains(&it.id))
    }

    /// Returns the next time at which an entry expires or a feed goes stale.
    pub fn next_due(&self, now: Timestamp) -> Timestamp {
        let feeds = self.feeds.iter().map(|it| it.stale_at).filter(|stale_at| *stale_at > now);
        feeds.chain(self.tables().map(Table::next_due)).fold(Timestamp::MAX, Timestamp::min)
    }
}
