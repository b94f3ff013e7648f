//! Reads the logs, and puts what they show into the spool.
//!
//! Its progress is saved only after that, and not each time. So after a kill some lines are read again, and their
//! reports have the same event ids as before.

use std::{
    collections::BTreeMap,
    path::PathBuf,
    sync::{Arc, mpsc::SyncSender},
    thread,
    time::{Duration, Instant},
};

use anyhow::Result;
use irdb_core::{Ip, Timestamp};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use super::{SharedStatus, StateDir, enforcer::News};
use crate::{
    config::{Config, Logs},
    files,
    logs::{Bookmark, Health, Journal, JournalPlace, Tail},
    recognise::{self, Line, Meaning, Observation, Observer, Rule},
    spool::Spool,
};

/// It follows the words "The agent cannot".
pub const JOB: &str = "read the logs";
const POLL_EVERY: Duration = Duration::from_millis(50);
const SAVE_EVERY: Duration = Duration::from_secs(2);
const JOURNAL: &str = "in the journal";

/// How far the logs have been read, and what that has left to remember.
#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    pub observer: Observer,
    journal: Option<JournalPlace>,
    files: BTreeMap<PathBuf, Vec<Bookmark>>,
    /// By the log's name.
    health: BTreeMap<String, Health>,
}

impl Progress {
    pub fn read(state: &StateDir) -> Result<Self> {
        Ok(files::read_json(&state.progress())?.unwrap_or_default())
    }
}

/// What one log is read with.
struct Log {
    name: String,
    /// False for a file that only a rule names, whose format may let an attacker forge a whole line.
    is_built_in: bool,
    rules: Vec<Rule>,
}

pub struct Watcher {
    state: StateDir,
    settings: Logs,
    rules: Vec<Rule>,
    zone: TimeZone,
    spool: Arc<Spool>,
    news: SyncSender<News>,
    status: SharedStatus,
}

impl Watcher {
    pub fn new(config: &Config, spool: Arc<Spool>, news: SyncSender<News>, status: SharedStatus) -> Self {
        let (state, settings) = (StateDir(config.state_dir.clone()), config.logs.clone());
        Self { state, settings, rules: config.rules(), zone: TimeZone::system(), spool, news, status }
    }

    /// `None` stands for the journal.
    fn log(&self, file: Option<&PathBuf>) -> Log {
        let is_built_in = file.is_none_or(|file| self.settings.files.contains(file));
        let applies = |rule: &&Rule| if rule.file.is_some() { rule.file.as_ref() == file } else { is_built_in };
        let name = file.map_or(JOURNAL.to_owned(), |file| file.display().to_string());
        Log { name, is_built_in, rules: self.rules.iter().filter(applies).cloned().collect() }
    }

    /// Finds the place in each log, which is its end unless the log has been read before.
    fn open(&self) -> Result<Reading<'_>> {
        let (mut progress, mut tails) = (Progress::read(&self.state)?, BTreeMap::new());
        progress.observer.sends_lines = self.settings.send_lines;
        for path in self.settings.files.iter().chain(self.rules.iter().flat_map(|rule| &rule.file)) {
            let tail = Tail::new(path)?;
            if !progress.files.contains_key(path) {
                progress.files.insert(path.clone(), tail.first_bookmarks()?);
            }
            tails.insert(path, (tail, self.log(Some(path))));
        }
        progress.files.retain(|path, _| tails.contains_key(path));
        let place = progress.journal.take().unwrap_or_else(|| JournalPlace::first(Timestamp::now()));
        progress.journal = self.settings.journal.then_some(place);
        files::write_json(&self.state.progress(), &progress)?;
        Ok(Reading { watcher: self, progress, tails, journal: (None, self.log(None)), known_good: None })
    }

    /// It returns only when it cannot save something. The next call then goes on from the progress that was saved.
    pub fn watch(&self) -> Result<()> {
        let mut reading = self.open()?;
        loop {
            reading.start_journal();
            let (next_save, mut has_moved) = (Instant::now() + SAVE_EVERY, false);
            while Instant::now() < next_save {
                let has_read = reading.poll()?;
                has_moved |= has_read;
                thread::sleep(if has_read { Duration::ZERO } else { POLL_EVERY });
            }
            reading.tell_known_good()?;
            if has_moved {
                reading.progress.observer.forget_old(Timestamp::now());
                files::write_json(&self.state.progress(), &reading.progress)?;
            }
            self.status.note_outcome(JOB, &Ok(()));
        }
    }
}

