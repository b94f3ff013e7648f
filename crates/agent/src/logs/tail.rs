//! Follows log files through rotation and restarts.
//!
//! A file is known by its first bytes, not by its name or its inode. So its bookmark stays right when it is renamed, and
//! also when it is copied and then emptied.

use std::{
    collections::HashMap,
    fs::{self, File},
    io::{BufReader, Read, Seek, SeekFrom},
    os::unix::fs::{FileExt, MetadataExt},
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use data_encoding::HEXLOWER;
use regex::Regex;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::read_line;

const HEAD_BYTES: u64 = 1024;
/// Of each file that is there at the first start, this much is read for its logins.
const HISTORY_BYTES: u64 = 4 << 20;
/// One poll reads about this much of each file, so that one busy log does not hold up the others.
const BYTES_PER_POLL: u64 = 1 << 20;
/// Beyond one for each file, so that a file which is missed while it is being renamed keeps its own.
const SPARE_BOOKMARKS: usize = 32;

#[derive(Serialize, Deserialize)]
pub struct Bookmark {
    /// The hash of the file's start, up to `offset` and at most [`HEAD_BYTES`].
    head: String,
    offset: u64,
    /// What lies before this was written before the agent's first start.
    history_end: u64,
}

/// Changes whenever the file does.
type Stamp = (u64, u64, i64, i64);

pub struct Tail {
    folder: PathBuf,
    /// Of the log and its rotated copies that are not compressed.
    names: Regex,
    /// The files that have been read to their ends, as they were then.
    finished: HashMap<PathBuf, Stamp>,
}

fn head_of(start: &[u8], offset: u64) -> Option<String> {
    Some(HEXLOWER.encode(&Sha256::digest(start.get(..offset.min(HEAD_BYTES) as usize)?)[..16]))
}

fn start_of(file: &File) -> Result<Vec<u8>> {
    let mut start = vec![0; HEAD_BYTES as usize];
    let length = file.read_at(&mut start, 0)?;
    start.truncate(length);
    Ok(start)
}

impl Tail {
    /// In the file's name, `*` stands for any text.
    pub fn new(pattern: &Path) -> Result<Self> {
        let (folder, name) = pattern.parent().zip(pattern.file_name()).context("it names no file")?;
        let name = regex::escape(&name.to_string_lossy()).replace(r"\*", ".*");
        let names = Regex::new(&format!("^{name}(?:[.-][0-9][0-9.-]*)?$"))?;
        Ok(Self { folder: Path::new(".").join(folder), names, finished: HashMap::new() })
    }

    /// The one that was written longest ago comes first.
    pub fn files(&self) -> Result<Vec<(PathBuf, Stamp)>> {
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            let is_compressed =
                path.extension().is_some_and(|it| ["gz", "xz", "bz2", "zst"].iter().any(|packed| it == *packed));
            let is_named =
                !is_compressed && path.file_name().is_some_and(|name| self.names.is_match(&name.to_string_lossy()));
            if let Some(file) = is_named.then(|| path.metadata().ok()).flatten().filter(|file| file.is_file()) {
                files.push((path, (file.ino(), file.len(), file.mtime(), file.mtime_nsec())));
            }
        }
        files.sort_by_key(|(_, (_, _, seconds, nanoseconds))| (*seconds, *nanoseconds));
        Ok(files)
    }

    /// For the first start: all that the files hold now is history.
    pub fn first_bookmarks(&self) -> Result<Vec<Bookmark>> {
        let mut bookmarks = Vec::new();
        for (path, (_, length, ..)) in self.files().unwrap_or_default() {
            let file = File::open(&path).with_context(|| format!("cannot read {}", path.display()))?;
            // It begins after a line break, and past the file's first byte, so that the bookmark fits this file alone.
            let (mut log, near_end) = (BufReader::new(&file), length.saturating_sub(HISTORY_BYTES));
            log.seek(SeekFrom::Start(near_end))?;
            let offset = near_end + read_line(&mut log, &mut Vec::new())?.0;
            let head = head_of(&start_of(&file)?, offset).filter(|_| offset > 0);
            bookmarks.extend(head.map(|head| Bookmark { head, offset, history_end: length }));
        }
        Ok(bookmarks)
    }

    /// Hands over each new line, with its offset and whether it is history. It returns whether there were any.
    pub fn poll(&mut self, bookmarks: &mut Vec<Bookmark>, mut take: impl FnMut(&str, u64, bool)) -> Result<bool> {
        let (files, mut has_read) = (self.files()?, false);
        ensure!(!files.is_empty(), "there is no such file");
        let (count, mut finished) = (files.len(), HashMap::new());
        for (path, stamp) in files {
            if self.finished.get(&path) != Some(&stamp) && read_on(&path, bookmarks, &mut take)? {
                has_read = true;
            } else {
                finished.insert(path, stamp);
            }
        }
        self.finished = finished;
        bookmarks.drain(..bookmarks.len().saturating_sub(count + SPARE_BOOKMARKS));
        Ok(has_read)
    }
}

