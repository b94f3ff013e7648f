//! Reads and writes stored scores, and reads the reports that they are summed from.

use std::collections::HashMap;

use irdb_core::{Ip, Network, Timestamp, score::Score};

use super::{Pair, StoredScore, StoredScores, pairs::ids};
use crate::{
    catalog::Categories,
    platform::{
        db::{Blob, Conn, Fragment, SCAN_ROWS, Sql, Upsert, runs},
        error::{Error, Result},
    },
    reputation::reports::selection::{in_pairs, within},
};

pub(super) fn unpack(state: &[u8]) -> Result<Score> {
    Score::unpack(state).ok_or_else(|| Error::corrupt("score"))
}

fn by_id(pairs: &[Pair]) -> HashMap<i64, Pair> {
    pairs.iter().map(|pair| (pair.id, *pair)).collect()
}

pub(super) async fn stored(conn: &mut Conn, pairs: &[Pair]) -> Result<StoredScores> {
    let mut stored_scores = StoredScores::with_capacity(pairs.len());
    for pairs in runs(pairs) {
        let by_id = by_id(pairs);
        let select = sql!("SELECT id, state, report_count_30d FROM ip_scores WHERE id IN").then(ids(pairs));
        for (id, state, recent) in conn.all::<(i64, Blob, u64)>(select).await? {
            let stored = StoredScore { score: unpack(&state.0)?, recent };
            stored_scores.extend(by_id.get(&id).map(|pair| (*pair, stored)));
        }
    }
    Ok(stored_scores)
}

/// Each second in which one of the pairs was observed, oldest first, with the total weight and the number of its reports.
pub(super) async fn each_second(
    conn: &mut Conn,
    pairs: &[Pair],
    mut take: impl FnMut(Pair, Timestamp, f64, u32) + Send,
) -> Result<()> {
    for pairs in runs(pairs) {
        let by_id = by_id(pairs);
        let index = conn.driver.by_index("reports_by_pair");
        let select = sql!([index] "SELECT pair_id, observed_at, SUM(weight_at_report), COUNT(*) FROM reports {index}")
            .then(sql!("WHERE pair_id IN"))
            .then(ids(pairs))
            .then(sql!("GROUP BY pair_id, observed_at ORDER BY pair_id, observed_at"));
        conn.each(select, |(id, observed, weight, count): (i64, Timestamp, f64, u32)| {
            if let Some(pair) = by_id.get(&id) {
                take(*pair, observed, weight, count);
            }
        })
        .await?;
    }
    Ok(())
}

/// The pair's id, the time and the weight of their reports from `since` on, in that order. Each pair has only a few.
pub(super) async fn few_reports(
    conn: &mut Conn,
    pairs: &[Pair],
    since: Timestamp,
) -> Result<Vec<(i64, Timestamp, f64)>> {
    let index = conn.driver.by_index("reports_by_pair");
    let mut reports = Vec::new();
    for pairs in runs(pairs) {
        let select = sql!([index] "SELECT pair_id, observed_at, weight_at_report FROM reports {index}")
            .then(sql!("WHERE observed_at >= ? AND pair_id IN", since));
        reports.extend(conn.all::<(i64, Timestamp, f64)>(select.then(ids(pairs))).await?);
    }
    reports.sort_unstable_by(|a, b| (a.0, a.1).cmp(&(b.0, b.1)).then(a.2.total_cmp(&b.2)));
    Ok(reports)
}

/// The plain sum of each pair's reports. A pair whose category is gone is left out.
pub(super) async fn sum(
    conn: &mut Conn,
    pairs: &[Pair],
    categories: &Categories,
    now: Timestamp,
) -> Result<StoredScores> {
    let mut stored_scores = super::empty(pairs, categories, now);
    each_second(conn, pairs, |pair, observed, weight, count| {
        stored_scores.entry(pair).and_modify(|stored| stored.add(observed, weight, count, now));
    })
    .await?;
    Ok(stored_scores)
}

