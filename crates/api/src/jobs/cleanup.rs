//! Prunes what is past its retention, in short transactions.

use irdb_core::DAY;

use super::Jobs;
use crate::{
    access::{addresses, audit},
    catalog::mappings,
    insight::alerts,
    lists::{journal, scorecards},
    platform::{
        clock_record,
        error::Result,
        events, job_runs,
        progress::{Failure, Progress},
    },
    protocols,
    reputation::reports,
    sources::entries,
    sources::known_good,
};

const ROWS_PER_TRANSACTION: u64 = 2000;
/// For deliveries of alerts, logins, and what other protocols leave behind.
const NOTES_KEPT_DAYS: u32 = 30;
const SCORECARDS_KEPT_DAYS: u32 = 400;

pub async fn cleanup(jobs: &Jobs, progress: &Progress) -> Result<(), Failure> {
    let (config, now) = (&jobs.schedule.config, jobs.clock.now());
    let confirmed = clock_record::confirmed_time(&mut jobs.db.read().await?, now).await?;
    let days_ago = |days: u32| confirmed - i64::from(days) * DAY;
    let log_edge = days_ago(config.audit_retention_days);
    // A report counts up to the last second of its last day.
    let report_edge = config.report_retention_days.map(|days| days_ago(days.max(jobs.cutoff.days + 1)));
    while progress.may_go_on() {
        let mut conn = jobs.db.write().await?;
        let mut pruned = audit::prune(&mut conn, log_edge, ROWS_PER_TRANSACTION).await?;
        pruned += job_runs::prune(&mut conn, log_edge, ROWS_PER_TRANSACTION).await?;
        if let Some(edge) = report_edge {
            pruned += reports::prune(&mut conn, jobs.cutoff, edge, ROWS_PER_TRANSACTION, now).await?;
        }
        // These are not counted among the job's items.
        let mut tidied = events::prune(&mut conn, days_ago(1), ROWS_PER_TRANSACTION).await?;
        if let Some(days) = config.metadata_retention_days {
            tidied += reports::drop_metadata(&mut conn, days_ago(days), ROWS_PER_TRANSACTION).await?;
        }
        tidied += addresses::prune(&mut conn, confirmed).await?;
        tidied += entries::prune(&mut conn).await?;
        tidied += alerts::prune(&mut conn, days_ago(NOTES_KEPT_DAYS), ROWS_PER_TRANSACTION).await?;
        tidied += known_good::prune(&mut conn, days_ago(NOTES_KEPT_DAYS)).await?;
        tidied += mappings::prune(&mut conn, days_ago(NOTES_KEPT_DAYS)).await?;
        tidied += protocols::prune(&mut conn, days_ago(config.list_history_days.max(NOTES_KEPT_DAYS))).await?;
        tidied += scorecards::prune(&mut conn, days_ago(SCORECARDS_KEPT_DAYS)).await?;
        tidied += journal::prune(&mut conn, days_ago(config.list_history_days), ROWS_PER_TRANSACTION).await?;
        conn.commit().await?;
        if pruned + tidied == 0 {
            return Ok(());
        }
        progress.add(pruned);
    }
    Err("it had to stop with more to prune, and goes on at its next try".to_owned().into())
}
