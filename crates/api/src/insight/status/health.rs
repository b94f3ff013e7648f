use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::extract::State;
use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use irdb_core::{Timestamp, word_enum};
use irdb_service::sync::lock;
use serde::Serialize;
use utoipa::ToSchema;

use crate::{
    insight::Schedule,
    lists::Lists,
    platform::{
        db::Db,
        error::Result,
        http::{Doc, Output},
        job_runs,
    },
};

const TIMEOUT: Duration = Duration::from_secs(3);

word_enum!(ServiceHealth { Ok = "ok", Degraded = "degraded", Down = "down" });
word_enum!(
    /// `read_only`: writes are failing, as on a full disk, and lists are still served.
    DatabaseHealth { Ok = "ok", ReadOnly = "read_only", Unreachable = "unreachable" }
);
word_enum!(
    /// `building`: the first build after a start has not ended. `failing`: pulls get an error, whose cause is in the log.
    ListsHealth { Ok = "ok", Building = "building", Failing = "failing" }
);
word_enum!(JobsHealth { Ok = "ok", Overdue = "overdue", Unknown = "unknown" });

#[derive(Serialize, ToSchema)]
pub struct Health {
    status: ServiceHealth,
    db: DatabaseHealth,
    jobs: JobsHealth,
    lists: ListsHealth,
}

impl IntoResponse for Health {
    fn into_response(self) -> Response {
        let code = if self.status == ServiceHealth::Down { StatusCode::SERVICE_UNAVAILABLE } else { StatusCode::OK };
        (code, axum::Json(self)).into_response()
    }
}

impl Output for Health {
    fn describe(doc: &mut Doc) {
        doc.json_reply::<Self>(200, "Lists can be served.");
        doc.json_reply::<Self>(503, "The database is unreachable, or lists cannot be served.");
    }
}

/// Asks the database through the connections that admins cannot use up.
#[derive(Clone)]
pub struct Probe {
    pub(super) db: Db,
    pub(super) schedule: Schedule,
    last: Arc<Mutex<Option<Look>>>,
}

/// The jobs' health, which holds for one second and for as long as no job starts or ends.
#[derive(Clone, Copy)]
struct Look {
    at: (Timestamp, (i64, i64)),
    jobs: JobsHealth,
}

impl Probe {
    pub fn new(db: Db, schedule: Schedule) -> Self {
        Self { db, schedule, last: Arc::default() }
    }

    /// Nearly always one short statement, since anyone may call this as often as they like.
    async fn jobs(&self) -> Result<JobsHealth> {
        let mut conn = self.db.read().await?;
        let at = (self.schedule.clock.now(), job_runs::mark(&mut conn).await?);
        if let Some(last) = lock(&self.last).filter(|last| last.at == at) {
            return Ok(last.jobs);
        }
        let statuses = self.schedule.statuses(&mut conn).await?;
        let jobs = if statuses.iter().any(|job| job.overdue) { JobsHealth::Overdue } else { JobsHealth::Ok };
        *lock(&self.last) = Some(Look { at, jobs });
        Ok(jobs)
    }
}

/// Lists stay right without jobs, so overdue ones do not change `status`.
pub async fn health(State(probe): State<Probe>, State(lists): State<Lists>) -> Health {
    let (jobs, lists) = tokio::join!(tokio::time::timeout(TIMEOUT, probe.jobs()), lists.can_be_served());
    let lists = match lists {
        Ok(true) => ListsHealth::Ok,
        Ok(false) => ListsHealth::Building,
        Err(_) => ListsHealth::Failing,
    };
    let Ok(Ok(jobs)) = jobs else {
        return Health {
            status: ServiceHealth::Down,
            db: DatabaseHealth::Unreachable,
            jobs: JobsHealth::Unknown,
            lists,
        };
    };
    let db = if probe.db.writes_failing() { DatabaseHealth::ReadOnly } else { DatabaseHealth::Ok };
    let status = match (lists, db) {
        (ListsHealth::Ok, DatabaseHealth::Ok) => ServiceHealth::Ok,
        (ListsHealth::Ok, _) => ServiceHealth::Degraded,
        _ => ServiceHealth::Down,
    };
    Health { status, db, jobs, lists }
}
