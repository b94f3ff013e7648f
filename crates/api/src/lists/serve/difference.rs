//! What turns the list of a cursor into today's.

use std::{collections::VecDeque, sync::Mutex};

use irdb_core::{Family, Network};
use irdb_lists::Entries;
use irdb_service::sync::lock;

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

const UNRECORDED_KEPT: usize = 8;
/// Fewer changes than this are worked through on the spot.
const FEW_CHANGES: u32 = 256;

#[derive(Default)]
pub struct Difference {
    pub add: Entries,
    pub remove: Entries,
}

impl Difference {
    /// Each of `changed` is in only one of the two lists.
    fn of(changed: &Entries, list: &Entries) -> Self {
        let those = |is_listed: bool| Entries::of(changed.networks().filter(|entry| list.has(*entry) == is_listed));
        Self { add: those(true), remove: those(false) }
    }

    fn between(before: &Entries, after: &Entries) -> Self {
        let (mut add, mut remove) = (Vec::new(), Vec::new());
        before.compare(after, |entry, is_added| if is_added { add.push(entry) } else { remove.push(entry) });
        Self { add: Entries::of(add), remove: Entries::of(remove) }
    }

    pub fn is_empty(&self, family: Option<Family>) -> bool {
        self.add.count(family) + self.remove.count(family) == 0
    }
}

/// The last lists that were sent while the journal was behind. Only this replica knows their cursors.
#[derive(Default)]
pub struct SentUnrecorded(Mutex<VecDeque<(ListCursor, Entries)>>);

impl SentUnrecorded {
    pub fn remember(&self, cursor: ListCursor, entries: &Entries) {
        if cursor.step_id == UNRECORDED {
            let mut sent = lock(&self.0);
            sent.retain(|(known, _)| *known != cursor);
            sent.truncate(UNRECORDED_KEPT - 1);
            sent.push_front((cursor, entries.clone()));
        }
    }

    fn find(&self, cursor: ListCursor) -> Option<Entries> {
        lock(&self.0).iter().find(|(known, _)| *known == cursor).map(|(_, entries)| entries.clone())
    }
}

/// Adds entries that have entered or left to those that have so far.
pub type Gather = fn(&mut Entries, Vec<Network>);

fn gather_all<'a>(gather: Gather, changed: &mut Entries, steps: impl IntoIterator<Item = &'a Step>) -> Result<()> {
    let mut networks = Vec::new();
    for step in steps {
        networks.extend(step.networks()?);
    }
    gather(changed, networks);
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
    if changed.len() < FEW_CHANGES as usize {
        return Ok(Some(Difference::of(&changed, &list)));
    }
    workers::LISTS.run(move || Some(Difference::of(&changed, &list))).await
}

/// Gathers what has entered or left between a step of this version's policy and the version. `None` if the step is gone.
pub async fn changed_since(db: &Db, cursor: ListCursor, version: &Version, gather: Gather) -> Result<Option<Entries>> {
    let Some(recorded) = &version.last_recorded else { return Err(Error::unavailable("the journal cannot be read")) };
    let mut changed = Entries::default();
    if let Some(steps) = recorded.steps_since(cursor) {
        let steps: Vec<_> = steps.cloned().collect();
        let are_few = steps.iter().map(|step| step.len()).sum::<u32>() < FEW_CHANGES;
        let gathered = move || gather_all(gather, &mut changed, steps.iter().map(AsRef::as_ref)).map(|()| changed);
        changed = if are_few { gathered() } else { workers::LISTS.run(gathered).await? }?;
    } else {
        let stored = changed_in_database(db, cursor, recorded.last_step_id(), gather).await?;
        let Some(stored) = stored else { return Ok(None) };
        changed = stored;
    }
    if version.recorded.is_some() {
        return Ok(Some(changed));
    }
    let (recorded, list) = (recorded.entries.clone(), version.entries.clone());
    workers::LISTS
        .run(move || {
            let mut unrecorded = Vec::new();
            recorded.compare(&list, |entry, _| unrecorded.push(entry));
            gather(&mut changed, unrecorded);
            Some(changed)
        })
        .await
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
