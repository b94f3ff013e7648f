//! The one source of time.
//!
//! It runs on by itself, and does not move when the system's clock is set. The service decides when to follow that.

use std::{
    sync::{
        Arc,
        atomic::{AtomicI64, Ordering},
    },
    time::{Duration, Instant},
};

use chrono::Utc;
use irdb_core::{MINUTE, Timestamp};

/// In seconds. Two readings that differ by no more than this count as the same time.
pub const TOLERANCE: i64 = 5 * MINUTE;

#[derive(Clone, Debug)]
pub struct Clock {
    /// `None` for a clock that stands still until it is set.
    started: Option<Instant>,
    /// The Unix time at `started`, in milliseconds.
    origin: Arc<AtomicI64>,
}

/// What the system's clock says, in milliseconds of Unix time.
pub fn system_millis() -> i64 {
    Utc::now().timestamp_millis()
}

impl Clock {
    pub fn system() -> Self {
        Self { started: Some(Instant::now()), origin: Arc::new(system_millis().into()) }
    }

    /// A clock that stands at `start` until the returned function moves it on.
    pub fn manual(start: Timestamp) -> (Self, impl Fn(Timestamp) + Send + Sync) {
        let clock = Self { started: None, origin: Arc::new((start.unix() * 1000).into()) };
        (clock.clone(), move |to: Timestamp| clock.set_millis(to.unix() * 1000))
    }

    pub fn is_manual(&self) -> bool {
        self.started.is_none()
    }

    fn elapsed_millis(&self) -> i64 {
        self.started.map_or(0, |started| started.elapsed().as_millis() as i64)
    }

    /// Of Unix time.
    pub fn millis(&self) -> i64 {
        self.origin.load(Ordering::SeqCst) + self.elapsed_millis()
    }

    pub fn set_millis(&self, now: i64) {
        self.origin.store(now - self.elapsed_millis(), Ordering::SeqCst);
    }

    pub fn now(&self) -> Timestamp {
        Timestamp::from_unix(self.millis().div_euclid(1000))
    }

    /// Time since an arbitrary start. It measures ages, which setting the clock must not change.
    pub fn steady(&self) -> Duration {
        self.started.map_or_else(|| Duration::from_secs(self.now().unix().unsigned_abs()), |started| started.elapsed())
    }

    pub fn since(&self, steady: Duration) -> Duration {
        self.steady().saturating_sub(steady)
    }
}

impl governor::clock::Clock for Clock {
    type Instant = Duration;

    fn now(&self) -> Duration {
        self.steady()
    }
}
