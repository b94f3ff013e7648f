//! What the updater and the recorder hand out. None of it changes once it is out.

use std::{
    collections::BTreeMap,
    ops::Deref,
    sync::Arc,
    time::{Duration, Instant},
};

use irdb_core::Timestamp;
use irdb_lists::{Engine, Snapshot};

use crate::{
    lists::journal::{self, ListCursor, Recorded, Tail, UNRECORDED},
    platform::{
        clock,
        db::Conn,
        error::{Error, Result},
        events,
    },
    reputation::reports,
};

/// How long another replica's change may go unseen.
const MAX_AGE: Duration = Duration::from_secs(1);

/// How far the database had come.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Checkpoint {
    pub report_id: i64,
    pub event_id: i64,
    pub journal: Tail,
}

impl Checkpoint {
    pub async fn read(conn: &mut Conn) -> Result<Self> {
        Ok(Self {
            report_id: reports::last_id(conn).await?,
            event_id: events::last_id(conn).await?,
            journal: journal::tail(conn).await?,
        })
    }

    /// False after a restore. `conn` is the snapshot of `later`.
    pub async fn leads_to(self, later: Self, conn: &mut Conn) -> Result<bool> {
        let has_risen = self.report_id <= later.report_id && self.event_id <= later.event_id;
        Ok(has_risen && self.journal.leads_to(later.journal, conn).await?)
    }
}

/// The engine after one pass of the updater.
pub struct Live {
    pub engine: Engine,
    pub checkpoint: Checkpoint,
    pub read_at: Instant,
    /// It has seen every commit up to the one that drew this ticket.
    pub ticket: u64,
    /// Counts the passes.
    pub pass: u64,
    /// How long the last pass that built every list took.
    pub build_time: Duration,
}

/// The updater's last lists, and the ticket and error of its last pass if that failed.
#[derive(Default)]
pub struct Published {
    pub live: Option<Arc<Live>>,
    pub failure: Option<(u64, Error)>,
}

impl Published {
    /// The lists, unless they may have fallen behind the database or are ahead of the clock.
    pub fn trusted(&self, now: Timestamp) -> Option<&Arc<Live>> {
        let is_recent =
            |live: &&Arc<Live>| live.read_at.elapsed() < MAX_AGE && live.engine.now() - now <= clock::TOLERANCE;
        self.live.as_ref().filter(|_| self.failure.is_none()).filter(is_recent)
    }

    pub fn outcome_after(&self, ticket: u64) -> Option<Result<Arc<Live>>> {
        match (&self.live, &self.failure) {
            (Some(live), _) if live.ticket >= ticket => Some(Ok(live.clone())),
            (_, Some((failed, error))) if *failed >= ticket => Some(Err(error.clone())),
            _ => None,
        }
    }
}

/// The last lists that the journal is known to equal.
#[derive(Default)]
pub struct Journalled {
    /// Let go once it is out of date and nobody waits, since it keeps the memory of scores that have been replaced.
    pub live: Option<Arc<Live>>,
    /// By policy id.
    pub recorded: BTreeMap<i64, Arc<Recorded>>,
    /// When the journal was last read from its beginning. Before that, it may have been another one.
    pub opened_at: Timestamp,
    pub is_failing: bool,
}

/// A snapshot of one policy's list, with its place in the journal.
#[derive(Clone)]
pub struct Version {
    pub snapshot: Snapshot,
    /// `None` while the journal is behind this list.
    pub recorded: Option<Arc<Recorded>>,
    /// The list as the journal last had it.
    pub last_recorded: Option<Arc<Recorded>>,
    pub journal_opened_at: Timestamp,
}

impl Deref for Version {
    type Target = Snapshot;

    fn deref(&self) -> &Snapshot {
        &self.snapshot
    }
}

impl Version {
    pub(super) fn of(policy_id: i64, live: &Live, journalled: &Journalled) -> Result<Self> {
        let snapshot = live.engine.snapshot(policy_id).ok_or(Error::NotFound)?;
        let last_recorded = journalled.recorded.get(&policy_id);
        let recorded = last_recorded.filter(|recorded| recorded.entries.is_clone_of(&snapshot.entries));
        Ok(Self {
            snapshot,
            recorded: recorded.cloned(),
            last_recorded: last_recorded.cloned(),
            journal_opened_at: journalled.opened_at,
        })
    }

    pub fn policy_id(&self) -> i64 {
        self.listing.rules.id
    }

    /// The list as the journal last had it, or else an error.
    pub fn journal(&self) -> Result<&Recorded> {
        self.last_recorded.as_deref().ok_or_else(|| Error::unavailable("the journal cannot be read"))
    }

    pub fn cursor(&self) -> ListCursor {
        let recorded = self.recorded.as_ref().and_then(|recorded| recorded.cursor(self.policy_id()));
        recorded.unwrap_or_else(|| self.cursor_by_content())
    }

    /// What names the list while it has no step.
    pub fn cursor_by_content(&self) -> ListCursor {
        ListCursor::by_content(self.policy_id(), UNRECORDED, &self.entries)
    }
}
