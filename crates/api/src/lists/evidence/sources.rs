//! The manual blocks, the allowlist, the feeds and the install's own addresses, in memory.

use std::{
    collections::BTreeMap,
    sync::{Arc, OnceLock},
};

use irdb_core::{Network, Timestamp, wire::FeedKind};
use itertools::Itertools;

use crate::{
    access::addresses,
    lists::{
        entries::{Entries, Listed},
        table::{Sorter, Table, Timed, Value},
    },
    platform::{db::Conn, error::Result},
    sources::{
        StaleAfter,
        entries::{self, Allowlist, ManualBlocks, Side},
        feeds::{self, ActiveFeed},
    },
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

#[derive(Clone)]
pub struct FeedEntries {
    pub feed: ActiveFeed,
    /// Those without an expiry.
    pub lasting: Entries,
    pub expiring: Table<End>,
}

/// The entries that overlap `region` and have not ended, in order.
pub fn unexpired(entries: &Table<End>, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
    entries.overlapping(region).filter(move |(_, End(end))| now < *end).map(|(network, _)| network)
}

impl FeedEntries {
    async fn read(conn: &mut Conn, feed: ActiveFeed) -> Result<Self> {
        let mut lasting = Entries::default();
        let append = |chunk: Vec<Network>| lasting.append(chunk.into_iter().map(|network| (network, Listed)));
        feeds::each_chunk(conn, feed.id, append).await?;
        let expiring = feeds::expiring(conn, feed.id).await?.into_iter().map(|(network, end)| (network, End(end)));
        Ok(Self { feed, lasting, expiring: expiring.collect() })
    }

    /// The first second at which it no longer covers the whole of `network`, if it ever did.
    pub fn covers_until(&self, network: Network) -> Option<Timestamp> {
        let lasting = self.lasting.covering(network).map(|_| Timestamp::MAX);
        let end = lasting.chain(self.expiring.covering(network).map(|(_, End(end))| end)).max()?;
        Some(end.min(self.feed.stale_at))
    }

    /// The entries in force that overlap `region`, in order.
    pub fn overlapping(&self, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let lasting = self.lasting.overlapping(region).map(|(network, _)| network);
        (now < self.feed.stale_at).then(|| lasting.merge(unexpired(&self.expiring, region, now))).into_iter().flatten()
    }
}

/// Entries past their end, and stale feeds, may still be here. It is the verdict that leaves them out.
#[derive(Clone, Default)]
pub struct Sources {
    pub manual_blocks: Table<End>,
    pub allowlist: Table<End>,
    pub feeds: Arc<Vec<FeedEntries>>,
    /// A call renews an address with no event, so one that has come due is read again rather than dropped.
    pub own_addresses: Table<End>,
}

async fn read_side<S: Side>(conn: &mut Conn, since: Timestamp) -> Result<Table<End>> {
    let (mut sorter, mut place) = (Sorter::default(), None);
    loop {
        let rows = entries::ends_after::<S>(conn, place).await?;
        let Some((last, _)) = rows.last() else {
            return Ok(tokio::task::spawn_blocking(|| sorter.finish()).await?);
        };
        place = Some(*last);
        rows.into_iter().filter(|(_, end)| *end > since).for_each(|(network, end)| sorter.push(network, End(end)));
    }
}

impl Sources {
    pub fn side(&self, side: FeedKind) -> &Table<End> {
        if side == FeedKind::Block { &self.manual_blocks } else { &self.allowlist }
    }

    pub fn side_mut(&mut self, side: FeedKind) -> &mut Table<End> {
        if side == FeedKind::Block { &mut self.manual_blocks } else { &mut self.allowlist }
    }

    /// Reads all the entries of one side that end after `since`.
    pub async fn read_side(&mut self, conn: &mut Conn, side: FeedKind, since: Timestamp) -> Result<()> {
        *self.side_mut(side) = match side {
            FeedKind::Block => read_side::<ManualBlocks>(conn, since).await?,
            FeedKind::Allow => read_side::<Allowlist>(conn, since).await?,
        };
        Ok(())
    }

    pub async fn read_entry(&mut self, conn: &mut Conn, side: FeedKind, network: Network) -> Result<()> {
        let end = match side {
            FeedKind::Block => entries::end_of::<ManualBlocks>(conn, network).await?,
            FeedKind::Allow => entries::end_of::<Allowlist>(conn, network).await?,
        };
        self.side_mut(side).set(network, end.map(End));
        Ok(())
    }

    pub async fn read_own_addresses(&mut self, conn: &mut Conn, now: Timestamp) -> Result<()> {
        let mut ends: BTreeMap<Network, End> = BTreeMap::new();
        for own in addresses::protected(conn, None, now).await? {
            let End(end) = ends.entry(own.ip.into()).or_insert(End(now));
            *end = own.protected_until().max(*end);
        }
        self.own_addresses = ends.into_iter().collect();
        Ok(())
    }

    /// Reads the entries of only those feeds whose content has changed.
    pub async fn read_feeds(&mut self, conn: &mut Conn, stale_after: StaleAfter) -> Result<()> {
        let mut all = Vec::new();
        for feed in feeds::active(conn, stale_after).await? {
            let known =
                self.feeds.iter().find(|it| (it.feed.id, &it.feed.content_hash) == (feed.id, &feed.content_hash));
            all.push(match known {
                Some(known) => FeedEntries { feed, ..known.clone() },
                None => FeedEntries::read(conn, feed).await?,
            });
        }
        self.feeds = Arc::new(all);
        Ok(())
    }

    /// A feed's lasting and expiring entries, or none if it is gone or stale.
    pub fn in_force(&self, id: i64, kind: FeedKind, now: Timestamp) -> (Entries, Table<End>) {
        let found = self.feeds.iter().find(|it| (it.feed.id, it.feed.kind) == (id, kind) && now < it.feed.stale_at);
        found.map(|it| (it.lasting.clone(), it.expiring.clone())).unwrap_or_default()
    }

    pub fn drop_expired_feed_entries(&mut self, now: Timestamp) {
        for FeedEntries { expiring, .. } in Arc::make_mut(&mut self.feeds) {
            expiring.set_rows(&Vec::from_iter(expiring.due_by(now).map(|(network, _)| (network, None))));
        }
    }

    /// The entries in force of the allowlist and the allow feeds that overlap `region`.
    pub fn allowed(&self, region: Network, now: Timestamp) -> impl Iterator<Item = Network> {
        let fed = self.allow_feeds().flat_map(move |feed| feed.overlapping(region, now));
        unexpired(&self.allowlist, region, now).chain(fed)
    }

    pub fn allow_feeds(&self) -> impl Iterator<Item = &FeedEntries> {
        self.feeds.iter().filter(|it| it.feed.kind == FeedKind::Allow)
    }

    pub fn block_feeds<'a>(&'a self, ids: &'a [i64]) -> impl Iterator<Item = &'a FeedEntries> {
        self.feeds.iter().filter(|it| it.feed.kind == FeedKind::Block && ids.contains(&it.feed.id))
    }

    /// When an entry next ends, or a feed next goes stale.
    pub fn next_due(&self, now: Timestamp) -> Timestamp {
        let feeds = self.feeds.iter().map(|it| it.feed.stale_at).filter(|stale_at| *stale_at > now);
        let tables = [&self.manual_blocks, &self.allowlist, &self.own_addresses];
        let tables = tables.into_iter().chain(self.feeds.iter().map(|it| &it.expiring));
        feeds.chain(tables.map(Table::next_due)).fold(Timestamp::MAX, Timestamp::min)
    }
}
