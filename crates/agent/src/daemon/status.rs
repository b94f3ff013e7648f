//! How the running agent is doing.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use anyhow::Result;
use irdb_core::wire::HostStatus;

/// A problem that has not been noted again for this long is over.
const PROBLEM_LASTS: Duration = Duration::from_secs(3600);

/// Here its packets and bytes count from the agent's start.
pub type Status = HostStatus;

#[derive(Default)]
struct Inner {
    status: Status,
    /// By what they are about.
    problems: BTreeMap<String, (String, Instant)>,
}

#[derive(Clone, Default)]
pub struct SharedStatus(Arc<Mutex<Inner>>);

impl SharedStatus {
    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sets all but the problems.
    pub fn set(&self, status: Status) {
        self.inner().status = status;
    }

    pub fn get(&self) -> Status {
        let inner = self.inner();
        let problems = inner.problems.values().filter(|(_, noted)| noted.elapsed() < PROBLEM_LASTS);
        Status { problems: problems.map(|(text, _)| text.clone()).collect(), ..inner.status.clone() }
    }

    /// `None` ends the problem. Each start and end is logged.
    pub fn note(&self, topic: &str, problem: Option<String>) {
        let problems = &mut self.inner().problems;
        match (problems.remove(topic), problem) {
            (Some((old, _)), None) => eprintln!("This is over: {old}"),
            (old, Some(new)) => {
                if old.is_none_or(|(old, _)| old != new) {
                    eprintln!("{new}");
                }
                problems.insert(topic.to_owned(), (new, Instant::now()));
            }
            (None, None) => {}
        }
    }

    /// `job` follows the words "The agent cannot".
    pub fn note_outcome<T>(&self, job: &str, outcome: &Result<T>) {
        self.note(job, outcome.as_ref().err().map(|error| format!("The agent cannot {job}: {error:#}.")));
    }
}
