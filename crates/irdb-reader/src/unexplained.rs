//! Refuses a file when something beside its addresses may change what they mean, and the reader cannot tell how.
//!
//! The `column` option says that the addresses are wanted as they stand, so a file is refused only without it.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{
    Refusal,
    layout::Layout,
    meaning::{self, Mark, Meaning},
    names, refusal,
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

/// The distinct values of a column or a field that may say whether a row counts.
#[derive(Default)]
pub(super) struct Statuses(BTreeSet<String>);

impl Statuses {
    pub fn see(&mut self, value: &str) {
        let value = Some(token::bare(value)).filter(|it| !it.is_empty()).unwrap_or("-");
        if self.0.len() < MAX_VALUES && (value.contains(char::is_alphabetic) || ["-", "0", "1"].contains(&value)) {
            self.0.insert(refusal::shorten(value).to_lowercase());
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
        if self.0.len() < 2 || self.0.iter().all(is_known) {
            return Ok(());
        }
        let (name, values) = (refusal::shorten(name), refusal::some_of(self.0.iter().cloned()));
        Err(Refusal::UnknownStatus { name, values, choice: choice.to_owned() })
    }

    /// Whether there are few enough values for them to be verdicts.
    pub fn are_few(&self) -> bool {
        self.0.len() <= MAX_VERDICTS
    }

    pub fn has(&self, meanings: &[Meaning]) -> bool {
        self.0.iter().filter_map(|value| meaning::of_word(value)).any(|meaning| meanings.contains(&meaning))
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
    let is_status = |column: usize| layout.marks[column] == Some(Mark::State) && names::status(layout.header(column));
    let may_tell = |column: &usize| match layout.marks[*column] {
        None | Some(Mark::State) => is_status(*column) || layout.verdict_columns.contains(column),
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
        None | Some(Mark::State) if !is_status(*column) && !values.are_few() => Ok(()),
        Some(mark) => values.check(&layout.name(*column), |value| mark.read(value), choice),
        None => values.check(&layout.name(*column), |value| meaning::of_word(value).unwrap_or_default(), choice),
    })
}

/// Refuses a table in which the number beside every address fits as the size of a subnet that starts there.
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

/// Whether the numbers under this name all fit as the sizes of subnets that start at their addresses.
pub(super) fn may_be_sizes<'a>(name: &str, pairs: impl Iterator<Item = (&'a str, impl AsRef<str>)>) -> bool {
    let filled = pairs.filter(|(_, number)| !number.as_ref().is_empty());
    let mut sizes = filled.map(|(address, number)| token::aligned_size(address, number.as_ref()));
    !names::has_word(name, "port ports score confidence asn id version") && sizes.fold_options(0, u128::max) >= Some(4)
}
