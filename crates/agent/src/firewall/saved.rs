//! The last list on disk, for a start while IRDB cannot be reached.
//!
//! The file has the whole list as its first line, and then one line for each change since.

use std::{
    fs::File,
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::Result;
use irdb_core::Network;
use serde::{Deserialize, Serialize};

use crate::files::{self, Replacement};

/// The file is written anew once so many bytes of changes have been added.
const MOST_ADDED_BYTES: usize = 4 << 20;

/// A reply of `GET /api/v1/blocklist/changes`.
#[derive(Serialize, Deserialize)]
pub struct Changes {
    pub cursor: String,
    /// Whether `add` is the whole list.
    pub reset: bool,
    pub add: Vec<Network>,
    pub remove: Vec<Network>,
}

pub struct SavedList {
    path: PathBuf,
    /// `None` while nothing may be added, because the file may lack a change or end in half a line.
    added_bytes: Option<usize>,
}

impl SavedList {
    pub fn new(state_dir: &Path) -> Self {
        Self { path: state_dir.join("list.jsonl"), added_bytes: None }
    }

    /// It ends where a power cut has ended the file. The follower then asks for the rest.
    pub fn read(&self) -> Result<impl Iterator<Item = Changes> + use<>> {
        let file = files::open(&self.path)?;
        Ok(file
            .into_iter()
            .flat_map(|file| serde_json::Deserializer::from_reader(file).into_iter().map_while(Result::ok)))
    }

    /// `whole` is the list with these changes in it.
    pub fn save(&mut self, changes: Changes, whole: impl Iterator<Item = Network>) -> Result<()> {
        let added = self.added_bytes.take().filter(|added| !changes.reset && *added < MOST_ADDED_BYTES);
        self.added_bytes = Some(match added {
            Some(added) => {
                let line = serde_json::to_string(&changes)? + "\n";
                File::options().append(true).open(&self.path)?.write_all(line.as_bytes())?;
                added + line.len()
            }
            None => {
                let add = if changes.reset { changes.add } else { whole.collect() };
                let whole = Changes { cursor: changes.cursor, reset: true, add, remove: Vec::new() };
                Replacement::begin(&self.path)?.finish(|file| {
                    serde_json::to_writer(&mut *file, &whole)?;
                    Ok(writeln!(file)?)
                })?;
                0
            }
        });
        Ok(())
    }
}
