//! Each kind of reader has connections, a queue and a deadline of its own, so that none can crowd out another.

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    /// Tokens, checks and health.
    Serving,
    /// The two tasks that keep the lists current and record their changes.
    Lists,
    /// The tokens of followers that wake, and the changes of those that are further behind than memory reaches.
    Followers,
    /// Other protocols' lookups that read reports.
    Lookups,
    /// All that people ask for: pages, searches, exports and previews.
    Admin,
    /// Jobs and commands.
    Jobs,
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub connections: u32,
    /// How many may wait for a connection. The next is refused at once.
    pub queue: usize,
    /// How long each may wait.
    pub wait: Duration,
    /// For one statement.
    pub deadline: Duration,
}

impl Lane {
    /// In the order of their numbers.
    pub(super) const ALL: [Self; 6] =
        [Self::Serving, Self::Lists, Self::Followers, Self::Lookups, Self::Admin, Self::Jobs];

    pub(super) fn limits(self) -> Limits {
        let (connections, queue, wait, deadline) = match self {
            Self::Serving => (4, 4096, 5, 30),
            Self::Lists => (2, 2, 5, 300),
            Self::Followers => (2, 65_536, 30, 60),
            Self::Lookups => (2, 1024, 30, 60),
            Self::Admin => (4, 64, 30, 60),
            Self::Jobs => (2, 16, 60, 300),
        };
        Limits { connections, queue, wait: Duration::from_secs(wait), deadline: Duration::from_secs(deadline) }
    }

    /// Whether its statements can run long enough to be worth the cost of making SQLite stop them.
    pub(super) fn runs_long(self) -> bool {
        matches!(self, Self::Lookups | Self::Admin | Self::Jobs)
    }
}
