//! A report as admins see it.

use irdb_core::{Ip, Timestamp, wire::Report};
use serde::Deserialize;

use crate::platform::{
    db::{Conn, Sql},
    error::Result,
};

#[derive(Clone, Copy)]
pub(super) enum Table {
    Counted,
    /// Held or retracted.
    SetAside,
}

#[derive(Deserialize)]
pub(super) struct Row {
    id: i64,
    ip_bin: Ip,
    category: Option<String>,
    reporter_id: i64,
    reporter: Option<String>,
    weight_at_report: f64,
    confidence: Option<f64>,
    banned_until: Option<Timestamp>,
    received_at: Timestamp,
    observed_at: Timestamp,
    event_id: Option<String>,
    metadata_json: Option<String>,
    is_held: bool,
    retraction_id: Option<i64>,
}

impl Table {
    /// Up to `FROM`. The table follows, under the name `r`.
    pub fn select(self) -> Sql {
        let marks = match self {
            Self::Counted => "0 AS is_held, NULL AS retraction_id",
            Self::SetAside => "is_held, retraction_id",
        };
        sql!(
            [marks] "SELECT r.id, ip_bin, (SELECT c.slug FROM categories c WHERE c.id = r.category_id) AS category,
                reporter_id, (SELECT o.name FROM reporters o WHERE o.id = r.reporter_id) AS reporter,
                weight_at_report, confidence, banned_until, received_at, observed_at, event_id, metadata_json, {marks} FROM"
        )
    }
}

pub(super) fn reports(rows: Vec<Row>) -> Result<Vec<Report>> {
    let report = |row: Row| {
        Ok(Report {
            id: row.id,
            ip: row.ip_bin,
            category: row.category.unwrap_or_default(),
            reporter_id: row.reporter_id,
            reporter: row.reporter.unwrap_or_default(),
            weight_at_report: row.weight_at_report,
            confidence: row.confidence.unwrap_or(1.0),
            ban_seconds: row.banned_until.map(|until| until - row.observed_at),
            received_at: row.received_at,
            observed_at: row.observed_at,
            event_id: row.event_id,
            metadata: row.metadata_json.as_deref().map(serde_json::from_str).transpose()?,
            held: row.is_held,
            retracted: row.retraction_id.is_some(),
            retraction_id: row.retraction_id,
        })
    };
    rows.into_iter().map(report).collect()
}

/// The next reports in every state, in the order in which they were committed. `conn` is a snapshot.
pub async fn after_id(conn: &mut Conn, id: i64, limit: usize) -> Result<Vec<Report>> {
    let mut all = Vec::new();
    for (table, name) in [Table::Counted, Table::SetAside].into_iter().zip(super::TABLES) {
        let rows = sql!([name] "{name} r WHERE r.id > ? ORDER BY r.id LIMIT ?", id, limit);
        all.extend(reports(conn.all(table.select().then(rows)).await?)?);
    }
    all.sort_by_key(|report| report.id);
    all.truncate(limit);
    Ok(all)
}
