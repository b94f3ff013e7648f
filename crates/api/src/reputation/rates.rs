//! How much each reporter usually sends, and who is sending far more.

use std::collections::BTreeMap;

use irdb_core::{DAY, HOUR, Timestamp};

use crate::platform::{
    db::{Conn, ROWS_PER_STATEMENT, Sql},
    error::Result,
};

pub const HISTORY: i64 = 30 * DAY;
/// A surge is this many times the usual hour, and at least this many reports.
const SURGE_FACTOR: u64 = 10;
const LEAST_SURGE: u64 = 1000;
/// A suggested limit is this many times a busy hour, and at least this many reports.
const LIMIT_FACTOR: u64 = 3;
const LEAST_LIMIT: u64 = 100;

/// A reporter's hours with any reports, quietest first.
#[derive(Default)]
pub struct Rate(Vec<(u64, Timestamp)>);

pub struct Surge {
    pub reporter_id: i64,
    pub reports: u64,
    pub hour: Timestamp,
    pub usual: u64,
}

pub async fn of(conn: &mut Conn, reporter_id: i64, now: Timestamp) -> Result<Rate> {
    Ok(of_each(conn, &[reporter_id], now).await?.remove(&reporter_id).unwrap_or_default())
}

/// By reporter id.
async fn of_each(conn: &mut Conn, reporter_ids: &[i64], now: Timestamp) -> Result<BTreeMap<i64, Rate>> {
    let (index, mut rates) = (conn.driver.by_index("report_hours_by_reporter"), BTreeMap::<i64, Rate>::new());
    let select =
        sql!([index] "SELECT reporter_id, SUM(reports), hour FROM report_hours {index} WHERE hour > ?", now - HISTORY)
            .then(sql!("AND reporter_id IN"))
            .then(Sql::list(reporter_ids))
            .then(sql!("GROUP BY reporter_id, hour HAVING SUM(reports) > 0"));
    conn.each(select, |(id, reports, hour)| rates.entry(id).or_default().0.push((reports, hour))).await?;
    rates.values_mut().for_each(|Rate(hours)| hours.sort_unstable());
    Ok(rates)
}

impl Rate {
    /// The hour that this many percent of all are no busier than.
    fn percentile(&self, percent: usize) -> Option<u64> {
        self.0.get(self.0.len().checked_sub(1)? * percent / 100).map(|(reports, _)| *reports)
    }

    pub fn usual(&self) -> Option<u64> {
        self.percentile(50)
    }

    /// A rare flood in the past does not raise it.
    pub fn suggested_limit(&self) -> Option<u64> {
        self.percentile(95).map(|busy| (busy * LIMIT_FACTOR).next_multiple_of(10).max(LEAST_LIMIT))
    }
}

/// Of the last day. A reporter with no other hours has a usual rate of none.
pub async fn surges(conn: &mut Conn, now: Timestamp) -> Result<Vec<Surge>> {
    let index = conn.driver.by_index("report_hours_by_reporter");
    let busy = sql!(
        [index] "SELECT id FROM reporters r WHERE EXISTS (SELECT 1 FROM report_hours {index}
            WHERE reporter_id = r.id AND hour > ? GROUP BY hour HAVING SUM(reports) >= ?)",
        now - DAY,
        LEAST_SURGE
    );
    let surge = |(reporter_id, Rate(mut hours)): (i64, Rate)| {
        let &(reports, hour) = hours.iter().rfind(|(_, hour)| *hour > now - DAY)?;
        // A flood may straddle the turn of an hour.
        hours.retain(|(_, other)| (*other - hour).abs() > HOUR);
        let usual = Rate(hours).usual().unwrap_or(0);
        (reports >= usual * SURGE_FACTOR).then_some(Surge { reporter_id, reports, hour, usual })
    };
    let mut surges = Vec::new();
    for some in conn.all::<i64>(busy).await?.chunks(ROWS_PER_STATEMENT) {
        surges.extend(of_each(conn, some, now).await?.into_iter().filter_map(surge));
    }
    Ok(surges)
}
