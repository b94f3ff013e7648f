//! Reads the entries of one side as lists and backtests need them.

use irdb_core::{Network, Timestamp, wire::counts_for};
use irdb_lists::{End, ManualEntries, backtest::Lifetime, table::Table};
use itertools::Itertools;

use super::Side;
use crate::{
    platform::{
        db::{Conn, NetworkKey, SCAN_ROWS, Sql},
        error::Result,
    },
    sources::policy_ids::PolicyIds,
};

/// An entry's network, its `expires_at` and its policies.
type Row = (NetworkKey, Option<Timestamp>, Option<Vec<i64>>);

fn select<S: Side>(condition: Sql) -> Sql {
    let table = S::TABLE;
    sql!([table] "SELECT network_key, expires_at, NULLIF(policy_ids, '') FROM {table} WHERE").then(condition)
}

/// The network of every unexpired entry that counts for any of these policies.
pub async fn in_force<S: Side>(conn: &mut Conn, policies: &PolicyIds, now: Timestamp) -> Result<Vec<Network>> {
    let mut networks = Vec::new();
    let take = |(NetworkKey(network), _, ids): Row| networks.extend(policies.meets(&ids).then_some(network));
    conn.each(select::<S>(sql!("expires_at IS NULL OR expires_at > ?", now)), take).await?;
    Ok(networks)
}

/// The next few thousand entries for every policy after `place`, in the order of their keys. Expired ones too.
pub async fn for_all_after<S: Side>(conn: &mut Conn, place: Option<Network>) -> Result<Vec<(Network, End)>> {
    let condition = sql!("policy_ids = ''").and("network_key > ?", place);
    let rows = conn.all(select::<S>(condition).then(sql!("ORDER BY network_key LIMIT ?", SCAN_ROWS))).await?;
    Ok(rows.into_iter().map(|(NetworkKey(key), end, _): Row| (key, End(end.unwrap_or(Timestamp::MAX)))).collect())
}

async fn include<S: Side>(conn: &mut Conn, entries: &mut ManualEntries, condition: Sql) -> Result<()> {
    let by_policies = |(NetworkKey(network), end, ids): Row| (ids, (network, End(end.unwrap_or(Timestamp::MAX))));
    for (ids, rows) in conn.all(select::<S>(condition)).await?.into_iter().map(by_policies).into_group_map() {
        entries.include(&ids, &rows);
    }
    Ok(())
}

/// Adds the entries that name their policies, and end after `since`.
pub async fn add_exceptions<S: Side>(conn: &mut Conn, entries: &mut ManualEntries, since: Timestamp) -> Result<()> {
    include::<S>(conn, entries, sql!("policy_ids <> '' AND (expires_at IS NULL OR expires_at > ?)", since)).await
}

/// Reads the entries for just this network again.
pub async fn read_again<S: Side>(conn: &mut Conn, entries: &mut ManualEntries, network: Network) -> Result<()> {
    entries.remove(network);
    include::<S>(conn, entries, sql!("network_key = ?", network)).await
}

/// A policy's entries that lasted until after `since` and are still as they were made. Also counts those left out.
pub async fn lifetimes<S: Side>(conn: &mut Conn, policy_id: i64, since: Timestamp) -> Result<(Table<Lifetime>, u64)> {
    let (table, mut rows, mut left_out) = (S::TABLE, Vec::new(), 0);
    let select =
        sql!([table] "SELECT network_key, created_at, expires_at, NULLIF(policy_ids, ''), changed_by FROM {table}");
    let take = |(NetworkKey(network), start, end, ids, changed_by): (_, _, Option<Timestamp>, _, Option<i64>)| {
        match changed_by {
            _ if end.is_some_and(|end| end <= since) || !counts_for(&ids, policy_id) => {}
            Some(_) => left_out += 1,
            None => rows.push((network, start, end.unwrap_or(Timestamp::MAX))),
        }
    };
    conn.each(select, take).await?;
    rows.sort_unstable();
    // Entries for one network that were in force together count as one.
    let joined = rows.into_iter().coalesce(|first, next| match first.0 == next.0 && next.1 <= first.2 {
        true => Ok((first.0, first.1, first.2.max(next.2))),
        false => Err((first, next)),
    });
    Ok((joined.map(|(network, start, end)| (network, Lifetime(start, end))).collect(), left_out))
}
