//! The task that writes the lists' changes to the journal, and reads those that other replicas have written.
//!
//! Every replica works out the same changes. Whichever gets the write lock first records them, and the others then
//! find nothing left to record.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use irdb_core::Timestamp;
use irdb_service::sync::lock;
use tokio::{
    task::spawn_blocking,
    time::{Instant, sleep, sleep_until},
};

use super::{Shared, pending::Pending, state::Journalled};
use crate::{
    lists::journal::{self, Recorded, Step, Tail},
    platform::{
        db::Conn,
        error::{Error, Result},
    },
};

/// While nobody waits for the journal, a second's changes share a step.
const IDLE_GAP: Duration = Duration::from_secs(1);
/// Otherwise they are written at once. Under a steady stream, they are written this far apart.
const BUSY_GAP: Duration = Duration::from_millis(20);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);
/// How long the write lock is held for the updater to take in what another replica has seen.
const UPDATER_PATIENCE: Duration = Duration::from_millis(250);

/// This replica's copy of the journal.
#[derive(Clone, Default)]
struct Copy {
    /// By policy id.
    recorded: BTreeMap<i64, Arc<Recorded>>,
    tail: Tail,
    /// The id of the last step that was not written here.
    last_foreign_step: i64,
    opened_at: Timestamp,
}

struct Recorder<'a> {
    shared: &'a Shared,
    copy: Copy,
    pending: Option<Arc<Pending>>,
    written_at: Instant,
    next_turn: Instant,
}

pub async fn run(shared: &Shared) {
    let (start, copy) = (Instant::now(), Copy { opened_at: shared.lookup.clock.now(), ..Copy::default() });
    let mut recorder = Recorder { shared, copy, pending: None, written_at: start, next_turn: start };
    // The updater is busy with its first pass meanwhile. A failure here comes up again below.
    recorder.open().await.ok();
    loop {
        shared.recorder_has_work.notified().await;
        let outcome = recorder.record().await;
        if outcome.as_ref().is_err_and(Error::is_deadlock) {
            // Another node of a cluster was first, and may have recorded the same.
            shared.recorder_has_work.notify_one();
        } else if let Err(error) = outcome {
            if !shared.journalled.borrow().is_failing {
                tracing::warn!(%error, "cannot record the lists' changes; they are served all the same");
            }
            shared.journalled.send_modify(|journalled| journalled.is_failing = true);
            lock(&shared.followers).values().for_each(|policy| policy.send_replace(()));
            sleep(PAUSE_AFTER_FAILURE).await;
        }
    }
}

