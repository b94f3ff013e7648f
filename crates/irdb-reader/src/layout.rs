//! Works out a text file's shape: the separator, the header, and what that names.

use std::cmp::Reverse;

use super::{
    expiry::{self, DateOrder},
    meaning::Mark,
    names, ranges,
    rows::{Row, Rows, Separator},
    token::{self, holds_entry},
    weak_signs,
};
use irdb_core::Network;

const SAMPLE_ROWS: usize = 500;
const MAX_NAME_BYTES: usize = 40;
/// What the names in a hosts file are pointed at.
const NOWHERE: [&str; 4] = ["0.0.0.0", "127.0.0.1", "::", "::1"];

pub(super) struct Layout {
    pub separator: Separator,
    /// The header's line. What stands above it is a title.
    pub header_line: u32,
    pub headers: Vec<String>,
    pub reason: Option<usize>,
    pub expires_at: Option<usize>,
    pub date_order: DateOrder,
    /// Whether an end of 0 may mean that there is no block.
    pub is_zero_ambiguous: bool,
    /// The columns that say in words what an address is. Without a header, any may.
    pub descriptions: Vec<usize>,
    /// What each column says of its row.
    pub marks: Vec<Option<Mark>>,
    /// Columns such as `password`, in which a word like `allow` is only data.
    pub foreign_text: Vec<usize>,
    /// Whether each header stands over its own cells, which blanks between words can upset.
    pub is_aligned: bool,
    /// Whether `192.0.2.16 - 31` is a range here, and not an address and a count.
    pub has_short_ranges: bool,
}

/// The first rows that hold an entry.
fn sample(text: &str, separator: Separator) -> Vec<Row<'_>> {
    let rows = Rows::new(text, separator).filter(|row| !row.is_comment()).take(SAMPLE_ROWS * 10);
    rows.filter(Row::has_entry).take(SAMPLE_ROWS).collect()
}

/// Adds the first rows that fill a column which is named for a part of an entry, and which the sample leaves empty.
fn add_later_rows<'a>(sample: &mut Vec<Row<'a>>, text: &'a str, separator: Separator, headers: &[String]) {
    let is_part = |name: &str| names::address(name) || names::prefix(name) || names::end(name);
    let is_missed =
        |column: &usize| is_part(&headers[*column]) && sample.iter().all(|row| row.cell(*column).is_empty());
    let missed = Vec::from_iter((0..headers.len()).filter(is_missed));
    if !missed.is_empty() {
        let fills = |row: &Row<'_>| missed.iter().any(|column| !row.cell(*column).is_empty());
        let rows = Rows::new(text, separator).filter(|row| fills(row) && !row.is_comment() && row.has_entry());
        sample.extend(rows.take(SAMPLE_ROWS));
    }
}

fn separator(text: &str) -> Separator {
    let by_blanks = sample(text, Separator::Blanks);
    // A table as Markdown or a terminal draws it.
    let is_drawn = |bar: &char| by_blanks.first().is_some_and(|row| row.text.trim_start().starts_with(*bar));
    if let Some(bar) = ['|', '│'].into_iter().find(is_drawn) {
        return Separator::Char(bar);
    }
    let by_blanks = by_blanks.len();
    let candidates = [';', ',', '\t', '|'].map(|mark| {
        let split: Vec<Row<'_>> =
            sample(text, Separator::Char(mark)).into_iter().filter(|row| row.cells.len() > 1).collect();
        (Separator::Char(mark), split.len(), split.first().and_then(|row| row.text.find(mark)))
    });
    // Bars without a header set off the fields of records.
    let is_possible = |separator: Separator| match separator {
        Separator::Char('|') if begins_with_version(text) => false,
        Separator::Char('|') => is_headed_table(text, separator) || has_commented_header(text, separator),
        _ => is_headed_table(text, separator) || !splits_a_run(text, separator),
    };
    let candidates = candidates.into_iter().filter(|(separator, ..)| is_possible(*separator));
    // Of two that fit alike, the later one stands in a comment or a note.
    match candidates.max_by_key(|(_, rows, place)| (*rows, Reverse(*place))) {
        Some((separator, rows, _)) if rows > 0 && (rows * 2 >= by_blanks || is_headed_table(text, separator)) => {
            separator
        }
        _ => Separator::Blanks,
    }
}

