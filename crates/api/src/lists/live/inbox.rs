//! What this replica has acknowledged, and the updater has yet to take in.
//!
//! Each commit draws a ticket. A pass notes the last ticket before it looks at the database, so it has seen every
//! commit up to that one.

use std::{
    collections::VecDeque,
    hash::{BuildHasher, RandomState},
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use irdb_core::{Family, Ip};
use irdb_service::sync::lock;
use tokio::sync::Notify;

use crate::platform::events::ReportsStored;

const ADDRESS_SLOTS: usize = 1 << 16;
/// Past this many scores the oldest commits are forgotten, and the updater reads them from the database.
const MOST_SCORES: usize = 200_000;

pub struct Inbox {
    last_ticket: AtomicU64,
    /// The ticket of the last change, other than reports, whose maker has had an answer.
    last_change: AtomicU64,
    /// By an address's hash, the ticket of its last report. Sharing a slot only sends a check to the database.
    last_reports: Box<[AtomicU64]>,
    hasher: RandomState,
    commits: Mutex<Commits>,
    wanted: Notify,
}

#[derive(Default)]
struct Commits {
    in_order: VecDeque<Arc<ReportsStored>>,
    scores: usize,
}

impl Commits {
    fn pop_if(&mut self, is_wanted: impl FnOnce(&ReportsStored) -> bool) -> Option<Arc<ReportsStored>> {
        let first = self.in_order.pop_front_if(|first| is_wanted(first))?;
        self.scores -= first.scores.len();
        Some(first)
    }
}

impl Default for Inbox {
    fn default() -> Self {
        Self {
            last_ticket: AtomicU64::new(0),
            last_change: AtomicU64::new(0),
            last_reports: (0..ADDRESS_SLOTS).map(|_| AtomicU64::new(0)).collect(),
            hasher: RandomState::new(),
            commits: Mutex::default(),
            wanted: Notify::new(),
        }
    }
}

impl Inbox {
    pub fn last_ticket(&self) -> u64 {
        self.last_ticket.load(SeqCst)
    }

    /// A ticket that only a pass yet to begin can serve.
    pub fn ask(&self) -> u64 {
        self.last_ticket.fetch_add(1, SeqCst) + 1
    }

    pub fn wake_updater(&self) {
        self.wanted.notify_one();
    }

    pub async fn wanted(&self) {
        self.wanted.notified().await;
    }

    fn slot(&self, ip: Ip) -> &AtomicU64 {
        // A report bears on all of its IPv6 prefix, which is at most a /48.
        let key = if ip.family() == Family::V6 { ip.number() >> 80 } else { ip.number() };
        &self.last_reports[self.hasher.hash_one(key) as usize % ADDRESS_SLOTS]
    }

    /// Whether a report that can bear on this address has a later ticket.
    pub fn has_report_after(&self, ticket: u64, ip: Ip) -> bool {
        // The address's slot is seldom in the cache.
        self.last_ticket() > ticket && self.slot(ip).load(SeqCst) > ticket
    }

    pub fn last_change(&self) -> u64 {
        self.last_change.load(SeqCst)
    }

    pub fn acknowledge_change(&self, ticket: u64) {
        self.last_change.fetch_max(ticket, SeqCst);
    }

    /// Returns how many scores are waiting.
    pub fn add_reports(&self, stored: &Arc<ReportsStored>) -> usize {
        let mut commits = lock(&self.commits);
        commits.scores += stored.scores.len();
        commits.in_order.push_back(stored.clone());
        while commits.scores > MOST_SCORES {
            commits.pop_if(|_| true);
        }
        let waiting = commits.scores;
        drop(commits);

        let ticket = self.ask();
        for moved in &stored.scores {
            self.slot(moved.ip).fetch_max(ticket, SeqCst);
        }
        waiting
    }

    /// The commits that end at `report_id` or before, oldest first.
    pub fn take_up_to(&self, report_id: i64) -> Vec<Arc<ReportsStored>> {
        let mut commits = lock(&self.commits);
        std::iter::from_fn(|| commits.pop_if(|first| first.last_id <= report_id)).collect()
    }
}
