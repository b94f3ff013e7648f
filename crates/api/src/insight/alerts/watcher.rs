//! Compares what is wrong now with what has been told, and puts the difference into the outbox.

use std::{
    collections::BTreeMap,
    time::{Duration, Instant},
};

use irdb_core::wire::{AlertEvent, AlertState, AuditEntry, Retraction, Warning};
use serde::Deserialize;

use super::{Alert, enqueue, jumps::Jumps, webhooks, weekly};
use crate::{
    access::audit,
    insight::{Schedule, warnings},
    lists::Lists,
    platform::{
        config::Driver,
        db::{
            Conn, Db,
            markers::{self, ALERT_WATCHER, ALERT_WATCHER_UNTIL, LAST_ALERTED_AUDIT},
        },
        error::Result,
    },
};

const LOOK_EVERY: Duration = Duration::from_secs(2);
/// Replicas see a change at slightly different times, and would take turns to start and clear it. So one watches, and
/// another takes over when it has not been heard of for this many seconds.
const LEASE: i64 = 10;
/// Finding the warnings takes longer with each reporter and consumer. For each so many, it is done a second less often.
const CALLERS_PER_SECOND: u64 = 100;
const LONGEST_PAUSE: u64 = 60;
const RETRACTIONS_PER_LOOK: u64 = 100;

/// By event and key, the alert for each one's start.
type Conditions = BTreeMap<(AlertEvent, String), Alert>;

pub struct Watcher {
    db: Db,
    lists: Lists,
    schedule: Schedule,
    jumps: Jumps,
    /// As they were last found, and when to find them again.
    warnings: (Vec<Warning>, Instant),
    id: i64,
}

/// What has yet to be told.
#[derive(Default)]
struct News {
    /// Each with its condition's key.
    started: Vec<(String, Alert)>,
    cleared: Vec<Alert>,
    /// Of retractions.
    audited: Vec<AuditEntry>,
}

impl Watcher {
    pub fn new(db: Db, lists: Lists, schedule: Schedule) -> Self {
        Self {
            db,
            lists,
            schedule,
            jumps: Jumps::default(),
            warnings: (Vec::new(), Instant::now()),
            id: fastrand::i64(..),
        }
    }

    /// Runs for the service's life.
    pub async fn keep_watching(mut self) {
        let mut was_failing = false;
        loop {
            let outcome = self.look().await;
            if let Some(error) = outcome.as_ref().err().filter(|error| !was_failing && !error.is_deadlock()) {
                tracing::warn!(%error, "cannot look for alerts");
            }
            was_failing = outcome.is_err();
            tokio::time::sleep(LOOK_EVERY).await;
        }
    }

    async fn look(&mut self) -> Result<()> {
        let (lists, now) = (self.lists.engine().await?.snapshots(), self.schedule.clock.now());
        let mut conn = self.db.snapshot().await?;
        let jumps = self.jumps.look(&mut conn, &lists, now).await?;
        let lease_left = self.lease_left(&mut conn).await?;
        if lease_left.is_none() || !webhooks::any_is_active(&mut conn).await? {
            return Ok(());
        }

        let mut conditions = Conditions::new();
        if self.warnings.1 <= Instant::now() {
            let callers: u64 =
                conn.one(sql!("SELECT (SELECT COUNT(*) FROM reporters) + (SELECT COUNT(*) FROM consumers)")).await?;
            let pause = Duration::from_secs(LONGEST_PAUSE.min(callers / CALLERS_PER_SECOND));
            self.warnings = (warnings::read(&mut conn, &self.schedule, &lists).await?, Instant::now() + pause);
        }
        for warning in self.warnings.0.clone() {
            let (event, subject, message) = (warning.kind.into(), warning.subject, warning.message);
            conditions.insert((event, subject.clone()), Alert { event, state: AlertState::Started, subject, message });
        }
        for jump in jumps {
            let (event, state) = (AlertEvent::ListSizeChanged, AlertState::Happened);
            conditions.insert((event, jump.key), Alert { event, state, subject: jump.policy, message: jump.message });
        }
        let has_news = !News::read(&mut conn, &conditions).await?.is_empty() || weekly::is_due(&mut conn, now).await?;
        if !has_news && lease_left > Some(LEASE / 2) {
            return Ok(());
        }
        drop((conn, lists));
        self.tell(&conditions).await
    }

