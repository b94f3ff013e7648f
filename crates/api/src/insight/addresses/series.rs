//! An address's scores over the last month, and on until it is delisted.

use irdb_core::{
    DAY, Ip, Timestamp,
    score::Score,
    wire::{CategorySeries, Policy, ScorePoint, ScoreSeries},
};

use crate::{
    lists::StoredLookup,
    platform::{db::Conn, error::Result, records},
    reputation::scores::{self, Pair},
};

const PAST: i64 = 30 * DAY;
/// On each side of now.
const STEPS: i64 = 120;

pub async fn read(lookup: &StoredLookup, conn: &mut Conn, ip: Ip) -> Result<ScoreSeries> {
    let known = lookup.read(conn, ip).await?;
    let now = known.as_of;
    let mut last_delisting = 0;
    for policy in records::all::<Policy>(conn).await? {
        for high in known.assess(conn, Policy { subnet_min_addresses: None, ..policy }, None).await?.high_scores {
            last_delisting = last_delisting.max(high.until.map_or(0, |until| until - now));
        }
    }
    let future = (last_delisting + last_delisting / 10).max(PAST);
    let times: Vec<Timestamp> =
        (-STEPS..=STEPS).map(|step| now + step * if step < 0 { PAST } else { future } / STEPS).collect();

    let mut series = Vec::new();
    for (pair, score) in known.scores {
        let points = points(conn, pair, &score, &times).await?;
        series.push(CategorySeries { category: known.categories[&pair.category_id].slug.clone(), points });
    }
    Ok(ScoreSeries { ip, as_of: now, series })
}

/// Reads the reports once, into runs that at each of `times` count either whole or not at all.
async fn points(conn: &mut Conn, pair: Pair, score: &Score, times: &[Timestamp]) -> Result<Vec<ScorePoint>> {
    let curve = score.curve();
    let mut edges: Vec<Timestamp> = times.iter().flat_map(|at| [*at - curve.window(), *at + 1]).collect();
    edges.sort_unstable();
    let mut runs = vec![Score::new(curve, Timestamp::MIN); edges.len() + 1];
    let add = |observed, weight| runs[edges.partition_point(|edge| *edge <= observed)].add(observed, weight, 1);
    scores::hours::outline(conn, pair, score, edges[0], add).await?;
    let point = |&at: &Timestamp| {
        let moved = |mut run: Score| {
            run.settle(at, None);
            run.value()
        };
        ScorePoint { at, score: runs.iter().copied().filter(|run| run.newest() <= at).map(moved).sum() }
    };
    Ok(times.iter().map(point).collect())
}
