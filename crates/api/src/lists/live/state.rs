//! What the keeper and the recorder hand out. None of it changes once it is out.

use std::{
    collections::BTreeMap,
    sync::Arc,
    time::{Duration, Instant},
};

use irdb_core::Timestamp;

use super::Summary;
use crate::{
    lists::{
        entries::Entries,
        evidence::{Facts, Listing, nested_id},
        journal::{self, ListCursor, Recorded, Tail, UNRECORDED},
    },
    platform::{
        clock,
        db::{Conn, Db},
        error::{Error, Result},
        events,
    },
    reputation::reports,
};

/// How long another replica's change may go unseen.
const MAX_AGE: Duration = Duration::from_secs(1);

/// How far the database had come.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Position {
    pub report_id: i64,
    pub event_id: i64,
    pub journal: Tail,
}

impl Position {
    pub async fn read(conn: &mut Conn) -> Result<Self> {
        Ok(Self {
            report_id: reports::last_id(conn).await?,
            event_id: events::last_id(conn).await?,
            journal: journal::tail(conn).await?,
        })
    }

    /// A new snapshot, unless more has happened since than that reports have arrived.
    pub async fn twin(self, db: &Db) -> Result<Option<Conn>> {
        let mut conn = db.snapshot().await?;
        let later = Self::read(&mut conn).await?;
        let is_alike = later.event_id == self.event_id && self.leads_to(later, &mut conn).await?;
        Ok(is_alike.then_some(conn))
    }

    /// False after a restore. `conn` is the snapshot of `later`.
    pub async fn leads_to(self, later: Self, conn: &mut Conn) -> Result<bool> {
        let has_risen = self.report_id <= later.report_id && self.event_id <= later.event_id;
        Ok(has_risen && self.journal.leads_to(later.journal, conn).await?)
    }
}

/// Every list, as of one snapshot of the database and one second.
#[derive(Clone)]
pub struct Live {
    pub facts: Facts,
    /// By policy id.
    pub lists: BTreeMap<i64, LiveList>,
    pub now: Timestamp,
    /// The first second at which time alone may change a list.
    pub next_due: Timestamp,
    pub position: Position,
    pub read_at: Instant,
    pub ticket: u64,
    /// Counts the keeper's passes.
    pub pass: u64,
    /// The last pass that changed the facts.
    pub facts_revision: u64,
}

#[derive(Clone, Default)]
pub struct LiveList {
    pub entries: Entries,
    /// The last pass that changed the entries.
    pub revision: u64,
    pub build_time: Duration,
}

impl Live {
    pub fn empty() -> Self {
        Self {
            facts: Facts::default(),
            lists: BTreeMap::new(),
            now: Timestamp::MIN,
            next_due: Timestamp::MAX,
            position: Position::default(),
            read_at: Instant::now(),
            ticket: 0,
            pass: 0,
            facts_revision: 0,
        }
    }

    pub fn listing(&self, policy_id: i64) -> Option<Listing> {
        let rules = self.facts.rules.get(&policy_id)?.clone();
        Some(Listing { facts: self.facts.clone(), rules, now: self.now })
    }

    pub fn summaries(&self) -> Vec<Summary> {
        let summary = |(policy_id, list): (&i64, &LiveList)| {
            Some(Summary {
                policy_id: *policy_id,
                policy: self.facts.rules.get(policy_id)?.name.clone(),
                listing: self.listing(*policy_id)?,
                build_time: list.build_time,
                list: list.entries.clone(),
            })
        };
        self.lists.range(0..).filter_map(summary).collect()
    }
}

/// The keeper's last lists, and the ticket and error of its last pass if that failed.
#[derive(Default)]
pub struct Kept {
    pub live: Option<Arc<Live>>,
    pub failure: Option<(u64, Error)>,
}

