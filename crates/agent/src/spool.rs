//! The reports and logins that IRDB has not taken yet. They wait on disk, in numbered files of JSON Lines.

use std::{
    collections::VecDeque,
    fs::{self, File},
    io::{BufRead, Write},
    os::unix::fs::OpenOptionsExt,
    path::PathBuf,
    sync::{Condvar, Mutex, MutexGuard, PoisonError},
};

use anyhow::{Context, Result};

use crate::{files, recognise::Observation};

/// About 300,000 reports. Past it, the oldest give way.
pub const MOST_BYTES: u64 = 64 << 20;
/// Each file is sent as one batch.
const LINES_PER_FILE: usize = 1000;

struct Batch {
    number: u64,
    lines: usize,
    bytes: u64,
    /// Whether more may be added to it.
    is_open: bool,
}

pub struct Spool {
    folder: PathBuf,
    most_bytes: u64,
    /// The oldest first.
    batches: Mutex<VecDeque<Batch>>,
    added: Condvar,
}

impl Spool {
    pub fn open(folder: PathBuf, most_bytes: u64) -> Result<Self> {
        files::make_folder(&folder)?;
        let mut batches = Vec::new();
        for entry in fs::read_dir(&folder)? {
            let entry = entry?;
            let Ok(number) = entry.file_name().to_string_lossy().parse() else { continue };
            let text = fs::read(entry.path())?;
            batches.push(Batch {
                number,
                lines: text.split(|it| *it == b'\n').count() - 1,
                bytes: text.len() as u64,
                is_open: false,
            });
        }
        batches.sort_by_key(|batch| batch.number);
        Ok(Self { folder, most_bytes, batches: Mutex::new(batches.into()), added: Condvar::new() })
    }

    fn batches(&self) -> MutexGuard<'_, VecDeque<Batch>> {
        self.batches.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn path(&self, number: u64) -> PathBuf {
        self.folder.join(number.to_string())
    }

    pub fn waiting(&self) -> usize {
        self.batches().iter().map(|batch| batch.lines).sum()
    }

    /// They are on disk when it returns. It says how many older ones had to give way.
    pub fn add(&self, observations: &[Observation]) -> Result<usize> {
        let (mut batches, mut dropped) = (self.batches(), 0);
        for observations in observations.chunks(LINES_PER_FILE) {
            let number = batches.back().map_or(0, |last| last.number + 1);
            let with_room =
                batches.pop_back_if(|last| last.is_open && last.lines + observations.len() <= LINES_PER_FILE);
            let mut batch = with_room.unwrap_or(Batch { number, lines: 0, bytes: 0, is_open: true });
            let appended = self.append(&mut batch, observations);
            // A failed write may have left half a line.
            batches.push_back(Batch { is_open: appended.is_ok(), ..batch });
            appended.with_context(|| format!("cannot write to {}", self.folder.display()))?;
            self.added.notify_one();
        }
        while batches.iter().map(|batch| batch.bytes).sum::<u64>() > self.most_bytes
            && let Some(oldest) = batches.pop_front()
        {
            dropped += oldest.lines;
            fs::remove_file(self.path(oldest.number)).ok();
        }
        Ok(dropped)
    }

    fn append(&self, batch: &mut Batch, observations: &[Observation]) -> Result<()> {
        let mut text = Vec::new();
        for observation in observations {
            serde_json::to_writer(&mut text, observation)?;
            text.push(b'\n');
        }
        let mut file = File::options().append(true).create(true).mode(0o600).open(self.path(batch.number))?;
        file.write_all(&text)?;
        file.sync_data()?;
        if batch.lines == 0 {
            File::open(&self.folder)?.sync_all()?;
        }
        (batch.lines, batch.bytes) = (batch.lines + observations.len(), batch.bytes + text.len() as u64);
        Ok(())
    }

    /// Waits until there is a batch, and returns the oldest one's number and content.
    pub fn oldest(&self) -> Result<(u64, Vec<Observation>)> {
        let mut batches =
            self.added.wait_while(self.batches(), |all| all.is_empty()).unwrap_or_else(PoisonError::into_inner);
        batches[0].is_open = false;
        let mut observations = Vec::new();
        for line in files::open(&self.path(batches[0].number))?.into_iter().flat_map(|file| file.split(b'\n')) {
            // Half a line is what a power cut has left. Its log line is read again.
            observations.extend(serde_json::from_slice(&line?).ok());
        }
        Ok((batches[0].number, observations))
    }

    /// Forgets a batch that IRDB has taken.
    pub fn remove(&self, number: u64) {
        let mut batches = self.batches();
        batches.retain(|batch| batch.number != number);
        fs::remove_file(self.path(number)).ok();
    }
}

#[cfg(test)]
mod tests {
    use irdb_core::wire::Login;

    use super::*;

    #[test]
    fn it_outlasts_a_restart_and_a_torn_line_and_drops_the_oldest_when_full() {
        let folder = tempfile::tempdir().unwrap();
        let logins =
            |count| vec![Observation::Login(Login { ip: "192.0.2.1".parse().unwrap(), observed_at: None }); count];
        let open = || Spool::open(folder.path().to_owned(), 120_000).unwrap();
        let spool = open();
        assert_eq!([spool.add(&logins(2)).unwrap(), spool.add(&logins(1)).unwrap()], [0, 0]);
        File::options().append(true).open(spool.path(0)).unwrap().write_all(b"{\"log").unwrap();

        let spool = open();
        spool.add(&logins(1)).unwrap();
        let (number, oldest) = spool.oldest().unwrap();
        assert_eq!((oldest.len(), spool.waiting()), (3, 4));
        spool.remove(number);
        assert_eq!((spool.add(&logins(3000)).unwrap(), open().waiting()), (1001, 2000));
    }
}
