//! Refuses a file when something beside its addresses may change what they mean, and the reader cannot tell how.
//!
//! The `column` option says that the addresses are wanted as they stand, so a file is refused only without it.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{
    Refusal,
    layout::Layout,
    meaning::{self, Mark, Meaning},
    names,
    ranges::Sizes,
    refusal,
    rows::{Row, Rows},
    sink::Sink,
    token,
};

/// More values than this are not kept.
const MAX_VALUES: usize = 20;
/// A column with more values than this holds notes, even if one of them is a verdict.
const MAX_VERDICTS: usize = 5;
/// These say how an attacker's machine was last seen, which does not take it off a list.
const NEUTRAL: &str = "active enabled listed new online offline up down alive dead unknown confirmed verified malicious \
                       suspicious allocated assigned";
/// A comparison of two files, or a checklist, puts these before the lines that count and before those that do not.
const OPPOSITE_SYMBOLS: [[&str; 2]; 4] = [["+", "-"], [">", "<"], ["[x]", "[ ]"], ["[X]", "[ ]"]];

/// The distinct values of a column or a field that may say whether a row counts.
#[derive(Default)]
pub(super) struct Statuses {
    words: BTreeSet<String>,
    has_numbers: bool,
}

impl Statuses {
    pub fn see(&mut self, value: &str) {
        let value = Some(token::bare(value)).filter(|it| !it.is_empty()).unwrap_or("-");
        if self.words.len() == MAX_VALUES {
            return;
        }
        if value.contains(char::is_alphabetic) || value == "-" || meaning::answer(value).is_some() {
            self.words.insert(refusal::shorten(value).to_lowercase());
        } else {
            self.has_numbers = true;
        }
    }

    /// Refuses values that vary, unless each agrees with a block or is one that `read` acts on.
    ///
    /// `choice` is the `column` option that takes every address.
    pub fn check(&self, name: &str, read: impl Fn(&str) -> Meaning, choice: &str) -> Result<(), Refusal> {
        let is_known = |value: &String| {
            matches!(Mark::Action.read(value), Meaning::Listed | Meaning::Blocked)
                || NEUTRAL.split(' ').any(|known| known == value)
                || read(value) > Meaning::Unknown
        };
        if self.words.len() < 2 || self.words.iter().all(is_known) {
            return Ok(());
        }
        let (name, values) = (refusal::shorten(name), refusal::some_of(self.words.iter().cloned()));
        Err(Refusal::UnknownStatus { name, values, choice: choice.to_owned() })
    }

    /// Whether there are few enough values for them to be verdicts.
    pub fn are_few(&self) -> bool {
        self.words.len() <= MAX_VERDICTS
    }

    /// Whether the values of a column with this name, or with none, may say which of its rows count.
    pub fn may_be_verdicts(&self, name: &str) -> bool {
        // In a column with no name, a word such as `white` does not leave its row out, so the user must be asked.
        let is_unread = |word: &String| {
            matches!(Mark::State.read(word), Meaning::Allowed | Meaning::Off) && meaning::of_word(word).is_none()
        };
        let answers = BTreeSet::from_iter(self.words.iter().filter(|word| *word != "-").map(|it| meaning::answer(it)));
        let are_answers = !self.has_numbers && answers == [Some(false), Some(true)].into();
        let is_unexplained = name.is_empty() && (are_answers || self.words.iter().any(is_unread));
        self.are_few() && !names::is_text(name) && (self.has(&[Meaning::Blocked]) || is_unexplained)
    }

    pub fn has(&self, meanings: &[Meaning]) -> bool {
        self.words.iter().filter_map(|value| meaning::of_word(value)).any(|meaning| meanings.contains(&meaning))
    }
}

/// Once a column has been chosen, an unknown status is only a warning.
pub(super) fn warn_if_chosen(checked: Result<(), Refusal>, sink: &mut Sink<'_, '_>) -> Result<(), Refusal> {
    match checked {
        Err(Refusal::UnknownStatus { name, values, .. }) if sink.options.column.is_some() => {
            sink.warn(format!("Rows were taken whatever {name} says ({values})"));
            Ok(())
        }
        outcome => outcome,
    }
}

