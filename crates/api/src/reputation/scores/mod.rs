//! The stored score of each address in each category, and the reports behind it.

pub mod delisting;
pub mod hours;
mod moving;
pub mod pairs;
mod recompute;
mod store;

use std::collections::HashMap;

use irdb_core::{
    DAY, Ip, Network, Timestamp,
    score::{Curve, Score},
};
pub use moving::{ScoreSaver, Settled, above, of_addresses};
pub use pairs::Pair;
pub use recompute::Recompute;
pub(super) use store::{Saving, save, selected};

use crate::{
    catalog::Categories,
    platform::{db::Conn, error::Result},
    reputation::{origins, reports::selection::within},
};

/// The span of `report_count_30d`.
pub const RECENT: i64 = 30 * DAY;

#[derive(Clone, Copy, Debug)]
pub struct StoredScore {
    pub score: Score,
    /// Reports of the last 30 days. Between recomputes it only grows.
    pub recent: u64,
}

pub type StoredScores = HashMap<Pair, StoredScore>;

impl StoredScore {
    pub fn add(&mut self, observed: Timestamp, weight: f64, count: u32, now: Timestamp) {
        self.score.add(observed, weight, count);
        if now - observed <= RECENT {
            self.recent += u64::from(count);
        }
    }
}

fn scores_in(stored_scores: &mut StoredScores) -> Vec<(Pair, &mut Score)> {
    stored_scores.iter_mut().map(|(pair, stored)| (*pair, &mut stored.score)).collect()
}

/// What pairs with no reports stand at. A pair whose category is gone is left out.
pub(super) fn empty(pairs: &[Pair], categories: &Categories, now: Timestamp) -> StoredScores {
    let score = |pair: &Pair| Some(Score::new(categories.get(&pair.category_id)?.curve, now));
    pairs.iter().filter_map(|pair| Some((*pair, StoredScore { score: score(pair)?, recent: 0 }))).collect()
}

/// Each pair's stored score, moved to `now` on the curve that it was stored with.
///
/// A pair with no row is summed from its reports, of which it may have old ones.
pub(super) async fn load(
    conn: &mut Conn,
    pairs: &[Pair],
    categories: &Categories,
    now: Timestamp,
) -> Result<StoredScores> {
    let mut stored_scores = store::stored(conn, pairs).await?;
    moving::settle(conn, scores_in(&mut stored_scores), now).await?;
    let missing: Vec<Pair> = pairs.iter().copied().filter(|pair| !stored_scores.contains_key(pair)).collect();
    stored_scores.extend(store::sum(conn, &missing, categories, now).await?);
    Ok(stored_scores)
}

/// Takes reports that have just been deleted out of `stored_scores`, which were loaded before that, and saves these.
pub(super) async fn take_out(
    conn: &mut Conn,
    mut stored_scores: StoredScores,
    gone: &[hours::Observation],
    categories: &Categories,
    now: Timestamp,
) -> Result<()> {
    for report in gone {
        stored_scores.entry(report.pair).and_modify(|stored| {
            stored.score.retract(report.observed, report.weight);
            stored.recent = stored.recent.saturating_sub((now - report.observed <= RECENT).into());
        });
    }
    // Summing again leaves no rounding error behind. Only for a busy pair would it take too long.
    let mut quiet = Vec::new();
    for (pair, stored) in &mut stored_scores {
        let newest =
            sql!("SELECT observed_at FROM reports WHERE pair_id = ? ORDER BY observed_at DESC LIMIT 1", pair.id);
        match if hours::is_busy(&stored.score) { conn.optional(newest).await? } else { None } {
            Some(newest) => {
                let tracked = stored.score.oldest().unwrap_or(Timestamp::MAX);
                let oldest = sql!(
                    "SELECT MIN(observed_at) FROM reports WHERE pair_id = ? AND observed_at >= ?",
                    pair.id,
                    tracked
                );
                stored.score.set_ends(conn.one(oldest).await?, newest);
            }
            None => quiet.push(*pair),
        }
    }
    stored_scores.extend(store::sum(conn, &quiet, categories, now).await?);
    hours::subtract(conn, &stored_scores, gone).await?;
    let spent: Vec<Pair> = stored_scores.extract_if(|_, it| it.score.reports() == 0).map(|(pair, _)| pair).collect();
    forget(conn, &spent).await?;
    save(conn, &stored_scores, Saving::MovedForward, now).await
}

/// Removes these scores, and what is kept of those pairs and addresses that have no reports either.
async fn forget(conn: &mut Conn, spent: &[Pair]) -> Result<()> {
    store::remove(conn, spent).await?;
    pairs::remove_empty(conn, spent).await?;
    origins::forget_unreported(conn, &Vec::from_iter(spent.iter().map(|pair| pair.ip))).await
}

/// The formula's value for each pair in `network` that has reports, even while a rebuild is under way.
pub async fn exact(
    conn: &mut Conn,
    network: Network,
    categories: &Categories,
    now: Timestamp,
) -> Result<Vec<(Pair, Score)>> {
    let mut pairs =
        pairs::select(conn, sql!("SELECT id, ip_bin, category_id FROM pairs WHERE").then(within(network))).await?;
    pairs.retain(|pair| categories.contains_key(&pair.category_id));
    pairs.sort_unstable_by_key(|pair| pair.category_id);
    let mut stored_scores = load(conn, &pairs, categories, now).await?;
    let curve = |pair: &Pair| -> Option<Curve> { Some(categories.get(&pair.category_id)?.curve) };
    let outdated: Vec<Pair> = stored_scores
        .iter()
        .filter(|(pair, it)| curve(pair) != Some(it.score.curve()))
        .map(|(pair, _)| *pair)
        .collect();
    stored_scores.extend(store::sum(conn, &outdated, categories, now).await?);
    let scores = pairs.into_iter().filter_map(|pair| Some((pair, stored_scores.get(&pair)?.score)));
    Ok(scores.filter(|(_, score)| score.reports() > 0).collect())
}

/// Hands over every report that counts, with what it adds to its score by the formula. It is slow, and tests trust it.
pub async fn each_plainly(
    conn: &mut Conn,
    categories: &Categories,
    now: Timestamp,
    mut take: impl FnMut(PlainReport) + Send,
) -> Result<()> {
    let select =
        sql!("SELECT ip_bin, category_id, reporter_id, observed_at, weight_at_report, banned_until FROM reports");
    conn.each(
        select,
        |(ip, category_id, reporter_id, observed, weight, banned_until): (_, i64, _, Timestamp, f64, _)| {
            let curve = categories.get(&category_id).map(|category| category.curve);
            let adds = weight * curve.map_or(0.0, |curve| curve.factor(now - observed));
            let is_in_window = curve.is_some_and(|curve| now - observed <= curve.window());
            take(PlainReport { ip, category_id, reporter_id, observed, weight, banned_until, adds, is_in_window });
        },
    )
    .await
}

pub struct PlainReport {
    pub ip: Ip,
    pub category_id: i64,
    pub reporter_id: i64,
    pub observed: Timestamp,
    pub weight: f64,
    pub banned_until: Option<Timestamp>,
    pub adds: f64,
    pub is_in_window: bool,
}
