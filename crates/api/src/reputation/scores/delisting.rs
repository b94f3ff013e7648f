//! Works out from its reports the first second at which a score is under a threshold.

use std::cmp::Reverse;

use irdb_core::{
    Ip, Network, Timestamp,
    score::{Delisting, Score},
};
use irdb_lists::HighScore;
use itertools::Itertools;

use super::store;
use crate::platform::{
    db::{Conn, Fragment, ROWS_PER_STATEMENT, Sql},
    error::Result,
};

/// A score of no more weight than this has, as a rule, no more reports either.
const QUIET_WEIGHT: f64 = 64.0;
/// Where that rule fails, one statement gives up after so many.
const MOST_REPORTS: usize = 4096;

/// The score of an address or a prefix, which is exact at `now` and reaches `threshold`.
#[derive(Clone, Copy)]
pub struct ListedScore {
    pub subject: Network,
    pub category_id: i64,
    pub score: Score,
    pub threshold: f64,
    pub now: Timestamp,
}

impl ListedScore {
    pub fn of(high: &HighScore, now: Timestamp) -> Self {
        let HighScore { subject, category_id, score, threshold, .. } = *high;
        Self { subject, category_id, score, threshold, now }
    }

    pub fn is_quiet(&self) -> bool {
        self.subject.is_single() && self.score.live_weight() <= QUIET_WEIGHT
    }

    fn search(&self) -> Delisting {
        Delisting::new(self.score.curve(), self.threshold, self.now)
    }

    /// `reports` are as [`live_reports`] gives them.
    fn end_by(&self, reports: &[LiveReport]) -> Timestamp {
        let (pair, mut search) = ((self.subject.first(), self.category_id), self.search());
        let start = reports.partition_point(|report| report.pair < pair);
        reports[start..].iter().all(|report| report.pair == pair && search.take(report.observed, report.weight));
        search.at()
    }
}

struct LiveReport {
    /// Its address and its category.
    pair: (Ip, i64),
    observed: Timestamp,
    weight: f64,
}

/// Reads no more of its reports than it has to, newest first.
pub async fn of_one(conn: &mut Conn, listed: ListedScore) -> Result<Timestamp> {
    if let Some(known) = listed.score.delisted_at(listed.threshold) {
        return Ok(known);
    }
    let (mut search, mut before, mut step) = (listed.search(), Timestamp::MAX, 16);
    loop {
        let moments = store::moments_before(conn, listed.subject, listed.category_id, before, step).await?;
        let needs_older = moments.iter().all(|(observed, weight)| search.take(*observed, *weight));
        match moments.last() {
            Some((oldest, _)) if needs_older && moments.len() as u64 == step => before = *oldest,
            _ => return Ok(search.at()),
        }
        step = (step * 2).min(4096);
    }
}

/// The same for each of many that are quiet, in a few statements. `None` where they had too many reports after all.
pub async fn of_quiet(conn: &mut Conn, all: &[ListedScore]) -> Result<Vec<Option<Timestamp>>> {
    let mut ends = Vec::with_capacity(all.len());
    for some in all.chunks(ROWS_PER_STATEMENT) {
        let reports = live_reports(conn, some).await?;
        ends.extend(some.iter().map(|listed| Some(listed.end_by(reports.as_ref()?))));
    }
    Ok(ends)
}

/// In the order of their pairs, and then newest first. `None` if they are too many.
async fn live_reports(conn: &mut Conn, all: &[ListedScore]) -> Result<Option<Vec<LiveReport>>> {
    let since = all.iter().map(|listed| listed.now - listed.score.curve().window()).min();
    // SQLite plans a statement again each time that its limit is bound.
    let limit = Fragment::number(MOST_REPORTS);
    let (join, index) = (conn.driver.ordered_join(), conn.driver.by_index("reports_by_pair"));
    let select = sql!(
        [join, index]
        "SELECT p.ip_bin, p.category_id, r.observed_at, r.weight_at_report
        FROM pairs p {join} reports r {index} ON r.pair_id = p.id WHERE r.observed_at >= ? AND p.ip_bin IN",
        since
    )
    .then(Sql::list(all.iter().map(|listed| listed.subject.first())))
    .then(sql!("AND p.category_id IN"))
    .then(Sql::list(all.iter().map(|listed| listed.category_id)))
    .then(sql!([limit] "LIMIT {limit}"));
    let report = |(ip, category_id, observed, weight)| LiveReport { pair: (ip, category_id), observed, weight };
    let reports = conn.all(select).await?.into_iter().map(report);
    Ok((reports.len() < MOST_REPORTS).then(|| reports.sorted_by_key(|it| (it.pair, Reverse(it.observed))).collect()))
}
