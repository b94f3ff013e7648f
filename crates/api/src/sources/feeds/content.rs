//! A feed's entries: how a download becomes them, and how they are kept.

use std::{cmp::Reverse, collections::HashSet};

use data_encoding::HEXLOWER;
use irdb_core::{
    DAY, Family, Ip, Network, Timestamp,
    address::special_purpose,
    wire::{Feed, FeedKind, FeedMatch},
};
use irdb_reader::{Purpose, Refusal, Side};
use itertools::Itertools;
use sha2::{Digest, Sha256};

use super::networks::Networks;
use crate::platform::{
    db::{Blob, Conn, Fields, NetworkKey, Sql},
    error::{Error, Result},
    records,
};
use crate::sources::PolicyIds;

const NETWORKS_PER_CHUNK: usize = 1024;

/// A network, and the first second at which it no longer counts.
pub type Expiring = (Network, Timestamp);

#[derive(Default)]
pub struct Content {
    /// The entries without an expiry. Sorted, with none inside another.
    pub networks: Networks,
    /// Sorted, with each network once.
    pub expiring: Vec<Expiring>,
    pub skipped: u64,
    /// How many entries the file itself has ended: they have expired, or have been withdrawn.
    pub ended: u64,
    /// Whether the file is a list without any entry.
    pub is_empty_list: bool,
    /// A partner's reply is whole or unreadable, so it is believed however little it has.
    pub is_from_partner: bool,
    pub ipv4_count: u64,
    pub hash: Option<String>,
}

/// A block feed never lists private or special-purpose space.
fn push_allowed_part(kind: FeedKind, network: Network, networks: &mut Vec<Network>) {
    if kind == FeedKind::Block { special_purpose().cut_from(network, networks) } else { networks.push(network) }
}

/// In units of a /48.
pub fn ipv6_size(networks: impl IntoIterator<Item = Network>) -> u64 {
    let ipv6 = networks.into_iter().filter(|network| network.family() == Family::V6);
    ipv6.map(|network| 1 << 48_u8.saturating_sub(network.prefix())).sum()
}

impl Content {
    pub fn read(file: &[u8], kind: FeedKind, column: Option<&str>, now: Timestamp) -> Result<Self, Refusal> {
        let (mut networks, mut expiring, mut of_line, mut too_wide) = (Networks::default(), Vec::new(), Vec::new(), 0);
        let purpose = Purpose { side: if kind == FeedKind::Block { Side::Block } else { Side::Allow }, now };
        let summary = irdb_reader::read(purpose, file, irdb_reader::Options { column, notes: false }, &mut |line| {
            line.iter().for_each(|entry| push_allowed_part(kind, entry.network, &mut of_line));
            if of_line.iter().any(|piece| piece.is_very_wide()) {
                of_line.clear();
                too_wide += 1;
            }
            match line.first().and_then(|entry| entry.expires_at) {
                Some(end) => expiring.extend(of_line.drain(..).map(|network| (network, end))),
                None => networks.extend(of_line.drain(..)),
            }
            Ok(())
        });
        let content = Self::of(networks, expiring);
        match summary {
            Ok(summary) => Ok(Self { skipped: summary.skipped + too_wide, ended: summary.ended, ..content }),
            Err(Refusal::OnlyWithdrawn { count, .. }) => Ok(Self { ended: count, ..content }),
            Err(_) if irdb_reader::is_empty_list(file) => Ok(Self { is_empty_list: true, ..content }),
            Err(refusal) => Err(refusal),
        }
    }

    /// Of a country or an AS, whose networks are meant however wide they are.
    pub fn of_area(all: Vec<Network>, kind: FeedKind) -> Self {
        let (mut allowed, mut networks) = (Vec::new(), Networks::default());
        all.into_iter().for_each(|network| push_allowed_part(kind, network, &mut allowed));
        networks.extend(allowed);
        Self::of(networks, Vec::new())
    }

    /// Of a partner. Its entries never overlap, so what was cut out of one when it came is cut out when it leaves.
    pub fn changed(stored: Vec<Network>, add: Vec<Network>, remove: Vec<Network>) -> Self {
        let (mut networks, mut parts, mut skipped) = (Networks::default(), Vec::new(), 0);
        remove.into_iter().for_each(|network| push_allowed_part(FeedKind::Block, network, &mut parts));
        let removed: HashSet<Network> = parts.drain(..).collect();
        networks.extend(stored.into_iter().filter(|network| !removed.contains(network)));
        for network in add {
            push_allowed_part(FeedKind::Block, network, &mut parts);
            let is_too_wide = parts.iter().any(|part| part.is_very_wide());
            skipped += u64::from(is_too_wide);
            networks.extend(parts.drain(..).filter(|_| !is_too_wide));
        }
        Self { skipped, is_from_partner: true, ..Self::of(networks, Vec::new()) }
    }

