//! One policy's list as the journal has it: a stored copy of the whole list, and the steps since.

use std::{collections::VecDeque, sync::Arc};

use irdb_core::{DAY, Timestamp, wire::ChangeCause};
use irdb_lists::{Entries, EntryChange};
use itertools::Itertools;
use tokio::task::spawn_blocking;

use super::{
    ListCursor, MOST_LEAD, Step, Tail,
    step::{self, CHANGES_PER_STEP},
};
use crate::platform::{
    clock,
    db::{Blob, Conn},
    error::{Error, Result},
};

/// Followers that are no further behind than this are answered from memory.
const RECENT_STEPS: usize = 256;
const RECENT_BYTES: usize = 128 * 1024;
/// The copy is renewed when replaying the steps since would slow a start, and daily so that old steps can be pruned.
const STEPS_PER_COPY: u64 = 20_000;
const LEAST_CHANGES_PER_COPY: u64 = 50_000;

#[derive(Clone, Default)]
pub struct Recorded {
    pub entries: Entries,
    /// The last steps, oldest first. Empty only if the journal has nothing of this policy.
    recent: VecDeque<Arc<Step>>,
    /// The steps before this one are from before damage to the journal. 0 if there never was any.
    pub(super) first_step_id: i64,
    /// The latest `Last-Modified` of any step that was read or written, which a wrong clock may have put in the future.
    pub latest_date: Timestamp,
    copied_at: Timestamp,
    steps_since_copy: u64,
    changes_since_copy: u64,
}

impl Recorded {
    /// Brings it up to `conn`, which is a snapshot. If the journal is damaged, the list counts as not recorded:
    /// its next step then starts from nothing, and the older steps stay as history.
    pub async fn read_on(self, conn: &mut Conn, policy_id: i64) -> Result<Self> {
        let read = async {
            let start = match self.cursor(policy_id) {
                Some(cursor) if super::has_step_of(conn, cursor).await? => self,
                _ => Self::read_copy(conn, policy_id).await?,
            };
            start.replay_later_steps(conn, policy_id).await
        };
        match read.await {
            Err(error) if error.is_damage() => {
                tracing::error!(%error, policy_id, "a list's journal is damaged; its followers get a reset");
                Ok(Self::default())
            }
            outcome => outcome,
        }
    }

    async fn read_copy(conn: &mut Conn, policy_id: i64) -> Result<Self> {
        let mut recorded = Self::default();
        let head = sql!("SELECT base_step_id, first_step_id FROM list_heads WHERE policy_id = ?", policy_id);
        let Some((base_step_id, first_step_id)) = conn.optional::<(i64, i64)>(head).await? else { return Ok(recorded) };
        recorded.first_step_id = first_step_id;

        for position in 0_i64.. {
            let select =
                sql!("SELECT entries FROM list_pieces WHERE policy_id = ? AND position = ?", policy_id, position);
            let Some(Blob(packed)) = conn.optional(select).await? else { break };
            recorded.entries.include(step::unpack_all(&packed)?.into_iter().map(|change| change.entry));
        }
        let base = super::select(conn, sql!("id = ?", base_step_id)).await?.pop();
        let base = base
            .filter(|step| step.entries == recorded.entries.len() as u64)
            .ok_or_else(|| Error::corrupt("copy of a list"))?;
        (recorded.copied_at, recorded.latest_date) = (base.at, base.date());
        recorded.recent.push_back(Arc::new(base));
        Ok(recorded)
    }

    async fn replay_later_steps(mut self, conn: &mut Conn, policy_id: i64) -> Result<Self> {
        while self.has_begun() {
            let steps = super::after(conn, policy_id, self.last_step_id()).await?;
            if steps.is_empty() {
                break;
            }
            self = spawn_blocking(move || self.replay(steps).map(|()| self)).await??;
        }
        Ok(self)
    }

    pub fn has_begun(&self) -> bool {
        !self.recent.is_empty()
    }

    pub fn last_step_id(&self) -> i64 {
        self.recent.back().map_or(0, |step| step.id)
    }

    pub fn cursor(&self, policy_id: i64) -> Option<ListCursor> {
        self.recent.back().map(|step| ListCursor { policy_id, step_id: step.id, tag: step.tag })
    }

    fn changed_at(&self) -> Timestamp {
        self.recent.back().map_or(Timestamp::MIN, |step| step.at)
    }

    pub fn last_step(&self) -> Option<&Step> {
        self.recent.back().map(Arc::as_ref)
    }

    /// The steps after `cursor`, if it is among the last.
    pub fn steps_since(&self, cursor: ListCursor) -> Option<impl Iterator<Item = &Arc<Step>>> {
        let index = self.recent.iter().rposition(|step| (step.id, step.tag) == (cursor.step_id, cursor.tag))?;
        Some(self.recent.range(index + 1..))
    }

