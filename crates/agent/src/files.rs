//! Files that only root can read, and that a kill or a power cut leaves whole.

use std::{
    fs::{DirBuilder, File},
    io::{BufReader, BufWriter, ErrorKind, Write},
    os::unix::fs::DirBuilderExt,
    path::Path,
};

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};
use tempfile::NamedTempFile;

pub fn make_folder(path: &Path) -> Result<()> {
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(path)
        .with_context(|| format!("cannot create {}", path.display()))
}

/// The next content of a file. It takes the file's place only once it is whole.
pub struct Replacement<'a> {
    path: &'a Path,
    draft: NamedTempFile,
}

impl<'a> Replacement<'a> {
    pub fn begin(path: &'a Path) -> Result<Self> {
        let draft = NamedTempFile::new_in(path.parent().unwrap_or(path));
        Ok(Self { path, draft: draft.with_context(|| format!("cannot write {}", path.display()))? })
    }

    pub fn finish(self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let finish = || {
            let mut buffered = BufWriter::new(self.draft);
            write(&mut buffered)?;
            let draft = buffered.into_inner()?;
            draft.as_file().sync_all()?;
            anyhow::Ok(draft.persist(self.path)?)
        };
        finish().map(drop).with_context(|| format!("cannot write {}", self.path.display()))
    }
}

pub fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    Replacement::begin(path)?.finish(|file| Ok(serde_json::to_writer(file, value)?))
}

/// `None` if there is no such file.
pub fn open(path: &Path) -> Result<Option<BufReader<File>>> {
    match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => Ok(Some(BufReader::new(opened.with_context(|| format!("cannot read {}", path.display()))?))),
    }
}

/// `None` if there is no such file.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    let value = open(path)?.map(serde_json::from_reader).transpose();
    value.with_context(|| format!("{} is damaged; remove it", path.display()))
}