    fn of(mut networks: Networks, mut expiring: Vec<Expiring>) -> Self {
        networks.drop_nested();
        expiring.sort_unstable_by_key(|(network, end)| (*network, Reverse(*end)));
        expiring.dedup_by_key(|(network, _)| *network);
        let mut hash = networks.iter().fold(Sha256::new(), |hash, network| hash.chain_update(network.pack()));
        for (network, end) in &expiring {
            hash = hash.chain_update(network.pack()).chain_update(end.unix().to_be_bytes());
        }
        let content = Self { networks, expiring, hash: Some(HEXLOWER.encode(&hash.finalize())), ..Self::default() };
        let ipv4 = content.outermost().filter(|network| network.family() == Family::V4);
        Self { ipv4_count: ipv4.map(|network| 1 << (32 - network.prefix())).sum(), ..content }
    }

    pub fn entry_count(&self) -> u64 {
        (self.networks.len() + self.expiring.len()) as u64
    }

    /// The entries of both kinds that are inside no other.
    pub fn outermost(&self) -> impl Iterator<Item = Network> {
        let all = self.networks.iter().merge(self.expiring.iter().map(|(network, _)| *network));
        all.coalesce(|kept, next| if kept.contains(next) { Ok(kept) } else { Err((kept, next)) })
    }
}

/// Sorts as addresses do, IPv4 first.
fn chunk_key(ip: Ip) -> Vec<u8> {
    [&[u8::from(ip.addr().is_ipv6())][..], &ip.to_bin()].concat()
}

fn unpack(chunk: &Blob) -> Result<Vec<Network>> {
    chunk.0.chunks(Network::PACKED_LEN).map(|key| Network::unpack(key).ok_or_else(|| Error::corrupt("feed"))).collect()
}

/// Returns the fields of the feed's row that describe the new content.
pub async fn replace(conn: &mut Conn, feed_id: i64, content: &Content) -> Result<Fields> {
    conn.execute(sql!("DELETE FROM feed_chunks WHERE feed_id = ?", feed_id)).await?;
    let mut rest = content.networks.iter().peekable();
    while rest.peek().is_some() {
        let chunk = Vec::from_iter(rest.by_ref().take(NETWORKS_PER_CHUNK));
        let keys: Vec<u8> = chunk.iter().flat_map(|network| network.pack()).collect();
        let row = fields! { feed_id: feed_id, first_key: chunk_key(chunk[0].first()), network_keys: keys };
        conn.execute(row.insert_into("feed_chunks")).await?;
    }
    conn.execute(sql!("DELETE FROM expiring_feed_entries WHERE feed_id = ?", feed_id)).await?;
    let rows = content.expiring.iter().map(|(network, end)| values![feed_id, network, end]);
    conn.insert_rows("expiring_feed_entries (feed_id, network_key, expires_at)", rows, None).await?;
    Ok(fields! { entry_count: content.entry_count(), ipv4_count: content.ipv4_count, content_hash: content.hash })
}

/// How long a block feed counts without a success.
#[derive(Clone, Copy)]
pub struct StaleAfter {
    pub days: u32,
}

impl StaleAfter {
    /// An allow feed never goes stale: keeping addresses reachable is the safe side.
    fn stale_at(self, kind: FeedKind, last_success_at: Option<Timestamp>) -> Timestamp {
        let success = last_success_at.filter(|_| kind == FeedKind::Block);
        success.map_or(Timestamp::MAX, |success| success + i64::from(self.days) * DAY)
    }

    pub fn is_stale(self, feed: &Feed, now: Timestamp) -> bool {
        self.stale_at(feed.kind, feed.last_success_at) <= now
    }
}

/// An active feed, as lists see it.
#[derive(Clone, Debug, PartialEq)]
pub struct ActiveFeed {
    pub id: i64,
    pub kind: FeedKind,
    pub policy_ids: Option<Vec<i64>>,
    /// Changes with its entries.
    pub content_hash: Option<String>,
    pub stale_at: Timestamp,
}