/// A table whose rows mostly leave out their empty last cells.
fn is_headed_table(text: &str, separator: Separator) -> bool {
    let first = Rows::new(text, separator).find(|row| !row.is_comment());
    first.is_some_and(|row| row.cells.len() > 1 && !row.has_entry())
}

/// The first row of a registry's statistics is no header. It begins with the version of their format.
fn begins_with_version(text: &str) -> bool {
    let first = Rows::new(text, Separator::Char('|')).find(|row| !row.is_comment());
    first.is_some_and(|row| row.cell(0).parse::<f32>().is_ok())
}

fn has_commented_header(text: &str, separator: Separator) -> bool {
    Rows::new(text, separator).take_while(Row::is_comment).take(SAMPLE_ROWS).any(|row| names_an_expiry(&row))
}

fn names_an_expiry(row: &Row<'_>) -> bool {
    row.cells.len() > 1 && row.cells.iter().any(|cell| names::expiry(cell))
}

/// In `Blocked: a, b` the comma sets off no column, and the first address would be lost with its label.
fn splits_a_run(text: &str, separator: Separator) -> bool {
    let ends_in_entry = |cell: &str| cell.rsplit([' ', '=', '[']).next().is_some_and(holds_entry);
    let is_run = |row: &Row<'_>| !holds_entry(row.cell(0)) && ends_in_entry(row.cell(0));
    let rows: Vec<_> = Rows::new(text, separator).filter(|row| !row.is_comment()).take(SAMPLE_ROWS).collect();
    let split = rows.iter().filter(|row| row.cells.len() > 1);
    split.clone().filter(|row| is_run(row)).count() * 2 > split.count()
}

/// How much a row reads as names. Above the first address there may also be rows about domains or hashes.
fn likeness_to_names(row: &Row<'_>) -> usize {
    let names = row.cells.iter().map(|cell| token::bare(cell)).filter(|cell| cell.len() < MAX_NAME_BYTES);
    let weight = |name: &str| match name {
        _ if name.contains("://") => 0,
        _ if names::address(name) => 2,
        _ => usize::from(Mark::named(name).is_some() || names::is_usual(name)),
    };
    names.map(weight).sum()
}

/// The row above the data that looks like names for its columns. It may be commented out.
fn header<'a>(text: &'a str, separator: Separator, first_data: &Row<'_>) -> Option<Row<'a>> {
    let names_address =
        |row: &Row<'_>| row.cells.iter().any(|cell| names::address(cell) && cell.len() < MAX_NAME_BYTES);
    let names_columns = |row: &Row<'_>| {
        let is_as_wide = separator != Separator::Blanks && row.cells.len() >= first_data.cells.len().max(2);
        // Two words over two addresses name them. Over other blanks, words may as well be a title.
        let is_pair = row.cells.len() == 2 && first_data.cells.iter().filter(|cell| holds_entry(cell)).count() == 2;
        let is_as_wide = is_as_wide || (is_pair && !row.is_comment());
        let fits = if row.is_comment() {
            is_as_wide && (names_address(row) || names_an_expiry(row))
        } else {
            is_as_wide || names_address(row)
        };
        // A mistyped address or a host name is a bad line, to be shown.
        let is_data = |cell: &str| {
            let is_dotted = cell.contains('.') && (row.cells.len() == 1 || cell.starts_with(char::is_numeric));
            is_dotted || token::resembles_address(cell)
        };
        // So is a line such as `blocked = [192.0.2.1,`.
        let is_lone = row.cells.iter().filter(|cell| !cell.trim().is_empty()).count() == 1;
        fits && !(is_lone && token::has_entry_anywhere(row.text))
            && !row.cells.iter().any(|cell| is_data(token::bare(cell)))
    };
    let above = Rows::new(text, separator).take_while(|row| row.line < first_data.line);
    above.filter(names_columns).max_by_key(|row| {
        let width = row.cells.iter().filter(|cell| !cell.trim().is_empty()).count();
        (
            !row.is_comment(),
            if width > 1 { likeness_to_names(row) } else { 0 },
            names_address(row) && first_data.cells.len() == 1,
            width,
            row.line,
        )
    })
}