    /// Takes in steps that are in the journal already.
    fn replay(&mut self, steps: Vec<Step>) -> Result<()> {
        let networks: Vec<_> = steps.iter().map(Step::networks).flatten_ok().try_collect()?;
        self.entries.toggle(networks);
        if steps.last().is_some_and(|last| last.entries != self.entries.len() as u64) {
            return Err(Error::corrupt("step of a list"));
        }
        steps.into_iter().for_each(|step| self.remember(step));
        Ok(())
    }

    fn remember(&mut self, step: Step) {
        self.latest_date = self.latest_date.max(step.date());
        self.steps_since_copy += 1;
        self.changes_since_copy += u64::from(step.len());
        self.recent.push_back(Arc::new(step));
        // The first is kept only for its cursor.
        let bytes = |recent: &VecDeque<Arc<Step>>| recent.iter().skip(1).map(|step| step.packed.0.len()).sum::<usize>();
        while self.recent.len() > RECENT_STEPS || bytes(&self.recent) > RECENT_BYTES {
            self.recent.pop_front();
        }
    }

    /// Stores the steps that lead to `entries`, after `tail`, which is moved on. `conn` holds the write lock.
    pub(in crate::lists) async fn append(
        &mut self,
        conn: &mut Conn,
        policy_id: i64,
        steps: Vec<Step>,
        entries: &Entries,
        tail: &mut Tail,
    ) -> Result<()> {
        let is_first = !self.has_begun();
        if is_first {
            self.first_step_id = tail.id + 1;
        }
        // They are served as one version, so they share a date. It is later than the last, unless a wrong clock gave that.
        let at = steps.last().map_or(Timestamp::MIN, |step| step.at);
        let last_date = self.last_step().map(Step::date).filter(|last| *last - at <= clock::TOLERANCE);
        let date = last_date.map_or(at, |last| (last + 1).clamp(at, at + MOST_LEAD).max(last));
        for step in steps {
            let step = Step { id: tail.id + 1, tag: fastrand::i64(..), date_lead: date - step.at, ..step };
            let row = fields! {
                id: step.id,
                policy_id: policy_id,
                tag: step.tag,
                changed_at: step.at,
                date_lead: step.date_lead,
                added: step.added,
                removed: step.removed,
                entries: step.entries,
                has_ranges: step.has_ranges,
                is_routine: step.is_routine,
                changes: step.packed.0,
            };
            conn.execute(row.insert_into("list_steps")).await?;
            *tail = Tail { id: step.id, tag: step.tag, at: step.at };
            self.remember(step);
        }
        self.entries = entries.clone();
        if is_first || self.needs_new_copy() {
            self.store_copy(conn, policy_id).await?;
        }
        Ok(())
    }

    fn needs_new_copy(&self) -> bool {
        self.steps_since_copy > STEPS_PER_COPY
            || self.changes_since_copy > LEAST_CHANGES_PER_COPY.max(self.entries.len() as u64 / 4)
            || (self.changed_at() - self.copied_at).abs() > DAY
    }

    pub(super) async fn store_copy(&mut self, conn: &mut Conn, policy_id: i64) -> Result<()> {
        remove_base(conn, policy_id).await?;
        for (position, packed) in pack_whole(self.entries.clone()).enumerate() {
            let row = fields! { policy_id: policy_id, position: position, entries: packed };
            conn.execute(row.insert_into("list_pieces")).await?;
        }
        let head =
            fields! { policy_id: policy_id, base_step_id: self.last_step_id(), first_step_id: self.first_step_id };
        conn.execute(head.insert_into("list_heads")).await?;
        (self.copied_at, self.steps_since_copy, self.changes_since_copy) = (self.changed_at(), 0, 0);
        Ok(())
    }
}

/// A whole list is packed as the changes that would make it from nothing.
fn pack_whole(entries: Entries) -> impl Iterator<Item = Vec<u8>> {
    entries.into_networks().batching(|rest| {
        let mut packed = Vec::new();
        for entry in rest.take(CHANGES_PER_STEP as usize) {
            step::pack(EntryChange { entry, is_added: true, cause: ChangeCause::Reports }, &mut packed);
        }
        Some(packed).filter(|packed| !packed.is_empty())
    })
}

pub(super) async fn remove_base(conn: &mut Conn, policy_id: i64) -> Result<()> {
    for table in ["list_pieces", "list_heads"] {
        conn.execute(sql!([table] "DELETE FROM {table} WHERE policy_id = ?", policy_id)).await?;
    }
    Ok(())
}