impl Recorder<'_> {
    async fn open(&mut self) -> Result<()> {
        let mut conn = self.shared.db.snapshot().await?;
        let policy_ids = journal::policy_ids(&mut conn).await?;
        self.read_journal(&mut conn, &policy_ids).await
    }

    /// Takes over what the updater has made since, and returns the lists' ids.
    fn collect(&mut self) -> Vec<i64> {
        if let Some(later) = lock(&self.shared.pending).take() {
            self.pending = Some(Arc::new(later.after(self.pending.take().map(Arc::unwrap_or_clone))));
        }
        self.pending.iter().flat_map(|pending| pending.end.engine.lists()).map(|(id, _)| id).collect()
    }

    fn is_awaited(&self) -> bool {
        self.shared.journalled.receiver_count() > 0 || self.shared.has_followers()
    }

    async fn record(&mut self) -> Result<()> {
        let policy_ids = self.collect();
        let Some(pending) = &self.pending else { return Ok(()) };
        if pending.has_changes() && !self.is_awaited() && self.written_at.elapsed() < IDLE_GAP {
            self.shared.journalled.send_modify(|journalled| journalled.live = None);
            return Ok(());
        }
        // The updater's snapshot may be older than the last step that was written here.
        let seen = pending.end.checkpoint.journal;
        let is_own = seen == self.copy.tail || (self.copy.last_foreign_step..self.copy.tail.id).contains(&seen.id);
        if !is_own || !self.copy.recorded.keys().eq(&policy_ids) {
            self.read_journal(&mut self.shared.db.snapshot().await?, &policy_ids).await?;
        }

        let steps = self.missing_steps().await?;
        if steps.is_empty() {
            self.publish();
            return Ok(());
        }
        sleep_until(self.next_turn).await;
        let outcome = self.write(steps).await;
        self.written_at = Instant::now();
        // Turns that were not used in the last second can be used at once.
        self.next_turn = self.next_turn.max(self.written_at - IDLE_GAP) + BUSY_GAP;
        outcome
    }

    /// By list id, the steps that the journal lacks. After a build this takes a while, so it is done before the lock is taken.
    async fn missing_steps(&self) -> Result<BTreeMap<i64, Vec<Step>>> {
        let Some(pending) = self.pending.clone() else { return Ok(BTreeMap::new()) };
        let foreign = self.copy.last_foreign_step;
        let mut behind = self.copy.recorded.clone();
        behind.retain(|id, recorded| pending.is_ahead_of(*id, recorded, foreign));
        if behind.is_empty() {
            return Ok(BTreeMap::new());
        }
        let steps =
            move || behind.iter().map(|(id, recorded)| (*id, pending.steps_for(*id, recorded, foreign))).collect();
        Ok(spawn_blocking(steps).await?)
    }

    /// Whether the lists in hand know all that the writers of the journal knew. Older ones would undo their steps.
    fn has_seen_foreign_steps(&self) -> bool {
        self.pending.as_ref().is_some_and(|it| it.end.checkpoint.journal.id >= self.copy.last_foreign_step)
    }

    async fn write(&mut self, mut steps: BTreeMap<i64, Vec<Step>>) -> Result<()> {
        let mut conn = self.shared.db.write().await?;
        let has_moved = journal::tail(&mut conn).await? != self.copy.tail;
        if has_moved || !self.has_seen_foreign_steps() {
            // With the lock held no replica can add a step, so this cannot go on for ever.
            if self.shared.after(self.shared.inbox.ask(), UPDATER_PATIENCE).await.is_err() {
                return Ok(());
            }
            let policy_ids = self.collect();
            self.read_journal(&mut conn, &policy_ids).await?;
            steps = self.missing_steps().await?;
        }
        let Some(pending) = &self.pending else { return Ok(()) };

        let mut copy = self.copy.clone();
        for (list_id, steps) in steps {
            let Some((recorded, entries)) = copy.recorded.get_mut(&list_id).zip(pending.end.engine.entries(list_id))
            else {
                continue;
            };

            Arc::make_mut(recorded).append(&mut conn, list_id, steps, entries, &mut copy.tail).await?;
        }
        conn.commit().await?;
        self.copy = copy;
        self.publish();
        Ok(())
    }

    /// Brings the copy up to `conn`, which is a snapshot or holds the write lock.
    async fn read_journal(&mut self, conn: &mut Conn, policy_ids: &[i64]) -> Result<()> {
        let tail = journal::tail(conn).await?;
        let mut copy = self.copy.clone();
        if !copy.tail.leads_to(tail, conn).await? {
            copy = Copy { opened_at: self.shared.lookup.clock.now(), ..Copy::default() };
        }
        copy.recorded.retain(|policy_id, _| policy_ids.contains(policy_id));
        for policy_id in policy_ids {
            let recorded = match copy.recorded.remove(policy_id) {
                Some(known) if tail == copy.tail => known,
                known => Arc::new(known.map(Arc::unwrap_or_clone).unwrap_or_default().read_on(conn, *policy_id).await?),
            };
            copy.recorded.insert(*policy_id, recorded);
        }
        if tail != copy.tail {
            (copy.tail, copy.last_foreign_step) = (tail, tail.id);
        }
        self.copy = copy;
        Ok(())
    }

    /// The journal equals the lists in hand.
    fn publish(&mut self) {
        let Some(live) = self.pending.take().map(|pending| pending.end.clone()) else { return };
        for (list_id, recorded) in &mut self.copy.recorded {
            // They are equal, so one copy in memory is enough.
            if let Some(entries) =
                live.engine.entries(*list_id).filter(|entries| !entries.is_clone_of(&recorded.entries))
            {
                Arc::make_mut(recorded).entries = entries.clone();
            }
        }
        let Copy { recorded, opened_at, .. } = &self.copy;
        let journalled =
            Journalled { live: Some(live), recorded: recorded.clone(), opened_at: *opened_at, is_failing: false };
        let before = self.shared.journalled.send_replace(journalled);

        let cursor =
            |all: &BTreeMap<i64, Arc<Recorded>>, id: i64| all.get(&id).and_then(|recorded| recorded.cursor(id));
        for (policy_id, followers) in lock(&self.shared.followers).iter() {
            if cursor(&before.recorded, *policy_id) != cursor(recorded, *policy_id) {
                followers.send_replace(());
            }
        }
    }
}
