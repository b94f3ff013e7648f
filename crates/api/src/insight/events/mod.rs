//! One stream of all that happens, for a SIEM. It merges the reports, the lists' journal and the audit log.
//!
//! Each of the three is numbered in the order of its commits, so a cursor means the same on every replica.

mod cursor;

use std::{collections::HashMap, time::Duration};

use axum::extract::State;
use cursor::EventCursor;
use irdb_core::{
    Timestamp,
    wire::{Event, EventKind, Events, ListAction},
};
use itertools::Itertools;
use serde::Deserialize;
use tokio::time::{Instant, sleep};
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{Routes, VIEWER, audit},
    lists::{
        Lists,
        journal::{self, Place},
    },
    platform::{
        db::{Conn, Db},
        error::{Error, Result},
        http::{HangUp, Json, Query},
        tasks::Tasks,
    },
    reputation::reports,
};

const EVENTS_PER_REPLY: usize = 1000;
const LONGEST_WAIT: u32 = 60;
const LOOK_EVERY: Duration = Duration::from_millis(250);

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/events", VIEWER, "Follow reports, changes to lists and audit entries, oldest first", follow);
}

#[derive(Deserialize, ToSchema)]
struct EventsQuery {
    /// The last reply's `cursor`. Without it, the stream starts at the oldest event. One that is too old gets a 410.
    since: Option<String>,
    /// How many seconds to wait for an event if there is none yet.
    #[serde(default)]
    #[schema(maximum = 60, default = 0)]
    wait: u32,
    /// Any of `report`, `listed`, `delisted` and `audit`, with commas between them. All, unless given.
    kinds: Option<String>,
}

async fn follow(
    State(db): State<Db>,
    State(lists): State<Lists>,
    State(tasks): State<Tasks>,
    HangUp(hang_up): HangUp,
    Query(query): Query<EventsQuery>,
) -> Result<Json<Events>> {
    if query.wait > LONGEST_WAIT {
        return Err(Error::invalid("wait", format_args!("must be at most {LONGEST_WAIT} seconds")));
    }
    let kinds: Vec<EventKind> = match &query.kinds {
        None => EventKind::ALL.into(),
        Some(text) => {
            text.split(',').map(|kind| kind.trim().parse()).try_collect().map_err(|why| Error::invalid("kinds", why))?
        }
    };
    let mut since = query.since.as_deref().map(str::parse).transpose()?;
    let deadline = Instant::now() + Duration::from_secs(query.wait.into());
    lists.flush().await;
    loop {
        let (cursor, events) = read(&mut db.snapshot().await?, since, &kinds).await?;
        if !events.is_empty() || Instant::now() >= deadline || tasks.is_stopping() || hang_up.is_cancelled() {
            return Ok(Json(Events { cursor: cursor.to_string(), events }));
        }
        since = Some(cursor);
        sleep(LOOK_EVERY).await;
    }
}

/// What an event moves the cursor to.
enum Passed {
    Report(i64),
    Audit(i64),
    Change(Place),
}

fn event(kind: EventKind, id: String, at: Timestamp) -> Event {
    Event {
        id,
        kind,
        at,
        ip: None,
        report: None,
        policy_id: None,
        policy: None,
        cause: None,
        merged: None,
        audit: None,
    }
}

/// `conn` is a snapshot.
async fn read(conn: &mut Conn, since: Option<EventCursor>, kinds: &[EventKind]) -> Result<(EventCursor, Vec<Event>)> {
    let mut cursor = match since {
        Some(since) => since.require_unbroken(conn, kinds).await.map(|()| since)?,
        None => EventCursor::oldest(conn).await?,
    };
    cursor.tail = journal::tail(conn).await?;
    let (mut reported, mut audited, mut changed) = (Vec::new(), Vec::new(), Vec::new());
    if kinds.contains(&EventKind::Report) {
        for report in reports::after_id(conn, cursor.report_id, EVENTS_PER_REPLY).await? {
            let start = event(EventKind::Report, format!("report-{}", report.id), report.received_at);
            reported
                .push((Passed::Report(report.id), Event { ip: Some(report.ip.into()), report: Some(report), ..start }));
        }
    }
    if kinds.contains(&EventKind::Audit) {
        for entry in audit::entries(conn, sql!("id > ? ORDER BY id LIMIT ?", cursor.audit_id, EVENTS_PER_REPLY)).await?
        {
            let record = entry.details.after.as_ref().or(entry.details.before.as_ref());
            let ip = record.and_then(|it| it["ip_or_cidr"].as_str().or(it["filter"]["ip"].as_str())?.parse().ok());
            let start = event(EventKind::Audit, format!("audit-{}", entry.id), entry.created_at);
            audited.push((Passed::Audit(entry.id), Event { ip, audit: Some(entry), ..start }));
        }
    }
    let actions = [EventKind::Listed, EventKind::Delisted].map(|kind| kinds.contains(&kind));
    if actions.contains(&true) {
        changed = changes(conn, cursor.change, actions).await?;
    }

    // Each log keeps its own order. Within a second, a cause comes before the change that it made to a list.
    let changes_found = changed.len();
    let by_time = |a: &(Passed, Event), b: &(Passed, Event)| a.1.at <= b.1.at;
    let (mut events, mut changes_sent) = (Vec::new(), 0);
    for (passed, event) in
        reported.into_iter().merge_by(audited, by_time).merge_by(changed, by_time).take(EVENTS_PER_REPLY)
    {
        match passed {
            Passed::Report(id) => cursor.report_id = id,
            Passed::Audit(id) => cursor.audit_id = id,
            Passed::Change(place) => (cursor.change, changes_sent) = (place, changes_sent + 1),
        }
        events.push(event);
    }
    if actions.contains(&true) && changes_sent == changes_found && changes_found < EVENTS_PER_REPLY {
        // The steps after the last that was sent hold nothing for this reader.
        cursor.change = Place { step_id: cursor.tail.id, passed: u32::MAX };
    }
    Ok((cursor, events))
}

async fn changes(conn: &mut Conn, after: Place, actions: [bool; 2]) -> Result<Vec<(Passed, Event)>> {
    let found = journal::changes_after(conn, after, actions, EVENTS_PER_REPLY).await?;
    let names: HashMap<i64, String> = conn.all(sql!("SELECT id, name FROM policies")).await?.into_iter().collect();
    let events = found.into_iter().map(|(place, policy_id, change)| {
        let is_added = change.action == ListAction::Added;
        let kind = if is_added { EventKind::Listed } else { EventKind::Delisted };
        let event = Event {
            ip: Some(change.ip_or_cidr),
            policy_id: Some(policy_id),
            policy: names.get(&policy_id).cloned(),
            cause: Some(change.cause),
            merged: (!is_added).then_some(change.action == ListAction::Merged),
            ..event(kind, format!("change-{}-{}", place.step_id, place.passed), change.at)
        };
        (Passed::Change(place), event)
    });
    Ok(events.collect())
}
