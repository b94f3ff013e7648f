//! Decides what time it is, and repairs what was stored under a wrong clock.
//!
//! Small changes of the system's clock are followed at once, and a jump only once it has lasted. On MySQL, a replica
//! whose clock disagrees with both the database server's and the last stored reading goes by the server's.

use std::time::{Duration, Instant};

use irdb_core::{MINUTE, Timestamp};

use super::Jobs;
use crate::{
    platform::{
        clock::{self, TOLERANCE},
        clock_record::{self, ClockRecord},
        config::Driver,
        db::{Conn, Db, Lane, deadlock, markers},
        error::Result,
    },
    reputation::reports,
};

const LOOK_EVERY: Duration = Duration::from_secs(1);
const JUMP_FOLLOWED_AFTER: Duration = Duration::from_secs(20);
/// A smaller difference is only the time that a reading takes.
const LEAST_STEP_MILLIS: i64 = 100;
const STORED_EVERY: i64 = MINUTE;

/// Columns that say when something happened. They are set back only if the clock is known to have been ahead.
const HISTORY: [(&str, &str); 9] = [
    ("list_steps", "changed_at"),
    ("audit_log", "created_at"),
    ("retractions", "created_at"),
    ("feeds", "last_success_at"),
    ("token_addresses", "seen_at"),
    ("user_addresses", "seen_at"),
    ("skipped_inputs", "last_seen_at"),
    ("webhook_deliveries", "created_at"),
    ("webhooks", "failing_since"),
];
/// Columns that would hold work up until their time came. Setting one back at worst does that work early.
const SCHEDULES: [(&str, &str); 6] = [
    ("job_locks", "expires_at"),
    ("api_tokens", "last_used_at"),
    ("consumers", "last_pulled_at"),
    ("consumers", "policy_set_at"),
    ("webhook_deliveries", "next_attempt_at"),
    ("webhooks", "paused_until"),
];

struct Reading {
    /// Of Unix time.
    millis: i64,
    /// By how many seconds the system's clock is ahead, if it is not believed.
    wrong_by: Option<i64>,
    record: Option<ClockRecord>,
}

impl Reading {
    async fn take(db: &Db) -> Result<Self> {
        let mut conn = db.lane(Lane::Serving).read().await?;
        let record = ClockRecord::read(&mut conn).await?;
        let server: Option<i64> = match conn.driver {
            Driver::MySql => Some(conn.one(sql!("SELECT CAST(UNIX_TIMESTAMP(NOW(3)) * 1000 AS SIGNED)")).await?),
            Driver::Sqlite => None,
        };
        let own = clock::system_millis();
        let agree = |one: i64, other: i64| (one - other).abs() <= TOLERANCE * 1000;
        let is_confirmed = |server: i64| record.is_some_and(|record| agree(server, record.last_reading.unix() * 1000));
        let overruling = server.filter(|server| !agree(*server, own) && is_confirmed(*server));
        Ok(Self { millis: overruling.unwrap_or(own), wrong_by: overruling.map(|server| (own - server) / 1000), record })
    }
}

/// Before any work. A process that has just started has no time of its own to weigh a reading against.
pub async fn set_clock(jobs: &Jobs) -> Result<()> {
    jobs.clock.set_millis(Reading::take(&jobs.db).await?.millis);
    Ok(())
}

/// Runs for the service's life.
pub async fn keep_time(jobs: Jobs) {
    let mut keeper = Timekeeper { jumped_at: None, warned_at: None, jobs };
    while !keeper.jobs.clock.is_manual() {
        if let Err(error) = keeper.look().await {
            tracing::debug!(%error, "cannot compare the clock with the database's record of it");
        }
        tokio::time::sleep(LOOK_EVERY).await;
    }
}

struct Timekeeper {
    jobs: Jobs,
    /// Since when the readings have been far from the service's own time.
    jumped_at: Option<Instant>,
    warned_at: Option<Instant>,
}

