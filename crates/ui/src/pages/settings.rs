//! Jobs, GeoIP and the configuration in force.

use axum::extract::Path;

use super::prelude::*;
use crate::view::{duration, sentence};

pub fn routes() -> Router<Shared> {
    Router::new().route("/", get(page)).route("/jobs/{name}", post(run))
}

#[derive(Template)]
#[template(path = "settings.html")]
struct SettingsPage<'a> {
    v: &'a Visit,
    jobs: Vec<JobStatus>,
    geoip: GeoipStatus,
    config: Option<EffectiveConfig>,
}

impl SettingsPage<'_> {
    fn events_command(&self) -> String {
        let url = &self.v.app.config.api_public_url;
        format!("curl -H \"Authorization: Bearer $IRDB_TOKEN\" \"{url}/api/v1/admin/events?wait=30&since=$CURSOR\"")
    }
}

trait Job {
    fn about(&self) -> &'static str;
    fn state(&self) -> (Tone, &'static str);
    fn interval(&self) -> String;
}

impl Job for JobStatus {
    fn about(&self) -> &'static str {
        match self.job {
            JobName::RecomputeScores => "Brings the stored scores, which search uses, up to date",
            JobName::RefreshFeeds => "Fetches the feeds that are due",
            JobName::RefreshGeoip => "Downloads the country and network databases",
            JobName::EnrichPending => "Adds country and network to new addresses",
            JobName::CleanupAudit => "Prunes records that are past their retention",
            JobName::Tick => "Called by your scheduler; runs the jobs that are due",
        }
    }

    fn state(&self) -> (Tone, &'static str) {
        match self.last_run.as_ref().map(|run| run.status) {
            _ if self.lock.is_some() => (Tone::Plain, "Running"),
            _ if !self.enabled => (Tone::Plain, "Off"),
            Some(RunStatus::Failure) => (Tone::Bad, "Failed"),
            _ if self.overdue => (Tone::Warn, "Overdue"),
            Some(RunStatus::Running) => (Tone::Warn, "Interrupted"),
            Some(_) => (Tone::Good, "OK"),
            None => (Tone::Plain, "Not run yet"),
        }
    }

    fn interval(&self) -> String {
        duration(self.interval_seconds)
    }
}

async fn page(v: Visit) -> Reply {
    let (JobsStatus { jobs }, geoip) = tokio::try_join!(v.api.get("/jobs/status"), v.api.get("/geoip"))?;
    let config = if v.is_admin() { Some(v.api.get("/config").await?) } else { None };
    let is_busy = jobs.iter().any(|job| job.lock.is_some());
    v.show_progress(SettingsPage { v: &v, jobs, geoip, config }, is_busy)
}

async fn run(v: Visit, Path(name): Path<String>) -> Reply {
    // The answer comes after this request has ended, too late to be its status.
    v.require(Role::Admin)?;
    let job: JobName = name.parse().map_err(|_| ApiError::NotFound)?;
    let (label, body) = match v.form.get("variant") {
        "full" => ("Rebuilding scores".to_owned(), json!({"full": true})),
        "dbip" => ("Downloading DB-IP Lite".to_owned(), json!({"provider": "dbip"})),
        _ => (format!("Running {job}"), json!({})),
    };
    let api = v.api.clone();
    let work = async move {
        let reply = api.trigger(job, &body).await?;
        let cause = sentence(reply.error_message.or_empty());
        Ok(match reply.status {
            RunStatus::Success => {
                (Tone::Good, format!("{job} is done: {}.", reply.items_processed.of("item", "items")))
            }
            RunStatus::Failure => (Tone::Bad, format!("{job} failed. {cause}")),
            RunStatus::Running | RunStatus::SkippedLocked => (Tone::Warn, format!("{job} is running already.")),
        })
    };
    v.start(label, work, "/app/settings").await
}
