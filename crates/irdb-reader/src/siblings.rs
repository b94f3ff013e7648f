//! Checks the values that stand beside the addresses in JSON, as `unexplained` checks a table's other columns.
//!
//! A record is an object, an array that is a row of a table, or the value in a map whose keys are addresses.

use std::{borrow::Cow, collections::BTreeMap};

use irdb_core::Network;

use super::{
    Refusal,
    meaning::{self, Mark, Meaning},
    names,
    node::Node,
    refusal,
    unexplained::{self, Statuses},
};

/// How many addresses are looked at for sizes, and how many values of a record are looked at.
const SAMPLE_RECORDS: usize = 500;
const MAX_FIELDS: usize = 64;
/// A larger record is not about one subnet.
const MAX_RECORD_BYTES: usize = 4096;

/// A record's values by name. The cells of a row have numbers, and a lone value is called `value`.
fn values(record: Node<'_>) -> impl Iterator<Item = (Cow<'_, str>, Node<'_>)> {
    let fields = record.fields().map(|(name, value)| (name.text(), value));
    let cells = (1u64..).zip(record.items()).map(|(number, cell)| (number.to_string().into(), cell));
    // `true` and `false` already say whether the key of a map counts.
    let is_lone = !record.is_object() && !record.is_array() && !["true", "false"].contains(&record.0);
    fields.chain(cells).chain(is_lone.then(|| ("value".into(), record)))
}

/// Returns the record's value of this name, unless it is empty.
pub(super) fn value<'a>(record: Node<'a>, name: &str) -> Option<Node<'a>> {
    let (_, value) = values(record).find(|(it, _)| it.eq_ignore_ascii_case(name))?;
    Some(value).filter(|value| !value.text().is_empty())
}

/// An entry, with its path and the record that it is in.
struct Sample<'a> {
    path: String,
    entry: String,
    record: Node<'a>,
}

#[derive(Default)]
pub(super) struct Siblings<'a> {
    sample: Vec<Sample<'a>>,
    /// The words under each name, and whether that name is the file's own.
    words: BTreeMap<(Cow<'a, str>, bool), Statuses>,
    /// Where the last record began. One with many addresses is gone through only once.
    last_start: usize,
}

impl<'a> Siblings<'a> {
    /// Notes an entry, which is at `path` and directly or through arrays in `record`.
    pub fn see(&mut self, path: &str, entry: Network, record: Node<'a>) {
        if self.sample.len() < SAMPLE_RECORDS && record.0.len() <= MAX_RECORD_BYTES && !path.ends_with(']') {
            self.sample.push(Sample { path: path.to_owned(), entry: entry.to_string(), record });
        }
        if record.0.as_ptr().addr() <= self.last_start {
            return;
        }
        self.last_start = record.0.as_ptr().addr();
        let is_named = record.is_object();
        for (name, value) in values(record).take(MAX_FIELDS).filter(|(_, it)| !is_named || it.0.starts_with('"')) {
            let key = (name, is_named);
            if self.words.len() < MAX_FIELDS || self.words.contains_key(&key) {
                self.words.entry(key).or_default().see(&value.text());
            }
        }
    }

    /// Refuses a field that has a verdict for some addresses, if the reader cannot act on all of its values.
    pub fn check_verdicts(&self, choice: &str) -> Result<(), Refusal> {
        self.words.iter().filter(|(_, words)| words.are_few()).try_for_each(|((name, is_named), words)| {
            let has_verdicts = words.has(&[Meaning::Blocked, Meaning::Allowed]);
            let check = |read: fn(&str) -> Meaning| words.check(&format!("its field {name}"), read, choice);
            match Mark::named(name) {
                _ if !is_named && words.may_be_verdicts("") => check(|it| meaning::of_word(it).unwrap_or_default()),
                _ if !is_named => Ok(()),
                Some(Mark::State) if words.has(&[Meaning::Blocked]) => check(|value| Mark::State.read(value)),
                Some(Mark::Action) if !has_verdicts => check(|value| Mark::Action.read(value)),
                // Free text is no verdict, and the other marks make bad lines of what they do not know.
                Some(_) => Ok(()),
                None if has_verdicts && !names::is_text(name) && !names::is_target(name) => check(|_| Meaning::Listed),
                None => Ok(()),
            }
        })
    }

    /// Refuses a file in which the numbers beside the addresses fit as the sizes of subnets that start there.
    pub fn check_sizes(&self, is_read: impl Fn(&str) -> bool) -> Result<(), Refusal> {
        let sample = Vec::from_iter(self.sample.iter().filter(|it| is_read(&it.path)));
        let Some(first) = sample.first() else { return Ok(()) };
        for (name, number) in values(first.record).take(MAX_FIELDS) {
            let pairs = sample.iter().filter_map(|it| Some((&*it.entry, value(it.record, &name)?.text())));
            if unexplained::may_be_sizes(&name, pairs) {
                let key = first.path.rsplit('.').next().unwrap_or_default();
                return Err(refusal::perhaps_sizes([key, &name], [&first.entry, &number.text()]));
            }
        }
        Ok(())
    }
}
