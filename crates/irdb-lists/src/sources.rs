//! The manual blocks, the allowlist, the feeds, and the install's own and known-good addresses, in memory.

use std::sync::{Arc, OnceLock};

use irdb_core::{Network, Timestamp, wire::FeedKind};
use itertools::Itertools;

use crate::{
    entries::{Entries, all_addresses},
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
    /// The first second at which none of it counts.
    pub stale_at: Timestamp,
    /// By this the caller knows whether it has to read the entries again.
    pub content_hash: Option<String>,
    /// Those without an expiry.
    pub lasting: Entries,
    pub expiring: Table<End>,
}

/// The entries that overlap `region` and have not ended, in order.
pub fn unexpired(entries: &Table<End>, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
    entries.overlapping(region).filter(move |(_, End(end))| now < *end).map(|(network, _)| network)
}

impl Feed {
    /// The first second at which it no longer covers the whole of `network`, if it ever did.
    pub fn covers_until(&self, network: Network) -> Option<Timestamp> {
        let lasting = self.lasting.covering(network).map(|_| Timestamp::MAX);
        let end = lasting.chain(self.expiring.covering(network).map(|(_, End(end))| end)).max()?;
        Some(end.min(self.stale_at))
    }

    /// The entries in force, in order.
    pub fn entries(&self, now: Timestamp) -> impl Iterator<Item = Network> {
        all_addresses().flat_map(move |half| self.overlapping(half, now))
    }

    /// The entries in force that overlap `region`, in order.
    pub fn overlapping(&self, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let lasting = self.lasting.overlapping(region).map(|(network, _)| network);
        (now < self.stale_at).then(|| lasting.merge(unexpired(&self.expiring, region, now))).into_iter().flatten()
    }
}

/// All that shapes lists apart from reports. Entries past their end, and stale feeds, may still be here.
#[derive(Clone, Default)]
pub struct Sources {
    pub manual_blocks: Table<End>,
    pub allowlist: Table<End>,
    pub feeds: Arc<Vec<Feed>>,
    /// Those that the install's own reporters, consumers and users call from.
    pub own_addresses: Table<End>,
    /// Those that have lately logged in somewhere. They are cut out of a listed subnet, and of nothing else.
    pub known_good: Table<End>,
}

impl Sources {
    /// A feed's lasting and expiring entries, or none if it is gone or stale.
    pub fn in_force(&self, id: i64, kind: FeedKind, now: Timestamp) -> (Entries, Table<End>) {
        let found = self.feeds.iter().find(|it| (it.id, it.kind) == (id, kind) && now < it.stale_at);
        found.map(|it| (it.lasting.clone(), it.expiring.clone())).unwrap_or_default()
    }

    pub(crate) fn without_expired(mut self, now: Timestamp) -> Self {
        let feeds = Arc::make_mut(&mut self.feeds).iter_mut().map(|feed| &mut feed.expiring);
        for table in
            feeds.chain([&mut self.manual_blocks, &mut self.allowlist, &mut self.own_addresses, &mut self.known_good])
        {
            table.set(table.clone().due_by(now).map(|(network, _)| (network, None)));
        }
        self
    }

    /// The entries in force of the allowlist and the allow feeds that overlap `region`.
    pub fn allowed(&self, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let fed = self.allow_feeds().flat_map(move |feed| feed.overlapping(region, now));
        unexpired(&self.allowlist, region, now).chain(fed)
    }

    pub fn allow_feeds(&self) -> impl Iterator<Item = &Feed> {
        self.feeds.iter().filter(|it| it.kind == FeedKind::Allow)
    }

    pub fn block_feeds<'a>(&'a self, ids: &'a [i64]) -> impl Iterator<Item = &'a Feed> {
        self.feeds.iter().filter(|it| it.kind == FeedKind::Block && ids.contains(&it.id))
    }

    /// When an entry next ends, or a feed next goes stale.
    pub fn next_due(&self, now: Timestamp) -> Timestamp {
        let feeds = self.feeds.iter().map(|it| it.stale_at).filter(|stale_at| *stale_at > now);
        let tables = [&self.manual_blocks, &self.allowlist, &self.own_addresses, &self.known_good];
        let tables = tables.into_iter().chain(self.feeds.iter().map(|it| &it.expiring));
        feeds.chain(tables.map(Table::next_due)).fold(Timestamp::MAX, Timestamp::min)
    }
}
