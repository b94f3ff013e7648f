//! News of what has changed. It is the only way from an area to those that import it.
//!
//! A [`Changed`] is stored in the transaction that it tells of, so that other replicas and commands are heard too.
//! [`ReportsStored`] is not: for other replicas, the reports themselves are the record.

use std::sync::{Arc, Mutex, Weak};

use futures_util::future::{BoxFuture, join_all};
use irdb_core::{
    Ip, Network, Timestamp,
    wire::{ChangeCause, FeedKind},
};
use irdb_lists::Arrivals;
use irdb_service::sync::lock;
use serde::{Deserialize, Serialize};

use super::{db::Conn, error::Result};

/// Something that lists are made of, other than reports. Stored as JSON, so the names must stay.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "changed", rename_all = "snake_case")]
pub enum Changed {
    Category,
    Policy,
    Consumer,
    Feed,
    /// The addresses that callers use, or the tokens, reporters and users that those belong to.
    Callers,
    /// One manual block or allowlist entry.
    Entry {
        side: FeedKind,
        network: Network,
    },
    /// Any number of them.
    Entries {
        side: FeedKind,
    },
    /// Reports of these addresses have started or stopped counting, other than by arriving.
    Reports {
        addresses: Vec<Ip>,
        cause: ChangeCause,
    },
    /// These addresses have become known-good, stay so for longer, or have ceased to be.
    KnownGood {
        addresses: Vec<Ip>,
    },
    /// Any number of scores, other than by new reports or by time.
    Scores,
}

/// One commit of reports, whose ids run from `first_id` to `last_id` without a gap. There may be none.
pub struct ReportsStored {
    pub first_id: i64,
    pub last_id: i64,
    /// Of the first of them.
    pub received_at: Timestamp,
    pub arrivals: Arrivals,
}

pub trait Listener: Send + Sync {
    /// Runs before the reporters get their answer, so it must not wait.
    fn reports_stored(&self, _: &Arc<ReportsStored>) {}

    /// Whoever made the changes gets their answer when this has ended.
    fn changed<'a>(&'a self, changes: &'a [Changed]) -> BoxFuture<'a, ()>;
}

#[derive(Clone, Default)]
pub struct Events(Arc<Mutex<Vec<Weak<dyn Listener>>>>);

impl Events {
    pub fn listen(&self, listener: Weak<dyn Listener>) {
        lock(&self.0).push(listener);
    }

    fn listeners(&self) -> Vec<Arc<dyn Listener>> {
        lock(&self.0).iter().filter_map(Weak::upgrade).collect()
    }

    pub fn reports_stored(&self, stored: ReportsStored) {
        let stored = Arc::new(stored);
        self.listeners().iter().for_each(|listener| listener.reports_stored(&stored));
    }

    /// Commits a write together with the news of it, and waits until this replica has acted on that.
    pub async fn commit(&self, mut conn: Conn, changes: &[Changed], now: Timestamp) -> Result<()> {
        if changes.is_empty() {
            return conn.commit().await;
        }
        store(&mut conn, changes, now).await?;
        // An error does not prove that the commit was lost, so the listeners look either way.
        let outcome = conn.commit().await;
        join_all(self.listeners().iter().map(|listener| listener.changed(changes))).await;
        outcome
    }
}

/// Stores the news in the transaction that it tells of.
pub async fn store(conn: &mut Conn, changes: &[Changed], now: Timestamp) -> Result<()> {
    if changes.is_empty() {
        return Ok(());
    }
    for (id, change) in (last_id(conn).await? + 1..).zip(changes) {
        let row = fields! { id: id, body_json: serde_json::to_string(change)?, created_at: now };
        conn.execute(row.insert_into("events")).await?;
    }
    Ok(())
}

pub async fn last_id(conn: &mut Conn) -> Result<i64> {
    conn.one(sql!("SELECT COALESCE(MAX(id), 0) FROM events")).await
}

/// The changes after `seen` and up to `last`. `None` if some are gone, or too many to go through.
pub async fn between(conn: &mut Conn, seen: i64, last: i64) -> Result<Option<Vec<Changed>>> {
    const MOST_BYTES: u64 = 2 * 1024 * 1024;
    if seen == last {
        return Ok(Some(Vec::new()));
    }
    let rows = sql!("FROM events WHERE id > ? AND id <= ?", seen, last);
    if conn.one::<u64>(sql!("SELECT COALESCE(SUM(LENGTH(body_json)), 0)").then(rows.clone())).await? > MOST_BYTES {
        return Ok(None);
    }
    let select = sql!("SELECT body_json").then(rows).then(sql!("ORDER BY id"));
    let bodies: Vec<String> = conn.all(select).await?;
    let changes: Vec<Changed> = bodies.iter().filter_map(|body| serde_json::from_str(body).ok()).collect();
    Ok((changes.len() as i64 == last - seen).then_some(changes))
}

/// Removes up to `limit` events from before `edge`. The last one stays, so that no id is given twice.
pub async fn prune(conn: &mut Conn, edge: Timestamp, limit: u64) -> Result<u64> {
    let last = last_id(conn).await?;
    let old = sql!("SELECT id FROM events WHERE created_at < ? AND id < ? ORDER BY id LIMIT ?", edge, last, limit);
    conn.delete_selected("events", old).await
}
