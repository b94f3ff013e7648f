//! When a score falls under a threshold, where that takes a reading of its reports.
//!
//! A trip to the database costs as much as several checks, and each repeat offender in a linear category needs one.
//! So the answers are kept, and checks that wait at the same
//! time share one trip.

use std::{
    collections::HashMap,
    hash::{BuildHasher, RandomState},
    sync::Mutex,
    time::Duration,
};

use irdb_core::Timestamp;
use irdb_service::sync::lock;
use tokio::{
    sync::{Notify, oneshot},
    time::timeout,
};

use crate::{
    platform::{
        db::{Conn, Db, Lane},
        error::{Error, Result},
    },
    reputation::scores::delisting::{self, ListedScore},
};

/// A few megabytes.
const MOST_KNOWN: usize = 200_000;
const MOST_WAITING: usize = 4096;
const PATIENCE: Duration = Duration::from_secs(30);
/// For the next group. Giving it back to the pool is a trip to the database too.
const CONNECTION_KEPT: Duration = Duration::from_millis(20);

/// The reply is `None` for a score that has to be read by itself.
type Question = (ListedScore, oneshot::Sender<Result<Option<Timestamp>>>);

pub struct ListedUntil {
    db: Db,
    /// For the scores of prefixes and of busy addresses, which can take long and must not hold up other checks.
    slow_db: Db,
    hasher: RandomState,
    /// Each holds for as long as its score stays the same.
    by_hash: Mutex<HashMap<u64, Timestamp>>,
    waiting: Mutex<Vec<Question>>,
    is_asked: Notify,
}

impl ListedUntil {
    pub fn new(db: &Db) -> Self {
        let (hasher, by_hash, waiting, is_asked) = Default::default();
        Self { db: db.lane(Lane::Serving), slow_db: db.lane(Lane::Lookups), hasher, by_hash, waiting, is_asked }
    }

    pub async fn of(&self, listed: ListedScore) -> Result<Timestamp> {
        let ListedScore { subject, category_id, score, threshold, .. } = listed;
        let key = self.hasher.hash_one((subject, category_id, threshold.to_bits(), score.pack()));
        if let Some(end) = lock(&self.by_hash).get(&key) {
            return Ok(*end);
        }
        let end = match self.read_with_others(listed).await? {
            Some(end) => end,
            None => delisting::of_one(&mut self.slow_db.read().await?, listed).await?,
        };
        let mut known = lock(&self.by_hash);
        if known.len() == MOST_KNOWN {
            known.clear();
        }
        known.insert(key, end);
        Ok(end)
    }

    async fn read_with_others(&self, listed: ListedScore) -> Result<Option<Timestamp>> {
        if !listed.is_quiet() {
            return Ok(None);
        }
        let (reply, end) = oneshot::channel();
        {
            let mut waiting = lock(&self.waiting);
            if waiting.len() == MOST_WAITING {
                return Err(Error::unavailable("too many reads are waiting"));
            }
            waiting.push((listed, reply));
        }
        self.is_asked.notify_one();
        let end = timeout(PATIENCE, end).await.map_err(|_| Error::unavailable("a score's reports cannot be read"))?;
        end.map_err(Error::internal)?
    }

    /// Runs for the service's life.
    pub async fn keep_reading(&self) {
        let mut kept = None;
        loop {
            if timeout(CONNECTION_KEPT, self.is_asked.notified()).await.is_err() {
                kept = None;
                self.is_asked.notified().await;
            }
            // Lets the requests that have already arrived ask too.
            tokio::task::yield_now().await;
            let (all, replies): (Vec<ListedScore>, Vec<_>) =
                std::mem::take(&mut *lock(&self.waiting)).into_iter().unzip();
            if all.is_empty() {
                continue;
            }
            let ends = self.read_together(&mut kept, &all).await;
            for (index, reply) in replies.into_iter().enumerate() {
                // A caller that has hung up needs no answer.
                reply.send(ends.as_ref().map(|ends| ends[index]).map_err(Error::clone)).ok();
            }
        }
    }

    /// A connection that has failed is not kept.
    async fn read_together(&self, kept: &mut Option<Conn>, all: &[ListedScore]) -> Result<Vec<Option<Timestamp>>> {
        let mut conn = match kept.take() {
            Some(conn) => conn,
            None => self.db.read().await?,
        };
        let ends = delisting::of_quiet(&mut conn, all).await?;
        *kept = Some(conn);
        Ok(ends)
    }
}
