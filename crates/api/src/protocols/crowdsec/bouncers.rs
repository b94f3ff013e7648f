//! What each bouncer has been sent. The protocol leaves that to the server, for each token and calling address.
//!
//! An older position than the true one only repeats some decisions. So a position is stored behind its reply, and a
//! bouncer is served while the database takes no writes.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use irdb_core::{Ip, Timestamp};
use irdb_service::sync::lock;
use tokio::sync::Notify;

use super::position::Position;
use crate::platform::{
    clock::Clock,
    db::{Conn, Db, Upsert},
    error::Result,
};

const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

/// A token's id and an address.
type Key = (i64, Ip);

/// In memory while a reply is under way, or its position is not stored yet.
#[derive(Clone, Default)]
struct Slot {
    unstored: Option<Position>,
    /// Counts the times that it was set back. A reply that was made before one must not move it on again.
    setbacks: u64,
}

#[derive(Clone)]
pub struct Bouncers(Arc<Shared>);

struct Shared {
    db: Db,
    clock: Clock,
    slots: Mutex<HashMap<Key, Arc<Mutex<Slot>>>>,
    has_unstored: Notify,
}

/// One call of a bouncer.
pub struct Visit {
    /// `None` for one that is new.
    pub position: Option<Position>,
    bouncers: Bouncers,
    slot: Arc<Mutex<Slot>>,
    setbacks: u64,
}

impl Bouncers {
    pub fn new(db: Db, clock: Clock) -> Self {
        Self(Arc::new(Shared { db, clock, slots: Mutex::default(), has_unstored: Notify::new() }))
    }

    pub(super) async fn visit(&self, token_id: i64, ip: Ip) -> Result<Visit> {
        let slot = lock(&self.0.slots).entry((token_id, ip)).or_default().clone();
        let Slot { unstored: mut position, setbacks } = lock(&slot).clone();
        if position.is_none() {
            let select = sql!("SELECT position_json FROM bouncers WHERE token_id = ? AND ip_bin = ?", token_id, ip);
            let stored: Option<String> = self.0.db.read().await?.optional(select).await?;
            position = stored.as_deref().map(serde_json::from_str).transpose()?;
        }
        Ok(Visit { position, bouncers: self.clone(), slot, setbacks })
    }

    /// Of the token's bouncers, the position of the one that was heard of longest ago.
    pub(super) async fn oldest_position(&self, token_id: i64) -> Result<Option<Position>> {
        let select = sql!("SELECT position_json FROM bouncers WHERE token_id = ? ORDER BY stored_at LIMIT 1", token_id);
        let stored: Option<String> = self.0.db.read().await?.optional(select).await?;
        Ok(stored.as_deref().map(serde_json::from_str).transpose()?)
    }

    /// Runs for the service's life.
    pub async fn keep_storing(self) {
        loop {
            self.0.has_unstored.notified().await;
            while self.store().await.is_err() {
                tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
    }

    pub async fn store(&self) -> Result<()> {
        let mut unstored = Vec::new();
        lock(&self.0.slots).retain(|key, slot| {
            let position = lock(slot).unstored.clone();
            unstored.extend(position.map(|position| (*key, slot.clone(), position)));
            Arc::strong_count(slot) > 1
        });
        if unstored.is_empty() {
            return Ok(());
        }
        let (mut conn, mut rows) = (self.0.db.write().await?, Vec::new());
        for ((token_id, ip), _, position) in &unstored {
            rows.push(values![token_id, ip, serde_json::to_string(position)?, self.0.clock.now()]);
        }
        let upsert = Upsert { key: "token_id, ip_bin", replace: &["position_json", "stored_at"], add: &[] };
        conn.insert_rows("bouncers (token_id, ip_bin, position_json, stored_at)", rows.into_iter(), Some(upsert))
            .await?;
        conn.commit().await?;
        for (_, slot, stored) in unstored {
            lock(&slot).unstored.take_if(|position| *position == stored);
        }
        Ok(())
    }
}

impl Visit {
    /// For as long as the reply is not written.
    pub fn set_back(&mut self, position: Position) {
        let mut slot = lock(&self.slot);
        *slot = Slot { unstored: Some(position), setbacks: slot.setbacks + 1 };
        self.setbacks = slot.setbacks;
        self.bouncers.0.has_unstored.notify_one();
    }

    /// The reply is written.
    pub fn move_on(self, next: Position) {
        let mut slot = lock(&self.slot);
        if slot.setbacks == self.setbacks {
            slot.unstored = Some(next);
            self.bouncers.0.has_unstored.notify_one();
        }
    }
}

/// Forgets the bouncers whose position was last stored before `edge`. Their bans have all run out.
pub async fn prune(conn: &mut Conn, edge: Timestamp) -> Result<u64> {
    conn.execute(sql!("DELETE FROM bouncers WHERE stored_at < ?", edge)).await
}
