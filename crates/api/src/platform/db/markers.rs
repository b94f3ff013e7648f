//! Single numbers that the service keeps about itself.

use super::{Conn, Upsert};
use crate::platform::error::Result;

/// When the first `migrate` ran, in Unix time. Its presence keeps the seeds from being added again.
pub const INSTALLED_AT: &str = "installed_at";
/// The highest report id that was pruned or set aside, so that no id is ever given twice.
pub const LAST_PRUNED_REPORT: &str = "last_pruned_report";
/// The highest ids that retention has removed, by which the stream of events knows a cursor to be too old.
pub const REPORTS_KEPT_AFTER: &str = "reports_kept_after";
pub const STEPS_KEPT_AFTER: &str = "steps_kept_after";
pub const AUDIT_KEPT_AFTER: &str = "audit_kept_after";
/// The reports up to this id have lost their metadata to its retention.
pub const METADATA_KEPT_AFTER: &str = "metadata_kept_after";
/// Changes whenever reports start or stop counting other than by arriving.
pub const REPORTS_REVISION: &str = "reports_revision";
/// Its presence keeps the default category mappings from being added again.
pub const MAPPINGS_SEEDED: &str = "mappings_seeded";
/// The id of the last audit entry that alerts have been made of.
pub const LAST_ALERTED_AUDIT: &str = "last_alerted_audit";
/// The Monday, in Unix time, on which the last weekly report was due.
pub const LAST_WEEKLY_REPORT: &str = "last_weekly_report";
/// A random number for the replica that looks for alerts, and the Unix time until which it does.
pub const ALERT_WATCHER: &str = "alert_watcher";
pub const ALERT_WATCHER_UNTIL: &str = "alert_watcher_until";
/// There from the start of a copy into this database until that is verified.
pub const COPYING: &str = "copying";
/// Rewritten to find out whether the database takes writes again.
pub(super) const WRITE_PROBE: &str = "write_probe";

pub async fn get(conn: &mut Conn, name: &str) -> Result<Option<i64>> {
    conn.optional(sql!("SELECT value FROM markers WHERE name = ?", name)).await
}

pub async fn set(conn: &mut Conn, name: &str, value: i64) -> Result<()> {
    let upsert = Upsert { key: "name", replace: &["value"], add: &[] };
    conn.insert_rows("markers (name, value)", [values![name, value]].into_iter(), Some(upsert)).await
}

/// Sets it, unless it is higher already.
pub async fn raise(conn: &mut Conn, name: &str, value: i64) -> Result<()> {
    let highest = get(conn, name).await?.map_or(value, |known| known.max(value));
    set(conn, name, highest).await
}
