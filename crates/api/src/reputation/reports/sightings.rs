//! Who has reported an address, and when they last did. Policies that ask for agreement go by this.
//!
//! A report of no weight is no sighting, since its reporter is not trusted at all.

use std::ops::RangeInclusive;

use irdb_core::{DAY, Ip, Network, Timestamp};
use irdb_lists::Sighting;

use super::selection::{in_pairs, within};
use crate::platform::{
    db::{Conn, SCAN_ROWS, Sql, runs},
    error::Result,
};

/// The addresses and the sightings of the reports after `seen` and up to `last`.
///
/// Report ids rise in commit order, so none is missed.
pub async fn between(conn: &mut Conn, seen: i64, last: i64) -> Result<(Vec<Ip>, Vec<Sighting>)> {
    let (mut ips, mut sightings) = (Vec::new(), Vec::new());
    let select = sql!(
        "SELECT ip_bin, reporter_id, observed_at, weight_at_report FROM reports WHERE id > ? AND id <= ?",
        seen,
        last
    );
    conn.each(select, |(ip, reporter_id, observed, weight): (Ip, i64, Timestamp, f64)| {
        ips.push(ip);
        sightings.extend((weight > 0.0).then_some(Sighting { ip, reporter_id, observed }));
    })
    .await?;
    Ok((ips, sightings))
}

/// Runs of a few thousand ids up to `last`. Between them they hold all reports that were observed from `since` on.
pub async fn runs_of_ids(
    conn: &mut Conn,
    since: Timestamp,
    last: i64,
) -> Result<impl Iterator<Item = RangeInclusive<i64>> + use<>> {
    let first: Option<i64> = conn.one(sql!("SELECT MIN(id) FROM reports")).await?;
    // Reports are received in the order of their ids, as far as the replicas' clocks agree.
    let (mut low, mut high, edge) = (first.unwrap_or(last + 1), last, since - DAY);
    while high - low > SCAN_ROWS as i64 {
        let middle = low.midpoint(high);
        let next: Option<Timestamp> =
            conn.optional(sql!("SELECT received_at FROM reports WHERE id >= ? ORDER BY id LIMIT 1", middle)).await?;
        if next.is_some_and(|received| received < edge) { low = middle } else { high = middle }
    }
    Ok((low..=last).step_by(SCAN_ROWS as usize).map(move |start| start..=last.min(start + SCAN_ROWS as i64 - 1)))
}

/// Those of one run of ids, from `since` on.
pub async fn scan(conn: &mut Conn, since: Timestamp, ids: RangeInclusive<i64>) -> Result<Vec<Sighting>> {
    let by_id = conn.driver.by_id();
    let select = sql!(
        [by_id]
        "SELECT ip_bin, reporter_id, observed_at FROM reports {by_id}
        WHERE id BETWEEN ? AND ? AND observed_at >= ? AND weight_at_report > 0",
        ids.start(),
        ids.end(),
        since
    );
    selected(conn, select).await
}

async fn selected(conn: &mut Conn, select: Sql) -> Result<Vec<Sighting>> {
    let sighting = |(ip, reporter_id, observed)| Sighting { ip, reporter_id, observed };
    Ok(conn.all(select).await?.into_iter().map(sighting).collect())
}

fn recent(conn: &Conn, pairs: Sql, since: Timestamp) -> Sql {
    let index = conn.driver.by_index("reports_by_pair");
    sql!([index] "FROM reports {index} WHERE")
        .then(in_pairs(pairs))
        .then(sql!("AND observed_at >= ? AND weight_at_report > 0", since))
}

/// Each reporter's last sighting of each of these addresses, from `since` on.
pub async fn of_addresses(conn: &mut Conn, ips: &[Ip], since: Timestamp) -> Result<Vec<Sighting>> {
    let mut sightings = Vec::new();
    for ips in runs(ips) {
        let rows = recent(conn, sql!("ip_bin IN").then(Sql::list(ips)), since);
        let select =
            sql!("SELECT ip_bin, reporter_id, MAX(observed_at)").then(rows).then(sql!("GROUP BY ip_bin, reporter_id"));
        sightings.extend(selected(conn, select).await?);
    }
    Ok(sightings)
}

/// Each reporter's last sighting within `network`, from `since` on, as if it were of its first address.
pub async fn last_within(conn: &mut Conn, network: Network, since: Timestamp) -> Result<Vec<Sighting>> {
    let select = sql!("SELECT reporter_id, MAX(observed_at)").then(recent(conn, within(network), since));
    let sighting = |(reporter_id, observed)| Sighting { ip: network.first(), reporter_id, observed };
    Ok(conn.all(select.then(sql!("GROUP BY reporter_id"))).await?.into_iter().map(sighting).collect())
}
