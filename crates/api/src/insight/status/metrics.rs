//! This replica's figures in Prometheus's text format.

use std::{sync::atomic::AtomicU64, time::Duration};

use axum::{extract::State, http::header::CONTENT_TYPE, response::IntoResponse};
use irdb_core::wire::{Consumer, JobStatus, WarningKind};
use irdb_lists::Snapshot;
use prometheus_client::{
    encoding::prometheus_text,
    metrics::{
        counter::ConstCounter,
        family::Family,
        gauge::{ConstGauge, Gauge},
    },
    registry::Registry,
};
use tokio::time::timeout;

use super::Probe;
use crate::{
    insight::{Schedule, alerts, warnings},
    lists::Lists,
    platform::{
        db::Db,
        error::{Error, Result},
        http::{RequestCounts, Unlisted},
        records,
    },
    reputation::Intake,
};

/// For the figures that are read in the admins' lane. A scrape goes without them sooner than it fails.
const PATIENCE: Duration = Duration::from_secs(4);

type Labels = Vec<(&'static str, String)>;

struct Figures(Registry);

impl Figures {
    fn one(&mut self, name: &str, help: &str, value: impl Into<i64>) {
        self.0.register(name, help, ConstGauge::new(value.into()));
    }

    fn counts(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (Labels, i64)>) {
        let family = Family::<Labels, Gauge>::default();
        for (labels, value) in samples {
            family.get_or_create(&labels).set(value);
        }
        self.0.register(name, help, family);
    }

    fn lists(&mut self, lists: &[Snapshot], build_time: Duration) {
        let labels = |list: &Snapshot| {
            vec![("policy_id", list.listing.rules.id.to_string()), ("policy", list.listing.rules.name.clone())]
        };
        self.counts(
            "blocklist_entries",
            "Entries on the list",
            lists.iter().map(|it| (labels(it), it.entries.len() as i64)),
        );
        let build_times = Family::<Labels, Gauge<f64, AtomicU64>>::default();
        for list in lists {
            build_times.get_or_create(&labels(list)).set(build_time.as_secs_f64());
        }
        self.0.register("blocklist_build_seconds", "How long the last full build took", build_times);
    }

    fn jobs(&mut self, statuses: &[JobStatus], schedule: &Schedule) {
        let (now, labels) = (schedule.clock.now(), |status: &JobStatus| vec![("job_name", status.job.to_string())]);
        let ages = statuses.iter().filter_map(|it| Some((labels(it), now - it.last_success_at?)));
        self.counts("job_age_seconds", "Time since the last successful run", ages);
        self.counts(
            "job_overdue",
            "Whether the job is overdue",
            statuses.iter().map(|it| (labels(it), it.overdue.into())),
        );
    }

    async fn stored(&mut self, db: &Db, schedule: &Schedule, lists: &Lists, snapshots: &[Snapshot]) -> Result<()> {
        let mut conn = db.snapshot().await?;
        self.one("webhook_outbox_depth", "Alerts waiting to be delivered", alerts::pending(&mut conn).await?);

        let warnings = warnings::read(&mut conn, schedule, snapshots).await?;
        let count = |kind: &WarningKind| {
            (vec![("kind", kind.to_string())], warnings.iter().filter(|it| it.kind == *kind).count() as i64)
        };
        self.counts("warnings", "Warnings on the dashboard", WarningKind::ALL.iter().map(count));

        let (mut seconds, mut changes) = (Vec::new(), Vec::new());
        for consumer in records::matching::<Consumer>(&mut conn, sql!("t.is_active = 1")).await? {
            let lag = lists.positions().lag(&mut conn, consumer, schedule.clock.now()).await?;
            let labels = vec![("consumer_id", lag.consumer_id.to_string()), ("consumer", lag.name)];
            seconds.extend(lag.seconds_behind.map(|behind| (labels.clone(), behind)));
            changes.extend(lag.changes_behind.map(|behind| (labels, behind as i64)));
        }
        self.counts("follower_lag_seconds", "Age of the first change that the consumer has not been sent", seconds);
        self.counts("follower_lag_changes", "Changes that the consumer has not been sent", changes);
        Ok(())
    }
}

pub async fn metrics(
    State(Probe { db, schedule, .. }): State<Probe>,
    State(admin_db): State<Db>,
    State(intake): State<Intake>,
    State(lists): State<Lists>,
    State(requests): State<RequestCounts>,
) -> Result<Unlisted> {
    // The other figures matter most while the database is down.
    let statuses = async { schedule.statuses(&mut db.read().await?).await }.await.ok();
    let snapshots = lists.snapshots().await;
    let mut figures = Figures(Registry::with_prefix("irdb"));
    figures.one("database_up", "Whether the database answers", statuses.is_some());
    figures.one("database_writes_failing", "Whether writes are failing", db.writes_failing());
    figures.0.register("reports", "Reports stored", ConstCounter::new(intake.stored()));
    figures.one("report_queue_depth", "Reports waiting for the writer", intake.depth() as i64);
    requests.register(&mut figures.0);
    figures.lists(&snapshots, lists.last().map_or(Duration::ZERO, |live| live.build_time));
    if let Some(statuses) = statuses {
        figures.jobs(&statuses, &schedule);
        timeout(PATIENCE, figures.stored(&admin_db, &schedule, &lists, &snapshots)).await.ok();
    }
    let mut text = String::new();
    prometheus_text::encode(&mut text, &figures.0).map_err(Error::internal)?;
    Ok(Unlisted(([(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response()))
}
