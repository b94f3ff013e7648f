//! Makes reports count, or stop counting. All that is summed from them changes in the same transaction.

use std::collections::{BTreeMap, BTreeSet};

use irdb_core::{Ip, Timestamp, value::EventId};
use irdb_lists::{Ban, Sighting};
use serde::Deserialize;

use crate::{
    catalog::Categories,
    platform::{
        db::{Bind, Conn, ROWS_PER_STATEMENT, Sql, Upsert, Value},
        error::Result,
    },
    reputation::scores::{
        self, Pair, Saving, StoredScores,
        hours::{self, Observation},
        pairs::Numbering,
    },
};

/// The columns that a report has in either table.
pub(super) const COLUMNS: &str = "id, ip_bin, ip_text, category_id, reporter_id, weight_at_report, received_at,
    observed_at, event_id, metadata_json, confidence, banned_until";

#[derive(Deserialize)]
pub(super) struct StoredReport {
    pub id: i64,
    pub ip_bin: Ip,
    pub category_id: i64,
    pub reporter_id: i64,
    pub weight_at_report: f64,
    pub received_at: Timestamp,
    pub observed_at: Timestamp,
    pub event_id: Option<EventId>,
    pub metadata_json: Option<String>,
    pub confidence: Option<f64>,
    pub banned_until: Option<Timestamp>,
}

impl StoredReport {
    /// Of [`COLUMNS`], and one more.
    pub fn values(&self, more: impl Bind) -> [Value; 13] {
        values![
            self.id,
            self.ip_bin,
            self.ip_bin.to_string(),
            self.category_id,
            self.reporter_id,
            self.weight_at_report,
            self.received_at,
            self.observed_at,
            self.event_id,
            self.metadata_json,
            self.confidence,
            self.banned_until,
            more
        ]
    }

    fn as_pair(&self) -> Pair {
        Pair { id: self.id, ip: self.ip_bin, category_id: self.category_id }
    }

    /// A reporter of no weight is not trusted to ban either.
    pub fn ban(&self) -> Option<Ban> {
        let until = self.banned_until.filter(|_| self.weight_at_report > 0.0)?;
        Some(Ban { ip: self.ip_bin, category_id: self.category_id, until })
    }

    pub fn sighting(&self) -> Option<Sighting> {
        let sighting = Sighting { ip: self.ip_bin, reporter_id: self.reporter_id, observed: self.observed_at };
        (self.weight_at_report > 0.0).then_some(sighting)
    }
}

fn observations(reports: &[StoredReport], numbering: &Numbering) -> Vec<Observation> {
    let observation = |report: &StoredReport| Observation {
        pair: numbering.pair_of(report.as_pair()),
        observed: report.observed_at,
        weight: report.weight_at_report,
    };
    reports.iter().map(observation).collect()
}

/// Puts them into `reports`, and returns the scores that they have moved.
pub(super) async fn count(
    conn: &mut Conn,
    reports: &[StoredReport],
    categories: &Categories,
    now: Timestamp,
) -> Result<StoredScores> {
    let offered = Vec::from_iter(reports.iter().map(StoredReport::as_pair));
    let (numbering, new_pairs) = Numbering::extend(conn, &offered).await?;
    let observations = observations(reports, &numbering);

    // Scores are loaded before the reports are inserted, or one that is summed afresh would count them twice.
    let mut moved = scores::empty(&new_pairs, categories, now);
    let known: BTreeSet<Pair> =
        observations.iter().map(|it| it.pair).filter(|pair| !moved.contains_key(pair)).collect();
    moved.extend(scores::load(conn, &Vec::from_iter(known), categories, now).await?);
    for Observation { pair, observed, weight } in &observations {
        moved.entry(*pair).and_modify(|stored| stored.add(*observed, *weight, 1, now));
    }

    let rows = (0..reports.len()).map(|index| reports[index].values(observations[index].pair.id));
    conn.insert_rows(fragment!([COLUMNS] "reports ({COLUMNS}, pair_id)"), rows, None).await?;
    hours::add(conn, &moved, &observations).await?;
    scores::save(conn, &moved, Saving::MovedForward, now).await?;
    Ok(moved)
}

/// Takes them out of `reports`, and out of their scores.
pub(super) async fn uncount(
    conn: &mut Conn,
    reports: &[StoredReport],
    categories: &Categories,
    now: Timestamp,
) -> Result<()> {
    let numbering = Numbering::load(conn, &Vec::from_iter(reports.iter().map(StoredReport::as_pair))).await?;
    let observations = observations(reports, &numbering);
    let pairs: BTreeSet<Pair> = observations.iter().map(|it| it.pair).collect();
    let before = scores::load(conn, &Vec::from_iter(pairs), categories, now).await?;
    for reports in reports.chunks(ROWS_PER_STATEMENT) {
        conn.execute(sql!("DELETE FROM reports WHERE id IN").then(Sql::list(reports.iter().map(|it| it.id)))).await?;
    }
    scores::take_out(conn, before, &observations, categories, now).await
}

/// What each report adds to the two counts of the hour in which it was received.
#[derive(Clone, Copy)]
pub(super) struct Tally {
    pub reports: i64,
    pub retracted: i64,
}

pub(super) async fn tally(conn: &mut Conn, reports: &[StoredReport], each: Tally) -> Result<()> {
    let mut counts: BTreeMap<(Timestamp, i64, i64), i64> = BTreeMap::new();
    for report in reports {
        *counts.entry((report.received_at.start_of_hour(), report.category_id, report.reporter_id)).or_default() += 1;
    }
    let rows = counts.into_iter().map(move |((hour, category, reporter), count)| {
        values![hour, category, reporter, count * each.reports, count * each.retracted]
    });
    let upsert = Upsert { key: "hour, category_id, reporter_id", replace: &[], add: &["reports", "retracted"] };
    conn.insert_rows("report_hours (hour, category_id, reporter_id, reports, retracted)", rows, Some(upsert)).await
}
