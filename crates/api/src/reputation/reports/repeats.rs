//! Finds the earlier report that a new one repeats.
//!
//! A repeat may have the same `event_id`. Other protocols' clients also tell of one event several times without one, such
//! as once for each scenario that it has fired.

use std::collections::HashMap;

use irdb_core::{Ip, MINUTE, Timestamp, value::EventId};
use itertools::Itertools;
use serde::Deserialize;

use super::{NewReport, selection::in_pairs};
use crate::platform::{
    db::{Conn, Sql, runs},
    error::Result,
};

/// A reporter's reports of one address in one category are one event if they lie less than this apart.
const WINDOW: i64 = 15 * MINUTE;
const COLUMNS: &str = "id, ip_bin, category_id, reporter_id, received_at, observed_at, banned_until";

/// A report that a later one may repeat.
#[derive(Clone, Copy, Deserialize)]
pub struct Original {
    pub id: i64,
    pub ip_bin: Ip,
    pub category_id: i64,
    pub reporter_id: i64,
    pub received_at: Timestamp,
    pub observed_at: Timestamp,
    pub banned_until: Option<Timestamp>,
    pub is_held: bool,
}

/// By reporter id, address and category id. A retracted report is not among them, so that a ban can be given again.
#[derive(Default)]
pub struct Originals(HashMap<(i64, Ip, i64), Vec<Original>>);

impl Originals {
    /// Those that any of `reports` may repeat.
    pub async fn around(conn: &mut Conn, reports: &[&NewReport]) -> Result<Self> {
        let mut originals = Self::default();
        let by_reporter = reports.iter().filter(|it| it.may_be_repeat).into_group_map_by(|it| it.reporter_id);
        for (reporter_id, reports) in by_reporter {
            let (by_pair, by_address) =
                (conn.driver.by_index("reports_by_pair"), conn.driver.by_index("set_aside_reports_by_address"));
            for reports in runs(&reports) {
                let (ips, times) = (sql!("ip_bin IN").then(Sql::list(reports.iter().map(|it| it.ip))), || {
                    reports.iter().map(|it| it.observed_at)
                });
                let (first, last) = (times().min().map(|it| it - WINDOW), times().max().map(|it| it + WINDOW));
                let counted = sql!([COLUMNS, by_pair] "SELECT {COLUMNS}, 0 AS is_held FROM reports {by_pair} WHERE");
                let held = sql!([COLUMNS, by_address] "SELECT {COLUMNS}, is_held FROM set_aside_reports {by_address} WHERE retraction_id IS NULL AND");
                for select in [counted.then(in_pairs(ips.clone())), held.then(ips)] {
                    let near =
                        sql!("AND reporter_id = ? AND observed_at > ? AND observed_at < ?", reporter_id, first, last);
                    conn.each(select.then(near), |original| originals.add(original)).await?;
                }
            }
        }
        Ok(originals)
    }

    pub fn add(&mut self, original: Original) {
        let known = self.0.entry((original.reporter_id, original.ip_bin, original.category_id)).or_default();
        if known.iter().all(|it| it.id != original.id) {
            known.push(original);
        }
    }

    pub fn repeated_by(&self, report: &NewReport, category_id: i64) -> Option<&Original> {
        let known = self.0.get(&(report.reporter_id, report.ip, category_id)).filter(|_| report.may_be_repeat)?;
        known.iter().find(|original| (original.observed_at - report.observed_at).abs() < WINDOW)
    }
}

/// By reporter id and event id, the earlier reports of the events that `reports` name.
pub async fn known_events(conn: &mut Conn, reports: &[&NewReport]) -> Result<HashMap<(i64, EventId), Original>> {
    let by_reporter = reports.iter().filter_map(|it| Some((it.reporter_id, it.event_id.as_ref()?))).into_group_map();
    let mut known = HashMap::new();
    for (reporter_id, events) in by_reporter {
        let mut tables = vec![("reports", "reports_by_event", "0")];
        if conn.exists(sql!("set_aside_reports WHERE reporter_id = ? AND event_id IS NOT NULL", reporter_id)).await? {
            tables.push(("set_aside_reports", "set_aside_reports_by_event", "is_held"));
        }
        for (table, index, held) in tables {
            let index = conn.driver.by_index(index);
            for events in runs(&events) {
                let select = sql!(
                    [COLUMNS, table, index, held] "SELECT {COLUMNS}, {held}, event_id
                    FROM {table} {index} WHERE reporter_id = ? AND event_id IS NOT NULL AND event_id IN",
                    reporter_id
                );
                let take = |(
                    id,
                    ip_bin,
                    category_id,
                    reporter_id,
                    received_at,
                    observed_at,
                    banned_until,
                    is_held,
                    event_id,
                )| {
                    let original = Original {
                        id,
                        ip_bin,
                        category_id,
                        reporter_id,
                        received_at,
                        observed_at,
                        banned_until,
                        is_held,
                    };
                    known.insert((reporter_id, event_id), original);
                };
                conn.each(select.then(Sql::list(events)), take).await?;
            }
        }
    }
    Ok(known)
}