/// Moves the file's bookmark on, and to the end of `bookmarks`. It returns whether there was anything new.
fn read_on(path: &Path, bookmarks: &mut Vec<Bookmark>, take: &mut impl FnMut(&str, u64, bool)) -> Result<bool> {
    let Some(mut log) = crate::files::open(path)? else { return Ok(false) };
    let start = start_of(log.get_ref())?;
    let fitting = bookmarks.iter().enumerate().filter(|(_, it)| head_of(&start, it.offset).as_ref() == Some(&it.head));
    let known = fitting.max_by_key(|(_, it)| it.offset).map(|(index, _)| index);
    let (first, history_end) = known.map_or((0, 0), |index| (bookmarks[index].offset, bookmarks[index].history_end));

    let (mut offset, mut lines, mut line) = (first, Vec::new(), Vec::new());
    log.seek(SeekFrom::Start(offset))?;
    while offset - first < BYTES_PER_POLL
        && let (length, true) = read_line(log.by_ref(), &mut line)?
    {
        lines.push((String::from_utf8_lossy(&line).into_owned(), offset));
        offset += length;
    }
    // It was emptied or has grown its head meanwhile, so the next poll looks again.
    let Some(head) =
        head_of(&start, offset).filter(|_| start_of(log.get_ref()).is_ok_and(|now| now.starts_with(&start)))
    else {
        return Ok(true);
    };
    lines.iter().for_each(|(line, offset)| take(line, *offset, *offset < history_end));
    known.map(|index| bookmarks.remove(index));
    bookmarks.extend((offset > 0).then_some(Bookmark { head, offset, history_end }));
    Ok(offset > first)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn append(path: &Path, text: &str) {
        File::options().append(true).create(true).open(path).unwrap().write_all(text.as_bytes()).unwrap();
    }

    #[test]
    fn each_line_is_read_once_through_both_kinds_of_rotation_with_or_without_restarts() {
        for restarts in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let [log, first, second] = ["a.log", "a.log.1", "a.log-20300101"].map(|name| folder.path().join(name));
            append(&log, "old 0\nold 1\n");
            let mut tail = Tail::new(&log).unwrap();
            let mut bookmarks = tail.first_bookmarks().unwrap();
            let mut new_lines = || {
                if restarts {
                    tail = Tail::new(&log).unwrap();
                }
                let mut lines = Vec::new();
                let mut take =
                    |line: &str, _, is_history: bool| lines.extend((!is_history).then(|| line.trim().to_owned()));
                while tail.poll(&mut bookmarks, &mut take).unwrap() {}
                lines.sort();
                lines
            };

            append(&log, "1\n2 is not yet");
            assert_eq!(new_lines(), ["1"]);
            append(&log, " whole\n");
            fs::rename(&log, &first).unwrap();
            append(&log, "3\n");
            assert_eq!(new_lines(), ["2 is not yet whole", "3"]);

            // The writer has not reopened its log yet.
            append(&first, "4\n");
            append(&log, "5\n");
            fs::copy(&log, &second).unwrap();
            fs::write(&log, "6, which is longer than what was there\n").unwrap();
            append(&folder.path().join("a.log.2.gz"), "packed\n");
            assert_eq!(new_lines(), ["4", "5", "6, which is longer than what was there"]);

            append(&log, &format!("{}\n7\n", "x".repeat(200_000)));
            assert_eq!(new_lines(), ["", "7"]);
            assert_eq!(new_lines(), [""; 0]);
        }
    }
}
