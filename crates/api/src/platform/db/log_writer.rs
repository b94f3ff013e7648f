//! Has the system write SQLite's write-ahead log to the disk while it grows, and empties the log when writes pause.
//!
//! A checkpoint that a full log forces begins by waiting for all of it to be on the disk, and holds up every write
//! meanwhile. And until the next one, each read of a page first has to search the log for it.

use std::{
    fs::File,
    path::Path,
    sync::{Arc, Mutex},
    time::Duration,
};

use irdb_service::sync::lock;
use tokio::{
    task::{JoinHandle, spawn_blocking},
    time::sleep,
};

use super::{Db, files};
use crate::platform::error::Result;

/// The time spent in transactions stands for how much they wrote, so a quiet service is left alone.
const WRITING_PER_TURN: Duration = Duration::from_millis(100);
const LOOK_EVERY: Duration = Duration::from_secs(1);
/// Writes have paused if they took no longer than this between two looks.
const WRITING_IN_A_PAUSE: Duration = Duration::from_millis(20);

pub struct LogWriter {
    log: Arc<Path>,
    writing: Mutex<Writing>,
}

#[derive(Default)]
struct Writing {
    in_all: Duration,
    /// What `in_all` was when the last turn began.
    at_last_turn: Duration,
    last_turn: Option<JoinHandle<()>>,
}

impl LogWriter {
    pub fn new(database: &Path) -> Self {
        Self { log: files::with_suffix(database, "-wal").into(), writing: Mutex::default() }
    }

    pub fn committed(&self, took: Duration) {
        let Writing { in_all, at_last_turn, last_turn } = &mut *lock(&self.writing);
        *in_all += took;
        if *in_all - *at_last_turn < WRITING_PER_TURN || last_turn.as_ref().is_some_and(|turn| !turn.is_finished()) {
            return;
        }
        let log = self.log.clone();
        // Closing a file drops the process's locks on it, but SQLite holds none on this one. After a failure here, the
        // checkpoint does the work, and meets the failure itself.
        *last_turn = Some(spawn_blocking(move || drop(File::open(log).and_then(|log| log.sync_data()))));
        *at_last_turn = *in_all;
    }

    pub async fn keep_short(&self, db: &Db) {
        let (mut before, mut at_last_checkpoint) = (Duration::ZERO, Duration::ZERO);
        loop {
            sleep(LOOK_EVERY).await;
            let in_all = lock(&self.writing).in_all;
            let is_due = in_all - before <= WRITING_IN_A_PAUSE && in_all - at_last_checkpoint >= WRITING_PER_TURN;
            // A failure is left for the writer to meet, as above.
            if is_due && checkpoint(db).await.unwrap_or(false) {
                at_last_checkpoint = in_all;
            }
            before = in_all;
        }
    }
}

/// It holds up no write. False if a reader still needs a part of the log.
async fn checkpoint(db: &Db) -> Result<bool> {
    let checkpoint = sql!("PRAGMA wal_checkpoint(PASSIVE)");
    let (is_busy, pages, copied): (bool, i64, i64) = db.read().await?.one(checkpoint).await?;
    Ok(!is_busy && copied == pages)
}
