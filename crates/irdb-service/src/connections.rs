//! How many connections may be open, and which of them gives way when that many are.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore},
    time::timeout,
};

use crate::sync::lock;

/// The most connections that a server keeps open, if the limit on open files allows. It is also the listen backlog.
pub const MOST_CONNECTIONS: u32 = 16_384;
/// Of the process's open files, so many are left for its database, its downloads and its log.
const OTHER_FILES: u32 = 256;
/// A new connection has this long to send its request before it can be closed to make room.
const GRACE: Duration = Duration::from_secs(1);
const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(100);

/// A marker in a reply's extensions, which says that the request had a valid token. Its connection is then not closed
/// to make room for a new one.
#[derive(Clone, Copy)]
pub struct KnownCaller;

/// Limits the number of open connections, and closes idle unauthenticated ones when room is needed.
pub struct Connections {
    most: u32,
    free: Arc<Semaphore>,
    /// Those that have no request under way, and whose last one had no valid token, by when they were opened.
    idle_strangers: Mutex<BTreeMap<(Instant, u64), Arc<Notify>>>,
}

/// One connection's slot among those that may be open. Dropping it frees the slot.
pub struct Place {
    all: Arc<Connections>,
    key: (Instant, u64),
    give_way: Arc<Notify>,
    _permit: OwnedSemaphorePermit,
}

impl Connections {
    /// Raises the limit on open files, which systemd and Docker start at 1,024, and allows as many connections as fit
    /// within it, up to `MOST_CONNECTIONS`.
    pub fn new() -> Arc<Self> {
        let wanted = MOST_CONNECTIONS + OTHER_FILES;
        let files = rlimit::increase_nofile_limit(wanted.into()).map_or(1024, |limit| limit.min(wanted.into()) as u32);
        let most = files.saturating_sub(OTHER_FILES).max(files / 2);
        if most < MOST_CONNECTIONS {
            tracing::warn!(connections = most, "the hard limit on open files allows only so many connections");
        }
        Arc::new(Self { most, free: Arc::new(Semaphore::new(most as usize)), idle_strangers: Mutex::default() })
    }

    /// Returns a slot for a new connection, whose `number` must be unique. If none is free, the oldest idle connection
    /// without a valid token is closed. If there is no such connection, this waits.
    pub async fn admit(self: &Arc<Self>, number: u64) -> Place {
        loop {
            if self.free.available_permits() == 0 {
                let mut strangers = lock(&self.idle_strangers);
                let oldest = strangers.first_entry().filter(|oldest| oldest.key().0.elapsed() >= GRACE);
                oldest.into_iter().for_each(|oldest| oldest.remove().notify_one());
            }
            if let Ok(Ok(_permit)) = timeout(LOOK_AGAIN_AFTER, self.free.clone().acquire_owned()).await {
                let place =
                    Place { all: self.clone(), key: (Instant::now(), number), give_way: Arc::default(), _permit };
                place.set_idle_stranger(true);
                return place;
            }
        }
    }

    /// Waits until every connection has closed, for a graceful shutdown.
    pub async fn all_closed(&self) {
        self.free.acquire_many(self.most).await.map(drop).ok();
    }
}

impl Place {
    /// Sets whether the connection is idle and its last request had no valid token, so that it may be closed to make
    /// room.
    pub fn set_idle_stranger(&self, is_one: bool) {
        let mut strangers = lock(&self.all.idle_strangers);
        match is_one {
            true => strangers.insert(self.key, self.give_way.clone()),
            false => strangers.remove(&self.key),
        };
    }

    /// Completes when the connection has to be closed to make room for a new one.
    pub async fn must_give_way(&self) {
        self.give_way.notified().await;
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.set_idle_stranger(false);
    }
}
