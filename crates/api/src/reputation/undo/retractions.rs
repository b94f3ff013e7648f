//! Takes reports back, and restores them.
//!
//! A small retraction is one transaction. A large one would hold up all other writes for too long, so it goes in steps.
//! Its first step stores what is to be done, and after a kill any replica does the rest. So it ends whole, or never began.

use std::time::Duration;

use irdb_core::{
    Ip, Role,
    wire::{ActorKind, ChangeCause, ReportFilter, Reporter, Retraction, RetractionState},
};

use crate::{
    access::{Actor, Change, Changes, Editor},
    catalog::Cutoff,
    platform::{
        db::{Conn, Db, Sql},
        error::{Error, Result},
        events::Changed,
        records::{self, Record},
        tasks::Tasks,
    },
    reputation::reports::{
        Selection,
        set_aside::{self, HandedOver},
    },
};

/// About a fifth of a second under the write lock.
pub const REPORTS_PER_STEP: usize = 5000;
const LOOK_EVERY: Duration = Duration::from_secs(2);

impl Record for Retraction {
    const TARGET: &str = "retraction";
    const TABLE: &str = "retractions";
    const COLUMNS: &str = "id, reason, state, reports, addresses, created_at, created_by, restored_at";
    const EDITABLE: &[&str] = &["restored_at"];

    fn id(&self) -> i64 {
        self.id
    }

    async fn complete(&mut self, conn: &mut Conn) -> Result<()> {
        self.filter = Progress::read(conn, self.id).await?.selection.filter;
        self.reports_left = match self.state {
            RetractionState::Retracting => {
                self.reports.saturating_sub(set_aside::count_retracted(conn, self.id).await?)
            }
            RetractionState::Restoring => set_aside::count_retracted(conn, self.id).await?,
            RetractionState::Retracted | RetractionState::Restored => 0,
        };
        Ok(())
    }
}

struct Progress {
    state: RetractionState,
    selection: Selection,
    /// The reports up to this id have been retracted.
    done_up_to: i64,
}

impl Progress {
    async fn read(conn: &mut Conn, id: i64) -> Result<Self> {
        let select = sql!("SELECT state, selection_json, done_up_to FROM retractions WHERE id = ?", id);
        let (state, selection, done_up_to): (_, String, _) = conn.one(select).await?;
        Ok(Self { state, selection: serde_json::from_str(&selection)?, done_up_to })
    }
}

/// The id and the selection of each later retraction that has not been restored, oldest first.
async fn in_force_after(conn: &mut Conn, id: i64) -> Result<Vec<(i64, Selection)>> {
    let select =
        sql!("SELECT id, selection_json FROM retractions WHERE id > ? AND restored_at IS NULL ORDER BY id", id);
    let rows: Vec<(i64, String)> = conn.all(select).await?;
    rows.into_iter().map(|(id, selection)| Ok((id, serde_json::from_str(&selection)?))).collect()
}

#[derive(Clone)]
pub struct Retractions {
    pub db: Db,
    pub changes: Changes,
    pub cutoff: Cutoff,
    pub tasks: Tasks,
}

pub(super) fn announce(change: &mut Change, addresses: Vec<Ip>, cause: ChangeCause) {
    change.announce((!addresses.is_empty()).then_some(Changed::Reports { addresses, cause }));
}

impl Retractions {
    /// Searching can take a while, so it is done before the write lock is taken.
    async fn next_ids(&self, selection: &Selection, after: i64) -> Result<Vec<i64>> {
        let found = selection.unretracted_after(&mut self.db.snapshot().await?, after, REPORTS_PER_STEP).await?;
        Ok(found.into_iter().map(|(id, _)| id).collect())
    }

    /// `expected` is how many reports and addresses the selection was found to have.
    pub async fn retract(
        &self,
        editor: Editor,
        selection: &Selection,
        reason: &str,
        expected: (u64, u64),
    ) -> Result<Retraction> {
        let ids = self.next_ids(selection, 0).await?;
        let mut change = editor.begin().await?;
        let fields = fields! {
            reason: reason,
            state: RetractionState::Retracting.as_str(),
            selection_json: serde_json::to_string(selection)?,
            reports: expected.0,
            addresses: expected.1,
            created_at: change.now,
            created_by: change.actor.name,
        };
        let id = change.insert::<Retraction>(fields).await?;
        self.retract_step(&mut change, id, &ids).await?;
        change.record::<Retraction>("created", id, None).await?;
        change.commit().await?;
        self.finish(id).await?;
        records::find(&mut self.db.snapshot().await?, id).await
    }