pub async fn active(conn: &mut Conn, stale_after: StaleAfter) -> Result<Vec<ActiveFeed>> {
    let select = sql!(
        "SELECT id, kind, NULLIF(policy_ids, ''), content_hash, last_success_at FROM feeds WHERE is_active = 1 ORDER BY id"
    );
    let feed = |(id, kind, policy_ids, content_hash, success)| ActiveFeed {
        id,
        kind,
        policy_ids,
        content_hash,
        stale_at: stale_after.stale_at(kind, success),
    };
    Ok(conn.all(select).await?.into_iter().map(feed).collect())
}

/// Hands over a feed's entries without an expiry in order, a few thousand at a time. `conn` is a snapshot.
pub async fn each_chunk(conn: &mut Conn, feed_id: i64, mut take: impl FnMut(Vec<Network>) + Send) -> Result<()> {
    let mut after = Vec::new();
    loop {
        let select = sql!(
            "SELECT first_key, network_keys FROM feed_chunks WHERE feed_id = ? AND first_key > ? ORDER BY first_key LIMIT 1",
            feed_id,
            after
        );
        let Some((Blob(key), chunk)) = conn.optional(select).await? else { return Ok(()) };
        take(unpack(&chunk)?);
        after = key;
    }
}

/// A feed's other entries, in order. Some may have expired since it was fetched.
pub async fn expiring(conn: &mut Conn, feed_id: i64) -> Result<Vec<Expiring>> {
    let select = sql!("SELECT network_key, expires_at FROM expiring_feed_entries WHERE feed_id = ?", feed_id);
    Ok(conn.all(select).await?.into_iter().map(|(NetworkKey(network), end)| (network, end)).sorted().collect())
}

/// How many of a feed's entries have expired since it was fetched.
pub async fn expired_count(conn: &mut Conn, feed_id: i64, now: Timestamp) -> Result<u64> {
    conn.one(sql!("SELECT COUNT(*) FROM expiring_feed_entries WHERE feed_id = ? AND expires_at <= ?", feed_id, now))
        .await
}

/// All of a feed's entries that have not expired.
pub async fn unexpired(conn: &mut Conn, feed_id: i64, now: Timestamp) -> Result<Vec<Network>> {
    let expiring = expiring(conn, feed_id).await?.into_iter().filter(|(_, end)| now < *end);
    let mut networks: Vec<Network> = expiring.map(|(network, _)| network).collect();
    each_chunk(conn, feed_id, |chunk| networks.extend(chunk)).await?;
    Ok(networks)
}

/// The unexpired entries of the active allow feeds that count for any of these policies.
pub async fn allowed(conn: &mut Conn, policies: &PolicyIds, now: Timestamp) -> Result<Vec<Network>> {
    let select = sql!("SELECT id, NULLIF(policy_ids, '') FROM feeds WHERE is_active = 1 AND kind = ?", FeedKind::Allow);
    let mut networks = Vec::new();
    for (feed_id, policy_ids) in conn.all(select).await? {
        if policies.meets(&policy_ids) {
            networks.extend(unexpired(conn, feed_id, now).await?);
        }
    }
    Ok(networks)
}

/// The entry that holds the address, of each feed in force that has one.
pub async fn covering(conn: &mut Conn, ip: Ip, stale_after: StaleAfter, now: Timestamp) -> Result<Vec<FeedMatch>> {
    let mut in_force: Vec<Feed> = records::all(conn).await?;
    in_force.retain(|feed| feed.is_active && !stale_after.is_stale(feed, now));
    let mut matches = Vec::new();
    for Feed { id: feed_id, name, kind, policy_ids, .. } in in_force {
        let select = sql!(
            "SELECT network_keys FROM feed_chunks WHERE feed_id = ? AND first_key <= ? ORDER BY first_key DESC LIMIT 1",
            feed_id,
            chunk_key(ip)
        );
        let chunk: Blob = conn.optional(select).await?.unwrap_or_default();
        let select =
            sql!("SELECT network_key FROM expiring_feed_entries WHERE feed_id = ? AND expires_at > ?", feed_id, now);
        let expiring: Vec<NetworkKey> = conn
            .all(select.then(sql!("AND network_key IN")).then(Sql::list(Network::from(ip).with_supernets())))
            .await?;
        let entry = unpack(&chunk)?
            .into_iter()
            .chain(expiring.into_iter().map(|key| key.0))
            .find(|network| network.contains(ip.into()));
        matches.extend(entry.map(|ip_or_cidr| FeedMatch { feed_id, name, kind, ip_or_cidr, policy_ids }));
    }
    Ok(matches)
}
