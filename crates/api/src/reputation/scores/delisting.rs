//! Works out from its reports the first second at which a score is under a threshold.

use std::cmp::Reverse;

use irdb_core::{
    Ip, Network, Timestamp,
    score::{Delisting, Score},
};
use itertools::{Itertools, izip};

use super::store;
use crate::platform::{
    db::{Blob, Conn, ROWS_PER_STATEMENT, Sql, joined},
    error::{Error, Result},
};

/// A score of no more weight than this has, as a rule, no more reports either.
const QUIET_WEIGHT: f64 = 64.0;
/// Where that rule fails, one statement gives up after so many.
const MOST_REPORTS: usize = 4096;

/// The score of an address or a prefix, which is exact at `now` and reaches `threshold`.
#[derive(Clone, Copy)]
pub struct Listed {
    pub subject: Network,
    pub category_id: i64,
    pub score: Score,
    pub threshold: f64,
    pub now: Timestamp,
}

impl Listed {
    pub fn is_quiet(&self) -> bool {
        self.subject.is_single() && self.score.live_weight() <= QUIET_WEIGHT
    }

    fn search(&self) -> Delisting {
        Delisting::new(self.score.curve(), self.threshold, self.now)
    }
}

/// Reads no more of its reports than it has to, newest first.
pub async fn of_one(conn: &mut Conn, listed: Listed) -> Result<Timestamp> {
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
pub async fn of_quiet(conn: &mut Conn, all: &[Listed]) -> Result<Vec<Option<Timestamp>>> {
    let mut ends = vec![None; all.len()];
    for (category_id, places) in (0..all.len()).into_group_map_by(|place| all[*place].category_id) {
        for places in places.chunks(ROWS_PER_STATEMENT) {
            let some = Vec::from_iter(places.iter().map(|place| all[*place]));
            let Some(reports) = live_reports(conn, category_id, &some).await? else { continue };
            for (place, listed) in places.iter().zip(some) {
                let (ip, mut search) = (listed.subject.first(), listed.search());
                let start = reports.partition_point(|(of, ..)| *of < ip);
                reports[start..].iter().all(|(of, observed, weight)| *of == ip && search.take(*observed, *weight));
                ends[*place] = Some(search.at());
            }
        }
    }
    Ok(ends)
}

/// The address, the time and the weight of each, by address and then newest first. `None` if they are too many.
async fn live_reports(conn: &mut Conn, category_id: i64, all: &[Listed]) -> Result<Option<Vec<(Ip, Timestamp, f64)>>> {
    let since = all.iter().map(|listed| listed.now - listed.score.curve().window()).min();
    let ips = conn.driver.concat_bytes("ip_bin");
    let (join, index) = (conn.driver.ordered_join(), conn.driver.by_index("reports_by_pair"));
    let select = sql!(
        [ips, join, index]
        "SELECT {ips}, GROUP_CONCAT(observed_at), GROUP_CONCAT(weight_at_report) FROM (
            SELECT p.ip_bin, r.observed_at, r.weight_at_report FROM pairs p {join} reports r {index} ON r.pair_id = p.id
            WHERE p.category_id = ? AND r.observed_at >= ? AND p.ip_bin IN",
        category_id,
        since
    );
    let select = select.then(Sql::list(all.iter().map(|listed| listed.subject.first())));
    type Joined = (Option<Blob>, Option<String>, Option<String>);
    let found: Joined = conn.one(select.then(sql!("LIMIT ?) AS live", MOST_REPORTS))).await?;
    let (Some(ips), Some(times), Some(weights)) = found else { return Ok(Some(Vec::new())) };

    let (ips, times, weights) = (ips.0.as_chunks::<16>().0, joined::times(times), joined::reals(weights));
    if [times.len(), weights.len()] != [ips.len(); 2] {
        return Err(Error::corrupt("run of reports"));
    }
    let reports = izip!(ips.iter().copied().map(Ip::from_bin), times, weights);
    let in_order = reports.sorted_by_key(|(ip, observed, _)| (*ip, Reverse(*observed)));
    Ok((ips.len() < MOST_REPORTS).then(|| in_order.collect()))
}
