//! What agents have told of their hosts. It is noted in memory and written behind, so that many hosts share a commit.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
};

use irdb_core::{Timestamp, wire::HostStatus};
use irdb_service::sync::lock;
use itertools::Itertools;

use crate::{
    catalog::consumers,
    platform::{
        db::{Conn, Db},
        error::Result,
    },
};

const MOST_PROBLEMS: usize = 20;
const LONGEST_PROBLEM: usize = 500;
const LONGEST_VERSION: usize = 64;
/// A count stays within what a JSON number holds exactly.
const MOST_PACKETS: u64 = 1 << 53;

pub struct Heard {
    pub at: Timestamp,
    pub status: HostStatus,
    /// The journal's step that the status's cursor names, and that list's last step.
    pub list_serial: Option<i64>,
    pub latest_serial: Option<i64>,
}

/// By reporter id.
#[derive(Clone, Default)]
pub struct Statuses(Arc<Mutex<HashMap<i64, Heard>>>);

impl Statuses {
    pub fn note(&self, reporter_id: i64, heard: Heard) {
        let mut all = lock(&self.0);
        let heard = match all.remove(&reporter_id) {
            Some(other) if other.at > heard.at => other.after(&heard),
            Some(other) => heard.after(&other),
            None => heard,
        };
        all.insert(reporter_id, heard);
    }

    /// After a failure, they wait for the next call.
    pub async fn store(&self, db: &Db) -> Result<()> {
        let noted = std::mem::take(&mut *lock(&self.0));
        if noted.is_empty() {
            return Ok(());
        }
        let store = async {
            let mut conn = db.write().await?;
            for (reporter_id, heard) in &noted {
                heard.store(&mut conn, *reporter_id).await?;
            }
            conn.commit().await
        };
        store.await.inspect_err(|_| noted.into_iter().for_each(|(reporter_id, heard)| self.note(reporter_id, heard)))
    }
}

fn one_line(text: &str, longest: usize) -> String {
    text.chars().map(|it| if it.is_control() { ' ' } else { it }).take(longest).collect()
}

impl Heard {
    /// Takes over the counts of an earlier status that has not been stored.
    fn after(mut self, earlier: &Self) -> Self {
        self.status.dropped_packets = self.status.dropped_packets.saturating_add(earlier.status.dropped_packets);
        self.status.dropped_bytes = self.status.dropped_bytes.saturating_add(earlier.status.dropped_bytes);
        self
    }

    /// It does nothing for a reporter that is no host's.
    pub async fn store(&self, conn: &mut Conn, reporter_id: i64) -> Result<()> {
        let select = sql!("SELECT id, consumer_id, dropped_packets FROM hosts WHERE reporter_id = ?", reporter_id);
        let Some((id, consumer_id, packets)) = conn.optional::<(i64, i64, u64)>(select).await? else { return Ok(()) };
        let status = &self.status;
        let problems = status.problems.iter().take(MOST_PROBLEMS).map(|it| one_line(it, LONGEST_PROBLEM)).join("\n");
        let fields = fields! {
            heard_at: self.at,
            version: one_line(&status.version, LONGEST_VERSION),
            list_serial: self.list_serial,
            latest_serial: self.latest_serial,
            entries: status.entries,
            is_watch_only: status.is_watch_only,
            dropped_packets: packets.saturating_add(status.dropped_packets).min(MOST_PACKETS),
            reports_waiting: status.reports_waiting,
            problems: Some(problems).filter(|it| !it.is_empty()),
        };
        conn.execute(fields.update("hosts", id)).await?;
        if status.dropped_packets > 0 && !status.is_watch_only {
            consumers::add_dropped(conn, consumer_id, status.dropped_packets, status.dropped_bytes, self.at).await?;
        }
        Ok(())
    }
}
