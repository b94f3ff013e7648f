//! Splits text into rows of cells.

use std::{borrow::Cow, iter::Zip, ops::RangeFrom, str::Lines};

use super::token;

/// How far a quoted cell may run on. Past that its quote is taken as text, so that it cannot swallow the file.
const MAX_LINES_IN_A_CELL: usize = 20;
const MAX_CELLS: usize = 256;
const MAX_LINE_BYTES: usize = 64 * 1024;
/// How much of a longer line is split into cells, which is enough to tell its shape.
const SHAPE_BYTES: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Separator {
    Char(char),
    Blanks,
}

#[derive(Clone)]
pub(super) struct Row<'a> {
    pub line: u32,
    pub text: &'a str,
    pub cells: Vec<Cow<'a, str>>,
}

impl Row<'_> {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| cell.trim())
    }

    pub fn has_entry(&self) -> bool {
        self.cells.iter().any(|cell| token::holds_entry(cell))
    }

    pub fn is_comment(&self) -> bool {
        let text = token::bare(self.text);
        text.starts_with(['#', ';']) || text.starts_with("//") || is_batch_comment(text)
    }

    /// Whether there may be more words than cells.
    pub fn is_cut_short(&self) -> bool {
        self.cells.len() == MAX_CELLS
    }

    pub fn is_too_long(&self) -> bool {
        self.text.len() > MAX_LINE_BYTES
    }
}

/// A Windows batch file starts one with `REM`, or with `::` where that does not begin an address.
fn is_batch_comment(text: &str) -> bool {
    let is_rem = text.trim_start_matches('@').get(..4).is_some_and(|start| start.eq_ignore_ascii_case("rem "));
    // No address has a blank, or a letter after `f`.
    let is_words =
        |rest: &str| rest.trim_start_matches(|c: char| c.is_ascii_hexdigit()).starts_with(char::is_alphabetic);
    is_rem || text.strip_prefix("::").is_some_and(|rest| rest.starts_with(' ') || is_words(rest))
}

/// What the lines of a drawn table, and Markdown's fences, are made of.
fn is_ruling(c: char) -> bool {
    matches!(c, '-' | '+' | '=' | '|' | ':' | '`' | '\u{2500}'..='\u{257f}')
}

/// The rows that are not blank, comments among them.
pub(super) struct Rows<'a> {
    lines: Zip<RangeFrom<u32>, Lines<'a>>,
    separator: Separator,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, separator: Separator) -> Self {
        Self { lines: (1..).zip(text.lines()), separator }
    }

    fn cells(&mut self, text: &'a str, separator: char) -> Vec<Cow<'a, str>> {
        let are_entries = |before: &&str| before.split(separator).all(|cell| token::parse(cell).is_ok());
        if let Some(entries) = text.split_once('#').map(|(before, _)| before).filter(are_entries) {
            return entries.splitn(MAX_CELLS, separator).map(Cow::from).collect();
        }
        if !text.contains('"') || text.trim_start().starts_with('#') {
            return text.splitn(MAX_CELLS, separator).map(Cow::from).collect();
        }
        let mut ahead = self.lines.clone();
        let mut joined = text.to_owned();
        for _ in 0..MAX_LINES_IN_A_CELL {
            if let Some(cells) = split_quoted(&joined, separator) {
                self.lines = ahead;
                return cells;
            }
            let Some((_, line)) = ahead.next().filter(|(_, line)| line.len() <= MAX_LINE_BYTES) else { break };
            joined.extend(["\n", line]);
        }
        text.splitn(MAX_CELLS, separator).map(Cow::from).collect()
    }
}

impl<'a> Iterator for Rows<'a> {
    type Item = Row<'a>;

    fn next(&mut self) -> Option<Row<'a>> {
        let is_filler = |c: char| {
            c.is_whitespace() || matches!(c, ',' | ';' | '"' | '}' | ']' | '\u{feff}' | '\u{1a}' | '\0') || is_ruling(c)
        };
        let (line, text) = self.lines.find(|(_, text)| !text.chars().all(is_filler))?;
        let cells = match self.separator {
            _ if text.len() > MAX_LINE_BYTES => {
                let mut cells: Vec<_> = pieces(&text[..text.floor_char_boundary(SHAPE_BYTES)]).map(Cow::from).collect();
                cells.pop();
                cells
            }
            // Most lines are one address and nothing else.
            _ if text.bytes().all(|byte| byte.is_ascii_hexdigit() || b".:/".contains(&byte)) => vec![text.into()],
            Separator::Char(separator) => self.cells(text, separator),
            Separator::Blanks => match token::named_range(text) {
                Some(range) => vec![range.into()],
                None => token::words(text).take(MAX_CELLS).map(Cow::from).collect(),
            },
        };
        Some(Row { line, text, cells })
    }
}

/// The words of a line that may be split by semicolons too. One that no address follows starts a comment.
pub(super) fn pieces(line: &str) -> impl Iterator<Item = &str> {
    let line = line.split('#').next().unwrap_or(line);
    let is_comment = |(at, _): &(usize, &str)| {
        !token::resembles_address(line[at + 1..].split_whitespace().next().unwrap_or_default())
    };
    let end = line.match_indices(';').next().filter(is_comment).map_or(line.len(), |(at, _)| at);
    line[..end].split(';').flat_map(token::words)
}

/// `None` unless every quoted cell is closed where a cell can end.
fn split_quoted(mut rest: &str, separator: char) -> Option<Vec<Cow<'static, str>>> {
    let mut cells = Vec::new();
    loop {
        let mut cell = String::new();
        let quoted = rest.trim_start_matches(' ').strip_prefix('"');
        if let Some(mut inside) = quoted {
            loop {
                let (part, after) = inside.split_once('"')?;
                cell.push_str(part);
                rest = after;
                let Some(after_doubled) = after.strip_prefix('"') else { break };
                cell.push('"');
                inside = after_doubled;
            }
        }
        let (tail, next) = rest.split_once(separator).map_or((rest, None), |(tail, next)| (tail, Some(next)));
        if quoted.is_none() {
            cell.push_str(tail);
        } else if cell.contains('\n') && !tail.trim().is_empty() {
            return None;
        } else {
            cell.push_str(tail.trim_end());
        }
        cells.push(cell.into());
        match next {
            Some(next) if cells.len() < MAX_CELLS => rest = next,
            _ => return Some(cells),
        }
    }
}
