//! Keeps the engine current, and records its deltas.
//!
//! Two tasks do that. The [`updater`] is the only one that changes the engine. In each pass it loads what has been
//! committed, applies that to a copy of the engine, and publishes the copy as a [`Live`]. Nothing that is published ever
//! changes, so a request takes no lock while it reads a list, however long that takes.
//!
//! The [`recorder`] writes the deltas to the journal. It is a task of its own so that the lists stay right while the
//! database is busy or takes no writes. The updater never waits for it. It waits for the updater only when another
//! replica has written first, and then for a quarter of a second at most.
//!
//! Each commit on this replica draws a ticket from the [`Inbox`]. A request that must see it waits for a pass that began
//! after that ticket was drawn.

mod check;
mod dry_run;
mod inbox;
mod listed_until;
mod load;
mod pending;
mod recorder;
mod state;
mod updater;

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, Weak},
    time::Duration,
};

use futures_util::future::BoxFuture;
use inbox::Inbox;
use irdb_lists::{Engine, Evidence, Listing, Rules, Scope, Snapshot};
use irdb_service::sync::lock;
use listed_until::ListedUntil;
use pending::Pending;
pub use state::Version;
use state::{Journalled, Live, Published};
use tokio::{
    sync::{Notify, watch},
    time::timeout,
};

use super::{
    StoredLookup,
    journal::{ListCursor, positions::Positions},
    scorecards::Scorecards,
};
use crate::{
    access::Grants,
    platform::{
        db::{Db, Lane},
        error::{Error, Result},
        events::{Changed, Listener, ReportsStored},
        workers::OwnThread,
    },
    reputation::scores::ScoreSaver,
};

/// How long a pull, or an admin's change, waits for a build.
const BUILD_PATIENCE: Duration = Duration::from_secs(30);
/// The same for figures, which can do with the last list.
const SUMMARY_PATIENCE: Duration = Duration::from_secs(2);

/// So many scores start a pass at once. A pass copies each piece that it touches, and more would touch nearly all.
const FULL_PASS: usize = 2000;

#[derive(Clone)]
pub struct Lists(Arc<Shared>);

struct Shared {
    /// In the updater's lane.
    db: Db,
    lookup: StoredLookup,
    grants: Grants,
    score_saver: ScoreSaver,
    /// The updater's.
    thread: OwnThread,
    inbox: Inbox,
    published: watch::Sender<Published>,
    /// From the updater to the recorder.
    pending: Mutex<Option<Pending>>,
    recorder_has_work: Notify,
    /// Whoever waits for the journal holds a receiver.
    journalled: watch::Sender<Journalled>,
    /// By policy id. Each waiting follower holds a receiver.
    followers: Mutex<HashMap<i64, watch::Sender<()>>>,
    positions: Positions,
    scorecards: Scorecards,
    listed_until: ListedUntil,
}

impl Lists {
    pub fn new(db: Db, lookup: StoredLookup, grants: Grants, score_saver: ScoreSaver) -> Self {
        Self(Arc::new(Shared {
            db: db.lane(Lane::Lists),
            listed_until: ListedUntil::new(&db),
            lookup,
            grants,
            score_saver,
            thread: OwnThread::start(),
            inbox: Inbox::default(),
            published: Default::default(),
            pending: Default::default(),
            recorder_has_work: Default::default(),
            journalled: Default::default(),
            followers: Default::default(),
            positions: Default::default(),
            scorecards: Default::default(),
        }))
    }

    pub fn listener(&self) -> Weak<dyn Listener> {
        Arc::<Shared>::downgrade(&self.0)
    }

    /// Runs for the service's life.
    pub async fn keep_current(self) {
        updater::run(&self.0).await;
    }

    /// Runs for the service's life.
    pub async fn keep_recording(self) {
        recorder::run(&self.0).await;
    }

    /// Runs for the service's life.
    pub async fn keep_reading_listed_until(self) {
        self.0.listed_until.keep_reading().await;
    }

    /// A policy's list with all that this replica has acknowledged. `patience` is for the journal to take it.
    pub async fn current(&self, policy_id: i64, patience: Duration) -> Result<Version> {
        let mut live = self.0.fresh(BUILD_PATIENCE).await?;
        if live.engine.entries(policy_id).is_none() {
            // Another replica may have made the policy a moment ago.
            live = self.0.after(self.0.inbox.ask(), BUILD_PATIENCE).await?;
        }
        let known = Version::of(policy_id, &live, &self.0.journalled.borrow())?;
        if known.recorded.is_some() || patience.is_zero() {
            return Ok(known);
        }
        let waiter = self.0.wait_for_journal(&live, patience).await;
        let journalled = waiter.borrow();
        let recorded = journalled.live.as_ref().filter(|recorded| recorded.pass >= live.pass);
        Version::of(policy_id, recorded.unwrap_or(&live), &journalled)
    }

    /// False while the first build is under way. An error is the one that pulls get.
    pub async fn can_be_served(&self) -> Result<bool> {
        self.0.after(0, SUMMARY_PATIENCE).await.ok();
        match &*self.0.published.borrow() {
            Published { failure: Some((_, error)), .. } => Err(error.clone()),
            Published { live: Some(live), .. } if live.read_at.elapsed() > 2 * BUILD_PATIENCE => {
                Err(Error::unavailable("the lists are no longer being kept current"))
            }
            Published { live, .. } => Ok(live.is_some()),
        }
    }

