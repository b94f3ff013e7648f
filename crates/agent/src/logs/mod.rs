//! Reading logs as they grow, and keeping one's place in them.

mod health;
mod journal;
mod tail;

use std::io::{self, BufRead, Read};

pub use health::Health;
pub use journal::{Journal, JournalPlace};
pub use tail::{Bookmark, Tail};

/// A longer line is read as an empty one.
const LONGEST_LINE: u64 = 64 * 1024;

/// Reads the next line into `line`. It returns how many bytes that took, and whether it ended in a line break.
pub fn read_line(log: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<(u64, bool)> {
    line.clear();
    let mut length = log.take(LONGEST_LINE).read_until(b'\n', line)? as u64;
    let (mut rest, mut is_whole) = (Vec::new(), line.ends_with(b"\n"));
    while !is_whole && log.take(LONGEST_LINE).read_until(b'\n', &mut rest)? > 0 {
        (length, is_whole) = (length + rest.len() as u64, rest.ends_with(b"\n"));
        // What is left of it must not pass for a whole message.
        line.clear();
        rest.clear();
    }
    Ok((length, is_whole))
}
