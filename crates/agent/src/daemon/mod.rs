//! `irdb-agent run`.
//!
//! Five threads each do one job, so that none waits for another's trouble: the watcher reads the logs into the spool,
//! the sender empties the spool, the follower asks for changes, the heartbeat tells IRDB the status, and the main
//! thread alone changes the firewall. Nothing has to be done at the end, so any signal may end the process.

mod enforcer;
mod follower;
mod heartbeat;
mod sender;
mod state_dir;
mod status;
mod watcher;

use std::{
    sync::{Arc, mpsc::sync_channel},
    thread,
    time::Duration,
};

use anyhow::{Context, Result};
use enforcer::Enforcer;
pub use state_dir::StateDir;
use status::SharedStatus;
pub use status::Status;
pub use watcher::Progress;
use watcher::Watcher;

use crate::{
    client::Client,
    config::Config,
    spool::{self, Spool},
};

const LONGEST_PAUSE: Duration = Duration::from_secs(8);

pub fn run(config: Config) -> Result<()> {
    // The service manager starts the agent again, which is better than going on with a thread missing.
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print(panic);
        std::process::exit(101);
    }));

    let state = StateDir(config.state_dir.clone());
    let _lock = state.lock()?.context("another irdb-agent is running")?;
    state.tidy()?;
    let reporter = Client::new(&config.url, config.ca_file.as_deref(), &config.reporter_token)?;
    let consumer = reporter.with_token(&config.consumer_token);
    let (status, spool) = (SharedStatus::default(), Arc::new(Spool::open(state.spool(), spool::MOST_BYTES)?));
    let (news, inbox) = sync_channel(2);
    let enforcer = Enforcer::new(&config, status.clone(), spool.clone())?;

    let watcher = Watcher::new(&config, spool.clone(), news.clone(), status.clone());
    keep_doing(watcher::JOB, &status, move || watcher.watch());
    let (client, shared) = (reporter.clone(), status.clone());
    keep_doing("send reports", &status, move || sender::send_oldest(&client, &spool, &shared));
    let mut follower = follower::Follower::new(consumer, enforcer.cursor(), news);
    keep_doing("follow the list", &status, move || follower.step());
    let mut heartbeat = heartbeat::Heartbeat::new(reporter, status.clone());
    keep_doing("send its status", &status, move || heartbeat.step());
    enforcer.run(&inbox)
}

/// Repeats `step` on a thread of its own. After a failure it notes the problem, and pauses for longer each time.
fn keep_doing(job: &'static str, status: &SharedStatus, mut step: impl FnMut() -> Result<()> + Send + 'static) {
    let (status, mut pause) = (status.clone(), Duration::ZERO);
    thread::spawn(move || {
        loop {
            let outcome = step();
            status.note_outcome(job, &outcome);
            pause =
                if outcome.is_ok() { Duration::ZERO } else { (pause * 2).clamp(Duration::from_secs(1), LONGEST_PAUSE) };
            thread::sleep(pause);
        }
    });
}
