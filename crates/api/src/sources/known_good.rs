//! Known-good addresses: those that have lately logged in at a reporter.
//!
//! Such an address is cut out of a listed subnet. Its own score, a block or a feed still lists it, since an attacker can
//! have one good password.

use std::collections::{BTreeMap, HashMap};

use axum::extract::State;
use irdb_core::{
    Ip, Network, Timestamp,
    wire::{KNOWN_GOOD_FOR, Logins, MOST_KNOWN_GOOD_PER_HOST},
};
use irdb_lists::{End, backtest::Lifetime, table::Table};
use itertools::Itertools;

use super::Parts;
use crate::{
    access::{Access, Caller, Routes},
    platform::{
        clock::Clock,
        db::{Conn, Db, Sql, Upsert, runs},
        error::{Error, Result, details},
        events::{Changed, Events},
        http::{LongJson, NoContent},
    },
};

const MOST_LOGINS_AT_ONCE: usize = 10_000;
/// A reporter that is inactive, or of no weight, is not believed.
const BELIEVED: &str =
    "known_good k JOIN reporters r ON r.id = k.reporter_id AND r.is_active = 1 AND r.trust_weight > 0";

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/known-good", Access::Reporter, "Tell of successful logins, which make addresses known-good", tell);
}

async fn tell(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(events): State<Events>,
    caller: Caller,
    LongJson(Logins { logins }): LongJson<Logins>,
) -> Result<NoContent> {
    if logins.len() > MOST_LOGINS_AT_ONCE {
        return Err(Error::TooLarge(details("logins", "must be at most 10000")));
    }
    caller.count_reports(logins.len())?;
    let (mut conn, now) = (db.write().await?, clock.now());
    let logins = logins.iter().map(|login| (login.observed_at.map_or(now, |at| at.min(now)), login.ip));
    let addresses = store(&mut conn, caller.reporter_id()?, logins.sorted().collect()).await?;
    events.commit(conn, (!addresses.is_empty()).then_some(Changed::KnownGood { addresses }).as_slice(), now).await?;
    Ok(NoContent)
}

/// `logins` come oldest first. It returns the addresses that may have changed.
async fn store(conn: &mut Conn, reporter_id: i64, logins: Vec<(Timestamp, Ip)>) -> Result<Vec<Ip>> {
    let mut addresses = Vec::from_iter(logins.iter().map(|(_, ip)| *ip).unique());
    let (own, mut spans) = (sql!("FROM known_good WHERE reporter_id = ?", reporter_id), HashMap::new());
    for ips in runs(&addresses) {
        let select = sql!("SELECT ip_bin, first_login_at, last_login_at").then(own.clone()).then(sql!("AND ip_bin IN"));
        let known: Vec<(Ip, Timestamp, Timestamp)> = conn.all(select.then(Sql::list(ips))).await?;
        spans.extend(known.into_iter().map(|(ip, first, last)| (ip, (first, last))));
    }
    for (at, ip) in logins {
        let (first, last) = spans.entry(ip).or_insert((at, at));
        *first = if at - *last < KNOWN_GOOD_FOR { *first } else { at };
        *last = at.max(*last);
    }
    let rows = spans.into_iter().map(|(ip, (first, last))| values![reporter_id, ip, first, last]);
    let upsert = Upsert { key: "reporter_id, ip_bin", replace: &["first_login_at", "last_login_at"], add: &[] };
    conn.insert_rows("known_good (reporter_id, ip_bin, first_login_at, last_login_at)", rows, Some(upsert)).await?;

    let count: u64 = conn.one(sql!("SELECT COUNT(*)").then(own.clone())).await?;
    let excess = count.saturating_sub(MOST_KNOWN_GOOD_PER_HOST as u64);
    let oldest = sql!("SELECT ip_bin").then(own.clone()).then(sql!("ORDER BY last_login_at, ip_bin LIMIT ?", excess));
    let oldest: Vec<Ip> = if excess > 0 { conn.all(oldest).await? } else { Vec::new() };
    for ips in runs(&oldest) {
        conn.execute(sql!("DELETE").then(own.clone()).then(sql!("AND ip_bin IN")).then(Sql::list(ips))).await?;
    }
    addresses.extend(oldest);
    Ok(addresses)
}

/// Of the addresses that meet `condition` and were known-good after `since`: when that began, and when it ends.
async fn spans(conn: &mut Conn, condition: Sql, since: Timestamp) -> Result<BTreeMap<Network, Lifetime>> {
    let select = sql!(
        [BELIEVED] "SELECT k.ip_bin, MIN(k.first_login_at), MAX(k.last_login_at) FROM {BELIEVED}
        WHERE k.last_login_at > ? AND",
        since - KNOWN_GOOD_FOR
    );
    let rows: Vec<(Ip, Timestamp, Timestamp)> =
        conn.all(select.then(condition).then(sql!("GROUP BY k.ip_bin"))).await?;
    Ok(rows.into_iter().map(|(ip, first, last)| (ip.into(), Lifetime(first, last + KNOWN_GOOD_FOR))).collect())
}

/// For a backtest that begins at `from`.
pub async fn lifetimes(conn: &mut Conn, from: Timestamp) -> Result<Table<Lifetime>> {
    Ok(spans(conn, sql!("1 = 1"), from).await?.into_iter().collect())
}

/// All that are known-good now.
pub async fn all(conn: &mut Conn, now: Timestamp) -> Result<Table<End>> {
    Ok(spans(conn, sql!("1 = 1"), now).await?.into_iter().map(|(ip, Lifetime(_, end))| (ip, End(end))).collect())
}

/// Each of these addresses in order, with its end if it is known-good now.
pub async fn among(conn: &mut Conn, ips: &[Ip], now: Timestamp) -> Result<BTreeMap<Network, Option<End>>> {
    let mut ends = BTreeMap::from_iter(ips.iter().map(|ip| (Network::from(*ip), None)));
    for ips in runs(ips) {
        let found = spans(conn, sql!("k.ip_bin IN").then(Sql::list(ips)), now).await?;
        ends.extend(found.into_iter().map(|(ip, Lifetime(_, end))| (ip, Some(End(end)))));
    }
    Ok(ends)
}

/// Forgets the addresses whose last login was before `edge`.
pub async fn prune(conn: &mut Conn, edge: Timestamp) -> Result<u64> {
    conn.execute(sql!("DELETE FROM known_good WHERE last_login_at < ?", edge)).await
}
