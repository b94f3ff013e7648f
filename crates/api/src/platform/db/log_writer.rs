//! Has the system write SQLite's write-ahead log to the disk while it grows.
//!
//! A checkpoint begins by waiting for all of the log to be on the disk, and holds up every write meanwhile.

use std::{
    fs::File,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use irdb_service::sync::lock;
use tokio::task::{JoinHandle, spawn_blocking};

/// The time spent in transactions stands for how much they wrote, so a quiet service is left alone.
const WRITING_PER_TURN: Duration = Duration::from_millis(100);

pub struct LogWriter {
    log: Arc<Path>,
    since_last_turn: Mutex<(Duration, Option<JoinHandle<()>>)>,
}

impl LogWriter {
    pub fn new(database: &Path) -> Self {
        let mut log = database.as_os_str().to_owned();
        log.push("-wal");
        Self { log: PathBuf::from(log).into(), since_last_turn: Mutex::default() }
    }

    pub fn committed(&self, took: Duration) {
        let (writing, turn) = &mut *lock(&self.since_last_turn);
        *writing += took;
        if *writing < WRITING_PER_TURN || turn.as_ref().is_some_and(|turn| !turn.is_finished()) {
            return;
        }
        let log = self.log.clone();
        // Closing a file drops the process's locks on it, but SQLite holds none on this one. After a failure here, the
        // checkpoint does the work, and meets the failure itself.
        *turn = Some(spawn_blocking(move || drop(File::open(log).and_then(|log| log.sync_data()))));
        *writing = Duration::ZERO;
    }
}
