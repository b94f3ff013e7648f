//! When a score falls under a threshold, where that takes a reading of its reports.
//!
//! Each repeat offender in a linear category needs one, and a trip to the database costs as much as several checks. The
//! floor for checks needs those that wait at the same time to share a trip.

use std::{collections::HashMap, sync::Mutex, time::Duration};

use irdb_core::{Network, Timestamp};
use irdb_service::sync::lock;
use tokio::{
    sync::{mpsc, oneshot},
    time::timeout,
};

use crate::{
    platform::{
        db::{Db, Lane},
        error::{Error, Result},
    },
    reputation::scores::delisting::{self, ListedScore},
};

const MOST_REMEMBERED: usize = 10_000;
const MOST_WAITING: usize = 4096;
const PATIENCE: Duration = Duration::from_secs(30);

/// The reply is `None` for a score that has to be read by itself.
type Question = (ListedScore, oneshot::Sender<Result<Option<Timestamp>>>);
/// A subject, a category's id, a threshold's bits and a packed score.
type Key = (Network, i64, u64, Vec<u8>);

pub struct ListedUntil {
    db: Db,
    /// For prefixes and busy addresses, which take long to read. Each holds for as long as its score stays the same.
    remembered: Mutex<HashMap<Key, Timestamp>>,
    questions: (mpsc::Sender<Question>, tokio::sync::Mutex<mpsc::Receiver<Question>>),
}

impl ListedUntil {
    pub fn new(db: &Db) -> Self {
        let (sender, receiver) = mpsc::channel(MOST_WAITING);
        Self { db: db.clone(), remembered: Mutex::default(), questions: (sender, receiver.into()) }
    }

    pub async fn of(&self, listed: ListedScore) -> Result<Timestamp> {
        if listed.is_quiet() {
            let (reply, end) = oneshot::channel();
            self.questions.0.try_send((listed, reply)).map_err(|_| Error::unavailable("too many reads are waiting"))?;
            let end =
                timeout(PATIENCE, end).await.map_err(|_| Error::unavailable("a score's reports cannot be read"))?;
            if let Some(end) = end.map_err(Error::internal)?? {
                return Ok(end);
            }
        }
        let key = (listed.subject, listed.category_id, listed.threshold.to_bits(), listed.score.pack());
        if let Some(end) = lock(&self.remembered).get(&key) {
            return Ok(*end);
        }
        let end = delisting::of_one(&mut self.db.lane(Lane::Lookups).read().await?, listed).await?;
        let mut remembered = lock(&self.remembered);
        if remembered.len() == MOST_REMEMBERED {
            remembered.clear();
        }
        Ok(*remembered.entry(key).or_insert(end))
    }

    /// Runs for the service's life.
    pub async fn keep_reading(&self) {
        let (mut questions, mut waiting) = (self.questions.1.lock().await, Vec::new());
        while questions.recv_many(&mut waiting, MOST_WAITING).await > 0 {
            let (all, replies): (Vec<ListedScore>, Vec<_>) = waiting.drain(..).unzip();
            let ends = async { delisting::of_quiet(&mut self.db.lane(Lane::Serving).read().await?, &all).await }.await;
            for (index, reply) in replies.into_iter().enumerate() {
                // A caller that has hung up needs no answer.
                reply.send(ends.as_ref().map(|ends| ends[index]).map_err(Error::clone)).ok();
            }
        }
    }
}
