//! A report as admins see it.

use irdb_core::{Ip, Timestamp, wire::Report};
use serde::Deserialize;

use crate::platform::{db::Sql, error::Result};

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
