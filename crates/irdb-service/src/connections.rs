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

pub const MOST_CONNECTIONS: u32 = 16_384;
/// Of the process's open files, so many are left for its database, its downloads and its log.
const OTHER_FILES: u32 = 256;
/// A new connection has this long to send its request before it can be closed to make room.
const GRACE: Duration = Duration::from_secs(1);
const LOOK_AGAIN_AFTER: Duration = Duration::from_millis(100);

/// In a reply's extensions, it says that the request had a valid token. Its connection then does not give way.
#[derive(Clone, Copy)]
pub struct KnownCaller;

pub struct Connections {
    most: u32,
    free: Arc<Semaphore>,
    /// Those that have no request under way, and whose last one had no valid token, by when they were opened.
    idle_strangers: Mutex<BTreeMap<(Instant, u64), Arc<Notify>>>,
}

/// One connection's place. Dropping it frees that.
pub struct Place {
    all: Arc<Connections>,
    key: (Instant, u64),
    give_way: Arc<Notify>,
    _permit: OwnedSemaphorePermit,
}

impl Connections {
    /// Raises the limit on open files, which systemd and Docker start at 1,024.
    pub fn new() -> Arc<Self> {
        let wanted = MOST_CONNECTIONS + OTHER_FILES;
        let files = rlimit::increase_nofile_limit(wanted.into()).map_or(1024, |limit| limit.min(wanted.into()) as u32);
        let most = files.saturating_sub(OTHER_FILES).max(files / 2);
        if most < MOST_CONNECTIONS {
            tracing::warn!(connections = most, "the hard limit on open files allows only so many connections");
        }
        Arc::new(Self { most, free: Arc::new(Semaphore::new(most as usize)), idle_strangers: Mutex::default() })
    }

    /// If no place is free, the oldest idle stranger is closed. If there is none, this waits.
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

    pub async fn all_closed(&self) {
        self.free.acquire_many(self.most).await.map(drop).ok();
    }
}

impl Place {
    pub fn set_idle_stranger(&self, is_one: bool) {
        let mut strangers = lock(&self.all.idle_strangers);
        match is_one {
            true => strangers.insert(self.key, self.give_way.clone()),
            false => strangers.remove(&self.key),
        };
    }

    /// Ends when the connection has to be closed to make room.
    pub async fn must_give_way(&self) {
        self.give_way.notified().await;
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.set_idle_stranger(false);
    }
}
