//! Totals and rankings, at a cost that does not grow with the number of addresses.

use std::{cmp::Reverse, collections::BTreeMap};

use irdb_core::{
    Timestamp,
    wire::{CountryCount, HourCount, NetworkCount, ReporterCount},
};

use crate::platform::{db::Conn, error::Result};

/// The length of each ranking.
pub const TOP: u64 = 10;
/// The rankings of addresses, countries and networks look at this many of the highest scores.
pub(super) const RANKED_SCORES: u32 = 5000;

pub async fn has_reports(conn: &mut Conn) -> Result<bool> {
    conn.exists(sql!("report_hours")).await
}

pub async fn stored_scores(conn: &mut Conn) -> Result<u64> {
    conn.one(sql!("SELECT COUNT(*) FROM ip_scores")).await
}

/// Of one reporter, or of all.
pub async fn reports_by_hour(conn: &mut Conn, after: Timestamp, reporter_id: Option<i64>) -> Result<Vec<HourCount>> {
    let select = sql!(
        "SELECT h.hour, c.slug AS category, SUM(h.reports) AS reports
         FROM report_hours h JOIN categories c ON c.id = h.category_id WHERE h.hour > ? AND h.reports > 0",
        after
    );
    let order = sql!("GROUP BY h.hour, c.slug ORDER BY h.hour, c.slug");
    conn.all(select.and("h.reporter_id = ?", reporter_id).then(order)).await
}

/// In the hours that begin after `after`, up to `last`.
pub async fn top_reporters(conn: &mut Conn, after: Timestamp, last: Timestamp) -> Result<Vec<ReporterCount>> {
    let select = sql!(
        "SELECT r.id, r.name, SUM(h.reports) AS reports
         FROM report_hours h JOIN reporters r ON r.id = h.reporter_id
         WHERE h.hour > ? AND h.hour <= ? AND h.reports > 0
         GROUP BY r.id, r.name ORDER BY SUM(h.reports) DESC, r.id LIMIT ?",
        after,
        last,
        TOP
    );
    conn.all(select).await
}

/// Of the addresses that were reported from `since` on.
pub async fn top_origins(conn: &mut Conn, since: Timestamp) -> Result<(Vec<CountryCount>, Vec<NetworkCount>)> {
    let (index, join) = (conn.driver.by_index("ip_scores_by_score"), conn.driver.ordered_join());
    let select = sql!(
           [index, join] "SELECT e.country_code, e.asn, MAX(e.as_org), COUNT(DISTINCT e.ip_bin)
        FROM (SELECT ip_bin, last_report_at FROM ip_scores {index} ORDER BY score DESC LIMIT ?) AS highest
        {join} ip_enrichment e ON e.ip_bin = highest.ip_bin WHERE last_report_at >= ? GROUP BY e.country_code, e.asn",
           RANKED_SCORES,
    since
       );
    let (mut countries, mut networks) = (BTreeMap::new(), BTreeMap::new());
    for (country, asn, as_org, count) in conn.all::<(Option<String>, Option<u32>, _, u64)>(select).await? {
        if let Some(country_code) = country {
            countries.entry(country_code.clone()).or_insert(CountryCount { country_code, addresses: 0 }).addresses +=
                count;
        }
        if let Some(asn) = asn {
            networks.entry(asn).or_insert(NetworkCount { asn, as_org, addresses: 0 }).addresses += count;
        }
    }
    Ok((top(countries, |it| it.addresses), top(networks, |it| it.addresses)))
}

fn top<K, T>(counts: BTreeMap<K, T>, count: fn(&T) -> u64) -> Vec<T> {
    let mut counts: Vec<T> = counts.into_values().collect();
    counts.sort_by_key(|it| Reverse(count(it)));
    counts.truncate(TOP as usize);
    counts
}
