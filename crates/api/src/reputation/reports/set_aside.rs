//! Held and retracted reports. They have a table of their own, so that no sum over `reports` can count one by mistake.

use std::collections::HashSet;

use irdb_core::{Ip, Network, Timestamp};

use super::{
    Selection,
    filing::{self, COLUMNS, StoredReport, Tally},
};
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

pub(super) async fn read(conn: &mut Conn, table: &'static str, ids: &[i64]) -> Result<Vec<StoredReport>> {
    let mut reports = Vec::new();
    for ids in runs(ids) {
        reports.extend(
            conn.all(sql!([COLUMNS, table] "SELECT {COLUMNS} FROM {table} WHERE id IN").then(Sql::list(ids))).await?,
        );
    }
    Ok(reports)
}

/// Notes that reports have come or gone other than at the end, and returns their addresses.
pub(super) async fn revise(conn: &mut Conn, reports: &[StoredReport]) -> Result<Vec<Ip>> {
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

/// The ids of up to `limit` of a retraction's reports.
pub async fn retracted_by(conn: &mut Conn, retraction_id: i64, limit: usize) -> Result<Vec<i64>> {
    conn.all(sql!("SELECT id FROM set_aside_reports WHERE retraction_id = ? LIMIT ?", retraction_id, limit)).await
}

/// What another retraction has taken over.
pub struct HandedOver {
    pub retraction_id: i64,
    pub reports: u64,
    /// Those that it had no report of before.
    pub addresses: u64,
}

/// Gives each of these retracted reports to the first of `others` that also covers it, and leaves the rest in `ids`.
pub async fn hand_over(conn: &mut Conn, ids: &mut Vec<i64>, others: &[(i64, Selection)]) -> Result<Vec<HandedOver>> {
    let mut reports = if others.is_empty() { Vec::new() } else { read(conn, "set_aside_reports", ids).await? };
    let ips: HashSet<Network> = reports.iter().map(|report| report.ip_bin.into()).collect();
    // Most retractions are a reporter's own, of one address.
    let may_cover = |selection: &Selection| selection.filter.ip.is_none_or(|ip| !ip.is_single() || ips.contains(&ip));

    let mut all = Vec::new();
    for (retraction_id, selection) in others.iter().filter(|(_, selection)| may_cover(selection)) {
        let covered = Vec::from_iter(reports.extract_if(.., |report| selection.takes(report)));
        let mut handed = HandedOver { retraction_id: *retraction_id, reports: covered.len() as u64, addresses: 0 };
        for some in covered.chunks(ROWS_PER_STATEMENT) {
            let ips: HashSet<Ip> = some.iter().map(|report| report.ip_bin).collect();
            let index = conn.driver.by_index("set_aside_reports_by_address");
            let known = sql!(
                [index] "SELECT COUNT(DISTINCT ip_bin) FROM set_aside_reports {index} WHERE retraction_id = ? AND ip_bin IN",
                retraction_id
            );
            handed.addresses += ips.len() as u64 - conn.one::<u64>(known.then(Sql::list(Vec::from_iter(ips)))).await?;
            let update = sql!("UPDATE set_aside_reports SET retraction_id = ? WHERE id IN", retraction_id);
            conn.execute(update.then(Sql::list(some.iter().map(|report| report.id)))).await?;
        }
        all.extend((handed.reports > 0).then_some(handed));
    }
    if !all.is_empty() {
        *ids = reports.iter().map(|report| report.id).collect();
    }
    Ok(all)
}

/// These retracted reports become what they were: held or counted. Returns as [`retract`] does.
pub async fn restore(conn: &mut Conn, ids: &[i64], cutoff: Cutoff, now: Timestamp) -> Result<Vec<Ip>> {
    let mut counted = Vec::new();
    for ids in runs(ids) {
        let held = sql!("UPDATE set_aside_reports SET retraction_id = NULL WHERE is_held = 1 AND id IN");
        conn.execute(held.then(Sql::list(ids))).await?;
        let others = sql!("SELECT id FROM set_aside_reports WHERE is_held = 0 AND id IN");
        counted.extend(conn.all::<i64>(others.then(Sql::list(ids))).await?);
    }
    bring_back(conn, &counted, Tally { reports: 1, retracted: -1 }, cutoff, now).await
}

/// Whether someone other than `name` has retracted any of the selected reports.
pub async fn has_retracted_by_other(conn: &mut Conn, selection: &Selection, name: &str) -> Result<bool> {
    let by_other =
        sql!("AND (SELECT COALESCE(created_by, '') FROM retractions t WHERE t.id = retraction_id) <> ?", name);
    conn.exists(sql!("set_aside_reports WHERE").then(selection.condition()).then(by_other)).await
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
    if let Some(last) = old.last() {
        markers::raise(conn, markers::REPORTS_KEPT_AFTER, *last).await?;
    }
    discard(conn, &old).await.map(|()| old.len() as u64)
}
