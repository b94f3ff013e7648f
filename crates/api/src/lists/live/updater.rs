//! The task that brings the engine up to the database and the clock, one pass at a time: load, apply, publish.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use irdb_core::Timestamp;
use irdb_lists::{Delta, Engine};
use irdb_service::sync::lock;
use tokio::time::{sleep, timeout};

use super::{
    Shared,
    load::Loader,
    pending::Pending,
    state::{Checkpoint, Live, Published},
};
use crate::platform::{clock::TOLERANCE, error::Result, events};

/// How often it looks for other replicas' changes, and at the clock.
const LOOK_EVERY: Duration = Duration::from_millis(150);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);

pub async fn run(shared: &Shared) {
    loop {
        let before = shared.published.borrow().live.clone();
        let ticket = shared.inbox.last_ticket();
        match pass(shared, before.as_deref(), ticket).await {
            Ok((live, deltas)) => publish(shared, before.as_deref(), live, deltas),
            Err(error) => {
                if shared.published.borrow().failure.is_none() {
                    tracing::error!(%error, "cannot keep the lists current");
                }
                shared.published.send_modify(|published| published.failure = Some((ticket, error)));
                sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
        drop(before);
        timeout(LOOK_EVERY, shared.inbox.wanted.notified()).await.ok();
    }
}

/// It works on a copy of the engine, so a pass that fails leaves nothing half done.
async fn pass(shared: &Shared, before: Option<&Live>, ticket: u64) -> Result<(Live, Vec<Delta>)> {
    let read_at = Instant::now();
    let mut conn = shared.db.snapshot().await?;
    let checkpoint = Checkpoint::read(&mut conn).await?;
    let mut engine = before.map_or_else(Engine::default, |before| before.engine.clone());
    let now = list_time(shared.lookup.clock.now(), [engine.now(), checkpoint.journal.at]);

    let seen = before.map(|before| before.checkpoint).filter(|_| engine.now() <= now);
    let news = match seen {
        Some(seen) if seen.leads_to(checkpoint, &mut conn).await? => {
            events::between(&mut conn, seen.event_id, checkpoint.event_id).await?
        }
        _ => None,
    };
    let mut loader = Loader { shared, conn, now };
    let update = match seen.zip(news) {
        Some((seen, news)) => loader.changes(&engine, &news, seen.report_id, checkpoint.report_id).await?,
        None if checkpoint.journal.id == 0 => loader.everything(now).await?,
        None => loader.everything(checkpoint.journal.at.min(now)).await?,
    };
    drop(loader);

    let (is_idle, is_build) = (update.is_empty() && now < engine.next_due(), update.rebuild.is_some());
    let apply = move || (engine.apply(update, now), engine);
    let (deltas, engine) = if is_idle { apply() } else { shared.thread.run(apply).await? };
    let build_time = before.filter(|_| !is_build).map_or_else(|| read_at.elapsed(), |before| before.build_time);
    let pass = before.map_or(0, |before| before.pass) + 1;
    Ok((Live { engine, checkpoint, read_at, ticket, pass, build_time }, deltas))
}

/// A list's time never steps back a little, nor lags behind the journal's. Otherwise two replicas whose clocks differ
/// would take turns to remove an entry and to put it back.
fn list_time(clock: Timestamp, earlier: [Timestamp; 2]) -> Timestamp {
    earlier.into_iter().filter(|time| *time - clock <= TOLERANCE).fold(clock, Timestamp::max)
}

/// Gives the lists to those who serve them, and their deltas to the recorder.
fn publish(shared: &Shared, before: Option<&Live>, live: Live, deltas: Vec<Delta>) {
    let live = Arc::new(live);
    let pending = Pending::new(before.unwrap_or(&live).checkpoint.journal.id, deltas, live.clone());
    {
        let mut waiting = lock(&shared.pending);
        *waiting = Some(pending.after(waiting.take()));
    }
    shared.published.send_replace(Published { live: Some(live), failure: None });
    shared.recorder_has_work.notify_one();
}