impl Timekeeper {
    async fn look(&mut self) -> Result<()> {
        let reading = Reading::take(&self.jobs.db).await?;
        self.follow(&reading);
        let now = self.jobs.clock.now();
        if reading.record.is_none_or(|record| now - record.last_reading >= STORED_EVERY || record.is_ahead_of(now)) {
            record_time(&self.jobs).await?;
        }
        let is_due = self.warned_at.is_none_or(|warned| warned.elapsed().as_secs() >= STORED_EVERY as u64);
        if let Some(seconds_ahead) = reading.wrong_by.filter(|_| is_due) {
            tracing::warn!(seconds_ahead, "this host's clock is wrong, so IRDB goes by the database server's");
            self.warned_at = Some(Instant::now());
            let mut conn = self.jobs.db.write().await?;
            clock_record::note_wrong_clock(&mut conn, seconds_ahead, now).await?;
            conn.commit().await?;
        }
        Ok(())
    }

    fn follow(&mut self, reading: &Reading) {
        let step = reading.millis - self.jobs.clock.millis();
        let is_correction =
            reading.record.is_some_and(|it| it.is_corrected_by(Timestamp::from_unix(reading.millis / 1000)));
        if step.abs() > TOLERANCE * 1000 {
            let jumped_at = self.jumped_at.get_or_insert_with(|| {
                tracing::warn!(seconds = step / 1000, "the clock has jumped; IRDB follows it if that lasts");
                Instant::now()
            });
            if jumped_at.elapsed() < JUMP_FOLLOWED_AFTER && !is_correction {
                return;
            }
        }
        self.jumped_at = None;
        if step.abs() >= LEAST_STEP_MILLIS {
            self.jobs.clock.set_millis(reading.millis);
        }
    }
}

/// Stores the time that this process goes by. If the stored one is later, it first repairs what was written under that.
pub async fn record_time(jobs: &Jobs) -> Result<()> {
    let now = jobs.clock.now();
    let was_ahead = deadlock::retrying(|| async {
        let mut conn = jobs.db.write().await?;
        let record = ClockRecord::read(&mut conn).await?.unwrap_or(ClockRecord::starting_at(now));
        match record.is_ahead_of(now) {
            true => set_times_back(&mut conn, record, now).await?,
            false => record.at(now).store(&mut conn).await?,
        }
        conn.commit().await.map(|()| record.is_ahead_of(now))
    });
    if !was_ahead.await? {
        return Ok(());
    }
    let scores = jobs.recompute.pairs_ahead_of(now).await?;
    tracing::warn!(scores, "the clock has been set back, and what was stored under the later time is repaired");
    // Last, so that a repair which is cut off is made again.
    let mut conn = jobs.db.write().await?;
    ClockRecord::starting_at(jobs.clock.now()).store(&mut conn).await?;
    conn.commit().await
}

/// It may be the new reading that is wrong, so history is left alone unless the record shows the jump that it undoes.
async fn set_times_back(conn: &mut Conn, record: ClockRecord, now: Timestamp) -> Result<()> {
    let (is_correction, latest) = (record.is_corrected_by(now), now + TOLERANCE);
    if is_correction {
        reports::set_back(conn, record.gap_start, now).await?;
    }
    for (table, column) in SCHEDULES.into_iter().chain(HISTORY.into_iter().filter(|_| is_correction)) {
        conn.execute(sql!([table, column] "UPDATE {table} SET {column} = ? WHERE {column} > ?", now, latest)).await?;
    }
    let feeds = sql!("UPDATE feeds SET next_attempt_at = ?, not_before = NULL WHERE last_attempt_at > ?", now, latest);
    conn.execute(feeds).await?;
    markers::set(conn, markers::ALERT_WATCHER_UNTIL, now.unix()).await?;
    // A recompute that has summed its reports under the later time has to sum them again.
    markers::set(conn, markers::REPORTS_REVISION, fastrand::i64(..)).await
}
