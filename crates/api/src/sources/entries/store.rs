use std::marker::PhantomData;

use irdb_core::{
    Ip, Network, Timestamp,
    address::UNROUTABLE,
    value::Line,
    wire::{EntryKind, ListEntry},
};
use irdb_lists::{
    backtest::Lifetime,
    table::{Sorter, Table},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::{EntryInput, Side, undo};
use crate::{
    access::Change,
    platform::{
        db::{Conn, Fields, NetworkKey, SCAN_ROWS, Sequence, Sql, Value},
        error::{Error, Result},
        events::Changed,
        records::{self, Record},
    },
    sources::feeds,
};

const MAX_WARNINGS: u32 = 10;
/// In the order of [`network_values`].
pub const NETWORK_COLUMNS: [&str; 6] =
    ["kind", "ip_bin", "network_bin", "prefix_length", "network_key", "network_text"];

#[derive(Serialize, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Entry<S> {
    pub entry: ListEntry,
    #[serde(skip)]
    side: PhantomData<S>,
}

impl<S: Side> Record for Entry<S> {
    const TARGET: &str = S::TARGET;
    const TABLE: &str = S::TABLE;
    const COLUMNS: &str = "id, kind, ip_bin AS ip, CASE WHEN kind = 'subnet' THEN network_text END AS cidr,
        network_text AS ip_or_cidr, reason, expires_at, created_at, created_by_user_id, import_audit_id";
    const EDITABLE: &[&str] = &["ip_or_cidr", "reason", "expires_at"];

    fn id(&self) -> i64 {
        self.entry.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Entry { side: S::KIND, network: self.entry.ip_or_cidr })
    }

    fn network(&self) -> Option<Network> {
        Some(self.entry.ip_or_cidr)
    }
}

pub fn network_values(network: Network) -> [Value; 6] {
    let (ip, subnet) = if network.is_single() { (Some(network.first()), None) } else { (None, Some(network)) };
    let kind = if ip.is_some() { EntryKind::Ip } else { EntryKind::Subnet };
    values![kind, ip, subnet.map(Network::first), subnet.map(Network::prefix), network, network.to_string()]
}

fn unexpired(now: Timestamp) -> Sql {
    sql!("AND (expires_at IS NULL OR expires_at > ?)", now)
}

fn containing(network: Network) -> Sql {
    sql!("network_key IN").then(Sql::list(network.with_supernets()))
}

fn overlapping(network: Network) -> Sql {
    // IPv4 keys lie within the range of some IPv6 subnets.
    let within = sql!(
        "(network_key BETWEEN ? AND ? AND (INSTR(network_text, ':') > 0) = ?)",
        network,
        [&network.last().to_bin()[..], &[u8::MAX]].concat(),
        network.first().addr().is_ipv6()
    );
    Sql::any([containing(network), within])
}

#[derive(Deserialize, ToSchema)]
pub struct EntryFilter {
    kind: Option<EntryKind>,
    /// An address or CIDR that entries overlap, the start of their address, or part of their reason.
    q: Option<Line>,
}

impl EntryFilter {
    pub fn condition(&self) -> Sql {
        let kind = sql!("1 = 1").and("kind = ?", self.kind);
        let Some(text) = &self.q else { return kind };
        let by_text = sql!("INSTR(network_text, LOWER(?)) = 1 OR INSTR(LOWER(reason), LOWER(?)) > 0", text, text);
        kind.then(sql!("AND")).then(Sql::any(text.parse().ok().map(overlapping).into_iter().chain([by_text])))
    }
}

/// Creates an entry or changes `before`, and returns it with its warnings.
pub async fn save<S: Side>(change: &mut Change, before: Option<&Entry<S>>, input: &EntryInput) -> Result<Entry<S>> {
    let network = input.network(before.map(|before| &before.entry), change.actor.role, change.now)?;
    let moves = before.is_none_or(|before| before.entry.ip_or_cidr != network);
    let mut fields = fields! { reason: input.reason, expires_at: input.expires_at };
    if moves {
        make_room::<S>(change, network).await?;
        let place = Fields(NETWORK_COLUMNS.into_iter().zip(network_values(network)).collect());
        fields = fields.with(place).with(fields! { import_audit_id: None::<i64> });
    }
    let mut saved: Entry<S> = match before {
        Some(before) => change.update("updated", before, fields.with(fields! { changed_by: undo::BY_HAND })).await?,
        None => change.create(fields.with(change.authorship())).await?,
    };
    saved.entry.warnings = overlap_warnings::<S>(change, network).await?;
    if S::BLOCKS && UNROUTABLE.overlaps(network) {
        let kinds = "loopback, link-local, unspecified, multicast or broadcast";
        saved.entry.warnings.push(format!("{network} overlaps {kinds} space, which no list holds"));
    }
    Ok(saved)
}

/// An expired entry for the same network gives way.
async fn make_room<S: Side>(change: &mut Change, network: Network) -> Result<()> {
    match records::matching::<Entry<S>>(&mut change.conn, sql!("network_key = ?", network)).await?.pop() {
        Some(same) if same.entry.expires_at.is_some_and(|expiry| expiry <= change.now) => change.delete(&same).await,
        Some(_) => Err(Error::conflict(if network.is_single() { "ip" } else { "cidr" }, "is already on this list")),
        None => Ok(()),
    }
}

