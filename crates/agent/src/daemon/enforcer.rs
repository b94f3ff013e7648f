//! The main thread: it takes the other threads' news into the firewall, and keeps the firewall as it should be.

use std::{
    sync::{Arc, mpsc::Receiver},
    time::{Duration, Instant},
};

use anyhow::Result;
use irdb_core::{Ip, Timestamp};

use super::{Progress, SharedStatus, StateDir, Status};
use crate::{
    config::Config,
    files,
    firewall::{Changes, Firewall, SavedList},
    spool::Spool,
};

const CHECK_EVERY: Duration = Duration::from_secs(2);

pub enum News {
    List(Changes),
    /// All that are known-good now.
    KnownGood(Vec<Ip>),
    /// All that IRDB is reached at.
    Server(Vec<Ip>),
}

pub struct Enforcer {
    state: StateDir,
    firewall: Firewall,
    saved: SavedList,
    /// Of the list in memory.
    cursor: Option<String>,
    known_good: Vec<Ip>,
    server: Vec<Ip>,
    is_watch_only: bool,
    status: SharedStatus,
    spool: Arc<Spool>,
}

impl Enforcer {
    /// With the list and the known-good addresses of the last run.
    pub fn new(config: &Config, status: SharedStatus, spool: Arc<Spool>) -> Result<Self> {
        let (state, saved) = (StateDir(config.state_dir.clone()), SavedList::new(&config.state_dir));
        let (mut firewall, mut cursor) = (Firewall::new(config.firewall.clone())?, None);
        for changes in saved.read()? {
            firewall.change_list(&changes);
            cursor = Some(changes.cursor);
        }
        let known_good =
            Vec::from_iter(Progress::read(&state).unwrap_or_default().observer.known_good(Timestamp::now()));
        firewall.spare(known_good.iter().copied().collect());
        let is_watch_only = config.firewall.watch_only;
        Ok(Self { state, firewall, saved, cursor, known_good, server: Vec::new(), is_watch_only, status, spool })
    }

    pub fn cursor(&self) -> Option<String> {
        self.cursor.clone()
    }

    pub fn run(mut self, inbox: &Receiver<News>) -> Result<()> {
        let mut written = None;
        while !self.state.stop_request().exists() {
            self.sync();
            let status = self.publish();
            if written.as_ref() != Some(&status) {
                let outcome = files::write_json(&self.state.status(), &status);
                self.status.note_outcome("save its status", &outcome);
                written = outcome.ok().map(|()| status);
            }
            let next_check = Instant::now() + CHECK_EVERY;
            while let Some(left) = next_check.checked_duration_since(Instant::now())
                && let Ok(news) = inbox.recv_timeout(left)
            {
                if self.take(news) {
                    break;
                }
            }
        }
        Ok(())
    }

    /// It returns whether that took a whole load.
    fn take(&mut self, news: News) -> bool {
        let mut unsaved = None;
        match news {
            News::List(changes) => {
                self.firewall.change_list(&changes);
                self.cursor = Some(changes.cursor.clone());
                unsaved = Some(changes);
            }
            News::KnownGood(addresses) => self.known_good = addresses,
            News::Server(addresses) => self.server = addresses,
        }
        if unsaved.is_none() {
            self.firewall.spare(self.known_good.iter().chain(&self.server).copied().collect());
        }
        let needs_load = !self.firewall.is_current();
        if needs_load {
            self.sync();
        }
        if let Some(changes) = unsaved {
            self.status.note_outcome("save its list", &self.saved.save(changes, self.firewall.entries()));
        }
        needs_load
    }

    /// Without a list, it leaves the kernel with whatever an earlier run has put there.
    fn sync(&mut self) {
        if self.cursor.is_some() {
            let outcome = self.firewall.sync();
            self.status.note_outcome("load its list into nftables", &outcome);
            if outcome.is_ok_and(|was_changed| was_changed) {
                eprintln!("Somebody changed the agent's nftables table, so it has been loaded again.");
            }
        }
    }

    fn publish(&self) -> Status {
        let [dropped_packets, dropped_bytes] = self.firewall.dropped;
        let cursor = self.cursor.clone().filter(|_| self.firewall.is_current());
        self.status.set(Status {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            entries: if cursor.is_some() { self.firewall.entry_count() as u32 } else { 0 },
            cursor,
            is_watch_only: self.is_watch_only,
            dropped_packets,
            dropped_bytes,
            reports_waiting: self.spool.waiting() as u32,
            problems: Vec::new(),
        });
        self.status.get()
    }
}
