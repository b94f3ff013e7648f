//! Held and retracted reports. They have a table of their own, so that no sum over `reports` can count one by mistake.

use irdb_core::{Ip, Timestamp};

use super::filing::{self, COLUMNS, StoredReport, Tally};
use crate::{
    catalog::{Cutoff, categories},
    platform::{
        db::{
            Conn, ROWS_PER_STATEMENT, Sql,
            markers::{self, LAST_PRUNED_REPORT},
            runs,
        },
        error::Result,
    },
};

pub(super) async fn hold(conn: &mut Conn, reports: &[StoredReport]) -> Result<()> {
    insert(conn, reports, "is_held", 1).await
}

async fn insert(conn: &mut Conn, reports: &[StoredReport], column: &'static str, value: i64) -> Result<()> {
    let Some(last_id) = reports.iter().map(|report| report.id).max() else { return Ok(()) };
    let rows = Vec::from_iter(reports.iter().map(|report| report.values(value)));
    conn.insert_rows(fragment!([COLUMNS, column] "set_aside_reports ({COLUMNS}, {column})"), rows.into_iter(), None)
        .await?;
    markers::raise(conn, LAST_PRUNED_REPORT, last_id).await
}

async fn read(conn: &mut Conn, table: &'static str, ids: &[i64]) -> Result<Vec<StoredReport>> {
    let mut reports = Vec::new();
    for ids in runs(ids) {
        reports.extend(
            conn.all(sql!([COLUMNS, table] "SELECT {COLUMNS} FROM {table} WHERE id IN").then(Sql::list(ids))).await?,
        );
    }
    Ok(reports)
}

/// Notes that reports have come or gone other than at the end, and returns their addresses.
async fn revise(conn: &mut Conn, reports: &[StoredReport]) -> Result<Vec<Ip>> {
    markers::set(conn, markers::REPORTS_REVISION, fastrand::i64(..)).await?;
    let mut ips: Vec<Ip> = reports.iter().map(|report| report.ip_bin).collect();
    ips.sort_unstable();
    ips.dedup();
    Ok(ips)
}

/// Of those among `ids` that are not retracted yet. Returns the addresses whose scores have changed.
pub async fn retract(
    conn: &mut Conn,
    ids: &[i64],
    retraction_id: i64,
    cutoff: Cutoff,
    now: Timestamp,
) -> Result<Vec<Ip>> {
    for ids in runs(ids) {
        let held =
            sql!("UPDATE set_aside_reports SET retraction_id = ? WHERE retraction_id IS NULL AND id IN", retraction_id);
        conn.execute(held.then(Sql::list(ids))).await?;
    }
    let (reports, categories) = (read(conn, "reports", ids).await?, categories::by_id(conn, cutoff).await?);
    insert(conn, &reports, "retraction_id", retraction_id).await?;
    filing::uncount(conn, &reports, &categories, now).await?;
    filing::tally(conn, &reports, Tally { reports: -1, retracted: 1 }).await?;
    revise(conn, &reports).await
}

async fn bring_back(conn: &mut Conn, ids: &[i64], each: Tally, cutoff: Cutoff, now: Timestamp) -> Result<Vec<Ip>> {
    let (reports, categories) = (read(conn, "set_aside_reports", ids).await?, categories::by_id(conn, cutoff).await?);
    filing::count(conn, &reports, &categories, now).await?;
    filing::tally(conn, &reports, each).await?;
    discard(conn, ids).await?;
    revise(conn, &reports).await
}

/// Up to `limit` of a retraction's reports become what they were. Returns their number, and as [`retract`] does.
pub async fn restore(
    conn: &mut Conn,
    retraction_id: i64,
    limit: usize,
    cutoff: Cutoff,
    now: Timestamp,
) -> Result<(usize, Vec<Ip>)> {
    let select =
        sql!("SELECT id, is_held FROM set_aside_reports WHERE retraction_id = ? LIMIT ?", retraction_id, limit);
    let rows: Vec<(i64, bool)> = conn.all(select).await?;
    let ids = |held: bool| Vec::from_iter(rows.iter().filter(|(_, is_held)| *is_held == held).map(|(id, _)| *id));
    for held in ids(true).chunks(ROWS_PER_STATEMENT) {
        conn.execute(sql!("UPDATE set_aside_reports SET retraction_id = NULL WHERE id IN").then(Sql::list(held)))
            .await?;
    }
    Ok((rows.len(), bring_back(conn, &ids(false), Tally { reports: 1, retracted: -1 }, cutoff, now).await?))
}

pub async fn count_retracted(conn: &mut Conn, retraction_id: i64) -> Result<u64> {
    conn.one(sql!("SELECT COUNT(*) FROM set_aside_reports WHERE retraction_id = ?", retraction_id)).await
}

/// By reporter id, of those that have any.
pub async fn count_held(conn: &mut Conn) -> Result<Vec<(i64, u64)>> {
    conn.all(sql!(
        "SELECT reporter_id, COUNT(*) FROM set_aside_reports WHERE retraction_id IS NULL GROUP BY reporter_id"
    ))
    .await
}

/// The ids of a reporter's first held reports, up to the id `last_id`.
pub async fn held(conn: &mut Conn, reporter_id: i64, last_id: i64, limit: usize) -> Result<Vec<i64>> {
    let select = sql!(
        "SELECT id FROM set_aside_reports WHERE retraction_id IS NULL AND reporter_id = ? AND id <= ? ORDER BY id LIMIT ?",
        reporter_id,
        last_id,
        limit
    );
    conn.all(select).await
}

/// Returns as [`retract`] does.
pub async fn release(conn: &mut Conn, ids: &[i64], cutoff: Cutoff, now: Timestamp) -> Result<Vec<Ip>> {
    bring_back(conn, ids, Tally { reports: 1, retracted: 0 }, cutoff, now).await
}

pub async fn discard(conn: &mut Conn, ids: &[i64]) -> Result<()> {
    for ids in runs(ids) {
        conn.execute(sql!("DELETE FROM set_aside_reports WHERE id IN").then(Sql::list(ids))).await?;
    }
    Ok(())
}

/// Removes up to `limit` of the first that were received before `edge`.
pub(super) async fn prune(conn: &mut Conn, edge: Timestamp, limit: u64) -> Result<u64> {
    let first: Vec<(i64, Timestamp)> =
        conn.all(sql!("SELECT id, received_at FROM set_aside_reports ORDER BY id LIMIT ?", limit)).await?;
    let old: Vec<i64> = first.into_iter().take_while(|(_, received)| *received < edge).map(|(id, _)| id).collect();
    discard(conn, &old).await.map(|()| old.len() as u64)
}
