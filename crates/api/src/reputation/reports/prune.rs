//! Removes reports, and their metadata, once they are past their retention.

use std::collections::BTreeSet;

use irdb_core::{HOUR, Ip, Timestamp};
use serde::Deserialize;

use crate::{
    catalog::{Cutoff, categories},
    platform::{
        db::{
            Conn,
            markers::{self, LAST_PRUNED_REPORT, METADATA_KEPT_AFTER, REPORTS_KEPT_AFTER},
        },
        error::Result,
    },
    reputation::scores::{
        self, Pair, Saving,
        hours::{self, Observation},
    },
};

#[derive(Deserialize)]
struct Row {
    id: i64,
    pair_id: i64,
    ip_bin: Ip,
    category_id: i64,
    weight_at_report: f64,
    received_at: Timestamp,
    observed_at: Timestamp,
}

impl Row {
    fn observation(&self) -> Observation {
        let pair = Pair { id: self.pair_id, ip: self.ip_bin, category_id: self.category_id };
        Observation { pair, observed: self.observed_at, weight: self.weight_at_report }
    }
}

/// Removes up to `limit` of the first reports that were received before `edge`, which must lie past the cutoff.
pub async fn prune(conn: &mut Conn, cutoff: Cutoff, edge: Timestamp, limit: u64, now: Timestamp) -> Result<u64> {
    let select = sql!(
        "SELECT id, pair_id, ip_bin, category_id, weight_at_report, received_at, observed_at
        FROM reports ORDER BY id LIMIT ?",
        limit
    );
    let old: Vec<Row> = conn.all(select).await?.into_iter().take_while(|row: &Row| row.received_at < edge).collect();
    let Some(last) = old.last() else {
        conn.execute(sql!("DELETE FROM report_hours WHERE hour <= ?", edge - HOUR)).await?;
        return super::set_aside::prune(conn, edge, limit).await;
    };
    // A score that still tracks one of these reports needs it once more, to take it out.
    let observations: Vec<Observation> = old.iter().map(Row::observation).collect();
    let pairs: BTreeSet<Pair> = observations.iter().map(|it| it.pair).collect();
    let categories = categories::by_id(conn, cutoff).await?;
    let stored_scores = scores::load(conn, &Vec::from_iter(pairs), &categories, now).await?;
    hours::subtract(conn, &stored_scores, &observations).await?;
    scores::save(conn, &stored_scores, Saving::MovedForward, now).await?;
    markers::raise(conn, LAST_PRUNED_REPORT, last.id).await?;
    markers::raise(conn, REPORTS_KEPT_AFTER, last.id).await?;
    conn.execute(sql!("DELETE FROM reports WHERE id <= ?", last.id)).await
}

/// Drops the metadata of the next `limit` reports or so that were received before `edge`, and says how many it passed.
pub async fn drop_metadata(conn: &mut Conn, edge: Timestamp, limit: u64) -> Result<u64> {
    let (done, mut next) = (markers::get(conn, METADATA_KEPT_AFTER).await?.unwrap_or(0), Vec::new());
    for table in super::TABLES {
        let select = sql!([table] "SELECT id, received_at FROM {table} WHERE id > ? ORDER BY id LIMIT ?", done, limit);
        next.extend(conn.all::<(i64, Timestamp)>(select).await?);
    }
    next.sort_unstable();
    let old = Vec::from_iter(next.into_iter().take(limit as usize).take_while(|(_, received)| *received < edge));
    let Some((last, _)) = old.last() else { return Ok(0) };
    for table in super::TABLES {
        let drop = sql!([table] "UPDATE {table} SET metadata_json = NULL WHERE metadata_json IS NOT NULL");
        conn.execute(drop.then(sql!("AND id > ? AND id <= ?", done, last))).await?;
    }
    markers::set(conn, METADATA_KEPT_AFTER, *last).await?;
    Ok(old.len() as u64)
}
