//! Checks the other fields of the JSON objects that hold addresses, as `unexplained` checks a table's other columns.

use std::collections::BTreeMap;

use irdb_core::Network;

use super::{
    Refusal,
    meaning::{Mark, Meaning},
    names,
    node::Node,
    refusal,
    unexplained::{self, Statuses},
};

/// How many addresses are looked at for sizes, and how many fields of an object are looked at.
const SAMPLE_RECORDS: usize = 500;
const MAX_FIELDS: usize = 64;
/// A larger object is no record of one subnet.
const MAX_RECORD_BYTES: usize = 4096;

/// An entry that is the value of a field, with that field's path and its object.
struct Record<'a> {
    path: String,
    entry: String,
    object: Node<'a>,
}

#[derive(Default)]
pub(super) struct Siblings<'a> {
    sample: Vec<Record<'a>>,
    /// The words in each field, by its name in quotes.
    words: BTreeMap<&'a str, Statuses>,
    /// Where the last object began. One with many addresses is gone through only once.
    last_start: usize,
}

impl<'a> Siblings<'a> {
    /// Notes an entry, which is at `path` and directly or through arrays in `object`.
    pub fn see(&mut self, path: &str, entry: Network, object: Node<'a>) {
        if self.sample.len() < SAMPLE_RECORDS && object.0.len() <= MAX_RECORD_BYTES && !path.ends_with([']', '*']) {
            self.sample.push(Record { path: path.to_owned(), entry: entry.to_string(), object });
        }
        if object.0.as_ptr().addr() <= self.last_start {
            return;
        }
        self.last_start = object.0.as_ptr().addr();
        for (name, value) in object.fields().take(MAX_FIELDS).filter(|(_, value)| value.0.starts_with('"')) {
            if self.words.len() < MAX_FIELDS || self.words.contains_key(name.0) {
                self.words.entry(name.0).or_default().see(&value.text());
            }
        }
    }

    /// Refuses a field that has a verdict for some addresses, if the reader cannot act on all of its values.
    pub fn check_verdicts(&self, choice: &str) -> Result<(), Refusal> {
        self.words.iter().filter(|(_, words)| words.are_few()).try_for_each(|(quoted, words)| {
            let (name, has_verdicts) = (quoted.trim_matches('"'), words.has(&[Meaning::Blocked, Meaning::Allowed]));
            let check = |read: fn(&str) -> Meaning| words.check(&format!("its field {name}"), read, choice);
            match Mark::named(name) {
                Some(Mark::State) if words.has(&[Meaning::Blocked]) => check(|value| Mark::State.read(value)),
                Some(Mark::Action) if !has_verdicts => check(|value| Mark::Action.read(value)),
                // Free text is no verdict, and the other marks make bad lines of what they do not know.
                Some(_) => Ok(()),
                None if has_verdicts && !names::is_text(name) && !names::is_target(name) => check(|_| Meaning::Listed),
                None => Ok(()),
            }
        })
    }

    /// Refuses a file in which a number beside every address fits as the size of a subnet that starts there.
    pub fn check_sizes(&self, is_read: impl Fn(&str) -> bool) -> Result<(), Refusal> {
        let records = Vec::from_iter(self.sample.iter().filter(|record| is_read(&record.path)));
        let Some(first) = records.first() else { return Ok(()) };
        for (name, number) in first.object.fields().take(MAX_FIELDS) {
            let name = name.text();
            if unexplained::may_be_sizes(&name, records.iter().map(|it| (&*it.entry, it.object.text_of(&name)))) {
                let key = first.path.rsplit('.').next().unwrap_or_default();
                return Err(refusal::perhaps_sizes([key, &name], [&first.entry, &number.text()]));
            }
        }
        Ok(())
    }
}
