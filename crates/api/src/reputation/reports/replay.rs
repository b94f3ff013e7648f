//! Reports as backtests and scorecards need them.

use irdb_core::{DAY, Ip, Timestamp};
use irdb_lists::backtest::PastReport;

use crate::platform::{
    db::{Conn, SCAN_ROWS, Sql, runs},
    error::Result,
};

/// The reports that were observed from `since` on, of the next addresses after `after`, in the order of those.
///
/// Also returns the last of these addresses, or `None` if there are no more. At most `most` reports of one address are read.
pub async fn after(
    conn: &mut Conn,
    after: Option<Ip>,
    since: Timestamp,
    most: u64,
) -> Result<(Vec<PastReport>, Option<Ip>)> {
    let (join, index) = (conn.driver.ordered_join(), conn.driver.by_index("reports_by_pair"));
    let select = sql!(
        [join, index]
        "SELECT p.ip_bin, r.observed_at, r.id, p.category_id, r.reporter_id, r.weight_at_report, r.banned_until
        FROM pairs p {join} reports r {index} ON r.pair_id = p.id WHERE r.observed_at >= ?",
        since
    );
    let report = |(ip, observed, id, category_id, reporter_id, weight, banned_until)| PastReport {
        ip,
        observed,
        id,
        category_id,
        reporter_id,
        weight,
        banned_until,
    };

    let next = select.clone().and("p.ip_bin > ?", after).then(sql!("ORDER BY p.ip_bin LIMIT ?", SCAN_ROWS));
    let mut reports = Vec::new();
    conn.each(next, |row| reports.push(report(row))).await?;
    let Some(last) = reports.last().map(|it| it.ip).filter(|_| reports.len() as u64 == SCAN_ROWS) else {
        return Ok((reports, None));
    };
    // The last address may have been cut off.
    reports.retain(|report| report.ip != last);
    conn.each(select.then(sql!("AND p.ip_bin = ? LIMIT ?", last, most)), |row| reports.push(report(row))).await?;
    Ok((reports, Some(last)))
}

/// Those of `ips` that a report before the id `first_id` had already observed on the day that begins at `day`.
pub async fn seen_on(conn: &mut Conn, ips: &[Ip], day: Timestamp, first_id: i64) -> Result<Vec<Ip>> {
    let (index, mut seen) = (conn.driver.by_index("reports_by_pair"), Vec::new());
    for ips in runs(ips) {
        let earlier = sql!(
            [index] "AND EXISTS (SELECT 1 FROM reports r {index}
                WHERE r.pair_id = p.id AND r.observed_at >= ? AND r.observed_at < ? AND r.id < ?)",
            day, day + DAY, first_id
        );
        let select = sql!("SELECT ip_bin FROM pairs p WHERE id < ? AND ip_bin IN", first_id).then(Sql::list(ips));
        seen.extend(conn.all::<Ip>(select.then(earlier)).await?);
    }
    Ok(seen)
}
