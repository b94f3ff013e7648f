//! What this replica has acknowledged, and the updater has yet to take in.
//!
//! Each commit draws a ticket. A pass notes the last ticket before it looks at the database, so it has seen every
//! commit up to that one.

use std::{
    collections::VecDeque,
    sync::{
        Arc, Mutex,
        atomic::{AtomicU64, Ordering::SeqCst},
    },
};

use irdb_service::sync::lock;
use tokio::sync::Notify;

use crate::platform::events::ReportsStored;

/// Past this many scores the oldest commits are forgotten, and the updater reads them from the database.
const MOST_SCORES: usize = 200_000;

#[derive(Default)]
pub struct Inbox {
    last_ticket: AtomicU64,
    commits: Mutex<Commits>,
    /// Starts a pass at once.
    pub wanted: Notify,
}

#[derive(Default)]
struct Commits {
    in_order: VecDeque<Arc<ReportsStored>>,
    scores: usize,
}

impl Commits {
    fn pop_if(&mut self, is_wanted: impl FnOnce(&ReportsStored) -> bool) -> Option<Arc<ReportsStored>> {
        let first = self.in_order.pop_front_if(|first| is_wanted(first))?;
        self.scores -= first.arrivals.scores.len();
        Some(first)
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

    /// Returns how many scores are waiting.
    pub fn add_reports(&self, stored: &Arc<ReportsStored>) -> usize {
        let mut commits = lock(&self.commits);
        commits.scores += stored.arrivals.scores.len();
        commits.in_order.push_back(stored.clone());
        while commits.scores > MOST_SCORES {
            commits.pop_if(|_| true);
        }
        self.ask();
        commits.scores
    }

    /// The commits that end at `report_id` or before, oldest first.
    pub fn take_up_to(&self, report_id: i64) -> Vec<Arc<ReportsStored>> {
        let mut commits = lock(&self.commits);
        std::iter::from_fn(|| commits.pop_if(|first| first.last_id <= report_id)).collect()
    }
}
