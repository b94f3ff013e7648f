//! Work that would block the runtime. Each kind has a few threads, so that no flood of one holds up another.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::mpsc,
};

use tokio::{
    sync::{Semaphore, oneshot},
    task::spawn_blocking,
};

use super::error::{Error, Result};

pub struct Workers(Semaphore);

/// For the lists that firewalls are sent.
pub static LISTS: Workers = Workers(Semaphore::const_new(4));
/// For looking through a list or a text.
pub static SEARCHES: Workers = Workers(Semaphore::const_new(2));
/// For unpacking and reading what reporters send.
pub static INPUT: Workers = Workers(Semaphore::const_new(4));

impl Workers {
    pub async fn run<T: Send + 'static>(&'static self, work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
        let turn = self.0.acquire().await.map_err(Error::internal)?;
        Ok(spawn_blocking(move || (work(), turn)).await?.0)
    }

    /// Short work is done on the spot, where it does not wait behind long work.
    pub async fn run_if<T: Send + 'static>(
        &'static self,
        is_long: bool,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T> {
        if is_long { self.run(work).await } else { Ok(work()) }
    }
}

/// One thread, for work that keeps replacing parts of a large structure. It ends with the last clone.
///
/// The allocator gives freed memory back only to the thread that took it. On a pool, each thread would in time hold
/// room for the whole structure.
#[derive(Clone)]
pub struct OwnThread(mpsc::Sender<Box<dyn FnOnce() + Send>>);

impl OwnThread {
    pub fn start() -> Self {
        let (sender, jobs) = mpsc::channel::<Box<dyn FnOnce() + Send>>();
        // A panic fails its own job, whose caller sees no answer.
        std::thread::spawn(move || jobs.into_iter().for_each(|job| drop(catch_unwind(AssertUnwindSafe(job)))));
        Self(sender)
    }

    /// It begins at once, and need not be awaited until its outcome is wanted.
    pub fn run<T: Send + 'static, F: FnOnce() -> T + Send + 'static>(
        &self,
        work: F,
    ) -> impl Future<Output = Result<T>> + use<T, F> {
        let (reply, outcome) = oneshot::channel();
        self.0.send(Box::new(move || drop(reply.send(work())))).ok();
        async { outcome.await.map_err(Error::internal) }
    }
}
