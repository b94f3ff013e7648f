//! `ipfilter.dat`, as file-sharing programs keep it: `first - last , level , name`.

use super::Parsed;
use crate::{
    meaning::Meaning,
    sink::{Found, Sink},
    token,
};

/// A range with this level or a higher one is let through.
const ALLOWING_LEVEL: u8 = 128;

fn range_and_level(line: &str) -> Option<(&str, &str)> {
    let mut cells = line.split(',').map(str::trim);
    cells.next().zip(cells.next()).filter(|(range, level)| range.contains('-') && level.parse::<u8>().is_ok())
}

pub(super) fn recognises(head: &[&str]) -> bool {
    // Only the padding tells a level from a count.
    let is_rule =
        |line: &&str| range_and_level(line).is_some_and(|(range, level)| level.len() == 3 && token::holds_entry(range));
    let is_padded = |line: &&str| range_and_level(line).is_some_and(|(_, level)| level.starts_with('0'));
    head.iter().all(is_rule) && head.iter().any(is_padded)
}

pub(super) fn read<'a>(text: &'a str, sink: &mut Sink<'a, '_>) -> Parsed {
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#')) {
        let found = range_and_level(line).ok_or_else(|| "is not a range and a level".to_owned());
        let found = found.and_then(|(range, level)| {
            let is_allowed = level.parse::<u8>().is_ok_and(|level| level >= ALLOWING_LEVEL);
            Found::parse(range, if is_allowed { Meaning::Allowed } else { Meaning::Listed })
        });
        sink.take(found, line)?;
    }
    Ok(())
}