async fn overlap_warnings<S: Side>(change: &mut Change, network: Network) -> Result<Vec<String>> {
    let (table, noun) = (S::Other::TABLE, S::Other::NOUN);
    let select =
        sql!([table] "SELECT network_text FROM {table} WHERE").then(overlapping(network)).then(unexpired(change.now));
    let others: Vec<Network> = change.conn.all(select.then(sql!("LIMIT ?", MAX_WARNINGS))).await?;
    let fed = feeds_against::<S>(&mut change.conn, change.now).await?;
    let fed = fed.into_iter().filter(|other| other.contains(network) || network.contains(*other));
    let others = others.into_iter().map(|other| (noun, other)).chain(fed.map(|other| ("allow feed entry", other)));
    let warn = |(noun, other): (&str, Network)| {
        let warning = format!("{network} overlaps the {noun} {other}; the allowlist wins");
        tracing::warn!("{warning}");
        warning
    };
    Ok(others.take(MAX_WARNINGS as usize).map(warn).collect())
}

/// The entries of the feeds that win over this side.
pub async fn feeds_against<S: Side>(conn: &mut Conn, now: Timestamp) -> Result<Vec<Network>> {
    if S::BLOCKS { feeds::allowed(conn, now).await } else { Ok(Vec::new()) }
}

/// The network of every unexpired entry.
pub async fn in_force<S: Side>(conn: &mut Conn, now: Timestamp) -> Result<Vec<Network>> {
    let table = S::TABLE;
    let mut networks = Vec::new();
    let select = sql!([table] "SELECT network_key FROM {table} WHERE 1 = 1").then(unexpired(now));
    conn.each(select, |NetworkKey(network)| networks.push(network)).await?;
    Ok(networks)
}

/// The next few thousand entries after `place`, in the order of their keys, each with its end. Expired ones too.
pub async fn ends_after<S: Side>(conn: &mut Conn, place: Option<Network>) -> Result<Vec<(Network, Timestamp)>> {
    let table = S::TABLE;
    let select = sql!([table] "SELECT network_key, expires_at FROM {table} WHERE 1 = 1")
        .and("network_key > ?", place)
        .then(sql!("ORDER BY network_key LIMIT ?", SCAN_ROWS));
    let entry = |(NetworkKey(network), end): (_, Option<Timestamp>)| (network, end.unwrap_or(Timestamp::MAX));
    Ok(conn.all(select).await?.into_iter().map(entry).collect())
}

/// The entries that lasted until after `since` and are still as they were made. Also counts those that have been changed.
pub async fn lifetimes<S: Side>(conn: &mut Conn, since: Timestamp) -> Result<(Table<Lifetime>, u64)> {
    let (table, mut sorter, mut changed) = (S::TABLE, Sorter::default(), 0);
    let select = sql!([table] "SELECT network_key, created_at, expires_at, changed_by FROM {table}");
    let take = |(NetworkKey(network), start, end, changed_by): (_, _, Option<Timestamp>, Option<i64>)| match changed_by
    {
        _ if end.is_some_and(|end| end <= since) => {}
        Some(_) => changed += 1,
        None => sorter.push(network, Lifetime(start, end.unwrap_or(Timestamp::MAX))),
    };
    conn.each(select, take).await?;
    Ok((sorter.into_rows().collect(), changed))
}

/// The end of the entry for just this network, if there is one.
pub async fn end_of<S: Side>(conn: &mut Conn, network: Network) -> Result<Option<Timestamp>> {
    let table = S::TABLE;
    let select = sql!([table] "SELECT expires_at FROM {table} WHERE network_key = ?", network);
    Ok(conn.optional::<Option<Timestamp>>(select).await?.map(|expiry| expiry.unwrap_or(Timestamp::MAX)))
}

/// The unexpired entries that hold the address.
pub async fn covering<S: Side>(conn: &mut Conn, ip: Ip, now: Timestamp) -> Result<Vec<ListEntry>> {
    matching::<S>(conn, containing(ip.into()).then(unexpired(now))).await
}

/// The entries that hold the address, expired ones too, as each import brought or changed them.
pub async fn imported<S: Side>(conn: &mut Conn, ip: Ip) -> Result<Vec<ListEntry>> {
    let entries = matching::<S>(conn, containing(ip.into())).await?;
    let earlier = undo::earlier_imports(conn, &entries).await?;
    Ok(earlier.into_iter().chain(entries).filter(|entry| entry.import_audit_id.is_some()).collect())
}

async fn matching<S: Side>(conn: &mut Conn, condition: Sql) -> Result<Vec<ListEntry>> {
    Ok(records::matching::<Entry<S>>(conn, condition).await?.into_iter().map(|record| record.entry).collect())
}

/// In the order of their addresses, so that equal lists export alike.
pub struct Matching<S>(pub EntryFilter, pub PhantomData<S>);

impl<S: Side> Sequence for Matching<S> {
    type Place = Network;
    type Item = ListEntry;

    async fn after(&self, conn: &mut Conn, place: Option<Network>, limit: u64) -> Result<Vec<(Network, ListEntry)>> {
        let select =
            records::select::<Entry<S>>().then(sql!("WHERE")).then(self.0.condition()).and("network_key > ?", place);
        let entries: Vec<ListEntry> = conn.all(select.then(sql!("ORDER BY network_key LIMIT ?", limit))).await?;
        Ok(entries.into_iter().map(|entry| (entry.ip_or_cidr, entry)).collect())
    }
}
