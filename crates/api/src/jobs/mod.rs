//! Work that an outside scheduler drives, one replica at a time.

mod cleanup;
mod runner;
mod timekeeping;

use axum::extract::State;
use axum::{
    http::StatusCode,
    response::{IntoResponse, Response},
};
use irdb_core::wire::{JobError, JobName, JobReply, JobsStatus, TriggeredBy};
pub use runner::{JobOptions, Jobs, Run};
use serde_json::json;
pub use timekeeping::{keep_time, record_time, set_clock};

use crate::{
    access::{ADMIN, Access, Editor, Routes, Target, VIEWER},
    insight::Schedule,
    platform::{
        db::Db,
        error::Result,
        http::{Doc, Json, OptionalJson, Output, PathJob},
    },
};

parts! {
    pub struct Parts {
        pub db: Db,
        pub schedule: Schedule,
        pub jobs: Jobs,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    for access in [VIEWER, Access::Internal] {
        routes.get("/jobs/status", access, "Each job's last run, its lock, and whether it is overdue", status);
    }
    routes.post("/jobs/trigger/{name}", ADMIN, "Run a job now, and wait for it", trigger);
    routes.post("/jobs/{name}", Access::Internal, "Run a job", call);
    routes
}

struct Ran(JobReply);

impl IntoResponse for Ran {
    fn into_response(self) -> Response {
        let status = match self.0.error {
            None => StatusCode::ACCEPTED,
            Some(JobError::Locked) => StatusCode::CONFLICT,
            Some(JobError::NotReady) => StatusCode::PRECONDITION_FAILED,
            Some(JobError::Failed) => StatusCode::INTERNAL_SERVER_ERROR,
        };
        (status, axum::Json(self.0)).into_response()
    }
}

impl Output for Ran {
    fn describe(doc: &mut Doc) {
        doc.json_reply::<JobReply>(202, "The job has run.");
        doc.json_reply::<JobReply>(409, "The job is running already.");
        doc.json_reply::<JobReply>(412, "The job lacks a setting that `error_message` names.");
        doc.refusal(500, "The job failed. If it could start, the reply also has the fields of a 202.");
    }
}

async fn status(State(db): State<Db>, State(schedule): State<Schedule>) -> Result<Json<JobsStatus>> {
    Ok(Json(JobsStatus { jobs: schedule.statuses(&mut db.snapshot().await?).await? }))
}

async fn trigger(
    editor: Editor,
    State(jobs): State<Jobs>,
    PathJob(job): PathJob,
    OptionalJson(options): OptionalJson<JobOptions>,
) -> Result<Ran> {
    let details = json!({ "job": job, "options": options });
    let run = Run::new(&jobs, job, TriggeredBy::Manual, options)?;
    let mut change = editor.begin().await?;
    change.audit(Target { kind: "job", ..Target::default() }, "triggered", None, Some(&details)).await?;
    change.commit().await?;
    run.execute().await.map(Ran)
}

async fn call(
    State(jobs): State<Jobs>,
    PathJob(job): PathJob,
    OptionalJson(options): OptionalJson<JobOptions>,
) -> Result<Ran> {
    let by = if job == JobName::Tick { TriggeredBy::Schedule } else { TriggeredBy::Api };
    Run::new(&jobs, job, by, options)?.execute().await.map(Ran)
}