/// Each second from `from` to before `until` in which reports were observed, oldest first, with their total weight.
pub(super) async fn moments(
    conn: &mut Conn,
    pair: Pair,
    (from, until): (Timestamp, Timestamp),
    mut take: impl FnMut(Timestamp, f64) + Send,
) -> Result<()> {
    let span = sql!("AND observed_at >= ? AND observed_at < ? GROUP BY observed_at ORDER BY observed_at", from, until);
    let select = sql!("SELECT observed_at, SUM(weight_at_report) FROM reports WHERE pair_id = ?", pair.id);
    conn.each(select.then(span), |(observed, weight)| take(observed, weight)).await
}

/// Of all addresses in `network`, newest first.
pub(super) async fn moments_before(
    conn: &mut Conn,
    network: Network,
    category_id: i64,
    before: Timestamp,
    limit: u64,
) -> Result<Vec<(Timestamp, f64)>> {
    let pairs = match network.is_single() {
        // Told that it is one pair, the database reads the index in order, and stops at the limit.
        true => {
            sql!("pair_id = (SELECT id FROM pairs WHERE ip_bin = ? AND category_id = ?)", network.first(), category_id)
        }
        false => in_pairs(within(network).then(sql!("AND category_id = ?", category_id))),
    };
    let order = sql!("AND observed_at < ? GROUP BY observed_at ORDER BY observed_at DESC LIMIT ?", before, limit);
    conn.all(sql!("SELECT observed_at, SUM(weight_at_report) FROM reports WHERE").then(pairs).then(order)).await
}

#[derive(Clone, Copy, PartialEq)]
pub enum Saving {
    MovedForward,
    Recomputed,
}

pub async fn save(conn: &mut Conn, stored_scores: &StoredScores, saving: Saving, now: Timestamp) -> Result<()> {
    const CHANGED: [&str; 6] = ["recomputed_at", "score", "state", "last_report_at", "report_count_30d", "is_dirty"];
    let mut stored_scores: Vec<(Pair, StoredScore)> = stored_scores.iter().map(|(pair, it)| (*pair, *it)).collect();
    // In index order, neighbouring rows share their pages.
    stored_scores.sort_unstable_by_key(|(pair, _)| *pair);
    let is_dirty = saving == Saving::MovedForward;
    let upsert = Upsert { key: "id", replace: &CHANGED[usize::from(is_dirty)..], add: &[] };
    let changed = Fragment::columns(&CHANGED);
    let into = fragment!([changed] "ip_scores (id, ip_bin, category_id, ip_text, {changed})");
    let rows = stored_scores.into_iter().map(|(Pair { id, ip, category_id }, StoredScore { score, recent })| {
        values![id, ip, category_id, ip.to_string(), now, score.value(), score.pack(), score.newest(), recent, is_dirty]
    });
    conn.insert_rows(into, rows, Some(upsert)).await
}

pub(super) async fn remove(conn: &mut Conn, pairs: &[Pair]) -> Result<()> {
    for pairs in runs(pairs) {
        conn.execute(sql!("DELETE FROM ip_scores WHERE id IN").then(ids(pairs))).await?;
    }
    Ok(())
}

/// The next rows after the id `after` whose stored score is at least `floor`. None once there are no more.
pub(super) async fn scan(conn: &mut Conn, floor: f64, all_ipv6: bool, after: i64) -> Result<Vec<(Pair, Score)>> {
    let (by_id, or_ipv6) =
        (conn.driver.by_id(), if all_ipv6 { "OR (score > 0 AND INSTR(ip_text, ':') > 0)" } else { "" });
    let select = sql!(
        [by_id, or_ipv6]
        "SELECT id, ip_bin, state, category_id FROM ip_scores {by_id}
        WHERE id > ? AND (score >= ? {or_ipv6}) ORDER BY id LIMIT ?",
        after,
        floor,
        SCAN_ROWS
    );
    selected(conn, select).await
}

/// The stored scores that `select` gives as `id`, `ip_bin`, `state` and `category_id`.
pub async fn selected(conn: &mut Conn, select: Sql) -> Result<Vec<(Pair, Score)>> {
    let rows: Vec<(i64, Ip, Blob, i64)> = conn.all(select).await?;
    rows.into_iter().map(|(id, ip, state, category_id)| Ok((Pair { id, ip, category_id }, unpack(&state.0)?))).collect()
}