    /// Takes in what other replicas have done up to now, and records what this one has. False if the journal is still behind.
    pub async fn catch_up(&self, patience: Duration) -> Result<bool> {
        let live = self.0.after(self.0.inbox.ask(), BUILD_PATIENCE).await?;
        let waiter = self.0.wait_for_journal(&live, patience).await;
        Ok(waiter.borrow().live.as_ref().is_some_and(|recorded| recorded.pass >= live.pass))
    }

    /// Gives the journal a moment to take the last changes, with their own times and causes.
    pub async fn flush(&self) {
        if self.last().is_some() {
            timeout(SUMMARY_PATIENCE, self.catch_up(SUMMARY_PATIENCE)).await.ok();
        }
    }

    /// Tells of each change to the policy's list from now on.
    pub(super) fn follow(&self, policy_id: i64) -> watch::Receiver<()> {
        lock(&self.0.followers).entry(policy_id).or_default().subscribe()
    }

    /// The engine with all that this replica has acknowledged.
    pub async fn engine(&self) -> Result<Engine> {
        self.engine_within(BUILD_PATIENCE).await
    }

    pub async fn engine_within(&self, patience: Duration) -> Result<Engine> {
        Ok(self.0.fresh(patience).await?.engine.clone())
    }

    /// The last lists that there were, if the current ones are slow to come.
    pub async fn snapshots(&self) -> Vec<Snapshot> {
        self.0.fresh(SUMMARY_PATIENCE).await.ok();
        self.last().map(|live| live.engine.snapshots()).unwrap_or_default()
    }

    /// The outcome of the last pass, however old that is.
    pub fn last(&self) -> Option<Arc<Live>> {
        self.0.published.borrow().live.clone()
    }

    /// Each of `all`, applied to the same evidence at the same moment. What the engine lacks for them is read first.
    pub(super) async fn listings<const N: usize>(&self, engine: &Engine, all: [Rules; N]) -> Result<[Listing; N]> {
        let (mut evidence, scope, now) = (engine.evidence().clone(), Scope::of(&all), engine.now());
        if !evidence.reputation.scope.covers(&scope) {
            let mut conn = self.0.db.lane(Lane::Admin).snapshot().await?;
            let reputation =
                load::read_reputation(&mut conn, scope, &self.0.score_saver, &OwnThread::start(), now).await?;
            evidence = Arc::new(Evidence { sources: evidence.sources.clone(), reputation });
        }
        Ok(all.map(|rules| Listing { evidence: evidence.clone(), rules: Arc::new(rules), now }))
    }

    /// Of the last step that this replica knows the journal to have.
    pub fn last_cursor(&self, policy_id: i64) -> Option<ListCursor> {
        self.0.journalled.borrow().recorded.get(&policy_id)?.cursor(policy_id)
    }

    pub fn positions(&self) -> &Positions {
        &self.0.positions
    }

    /// For a page that is about to read them. It does not wait long for a database that takes no writes.
    pub async fn store_scorecards(&self, db: &Db) {
        let (lists, db) = (self.clone(), db.clone());
        timeout(SUMMARY_PATIENCE, tokio::spawn(async move { lists.scorecards().store(&db).await })).await.ok();
    }

    pub fn scorecards(&self) -> &Scorecards {
        &self.0.scorecards
    }

    pub(super) fn lookup(&self) -> &StoredLookup {
        &self.0.lookup
    }
}

impl Shared {
    /// The lists as they are now. Mostly there is nothing to wait for.
    async fn fresh(&self, patience: Duration) -> Result<Arc<Live>> {
        let now = self.lookup.clock.now();
        let holds = self.published.borrow().trusted(now).is_some_and(|live| now < live.engine.next_due());
        self.after(if holds { self.inbox.last_ticket() } else { self.inbox.ask() }, patience).await
    }

    /// The outcome of a pass that began after `ticket` was given out.
    async fn after(&self, ticket: u64, patience: Duration) -> Result<Arc<Live>> {
        if let Some(outcome) = self.published.borrow().outcome_after(ticket) {
            return outcome;
        }
        self.inbox.wanted.notify_one();
        let mut published = self.published.subscribe();
        timeout(patience, published.wait_for(|published| published.outcome_after(ticket).is_some())).await.ok();
        self.published
            .borrow()
            .outcome_after(ticket)
            .unwrap_or_else(|| Err(Error::unavailable("the lists are being built")))
    }

    async fn wait_for_journal(&self, live: &Live, patience: Duration) -> watch::Receiver<Journalled> {
        let mut waiter = self.journalled.subscribe();
        self.recorder_has_work.notify_one();
        let is_settled = |journalled: &Journalled| {
            journalled.is_failing || journalled.live.as_ref().is_some_and(|recorded| recorded.pass >= live.pass)
        };
        timeout(patience, waiter.wait_for(is_settled)).await.ok();
        waiter
    }

    fn has_followers(&self) -> bool {
        lock(&self.followers).values().any(|policy| policy.receiver_count() > 0)
    }
}

impl Listener for Shared {
    fn reports_stored(&self, stored: &Arc<ReportsStored>) {
        let waiting = self.inbox.add_reports(stored);
        // Otherwise the updater takes many commits in one pass, at its own pace.
        if waiting >= FULL_PASS || self.has_followers() {
            self.inbox.wanted.notify_one();
        }
    }

    fn changed<'a>(&'a self, _: &'a [Changed]) -> BoxFuture<'a, ()> {
        Box::pin(async move { drop(self.after(self.inbox.ask(), BUILD_PATIENCE).await) })
    }
}