    /// In the name of the filter's reporter, of one address. `None` if there is nothing to retract.
    pub async fn retract_own(&self, filter: ReportFilter, reason: &str) -> Result<Option<Retraction>> {
        let mut conn = self.db.snapshot().await?;
        let reporter: Reporter = records::find(&mut conn, filter.reporter_id.unwrap_or_default()).await?;
        let selection = Selection::of(&mut conn, filter).await?;
        // Then this retraction is stored even with no report of its own, in case the other one is restored.
        let overlaps_another = set_aside::has_retracted_by_other(&mut conn, &selection, &reporter.name).await?;
        drop(conn);
        let reports = self.next_ids(&selection, 0).await?.len() as u64;
        if reports == 0 && !overlaps_another {
            return Ok(None);
        }
        let actor = Actor {
            kind: ActorKind::Reporter,
            id: Some(reporter.id),
            name: Some(reporter.name),
            role: Role::Viewer,
            ip: None,
        };
        self.retract(self.changes.by(actor), &selection, reason, (reports, reports.min(1))).await.map(Some)
    }

    async fn retract_step(&self, change: &mut Change, id: i64, ids: &[i64]) -> Result<()> {
        let addresses = set_aside::retract(&mut change.conn, ids, id, self.cutoff, change.now).await?;
        announce(change, addresses, ChangeCause::Retraction);
        let fields = match ids.last().filter(|_| ids.len() == REPORTS_PER_STEP) {
            Some(last) => fields! { done_up_to: last },
            None => fields! {
                state: RetractionState::Retracted.as_str(),
                reports: set_aside::count_retracted(&mut change.conn, id).await?,
            },
        };
        change.conn.execute(fields.update(Retraction::TABLE, id)).await.map(drop)
    }

    pub async fn restore(&self, editor: Editor, id: i64) -> Result<()> {
        let mut change = editor.begin().await?;
        let before: Retraction = change.find_to_edit(id).await?;
        if before.restored_at.is_some() {
            return Err(Error::conflict("retraction", "has been restored already"));
        }
        self.restore_step(&mut change, id).await?;
        change.update("restored", &before, fields! { restored_at: change.now }).await?;
        change.commit().await?;
        self.finish(id).await
    }

    /// A report belongs to the first retraction that covers it, so only a later one can keep it from coming back.
    async fn restore_step(&self, change: &mut Change, id: i64) -> Result<()> {
        let mut ids = set_aside::retracted_by(&mut change.conn, id, REPORTS_PER_STEP).await?;
        let (count, later) = (ids.len(), in_force_after(&mut change.conn, id).await?);
        for HandedOver { retraction_id, reports, addresses } in
            set_aside::hand_over(&mut change.conn, &mut ids, &later).await?
        {
            let update =
                sql!("UPDATE retractions SET reports = reports + ?, addresses = addresses + ?", reports, addresses);
            change.conn.execute(update.then(sql!("WHERE id = ?", retraction_id))).await?;
        }
        let addresses = set_aside::restore(&mut change.conn, &ids, self.cutoff, change.now).await?;
        announce(change, addresses, ChangeCause::Restore);
        let state = if count < REPORTS_PER_STEP { RetractionState::Restored } else { RetractionState::Restoring };
        change.conn.execute(fields! { state: state.as_str() }.update(Retraction::TABLE, id)).await.map(drop)
    }

    /// Takes the steps that are left. Any number of callers may do so at once.
    async fn finish(&self, id: i64) -> Result<()> {
        loop {
            let seen = Progress::read(&mut self.db.read().await?, id).await?;
            let ids = match seen.state {
                RetractionState::Retracted | RetractionState::Restored => return Ok(()),
                _ if self.tasks.is_stopping() => {
                    return Err(Error::unavailable("a retraction goes on at the next start"));
                }
                RetractionState::Retracting => self.next_ids(&seen.selection, seen.done_up_to).await?,
                RetractionState::Restoring => Vec::new(),
            };
            let mut change = self.changes.by_system().begin().await?;
            let current = Progress::read(&mut change.conn, id).await?;
            match current.state {
                _ if (current.state, current.done_up_to) != (seen.state, seen.done_up_to) => continue,
                RetractionState::Retracting => self.retract_step(&mut change, id, &ids).await?,
                _ => self.restore_step(&mut change, id).await?,
            }
            change.commit().await?;
        }
    }

    async fn finish_all(&self) -> Result<()> {
        let states = [RetractionState::Retracting, RetractionState::Restoring].map(RetractionState::as_str);
        let select = sql!("SELECT id FROM retractions WHERE state IN").then(Sql::list(states));
        let unfinished: Vec<i64> = self.db.read().await?.all(select).await?;
        for id in unfinished {
            self.finish(id).await?;
        }
        Ok(())
    }

    /// Runs for the service's life, and takes up what a kill has cut off.
    pub async fn keep_finishing(self) {
        loop {
            if let Err(error) = self.finish_all().await {
                tracing::debug!(%error, "cannot look for unfinished retractions, or finish one");
            }
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }
}
