//! Jobs from the command line.

use std::time::Duration;

use anyhow::bail;
use indicatif::{ProgressBar, ProgressStyle};
use irdb_core::wire::{JobName, JobReply, RunStatus, TriggeredBy};

use crate::{
    app::App,
    jobs::{JobOptions, Run, record_time},
    reputation::counts,
};

pub async fn run(app: &App, job: JobName) -> anyhow::Result<()> {
    stop_on_signal(app)?;
    record_time(&app.jobs).await?;
    report(&Run::new(&app.jobs, job, TriggeredBy::Manual, JobOptions::default())?.execute().await?)
}

pub async fn rebuild_scores(app: &App) -> anyhow::Result<()> {
    stop_on_signal(app)?;
    record_time(&app.jobs).await?;
    let run = Run::new(
        &app.jobs,
        JobName::RecomputeScores,
        TriggeredBy::Manual,
        JobOptions { full: true, ..JobOptions::default() },
    )?;
    let pairs = counts::stored_scores(&mut app.db.read().await?).await?;
    let bar =
        ProgressBar::new(pairs).with_style(ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} {eta}")?);
    let mut work = run.execute();
    let reply = loop {
        match tokio::time::timeout(Duration::from_millis(100), &mut work).await {
            Ok(reply) => break reply,
            Err(_) => bar.set_position(run.progress.items()),
        }
    };
    bar.finish_and_clear();
    report(&reply?)
}

/// Lets the job end its step and release its lock.
fn stop_on_signal(app: &App) -> anyhow::Result<()> {
    let (signal, tasks) = (irdb_service::server::stop_signal()?, app.tasks.clone());
    tokio::spawn(async move {
        signal.await;
        tasks.stop();
    });
    Ok(())
}

fn report(reply: &JobReply) -> anyhow::Result<()> {
    println!("{}", serde_json::to_string(reply)?);
    match &reply.error_message {
        Some(reason) => bail!("{} failed: {reason}", reply.job),
        None if reply.status == RunStatus::SkippedLocked => bail!("{} is running already", reply.job),
        None => Ok(()),
    }
}
