use std::marker::PhantomData;

use irdb_core::{
    Ip, Network, Timestamp,
    address::UNROUTABLE,
    value::Line,
    wire::{EntryKind, ListEntry, Policy},
};
use serde::{Deserialize, Serialize};
use serde_json::json;
use utoipa::ToSchema;

use super::{EntryInput, Side, undo};
use crate::{
    access::{Change, Target},
    platform::{
        db::{Conn, Fields, SCAN_ROWS, Sequence, Sql, Value},
        error::{Error, Result},
        events::Changed,
        records::{self, Record},
    },
    sources::{feeds, policy_ids::PolicyIds},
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
        network_text AS ip_or_cidr, reason, expires_at, NULLIF(policy_ids, '') AS policy_ids, created_at,
        created_by_user_id, import_audit_id";
    const EDITABLE: &[&str] = &["ip_or_cidr", "reason", "expires_at", "policy_ids"];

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

pub fn unexpired(now: Timestamp) -> Sql {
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
    /// Only the entries that name this policy.
    policy_id: Option<i64>,
}

const NAMES_POLICY: &str = "INSTR(REPLACE(REPLACE(policy_ids, '[', ','), ']', ','), ?) > 0";

impl EntryFilter {
    pub fn condition(&self) -> Sql {
        let kind =
            sql!("1 = 1").and("kind = ?", self.kind).and(NAMES_POLICY, self.policy_id.map(|id| format!(",{id},")));
        let Some(text) = &self.q else { return kind };
        let by_text = sql!("INSTR(network_text, LOWER(?)) = 1 OR INSTR(LOWER(reason), LOWER(?)) > 0", text, text);
        kind.then(sql!("AND")).then(Sql::any(text.parse().ok().map(overlapping).into_iter().chain([by_text])))
    }
}

/// Creates an entry, or changes `before`.
pub async fn save<S: Side>(change: &mut Change, before: Option<&Entry<S>>, input: &EntryInput) -> Result<Entry<S>> {
    let network = input.network(before.map(|before| &before.entry), change.actor.role, change.now)?;
    let policies = PolicyIds::of(&input.policy_ids);
    policies.require_known(&mut change.conn).await?;
    let mut fields = fields! { reason: input.reason, expires_at: input.expires_at, policy_ids: policies };
    if before.is_none_or(|it| (it.entry.ip_or_cidr, &it.entry.policy_ids) != (network, policies.get())) {
        make_room::<S>(change, network, &policies).await?;
        let place = Fields(NETWORK_COLUMNS.into_iter().zip(network_values(network)).collect());
        fields = fields.with(place).with(fields! { import_audit_id: None::<i64> });
    }
    match before {
        Some(before) => change.update("updated", before, fields.with(fields! { changed_by: undo::BY_HAND })).await,
        None => change.create(fields.with(change.authorship())).await,
    }
}

/// An expired entry for the same network and the same policies gives way.
async fn make_room<S: Side>(change: &mut Change, network: Network, policies: &PolicyIds) -> Result<()> {
    let same = sql!("network_key = ? AND policy_ids = ?", network, policies);
    match records::matching::<Entry<S>>(&mut change.conn, same).await?.pop() {
        Some(same) if same.entry.expires_at.is_some_and(|expiry| expiry <= change.now) => change.delete(&same).await,
        Some(_) => Err(Error::conflict(if network.is_single() { "ip" } else { "cidr" }, "is already on this list")),
        None => Ok(()),
    }
}

/// Takes a policy out of the entries that name it, and removes those that named no other.
pub async fn forget_policy<S: Side>(change: &mut Change, policy: &Policy) -> Result<()> {
    let (table, conn, mut removed, mut narrowed) = (S::TABLE, &mut change.conn, 0, 0);
    let named = sql!([table, NAMES_POLICY] "SELECT DISTINCT policy_ids FROM {table} WHERE {NAMES_POLICY}", format!(",{},", policy.id));
    for ids in conn.all(named).await? {
        let (old, new) = (PolicyIds::of(&ids), PolicyIds::of(&ids).without(policy.id));
        if new.is_empty() {
            removed += conn.execute(sql!([table] "DELETE FROM {table} WHERE policy_ids = ?", old)).await?;
            continue;
        }
        // Of two entries that would be for the same network and the same policies, the one that ends later stays.
        let ending_first = sql!(
            [table] "SELECT CASE WHEN b.expires_at IS NULL OR b.expires_at >= a.expires_at THEN a.id ELSE b.id END AS id
            FROM {table} a JOIN {table} b ON b.network_key = a.network_key AND b.policy_ids = ? WHERE a.policy_ids = ?",
            new,
            old
        );
        for id in conn.all::<i64>(ending_first).await? {
            removed += conn.execute(sql!([table] "DELETE FROM {table} WHERE id = ?", id)).await?;
        }
        narrowed +=
            conn.execute(sql!([table] "UPDATE {table} SET policy_ids = ? WHERE policy_ids = ?", new, old)).await?;
    }
    if removed + narrowed > 0 {
        let summary = json!({ "policy": policy.name, "removed": removed, "narrowed": narrowed });
        change.audit(Target { kind: S::TARGET, ..Target::default() }, "narrowed", None, Some(&summary)).await?;
        change.announce([Changed::Entries { side: S::KIND }]);
    }
    Ok(())
}

/// What someone who has just saved the entry should know.
pub async fn warnings<S: Side>(change: &mut Change, entry: &ListEntry) -> Result<Vec<String>> {
    let network = entry.ip_or_cidr;
    let mut warnings = overlap_warnings::<S>(change, network, &PolicyIds::of(&entry.policy_ids)).await?;
    if S::BLOCKS && UNROUTABLE.overlaps(network) {
        let kinds = "loopback, link-local, unspecified, multicast or broadcast";
        warnings.push(format!("{network} overlaps {kinds} space, which no list holds"));
    }
    Ok(warnings)
}

async fn overlap_warnings<S: Side>(change: &mut Change, network: Network, policies: &PolicyIds) -> Result<Vec<String>> {
    let (table, noun) = (S::Other::TABLE, S::Other::NOUN);
    let select = sql!([table] "SELECT network_text, NULLIF(policy_ids, '') FROM {table} WHERE");
    let select = select.then(overlapping(network)).then(unexpired(change.now)).then(sql!("LIMIT ?", SCAN_ROWS));
    let others = change.conn.all(select).await?;
    let others = others.into_iter().filter(|(_, ids)| policies.meets(ids)).map(|(other, _): (Network, _)| other);
    let fed = feeds_against::<S>(&mut change.conn, policies, change.now).await?;
    let fed = fed.into_iter().filter(|other| other.contains(network) || network.contains(*other));
    let others = others.map(|other| (noun, other)).chain(fed.map(|other| ("allow feed entry", other)));
    let warn = |(noun, other): (&str, Network)| {
        let warning = format!("{network} overlaps the {noun} {other}; the allowlist wins");
        tracing::warn!("{warning}");
        warning
    };
    Ok(others.take(MAX_WARNINGS as usize).map(warn).collect())
}

/// The entries of the feeds that win over this side.
pub async fn feeds_against<S: Side>(conn: &mut Conn, policies: &PolicyIds, now: Timestamp) -> Result<Vec<Network>> {
    if S::BLOCKS { feeds::allowed(conn, policies, now).await } else { Ok(Vec::new()) }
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
    type Place = (Network, i64);
    type Item = ListEntry;

    async fn after(
        &self,
        conn: &mut Conn,
        place: Option<Self::Place>,
        limit: u64,
    ) -> Result<Vec<(Self::Place, ListEntry)>> {
        let mut select = records::select::<Entry<S>>().then(sql!("WHERE")).then(self.0.condition());
        if let Some((network, id)) = place {
            let table = S::TABLE;
            select = select.then(sql!(
                [table] "AND network_key >= ? AND (network_key > ? OR policy_ids > (SELECT policy_ids FROM {table} WHERE id = ?))",
                network,
                network,
                id
            ));
        }
        let entries: Vec<ListEntry> =
            conn.all(select.then(sql!("ORDER BY network_key, t.policy_ids LIMIT ?", limit))).await?;
        Ok(entries.into_iter().map(|entry| ((entry.ip_or_cidr, entry.id), entry)).collect())
    }
}
