//! Tells IRDB how this host is doing, for its Hosts page.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;
use serde::de::IgnoredAny;

use super::{SharedStatus, Status};
use crate::client::Client;

const EVERY: Duration = Duration::from_secs(30);
const LOOK_EVERY: Duration = Duration::from_secs(1);

pub struct Heartbeat {
    client: Client,
    status: SharedStatus,
    /// The last that IRDB has taken, and when.
    sent: (Status, Option<Instant>),
}

impl Heartbeat {
    pub fn new(client: Client, status: SharedStatus) -> Self {
        Self { client, status, sent: Default::default() }
    }

    /// It sends sooner when the host gets or loses its list, or a problem.
    pub fn step(&mut self) -> Result<()> {
        thread::sleep(LOOK_EVERY);
        let (now, (last, sent_at)) = (self.status.get(), &self.sent);
        let is_news = now.problems != last.problems || now.cursor.is_some() != last.cursor.is_some();
        if is_news || sent_at.is_none_or(|at| at.elapsed() >= EVERY) {
            let body = Status {
                dropped_packets: now.dropped_packets - last.dropped_packets,
                dropped_bytes: now.dropped_bytes - last.dropped_bytes,
                ..now.clone()
            };
            self.client.post::<IgnoredAny>("host-status", &body)?;
            self.sent = (now, Some(Instant::now()));
        }
        Ok(())
    }
}
