//! Moves stored scores forward in time.
//!
//! That takes no reading until a score's oldest report leaves its window. Then its reports are read once, and the
//! [`ScoreSaver`] stores the result, so that the next start finds it done.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use irdb_core::{Family, Ip, Timestamp, score::Score};
use irdb_lists::AddressScore;
use irdb_service::sync::lock;

use super::{Pair, Saving, pairs, scores_in, store};
use crate::platform::{
    clock::Clock,
    db::{Conn, Db, ROWS_PER_STATEMENT, Sql, runs},
    error::Result,
};

/// A pair with no more reports than this has them all read, together with those of other pairs.
const FEW_REPORTS: u32 = 64;
const STORE_EVERY: Duration = Duration::from_secs(5);
const PAIRS_PER_TRANSACTION: usize = 500;
/// More are forgotten, and only cost a reading at the next start.
const MOST_WAITING: usize = 2_000_000;

/// Moves each score to `now`, reading only for those that have lost reports. Returns the ids of these.
pub(super) async fn settle(conn: &mut Conn, scores: Vec<(Pair, &mut Score)>, now: Timestamp) -> Result<Vec<i64>> {
    let (mut were_read, mut small) = (Vec::new(), Vec::new());
    for (pair, score) in scores {
        if score.departed(now).is_none() {
            score.settle(now, None);
            continue;
        }
        were_read.push(pair.id);
        if score.reports() <= FEW_REPORTS {
            small.push((pair, score));
        } else {
            settle_large(conn, pair, score, now).await?;
        }
    }

    let pairs: Vec<Pair> = small.iter().map(|(pair, _)| *pair).collect();
    let oldest = small.iter().filter_map(|(_, score)| score.departed(now)).map(|span| span.start).min();
    let reports = store::few_reports(conn, &pairs, oldest.unwrap_or(now)).await?;
    for (pair, score) in small {
        let Some(span) = score.departed(now) else { continue };
        let start = reports.partition_point(|(id, ..)| *id < pair.id);
        let own = reports[start..].iter().take_while(|(id, ..)| *id == pair.id);
        for (_, observed, weight) in own.clone().filter(|(_, observed, _)| span.contains(observed)) {
            score.remove(*observed, *weight);
        }
        let oldest_left = own.map(|(_, observed, _)| *observed).find(|observed| *observed >= span.end);
        score.settle(now, oldest_left);
    }
    Ok(were_read)
}

/// Reads only the reports that have left, and the first that has not.
async fn settle_large(conn: &mut Conn, pair: Pair, score: &mut Score, now: Timestamp) -> Result<()> {
    let Some(span) = score.departed(now) else { return Ok(()) };
    store::moments(conn, pair, (span.start, span.end), |observed, weight| score.remove(observed, weight)).await?;
    let next = sql!(
        "SELECT observed_at FROM reports WHERE pair_id = ? AND observed_at >= ? ORDER BY observed_at LIMIT 1",
        pair.id,
        span.end
    );
    score.settle(now, conn.optional(next).await?);
    Ok(())
}

/// Scores as of one moment.
#[derive(Default)]
pub struct Settled {
    pub scores: Vec<AddressScore>,
    /// The pairs whose reports had to be read for it, for [`ScoreSaver::store_soon`].
    pub were_read: Vec<i64>,
}

async fn settled(conn: &mut Conn, mut rows: Vec<(Pair, Score)>, now: Timestamp) -> Result<Settled> {
    // The others are passed on as they were stored, so that all who move them on arrive at the very same number.
    let lost_reports = rows.iter_mut().filter(|(_, score)| score.departed(now).is_some());
    let were_read = settle(conn, Vec::from_iter(lost_reports.map(|(pair, score)| (*pair, score))), now).await?;
    let scores = rows.into_iter().map(|(pair, score)| pair.with(score));
    Ok(Settled { scores: scores.collect(), were_read })
}

/// The next few thousand scores that may be at their category's floor or over it at `now`. `None` after the last.
///
/// With `all_ipv6`, those of IPv6 addresses need only be over 0. `after` is 0 at first, and is moved on.
pub async fn above(
    conn: &mut Conn,
    floors: &BTreeMap<i64, f64>,
    all_ipv6: bool,
    after: &mut i64,
    now: Timestamp,
) -> Result<Option<Settled>> {
    let Some(lowest) = floors.values().copied().reduce(f64::min) else { return Ok(None) };
    // Decay only lowers a score, so no row that was stored below a floor can reach it.
    let mut rows = store::scan(conn, lowest, all_ipv6, *after).await?;
    let Some(last) = rows.iter().map(|(pair, _)| pair.id).max() else { return Ok(None) };
    *after = last;
    rows.retain(|(pair, score)| {
        let is_wanted = |floor: &f64| score.ceiling(now) >= *floor || (all_ipv6 && pair.ip.family() == Family::V6);
        floors.get(&pair.category_id).is_some_and(is_wanted)
    });
    settled(conn, rows, now).await.map(Some)
}

/// Every stored score of these addresses. `conn` is a snapshot.
pub async fn of_addresses(conn: &mut Conn, ips: &[Ip], now: Timestamp) -> Result<Settled> {
    let (join, by_id) = (conn.driver.ordered_join(), conn.driver.by_id());
    let mut rows = Vec::new();
    for ips in runs(ips) {
        let select = sql!(
            [join, by_id]
            "SELECT p.id, p.ip_bin, s.state, p.category_id FROM pairs p {join} ip_scores s {by_id} ON s.id = p.id
            WHERE p.ip_bin IN"
        );
        rows.extend(store::selected(conn, select.then(Sql::list(ips))).await?);
    }
    settled(conn, rows, now).await
}

/// Stores scores that have lost reports, a batch at a time.
#[derive(Clone)]
pub struct ScoreSaver {
    db: Db,
    clock: Clock,
    waiting: Arc<Mutex<Vec<i64>>>,
}

impl ScoreSaver {
    pub fn new(db: Db, clock: Clock) -> Self {
        Self { db, clock, waiting: Arc::default() }
    }

    pub fn store_soon(&self, pair_ids: &[i64]) {
        let mut waiting = lock(&self.waiting);
        if waiting.len() < MOST_WAITING {
            waiting.extend_from_slice(pair_ids);
        }
    }

    /// Runs for the service's life.
    pub async fn keep_storing(self) {
        loop {
            tokio::time::sleep(STORE_EVERY).await;
            let waiting = std::mem::take(&mut *lock(&self.waiting));
            for pair_ids in waiting.chunks(PAIRS_PER_TRANSACTION) {
                if let Err(error) = self.store(pair_ids).await {
                    tracing::warn!(%error, "cannot store scores that have moved forward");
                    break;
                }
            }
        }
    }

    async fn store(&self, pair_ids: &[i64]) -> Result<()> {
        let mut conn = self.db.write().await?;
        let now = self.clock.now();
        let mut pairs = Vec::new();
        for ids in pair_ids.chunks(ROWS_PER_STATEMENT) {
            let select = sql!("SELECT id, ip_bin, category_id FROM ip_scores WHERE id IN").then(Sql::list(ids));
            pairs.extend(pairs::select(&mut conn, select).await?);
        }
        let mut stored_scores = store::stored(&mut conn, &pairs).await?;
        // A report or another replica may have moved it since.
        stored_scores.retain(|_, stored| stored.score.departed(now).is_some());
        settle(&mut conn, scores_in(&mut stored_scores), now).await?;
        store::save(&mut conn, &stored_scores, Saving::MovedForward, now).await?;
        conn.commit().await
    }
}