/// Checks each column of a whole table that is named for a status or an action, or that holds a few verdicts.
pub(super) fn check_statuses(text: &str, layout: &Layout, choice: &str) -> Result<(), Refusal> {
    let name = |column: usize| if layout.is_aligned { layout.header(column) } else { "" };
    let is_status = |column: usize| layout.marks[column] == Some(Mark::State) && names::status(name(column));
    let may_tell = |column: &usize| match layout.marks[*column] {
        None | Some(Mark::State) => is_status(*column) || (layout.marks.len() > 1 && !names::is_text(name(*column))),
        Some(mark) => mark == Mark::Action,
    };
    let mut columns = Vec::from_iter((0..layout.marks.len()).filter(may_tell).map(|it| (it, Statuses::default())));
    if columns.is_empty() {
        return Ok(());
    }
    for row in Rows::new(text, layout.separator).filter(|row| !row.is_comment() && row.has_entry()) {
        columns.iter_mut().for_each(|(column, values)| values.see(row.cell(*column)));
    }
    columns.iter().try_for_each(|(column, values)| match layout.marks[*column] {
        // Beside actions that are known, a row with an unknown one is shown as a bad line.
        Some(Mark::Action) if values.has(&[Meaning::Blocked, Meaning::Allowed]) => Ok(()),
        None | Some(Mark::State) if !is_status(*column) && !values.may_be_verdicts(name(*column)) => Ok(()),
        Some(mark) => values.check(&layout.name(*column), |value| mark.read(value), choice),
        None => values.check(&layout.name(*column), |value| meaning::of_word(value).unwrap_or_default(), choice),
    })
}

/// Refuses a second table below the first, if its header names a column that would change how its rows are read.
pub(super) fn check_later_headers(text: &str, layout: &Layout, choice: &str) -> Result<(), Refusal> {
    let changes_reading = |name: &str, below: &str| match Mark::named(name) {
        Some(mark) => mark != Mark::State || names::status(name),
        None if token::holds_entry(below) => names::end(name),
        None => names::expiry(name) || names::prefix(name),
    };
    let is_header = |(row, next): &(Row<'_>, Row<'_>)| {
        let is_new = |column: &usize| !row.cell(*column).eq_ignore_ascii_case(layout.header(*column));
        let names_entry = |column: usize| {
            (names::address(row.cell(column)) || names::start(row.cell(column)))
                && token::holds_entry(next.cell(column))
        };
        !row.text.contains(['.', ':'])
            && row.cells.len() > 1
            && (0..row.cells.len()).any(names_entry)
            && (0..row.cells.len()).filter(is_new).any(|column| changes_reading(row.cell(column), next.cell(column)))
    };
    let rows = Rows::new(text, layout.separator).filter(|row| !row.is_comment()).skip_while(|row| !row.has_entry());
    let Some((row, _)) = rows.tuple_windows().find(is_header) else { return Ok(()) };
    Err(Refusal::SecondTable { line: row.line, text: refusal::shorten(row.text), choice: choice.to_owned() })
}

/// Refuses a text that has addresses after both of two opposite symbols.
pub(super) fn check_symbols(text: &str, choice: &str) -> Result<(), Refusal> {
    let is_used = |symbol: &str| text.lines().filter_map(|line| word_after(symbol, line)).any(token::holds_entry);
    let Some(symbols) = OPPOSITE_SYMBOLS.iter().find(|pair| pair.iter().all(|it| is_used(it))) else { return Ok(()) };
    let (name, values) = ("the symbol before its addresses".to_owned(), symbols.join(", "));
    Err(Refusal::UnknownStatus { name, values, choice: choice.to_owned() })
}

/// Returns the word after the symbol, if the line begins with that symbol or with a bullet and then that symbol.
fn word_after<'a>(symbol: &str, line: &'a str) -> Option<&'a str> {
    let (_, rest) = line.split_once(symbol).filter(|(bullet, _)| bullet.chars().all(|c| " \t-*".contains(c)))?;
    token::words(rest.strip_prefix([' ', '\t', ',', ';'])?).next()
}

/// Refuses a table in which the numbers beside the addresses fit as the sizes of subnets that start there.
pub(super) fn check_sizes(layout: &Layout, rows: &[Row<'_>], address: usize) -> Result<(), Refusal> {
    let Some(first) = rows.iter().find(|row| token::address(row.cell(address)).is_ok()) else { return Ok(()) };
    for column in 0..first.cells.len() {
        if may_be_sizes(layout.header(column), rows.iter().map(|row| (row.cell(address), row.cell(column)))) {
            let [one, other] = [address, column].map(|it| (it + 1).to_string());
            return Err(refusal::perhaps_sizes([&one, &other], [first.cell(address), first.cell(column)]));
        }
    }
    Ok(())
}

/// Whether the numbers under this name fit as the sizes of subnets that start at their addresses.
pub(super) fn may_be_sizes<'a>(name: &str, pairs: impl Iterator<Item = (&'a str, impl AsRef<str>)>) -> bool {
    let mut sizes = Sizes::default();
    let filled = pairs.filter(|(_, number)| !number.as_ref().is_empty());
    filled.for_each(|(address, number)| sizes.see(token::aligned_size(address, number.as_ref())));
    !names::has_word(name, "port ports score confidence asn id version") && sizes.subnets > 0 && sizes.fit()
}