    /// In seconds. `None` while another replica has it.
    async fn lease_left(&self, conn: &mut Conn) -> Result<Option<i64>> {
        if self.db.driver == Driver::Sqlite {
            return Ok(Some(LEASE));
        }
        let left = markers::get(conn, ALERT_WATCHER_UNTIL).await?.unwrap_or(0) - self.schedule.clock.now().unix();
        let is_own = markers::get(conn, ALERT_WATCHER).await? == Some(self.id);
        Ok(if is_own { Some(left) } else { (left <= 0).then_some(0) })
    }

    /// A condition and its alert are stored together, so a kill neither loses nor repeats one.
    async fn tell(&self, conditions: &Conditions) -> Result<()> {
        let mut conn = self.db.write().await?;
        if self.lease_left(&mut conn).await?.is_none() {
            return Ok(());
        }
        let now = self.schedule.clock.now();
        markers::set(&mut conn, ALERT_WATCHER, self.id).await?;
        markers::set(&mut conn, ALERT_WATCHER_UNTIL, now.unix() + LEASE).await?;

        weekly::send_if_due(&mut conn, now).await?;
        let News { started, cleared, audited } = News::read(&mut conn, conditions).await?;
        for entry in audited {
            markers::set(&mut conn, LAST_ALERTED_AUDIT, entry.id).await?;
            enqueue(&mut conn, &retraction_alert(entry)?, now).await?;
        }
        for alert in cleared {
            let delete =
                sql!("DELETE FROM alert_conditions WHERE event = ? AND subject = ?", alert.event, alert.subject);
            conn.execute(delete).await?;
            if alert.event != AlertEvent::ListSizeChanged {
                enqueue(&mut conn, &alert, now).await?;
            }
        }
        for (key, alert) in started {
            let row = fields! { event: alert.event, subject: key, message: alert.message };
            conn.execute(row.insert_into("alert_conditions")).await?;
            enqueue(&mut conn, &alert, now).await?;
        }
        conn.commit().await
    }
}

impl News {
    async fn read(conn: &mut Conn, conditions: &Conditions) -> Result<Self> {
        let (mut untold, mut news) = (conditions.clone(), Self::default());
        for (event, subject, message) in conn.all(sql!("SELECT event, subject, message FROM alert_conditions")).await? {
            let key: (AlertEvent, String) = (event, subject);
            if untold.remove(&key).is_none() {
                news.cleared.push(Alert { event, state: AlertState::Cleared, subject: key.1, message });
            }
        }
        news.started = untold.into_iter().map(|((_, key), alert)| (key, alert)).collect();
        let last_told = markers::get(conn, LAST_ALERTED_AUDIT).await?.unwrap_or(0);
        // A reporter may take its own reports back all day, as at each unban.
        let later = sql!("target_type = 'retraction' AND actor_kind <> 'reporter' AND id > ?", last_told);
        let later = later.then(sql!("ORDER BY id LIMIT ?", RETRACTIONS_PER_LOOK));
        news.audited = audit::entries(conn, later).await?;
        Ok(news)
    }

    fn is_empty(&self) -> bool {
        self.started.is_empty() && self.cleared.is_empty() && self.audited.is_empty()
    }
}

fn retraction_alert(entry: AuditEntry) -> Result<Alert> {
    let mut after = entry.details.after.unwrap_or_default();
    // The filter's address may have been erased.
    after.as_object_mut().and_then(|fields| fields.remove("filter"));
    let Retraction { id, reports, addresses, reason, restored_at, .. } = Retraction::deserialize(after)?;
    let verb = if restored_at.is_some() { "restored" } else { "retracted" };
    let who = entry.actor_name.unwrap_or_else(|| "IRDB".to_owned());
    let message =
        format!("{who} has {verb} {reports} reports of {addresses} addresses. The retraction's reason: {reason}");
    Ok(Alert {
        event: AlertEvent::Retraction,
        state: AlertState::Happened,
        subject: format!("retraction {id}"),
        message,
    })
}
