//! When each job is due, and when it is overdue.

use irdb_core::{
    DAY, HOUR, MINUTE, Timestamp,
    wire::{JobName, JobStatus, RunStatus},
};

use crate::{
    platform::{
        clock::{self, Clock},
        config::JobsConfig,
        db::{
            Conn,
            markers::{self, INSTALLED_AT},
        },
        error::Result,
        job_runs,
    },
    sources::{Geoip, StaleAfter, feeds, geoip},
};

/// A scheduler's minutes are not exact, and a job that is a second short of due would wait a whole one more.
const JITTER: i64 = 5;
const LEAST_GRACE: i64 = 5 * MINUTE;
const LONGEST_BACKOFF: i64 = 6 * HOUR;

#[derive(Clone)]
pub struct Schedule {
    pub config: JobsConfig,
    pub clock: Clock,
    pub geoip: Geoip,
    pub stale_after: StaleAfter,
}

impl Schedule {
    fn interval(&self, job: JobName) -> i64 {
        match job {
            JobName::RecomputeScores => self.config.recompute_interval_seconds.into(),
            JobName::RefreshGeoip => i64::from(self.config.geoip_interval_days) * DAY,
            JobName::EnrichPending => 5 * MINUTE,
            JobName::CleanupAudit => DAY,
            JobName::RefreshFeeds | JobName::Tick => MINUTE,
        }
    }

    pub async fn statuses(&self, conn: &mut Conn) -> Result<Vec<JobStatus>> {
        let now = self.clock.now();
        let installed_at = markers::get(conn, INSTALLED_AT).await?.map_or(now, Timestamp::from_unix);
        let (mut locks, next_feed) =
            (job_runs::live_locks(conn, now).await?, feeds::next_due(conn, self.stale_after).await?);
        let mut statuses = Vec::new();
        for &job in JobName::ALL {
            let mut runs = job_runs::newest_of_each_status(conn, job).await?;
            let success = runs.iter().find(|run| run.status == RunStatus::Success);
            let (last_success_at, ended_at) =
                (success.map(|run| run.started_at), success.and_then(|run| run.finished_at));
            let interval_seconds = self.interval(job);
            let enabled = match job {
                JobName::RefreshGeoip => geoip::ready_provider(&self.geoip, None).await.is_ok(),
                JobName::EnrichPending => self.geoip.config.enabled,
                JobName::RefreshFeeds => next_feed.is_some(),
                _ => true,
            };
            let due_at = match job {
                JobName::RefreshFeeds => next_feed,
                JobName::Tick => ended_at.map(|at| at + interval_seconds),
                _ => Some(ended_at.map_or(installed_at, |at| at + interval_seconds)),
            };
            let (last_run, lock) = (runs.pop(), locks.remove(&job));
            let is_late = due_at.is_some_and(|at| now > at + interval_seconds.clamp(LEAST_GRACE, DAY));
            let overdue = enabled && is_late && lock.is_none();
            statuses.push(JobStatus { job, enabled, interval_seconds, last_run, last_success_at, lock, overdue });
        }
        // A scheduler may call the jobs one by one, so `tick` is missed only when one of them is.
        if statuses.iter().all(|status| status.job == JobName::Tick || !status.overdue) {
            statuses.iter_mut().for_each(|status| status.overdue = false);
        }
        Ok(statuses)
    }

    /// The jobs that `tick` has to run now.
    pub async fn due(&self, conn: &mut Conn) -> Result<Vec<JobName>> {
        let now = self.clock.now();
        let mut due = Vec::new();
        for status in self.statuses(conn).await? {
            // A database that was restored on a new host remembers a download whose files are not there.
            let is_undone = status.job == JobName::RefreshGeoip && self.geoip.current().await.edition().is_none();
            // A run that a wrong clock has dated in the future says nothing of when the next is due.
            let is_past = |at: Timestamp| at - now <= clock::TOLERANCE;
            let regular = status
                .last_success_at
                .filter(|at| !is_undone && is_past(*at))
                .map_or(now, |at| at + status.interval_seconds);
            let due_at = match &status.last_run {
                _ if status.job == JobName::Tick || !status.enabled || status.lock.is_some() => continue,
                Some(run) if run.status == RunStatus::Failure && is_past(run.started_at) => {
                    let failures = job_runs::failures_in_a_row(conn, status.job).await?;
                    regular.max(run.started_at + (MINUTE << failures).min(LONGEST_BACKOFF))
                }
                _ if status.job == JobName::RefreshFeeds => {
                    feeds::next_due(conn, self.stale_after).await?.unwrap_or(Timestamp::MAX) + JITTER
                }
                _ => regular,
            };
            if due_at <= now + JITTER {
                due.push(status.job);
            }
        }
        Ok(due)
    }
}