struct Reading<'a> {
    watcher: &'a Watcher,
    progress: Progress,
    tails: BTreeMap<&'a PathBuf, (Tail, Log)>,
    journal: (Option<Journal>, Log),
    /// As the firewall was last told.
    known_good: Option<Vec<Ip>>,
}

impl Reading<'_> {
    fn start_journal(&mut self) {
        if let ((journal @ None, log), Some(place)) = (&mut self.journal, &self.progress.journal) {
            match Journal::follow(place, log.rules.iter().filter_map(|rule| rule.program.as_deref())) {
                Ok(started) => *journal = Some(started),
                Err(error) => drop(log.note(Err(error), &Health::default(), &self.watcher.status)),
            }
        }
    }

    /// Reads what is new in each log. It returns whether there was anything.
    fn poll(&mut self) -> Result<bool> {
        let (Watcher { zone, spool, status, .. }, Progress { observer, journal: place, files, health }) =
            (self.watcher, &mut self.progress);
        let (now, mut seen, mut has_read) = (Timestamp::now(), Vec::new(), false);
        let mut take = |log: &Log, health: &mut Health, mut line: Line, place: &str, is_history: bool| {
            let meaning = recognise::meaning(&mut line, log.is_built_in, &log.rules);
            health.note(&meaning);
            // Of the time before the first start, only the logins are of use.
            if let Meaning::Event(event) = meaning
                && (event.is_login || !is_history)
            {
                let at = line.observed_at(now, zone);
                seen.extend(observer.take(event, &line, place, at));
            }
        };
        for (path, (tail, log)) in &mut self.tails {
            let (health, bookmarks) =
                (health.entry(log.name.clone()).or_default(), files.entry((*path).clone()).or_default());
            let polled = tail.poll(bookmarks, |text, offset, is_history| {
                take(log, health, Line::parse(text), &offset.to_string(), is_history)
            });
            has_read |= log.note(polled, health, status);
        }
        if let ((Some(journal), log), Some(place)) = (&mut self.journal, place) {
            let health = health.entry(log.name.clone()).or_default();
            let polled = journal.poll(place, |line, cursor, is_history| take(log, health, line, cursor, is_history));
            let has_ended = polled.is_err();
            has_read |= log.note(polled, health, status);
            self.journal.0.take_if(|_| has_ended);
        }

        if seen.iter().any(|it| matches!(it, Observation::Login(_))) {
            self.tell_known_good()?;
        }
        if spool.add(&seen)? > 0 {
            status.note("spool", Some("Too many reports are waiting, so the oldest have been dropped.".to_owned()));
        }
        Ok(has_read)
    }

    fn tell_known_good(&mut self) -> Result<()> {
        let addresses = Vec::from_iter(self.progress.observer.known_good(Timestamp::now()));
        if self.known_good.replace(addresses.clone()).as_ref() != Some(&addresses) {
            self.watcher.news.send(News::KnownGood(addresses))?;
        }
        Ok(())
    }
}

impl Log {
    /// Notes what is wrong with it after a poll, and returns whether that poll read anything.
    fn note(&self, polled: Result<bool>, health: &Health, status: &SharedStatus) -> bool {
        let failure =
            polled.as_ref().err().map(|error| format!("The agent cannot read the log {}: {error:#}.", self.name));
        status.note(&self.name, failure.or_else(|| health.problem(&self.name)));
        polled.unwrap_or_default()
    }
}
