//! Deletes an address's reports for good, with its scores and its origin.

use irdb_core::{Ip, Timestamp};

use super::{
    filing::{self, Tally},
    selection::in_pairs,
    set_aside,
};
use crate::{
    catalog::{Cutoff, categories},
    platform::{
        db::{
            Conn,
            markers::{self, LAST_PRUNED_REPORT},
        },
        error::Result,
    },
    reputation::REPORTS_PER_STEP,
};

/// Deletes a few thousand reports, and says how many. A call that finds none deletes all else.
pub async fn erase_some(conn: &mut Conn, ip: Ip, cutoff: Cutoff, now: Timestamp) -> Result<u64> {
    let last_id = super::last_id(conn).await?;
    markers::raise(conn, LAST_PRUNED_REPORT, last_id).await?;

    let (index, own) = (conn.driver.by_index("reports_by_pair"), in_pairs(sql!("ip_bin = ?", ip)));
    let select = sql!([index] "SELECT id FROM reports {index} WHERE").then(own.clone());
    let ids: Vec<i64> = conn.all(select.then(sql!("LIMIT ?", REPORTS_PER_STEP))).await?;
    let (reports, categories) = (set_aside::read(conn, "reports", &ids).await?, categories::by_id(conn, cutoff).await?);
    filing::uncount(conn, &reports, &categories, now).await?;
    filing::tally(conn, &reports, Tally { reports: -1, retracted: 1 }).await?;
    set_aside::revise(conn, &reports).await?;

    let select = sql!("SELECT id FROM set_aside_reports WHERE ip_bin = ? LIMIT ?", ip, REPORTS_PER_STEP);
    let erased = ids.len() as u64 + conn.delete_selected("set_aside_reports", select).await?;
    if erased == 0 {
        // These can outlast the reports that were pruned.
        conn.execute(sql!("DELETE FROM pair_hours WHERE").then(own)).await?;
        conn.delete_selected("ip_scores", sql!("SELECT id FROM pairs WHERE ip_bin = ?", ip)).await?;
        for table in ["pairs", "ip_enrichment"] {
            conn.execute(sql!([table] "DELETE FROM {table} WHERE ip_bin = ?", ip)).await?;
        }
    }
    Ok(erased)
}