impl Layout {
    /// Also returns the rows that it went by.
    pub fn detect(text: &str) -> (Self, Vec<Row<'_>>) {
        let separator = separator(text);
        let mut rows = sample(text, separator);
        let header = rows.first().and_then(|first| header(text, separator, first));
        let headers: Vec<String> = header
            .iter()
            .flat_map(|row| &row.cells)
            .map(|cell| token::bare(cell.trim_start_matches('#')).to_owned())
            .collect();
        if separator != Separator::Blanks {
            add_later_rows(&mut rows, text, separator, &headers);
        }
        // Blanks cannot set a reason apart from the next column, nor any cell that may hold several words.
        let is_aligned = separator != Separator::Blanks || rows.iter().all(|row| row.cells.len() == headers.len());
        let named = if is_aligned { &headers[..] } else { &[] };
        let reason = names::find_reason(named).filter(|_| separator != Separator::Blanks);
        let expires_at = names::find_expiry(named);
        let foreign_text: Vec<usize> =
            (0..named.len()).filter(|column| names::is_foreign_text(&named[*column])).collect();
        let mark = |column: usize| {
            let name = named.get(column).map_or("", String::as_str);
            let cells = rows.iter().map(|row| token::bare(row.cell(column))).filter(|cell| !cell.is_empty());
            let is_text = foreign_text.contains(&column) || reason == Some(column);
            if is_text { Mark::named(name) } else { Mark::of_column(name, &cells.collect::<Vec<_>>()) }
        };
        // Over blanks and without a header, only a lone word beside the address is a column.
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let width = if separator != Separator::Blanks || width == 2 { width.max(named.len()) } else { named.len() };
        let ends: Vec<&str> = rows.iter().filter_map(|row| Some(token::bare(row.cell(expires_at?)))).collect();
        let all_rows = Rows::new(text, separator).filter(|row| !row.is_comment());
        let orders = all_rows.map_while(|row| Some(DateOrder::shown_by(token::bare(row.cell(expires_at?))))).flatten();
        let name_of_end = expires_at.map_or("", |column| &named[column]);
        let is_description = |column: &usize| named.get(*column).is_none_or(|name| weak_signs::is_description(name));
        let layout = Self {
            separator,
            header_line: header.filter(|row| !row.is_comment()).map_or(0, |row| row.line),
            reason,
            expires_at,
            date_order: if expiry::are_day_numbers(name_of_end, &ends) {
                DateOrder::DayNumbers
            } else {
                DateOrder::agreed(orders)
            },
            is_zero_ambiguous: weak_signs::is_end_of_block(name_of_end),
            descriptions: (0..width).filter(is_description).collect(),
            marks: (0..width).map(mark).collect(),
            foreign_text,
            is_aligned,
            has_short_ranges: rows
                .iter()
                .filter(|row| is_dash_and_number(row))
                .all(|row| row.cells.len() == 3 && token::short_range(row.cell(0), row.cell(2)).is_some()),
            headers,
        };
        (layout, rows)
    }

    pub fn header(&self, column: usize) -> &str {
        self.headers.get(column).map_or("", String::as_str)
    }

    /// Returns how a message refers to a column.
    pub fn name(&self, column: usize) -> String {
        format!(
            "its column {}",
            Some(self.header(column)).filter(|it| !it.is_empty()).map_or((column + 1).to_string(), str::to_owned)
        )
    }

    /// The range of a row such as `192.0.2.16 - 31`.
    pub fn short_range(&self, row: &Row<'_>) -> Option<Vec<Network>> {
        let range = is_dash_and_number(row).then(|| token::short_range(row.cell(0), row.cell(2)))??;
        ((self.has_short_ranges && row.cells.len() == 3) || ranges::is_subnet(&range)).then_some(range)
    }
}

fn is_dash_and_number(row: &Row<'_>) -> bool {
    let is_dash = || row.cell(1).strip_prefix(token::DASHES) == Some("") && !row.text.contains(['\t', ',']);
    row.cells.len() > 2 && is_dash() && row.cell(2).parse::<u64>().is_ok()
}

pub(super) fn is_hosts_file(text: &str) -> bool {
    let is_entry = |row: &Row<'_>| !row.is_comment() || NOWHERE.contains(&row.cell(0));
    let rows: Vec<_> = Rows::new(text, Separator::Blanks).filter(is_entry).take(SAMPLE_ROWS).collect();
    let is_name = |cell: &str| cell.contains('.') && cell.ends_with(char::is_alphabetic);
    rows.iter().filter(|row| NOWHERE.contains(&row.cell(0)) && is_name(row.cell(1))).count() * 2 > rows.len()
}
