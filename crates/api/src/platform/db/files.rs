//! SQLite's files: keeping them private, and noticing when they are taken from under a running service.

use std::{
    fs::{self, DirBuilder, File, OpenOptions, Permissions},
    io::ErrorKind,
    os::unix::fs::{DirBuilderExt, FileExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

use anyhow::Context;

use crate::platform::error::{Error, Result};

/// Where the file's header says how it is journalled, and what it says there for a write-ahead log.
const JOURNAL_MODE_OFFSET: u64 = 18;
const WRITE_AHEAD_LOG: [u8; 2] = [2, 2];

pub(super) fn with_suffix(database: &Path, suffix: &str) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Creates the database if it is missing, and lets only its owner read it. SQLite gives a new log the same mode.
pub(super) fn make_private(database: &Path) -> anyhow::Result<()> {
    if let Some(folder) = database.parent() {
        let created = DirBuilder::new().recursive(true).mode(0o700).create(folder);
        created.with_context(|| format!("cannot create {}", folder.display()))?;
    }
    if !database.exists() {
        let created = OpenOptions::new().append(true).create(true).mode(0o600).open(database);
        created.with_context(|| format!("cannot create {}", database.display()))?;
    }
    let database = database.canonicalize()?;
    for file in ["", "-wal", "-shm"].map(|suffix| with_suffix(&database, suffix)) {
        match fs::set_permissions(&file, Permissions::from_mode(0o600)) {
            Err(error) if error.kind() != ErrorKind::NotFound => {
                tracing::warn!(%error, file = %file.display(), "cannot keep other users from reading the database");
            }
            _ => {}
        }
    }
    Ok(())
}

/// The database and its log, as they were when they were opened.
///
/// SQLite goes on writing to a file that has been deleted or replaced, and all of that is lost when it stops.
pub(super) struct OpenFiles {
    /// Each path with its device and inode.
    identities: [(PathBuf, (u64, u64)); 2],
    /// It is never closed, because that would drop the locks that SQLite holds on the same file.
    database: &'static File,
}

fn identity(path: &Path) -> std::io::Result<(u64, u64)> {
    fs::metadata(path).map(|file| (file.dev(), file.ino()))
}

impl OpenFiles {
    pub fn of(database: &Path) -> std::io::Result<Self> {
        let log = with_suffix(&database.canonicalize()?, "-wal");
        Ok(Self {
            identities: [(database.to_owned(), identity(database)?), (log.clone(), identity(&log)?)],
            database: Box::leak(Box::new(File::open(database)?)),
        })
    }

    fn log(&self) -> &Path {
        &self.identities[1].0
    }

    pub fn folder(&self) -> &Path {
        self.log().parent().unwrap_or(self.log())
    }

    pub fn is_log_empty(&self) -> bool {
        fs::metadata(self.log()).is_ok_and(|log| log.len() == 0)
    }

    pub fn require_in_place(&self) -> Result<()> {
        let are_the_same = self.identities.iter().all(|(path, opened)| identity(path).is_ok_and(|now| now == *opened));
        // A backup that is copied over the file keeps its inode, but has no log.
        let mut journal_mode = [0; 2];
        let is_logged = self.database.read_exact_at(&mut journal_mode, JOURNAL_MODE_OFFSET).is_ok();
        if are_the_same && is_logged && journal_mode == WRITE_AHEAD_LOG {
            return Ok(());
        }
        Err(Error::unavailable("the database's file or its log has been deleted or replaced; restart the API"))
    }
}