impl Kept {
    /// The lists, unless they may have fallen behind the database or are ahead of the clock.
    pub fn trusted(&self, now: Timestamp) -> Option<&Arc<Live>> {
        let is_recent = |live: &&Arc<Live>| live.read_at.elapsed() < MAX_AGE && live.now - now <= clock::TOLERANCE;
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

/// One policy's list, ready to be served.
#[derive(Clone)]
pub struct Version {
    pub listing: Listing,
    pub entries: Entries,
    /// The entries of its nested list, at the same moment.
    pub nested: Entries,
    pub revision: u64,
    pub facts_revision: u64,
    /// `None` while the journal is behind this list.
    pub recorded: Option<Arc<Recorded>>,
    /// The list as the journal last had it.
    pub last_recorded: Option<Arc<Recorded>>,
    pub journal_opened_at: Timestamp,
}

impl Version {
    pub(super) fn of(policy_id: i64, live: &Live, journalled: &Journalled) -> Result<Self> {
        let (listing, list) = live.listing(policy_id).zip(live.lists.get(&policy_id)).ok_or(Error::NotFound)?;
        let last_recorded = journalled.recorded.get(&policy_id);
        let recorded = last_recorded.filter(|recorded| recorded.entries.is_clone_of(&list.entries));
        Ok(Self {
            listing,
            entries: list.entries.clone(),
            nested: live.lists.get(&nested_id(policy_id)).map(|nested| nested.entries.clone()).unwrap_or_default(),
            revision: list.revision,
            facts_revision: live.facts_revision,
            recorded: recorded.cloned(),
            last_recorded: last_recorded.cloned(),
            journal_opened_at: journalled.opened_at,
        })
    }

    pub fn policy_id(&self) -> i64 {
        self.listing.rules.policy_id
    }

    pub fn cursor(&self) -> ListCursor {
        let recorded = self.recorded.as_ref().and_then(|recorded| recorded.cursor(self.policy_id()));
        recorded.unwrap_or_else(|| self.cursor_by_content())
    }

    /// What names the list while it has no step.
    pub fn cursor_by_content(&self) -> ListCursor {
        let tag = self.entries.hash(None).first_chunk().copied().map_or(0, i64::from_be_bytes);
        ListCursor { policy_id: self.policy_id(), step_id: UNRECORDED, tag }
    }
}

#[cfg(test)]
mod tests {
    use irdb_service::settings::Settings;

    use super::*;
    use crate::platform::{
        config::Config,
        db::{
            markers::{self, LAST_PRUNED_REPORT},
            migrate,
        },
        events::{Changed, Events},
    };

    async fn set_last_report(db: &Db, id: i64) {
        let mut conn = db.write().await.unwrap();
        markers::set(&mut conn, LAST_PRUNED_REPORT, id).await.unwrap();
        conn.commit().await.unwrap();
    }

    #[tokio::test]
    async fn a_snapshot_has_a_twin_after_new_reports_but_not_after_a_restore_or_a_retraction() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("irdb.sqlite").display().to_string();
        let settings = [("DB_SQLITE_PATH", path), ("APP_SECRET", "app-secret-for-tests-0123456789012".into())];
        let config = Config::read(Settings::from_pairs(settings.map(|(name, value)| (name.into(), value)))).unwrap();
        let db = Db::open(&config.database, true).await.unwrap();
        migrate::apply(&db).await.unwrap();
        set_last_report(&db, 10).await;
        let position = Position::read(&mut db.snapshot().await.unwrap()).await.unwrap();
        let has_twin = async || position.twin(&db).await.unwrap().is_some();

        for (last_report, is_alike) in [(10, true), (9, false), (11, true)] {
            set_last_report(&db, last_report).await;
            assert_eq!(has_twin().await, is_alike, "{last_report}");
        }
        let retraction = Changed::Reports { addresses: Vec::new(), cause: irdb_core::wire::ChangeCause::Retraction };
        Events::default().commit(db.write().await.unwrap(), &[retraction], Timestamp::now()).await.unwrap();
        assert!(!has_twin().await);
    }
}
