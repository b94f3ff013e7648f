//! Finds the columns of a table that hold its entries, or refuses to guess.

use std::collections::HashSet;

use super::{
    Refusal,
    layout::Layout,
    meaning, names,
    ranges::{Hint, Sizes, are_ranges},
    records,
    refusal::{self, Candidate},
    rows::{Row, Separator},
    token::{self, holds_entry},
};

const NOTES: &str = "note notes comment comments description remark remarks message details";

/// Where a row's addresses are.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Place {
    Column(usize),
    Range(usize, usize),
    /// An address, and its prefix length or netmask.
    Subnet(usize, usize),
    /// The first address of a subnet, its size, and whether that is a prefix length instead of a count.
    Sized(usize, usize, bool),
    /// Each of these that is filled.
    Columns(Vec<usize>),
    /// A list with any number of entries on a line, and nothing else.
    EveryWord,
    /// Lines of words, with addresses among them.
    Records,
}

/// What the `column` option names: one column, several, all, the ends of a range as in `1-2`, or a size as in `1/2`.
pub(super) fn chosen(layout: &Layout, choice: &str, rows: &[Row<'_>]) -> Result<Place, Refusal> {
    let column = |name: &str| {
        let by_name = layout.headers.iter().position(|header| header.eq_ignore_ascii_case(name.trim()));
        let by_number = || name.trim().parse::<usize>().ok()?.checked_sub(1);
        by_name.or_else(by_number).filter(|column| rows.iter().any(|row| *column < row.cells.len()))
    };
    let filled = address_columns(layout, rows);
    let is_records = is_records(layout, rows, &filled);
    if let Some(column) = column(choice).filter(|column| !is_records || filled.contains(column)) {
        Ok(with_prefix_column(layout, column, rows))
    } else if let Some((address, size)) = choice.split_once('/').and_then(|(a, b)| column(a).zip(column(b))) {
        let mut sizes = Sizes::default();
        rows.iter().for_each(|row| sizes.see_prefix(row.cell(address), row.cell(size)));
        Ok(Place::Sized(address, size, sizes.fit()))
    } else if is_records && choice.parse::<usize>().is_err() {
        Ok(Place::Records)
    } else if choice == "*" {
        Ok(if rows.iter().all(is_only_entries) { Place::EveryWord } else { Place::Columns(filled) })
    } else if let Some(columns) = names::choices(choice).map(column).collect() {
        Ok(Place::Columns(columns))
    } else {
        let ends = choice.split_once('-').and_then(|(first, last)| column(first).zip(column(last)));
        ends.map(|(first, last)| Place::Range(first, last)).ok_or_else(|| Refusal::NoSuchColumn(choice.to_owned()))
    }
}

pub(super) fn find(layout: &Layout, rows: &[Row<'_>]) -> Result<Place, Refusal> {
    let columns = address_columns(layout, rows);
    if let Some(subnets) = columns.iter().find(|column| others_are_its_ends(rows, &columns, **column)) {
        return Ok(Place::Column(*subnets));
    }
    if let Some(place) = pair(layout, rows, &columns) {
        return Ok(place);
    }
    let one_a_row = || rows.iter().all(|row| entries_in(row) == 1);
    match columns[..] {
        [] => Ok(Place::Column(0)),
        _ if is_list_of_several(layout, rows) => Ok(Place::EveryWord),
        _ if is_records(layout, rows, &columns) => Ok(Place::Records),
        [column] => Ok(with_prefix_column(layout, column, rows)),
        [0, ..] if layout.separator == Separator::Blanks && one_a_row() => Ok(Place::Column(0)),
        _ if is_one_list(layout, &columns) => Ok(Place::Columns(columns)),
        _ => Err(ambiguity(layout, rows, &columns)),
    }
}

/// Whether two other columns only repeat the first and the last address of this column's subnets.
fn others_are_its_ends(rows: &[Row<'_>], columns: &[usize], subnets: usize) -> bool {
    let &[first, last] = &Vec::from_iter(columns.iter().copied().filter(|it| *it != subnets))[..] else { return false };
    let agrees = |row: &Row<'_>| {
        let ends =
            token::range(row.cell(first), row.cell(last)).or_else(|_| token::range(row.cell(last), row.cell(first)));
        ends.is_ok() && ends == token::parse(row.cell(subnets))
    };
    rows.iter().all(agrees)
}

fn entries_in(row: &Row<'_>) -> usize {
    row.cells.iter().filter(|cell| holds_entry(cell)).count()
}

pub(super) fn is_only_entries(row: &Row<'_>) -> bool {
    let filled = row.cells.iter().map(|cell| token::bare(cell)).filter(|cell| !cell.is_empty());
    // One slip among many does not make a list a table.
    let (addresses, others): (Vec<&str>, Vec<&str>) = filled.partition(|cell| token::resembles_address(cell));
    others.len() * 5 < addresses.len()
}

fn address_columns(layout: &Layout, rows: &[Row<'_>]) -> Vec<usize> {
    let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let entries_in = |column: usize| rows.iter().filter(|row| holds_entry(row.cell(column))).count();
    let mut counts: Vec<(usize, usize)> = (0..width).map(|column| (column, entries_in(column))).collect();
    counts.retain(|(column, count)| *count > 0 && Some(*column) != layout.reason);
    let is_note =
        |column: usize| layout.separator != Separator::Blanks && names::has_word(layout.header(column), NOTES);
    if counts.iter().any(|(column, _)| !is_note(*column)) {
        counts.retain(|(column, _)| !is_note(*column) || names::address(layout.header(*column)));
    }
    let most = counts.iter().map(|(_, count)| *count).max().unwrap_or(0);
    // Without a header, a stray address in a note does not make an address column.
    let is_named = |column: usize| {
        let header = layout.header(column);
        names::address(header) || (layout.separator != Separator::Blanks && meaning::of_name(header).is_some())
    };
    counts.retain(|(column, count)| count * 2 > most || is_named(*column));
    let mut columns: Vec<usize> = counts.into_iter().map(|(column, _)| column).collect();
    // A column of host names repeats the address where there is no name.
    if let [first, second] = columns[..] {
        let repeats = |row: &Row<'_>| !holds_entry(row.cell(second)) || row.cell(second) == row.cell(first);
        columns.truncate(if rows.iter().all(repeats) && !names::end(layout.header(second)) { 1 } else { 2 });
    }
    columns
}

/// Two columns that make one entry: a range, or an address and its netmask.
fn pair(layout: &Layout, rows: &[Row<'_>], columns: &[usize]) -> Option<Place> {
    let pairs = |start, end| rows.iter().map(move |row| (row.cell(start), row.cell(end)));
    let start = columns.iter().find(|column| names::start(layout.header(**column)));
    let end = columns.iter().find(|column| names::end(layout.header(**column)));
    if let Some((&start, &end)) = start.zip(end).filter(|(start, end)| start != end) {
        let is_sure = names::surely_range(layout.header(start), layout.header(end));
        if is_sure || are_ranges(pairs(start, end), Hint::Likely) {
            return Some(Place::Range(start, end));
        }
    }
    let &[first, second] = columns else { return None };
    let is_described =
        layout.headers.is_empty() && rows.iter().all(|row| entries_in(row) == 2 && !is_only_entries(row));
    let hint = if is_described { Hint::Described } else { Hint::Nothing };
    let is_named_mask = |column: usize| names::has_word(layout.header(column), "mask netmask");
    let has_masks = |column: usize| {
        let is_mask = |cell: &str| token::mask_length(cell).is_some() || (cell.is_empty() && is_named_mask(column));
        rows.iter().all(|row| is_mask(row.cell(column)))
    };
    if first > 0 && layout.separator == Separator::Blanks && rows.iter().any(records::is_labelled) {
        None
    } else if has_masks(second) {
        Some(Place::Subnet(first, second))
    } else if has_masks(first) && is_named_mask(first) {
        Some(Place::Subnet(second, first))
    } else {
        let is_only_pair = rows.iter().all(|row| entries_in(row) <= 2);
        (second == first + 1 && is_only_pair && are_ranges(pairs(first, second), hint))
            .then_some(Place::Range(first, second))
    }
}

/// Addresses and nothing else, but not in columns that could be sources and destinations or the ends of ranges.
fn is_list_of_several(layout: &Layout, rows: &[Row<'_>]) -> bool {
    let names = layout.headers.iter().filter(|header| !header.is_empty()).count();
    let widest = rows.iter().map(entries_in).max().unwrap_or(0);
    let has_header = names > 1 && (layout.separator != Separator::Blanks || names == widest);
    let are_mostly =
        |is_so: &dyn Fn(&Row<'_>) -> bool| rows.iter().filter(|row| is_so(row)).count() * 3 > rows.len() * 2;
    let are_pairs = rows.len() > 1 && are_mostly(&|row| entries_in(row) == 2);
    let repeats = |column: usize| {
        let cells: Vec<&str> = rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()).collect();
        cells.len() == rows.len() && cells.iter().collect::<HashSet<_>>().len() * 2 <= cells.len()
    };
    widest > 1 && !has_header && are_mostly(&is_only_entries) && !are_pairs && !(0..widest).any(repeats)
}

fn is_records(layout: &Layout, rows: &[Row<'_>], columns: &[usize]) -> bool {
    let has_header = layout.header_line > 0 && rows.iter().all(|row| row.cells.len() == layout.headers.len());
    let is_told_apart = |row: &Row<'_>| entries_in(row) == 1 || records::is_labelled(row);
    layout.separator == Separator::Blanks
        && columns.first().is_some_and(|column| *column > 0)
        && !(has_header && layout.marks.iter().any(Option::is_some))
        && (columns.len() == 1 || rows.iter().filter(|row| is_told_apart(row)).count() * 2 > rows.len())
}

/// Such as `ipv4` beside `ipv6`.
fn is_one_list(layout: &Layout, columns: &[usize]) -> bool {
    let &[first, second] = columns else { return false };
    let [first, second] = [first, second].map(|column| layout.header(column).to_lowercase());
    first != second && first.replace('4', "6") == second.replace('4', "6")
}

fn ambiguity(layout: &Layout, rows: &[Row<'_>], columns: &[usize]) -> Refusal {
    let sample =
        |column: usize| rows.iter().map(|row| row.cell(column)).find(|cell| holds_entry(cell)).unwrap_or_default();
    let candidate = |&column: &usize| {
        let header = Some(layout.header(column)).filter(|it| !it.is_empty() && layout.separator != Separator::Blanks);
        Candidate { name: header.map_or((column + 1).to_string(), str::to_owned), sample: sample(column).to_owned() }
    };
    let label = |column: usize| {
        let [header, sample] = [layout.header(column), sample(column)].map(refusal::shorten);
        format!("{} ({header}, such as {sample})", column + 1)
    };
    let candidates: Vec<Candidate> = columns.iter().map(candidate).collect();
    match *columns {
        [first, second] if !layout.header(first).is_empty() && !layout.header(second).is_empty() => {
            Refusal::TwoAddressColumns(label(first), label(second))
        }
        [first, second] => {
            Refusal::perhaps_ranges("columns", &candidates, [&(first + 1).to_string(), &(second + 1).to_string()])
        }
        _ => Refusal::ambiguous("columns", &candidates),
    }
}

/// A column that is named for prefix lengths, and holds them, belongs to the address.
fn with_prefix_column(layout: &Layout, address: usize, rows: &[Row<'_>]) -> Place {
    let holds_prefixes = |column: usize| {
        let is_prefix = |row: &Row<'_>| token::subnet(row.cell(address), token::whole_number(row.cell(column))).is_ok();
        let is_own_prefix = |row: &Row<'_>| token::prefix_size(row.cell(address), row.cell(column)).is_some();
        let is_length = names::has_word(layout.header(column), "length len") && rows.iter().all(is_own_prefix);
        is_length || (names::prefix(layout.header(column)) && rows.iter().any(is_prefix))
    };
    let prefix = (0..layout.headers.len()).find(|column| *column != address && holds_prefixes(*column));
    prefix.map_or(Place::Column(address), |prefix| Place::Subnet(address, prefix))
}
