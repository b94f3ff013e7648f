//! What turns the list of a cursor into today's.

use std::{collections::VecDeque, sync::Mutex};

use irdb_core::{Family, Network};
use irdb_lists::Entries;
use irdb_service::sync::lock;

use itertools::Itertools;

use crate::{
    lists::{
        journal::{self, ListCursor, Step, UNRECORDED},
        live::Version,
    },
    platform::{
        db::Db,
        error::{Error, Result},
        workers,
    },
};

const VERSIONS_KEPT: usize = 8;
/// Fewer changes than this are worked through on the spot.
const FEW_CHANGES: usize = 256;

#[derive(Default)]
pub struct Difference {
    pub add: Entries,
    pub remove: Entries,
}

impl Difference {
    /// Each of `changed`, which come in order, is in only one of the two lists.
    fn of(changed: impl Iterator<Item = Network>, list: &Entries) -> Self {
        let (add, remove): (Vec<_>, Vec<_>) = changed.partition(|entry| list.has(*entry));
        Self { add: Entries::of(add), remove: Entries::of(remove) }
    }

    pub fn between(before: &Entries, after: &Entries) -> Self {
        Self::of(before.differences(after).map(|(entry, _)| entry), after)
    }

    pub fn is_empty(&self, family: Option<Family>) -> bool {
        self.add.count(family) + self.remove.count(family) == 0
    }
}

/// The last few versions of lists that are not in the journal, newest first. Only this replica knows their cursors.
#[derive(Default)]
pub struct RecentVersions(VecDeque<(ListCursor, Entries)>);

impl RecentVersions {
    pub fn remember(&mut self, cursor: ListCursor, entries: Entries) {
        self.0.retain(|(known, _)| *known != cursor);
        self.0.truncate(VERSIONS_KEPT - 1);
        self.0.push_front((cursor, entries));
    }

    pub fn newest(&self) -> Option<(ListCursor, Entries)> {
        self.0.front().cloned()
    }

    pub fn find(&self, cursor: ListCursor) -> Option<Entries> {
        self.0.iter().find(|(known, _)| *known == cursor).map(|(_, entries)| entries.clone())
    }
}

/// What was sent while the journal was behind.
#[derive(Default)]
pub struct SentUnrecorded(Mutex<RecentVersions>);

impl SentUnrecorded {
    pub fn remember(&self, cursor: ListCursor, entries: &Entries) {
        if cursor.step_id == UNRECORDED {
            lock(&self.0).remember(cursor, entries.clone());
        }
    }

    fn find(&self, cursor: ListCursor) -> Option<Entries> {
        lock(&self.0).find(cursor)
    }
}

/// Adds entries that have entered or left to those that have so far.
pub type Gather = fn(&mut Entries, Vec<Network>);

fn gather_all<'a>(gather: Gather, changed: &mut Entries, steps: impl IntoIterator<Item = &'a Step>) -> Result<()> {
    gather(changed, steps.into_iter().map(Step::networks).flatten_ok().try_collect()?);
    Ok(())
}

/// `None` if nothing is known of the cursor's list. `db` is in the followers' lane.
pub async fn since(
    db: &Db,
    sent: &SentUnrecorded,
    cursor: ListCursor,
    version: &Version,
) -> Result<Option<Difference>> {
    let list = version.entries.clone();
    if cursor.policy_id != version.policy_id() {
        return Ok(None);
    }
    if cursor.step_id == UNRECORDED {
        return match sent.find(cursor) {
            Some(before) => workers::LISTS.run(move || Some(Difference::between(&before, &list))).await,
            None => Ok((cursor == version.cursor_by_content()).then(Difference::default)),
        };
    }

    let Some(changed) = changed_since(db, cursor, version, Entries::toggle).await? else { return Ok(None) };
    workers::LISTS.run_if(changed.len() > FEW_CHANGES, move || Some(Difference::of(changed.networks(), &list))).await
}

/// Gathers what has entered or left between a step of this version's policy and the version. `None` if the step is gone.
pub async fn changed_since(db: &Db, cursor: ListCursor, version: &Version, gather: Gather) -> Result<Option<Entries>> {
    let recorded = version.journal()?;
    let (mut changed, steps) = match recorded.steps_since(cursor) {
        Some(steps) => (Entries::default(), Vec::from_iter(steps.cloned())),
        None => match changed_in_database(db, cursor, recorded.last_step_id(), gather).await? {
            Some(stored) => (stored, Vec::new()),
            None => return Ok(None),
        },
    };
    let unrecorded = version.recorded.is_none().then(|| (recorded.entries.clone(), version.entries.clone()));
    let is_long = unrecorded.is_some() || steps.iter().map(|step| step.len() as usize).sum::<usize>() > FEW_CHANGES;
    let gathered = move || {
        gather_all(gather, &mut changed, steps.iter().map(AsRef::as_ref))?;
        gather(&mut changed, unrecorded.iter().flat_map(|(old, new)| old.differences(new)).map(|it| it.0).collect());
        Ok(Some(changed))
    };
    workers::LISTS.run_if(is_long, gathered).await?
}

/// After `cursor`, up to the step `last_step_id`.
pub async fn changed_in_database(
    db: &Db,
    cursor: ListCursor,
    last_step_id: i64,
    gather: Gather,
) -> Result<Option<Entries>> {
    let mut conn = db.snapshot().await?;
    // Steps are pruned oldest first, so while this one is there, so are all after it.
    if !journal::has_step_of(&mut conn, cursor).await? {
        return Ok(None);
    }
    if cursor.step_id > last_step_id {
        return Err(Error::unavailable("this replica is behind the cursor"));
    }
    let (mut changed, mut done) = (Entries::default(), cursor.step_id);
    while done < last_step_id {
        let mut steps = journal::after(&mut conn, cursor.policy_id, done).await?;
        steps.retain(|step| step.id <= last_step_id);
        // The database has been restored, and the updater is about to find out.
        done = steps.last().ok_or_else(|| Error::unavailable("the journal has lost its last steps"))?.id;
        changed = workers::LISTS.run(move || gather_all(gather, &mut changed, &steps).map(|()| changed)).await??;
    }
    Ok(Some(changed))
}
