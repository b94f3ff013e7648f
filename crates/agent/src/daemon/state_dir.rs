//! The folder in which the agent keeps what must outlast it, and through which the other commands talk to it.

use std::{
    fs::{self, File, TryLockError},
    path::PathBuf,
    thread,
    time::Duration,
};

use anyhow::{Context, Result};

use crate::files;

pub struct StateDir(pub PathBuf);

impl StateDir {
    pub fn spool(&self) -> PathBuf {
        self.0.join("spool")
    }

    pub fn progress(&self) -> PathBuf {
        self.0.join("progress.json")
    }

    pub fn status(&self) -> PathBuf {
        self.0.join("status.json")
    }

    /// A running agent ends when this file appears.
    pub fn stop_request(&self) -> PathBuf {
        self.0.join("stop")
    }

    /// `None` while an agent is running. It tries twice, since another command may hold the lock for a moment.
    pub fn lock(&self) -> Result<Option<File>> {
        files::make_folder(&self.0)?;
        let path = self.0.join("lock");
        let file = File::create(&path).with_context(|| format!("cannot write {}", path.display()))?;
        let locked = file.try_lock().or_else(|_| {
            thread::sleep(Duration::from_millis(50));
            file.try_lock()
        });
        match locked {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error.into()),
        }
    }

    /// Removes what only an earlier run had use for, such as the drafts of files that a kill has left.
    pub fn tidy(&self) -> Result<()> {
        for entry in fs::read_dir(&self.0)? {
            let entry = entry?;
            if entry.file_name().to_string_lossy().starts_with(".tmp")
                || [self.status(), self.stop_request()].contains(&entry.path())
            {
                fs::remove_file(entry.path())?;
            }
        }
        Ok(())
    }
}
