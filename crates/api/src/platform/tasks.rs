//! Background work, and the signal that ends it.

use std::{panic::AssertUnwindSafe, time::Duration};

use futures_util::FutureExt;
use tokio::task::JoinHandle;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

const PAUSE_AFTER_PANIC: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub struct Tasks {
    running: TaskTracker,
    stopping: CancellationToken,
    closing: CancellationToken,
}

impl Tasks {
    /// Work that runs to its end whether or not anyone waits for it, and that closing waits for.
    pub fn finish_alone<T: Send + 'static>(&self, work: impl Future<Output = T> + Send + 'static) -> JoinHandle<T> {
        self.running.spawn(work)
    }

    /// Work with no end of its own. It outlasts [`Tasks::stop`], because the last requests may still need it.
    ///
    /// `work` is given a clone of `part`, and is started again with another if it panics.
    pub fn keep_running<P, F>(&self, part: &P, work: impl Fn(P) -> F + Send + 'static)
    where
        P: Clone + Send + 'static,
        F: Future<Output = ()> + Send,
    {
        let part = part.clone();
        let restarting = async move {
            loop {
                let attempt = AssertUnwindSafe(work(part.clone())).catch_unwind();
                if attempt.await.is_ok() {
                    return;
                }
                tracing::error!(part = std::any::type_name::<P>(), "a background task panicked, and is started again");
                tokio::time::sleep(PAUSE_AFTER_PANIC).await;
            }
        };
        self.running.spawn(self.closing.clone().run_until_cancelled_owned(restarting));
    }

    /// Asks jobs and waiting followers to end.
    pub fn stop(&self) {
        self.stopping.cancel();
    }

    pub fn is_stopping(&self) -> bool {
        self.stopping.is_cancelled()
    }

    pub async fn stopped(&self) {
        self.stopping.cancelled().await;
    }

    pub async fn close(&self) {
        self.stop();
        self.closing.cancel();
        self.running.close();
        self.running.wait().await;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{
        Arc,
        atomic::{AtomicU32, Ordering},
    };

    use super::*;

    #[tokio::test]
    async fn a_task_that_panics_is_started_again() {
        let (tasks, starts) = (Tasks::default(), Arc::new(AtomicU32::new(0)));
        tasks.keep_running(&starts, async |starts| {
            assert!(starts.fetch_add(1, Ordering::SeqCst) > 0, "the first start")
        });
        tasks.running.close();
        tasks.running.wait().await;
        assert_eq!(starts.load(Ordering::SeqCst), 2);
    }
}
