//! Dates the reports that arrived under a clock which was ahead.

use irdb_core::Timestamp;

use crate::platform::{
    clock::TOLERANCE,
    db::{Conn, Upsert},
    error::Result,
};

/// Gives the time `now` to each report that is dated after it. The clock was still right at `right_until`.
///
/// Their scores have to be summed again afterwards.
pub async fn set_back(conn: &mut Conn, right_until: Timestamp, now: Timestamp) -> Result<()> {
    let by_id = conn.driver.by_id();
    for table in ["reports", "set_aside_reports"] {
        let select = sql!([table, by_id] "SELECT id FROM {table} {by_id} WHERE received_at <= ? ORDER BY id DESC LIMIT 1", right_until);
        let last_right_id: i64 = conn.optional(select).await?.unwrap_or(0);
        // A ban keeps its length.
        let ahead = sql!([table] "SELECT id, observed_at, banned_until FROM {table} WHERE banned_until IS NOT NULL");
        let ahead = ahead.then(sql!("AND id > ? AND observed_at > ?", last_right_id, now + TOLERANCE));
        for (id, observed, until) in conn.all::<(i64, Timestamp, Timestamp)>(ahead).await? {
            conn.execute(fields! { banned_until: now + (until - observed) }.update(table, id)).await?;
        }
        for column in ["received_at", "observed_at"] {
            let update = sql!([table, column] "UPDATE {table} SET {column} = ? WHERE id > ? AND {column} > ?", now, last_right_id, now + TOLERANCE);
            conn.execute(update).await?;
        }
    }

    let select = sql!("SELECT category_id, reporter_id, reports, retracted FROM report_hours WHERE hour > ?", now);
    let counts: Vec<(i64, i64, i64, i64)> = conn.all(select).await?;
    conn.execute(sql!("DELETE FROM report_hours WHERE hour > ?", now)).await?;
    let rows = counts.into_iter().map(|(category, reporter, reports, retracted)| {
        values![now.start_of_hour(), category, reporter, reports, retracted]
    });
    let upsert = Upsert { key: "hour, category_id, reporter_id", replace: &[], add: &["reports", "retracted"] };
    conn.insert_rows("report_hours (hour, category_id, reporter_id, reports, retracted)", rows, Some(upsert)).await
}
