//! A step's changes, named by the two lists that they lie between. A million of them then take no memory of their own.

use irdb_core::{Network, wire::ChangeCause};
use itertools::Itertools;

use super::EntryChange;
use crate::lists::entries::{Entries, differences};

/// All that differs from `first` to `last`, for one cause.
pub struct Stretch {
    before: Entries,
    after: Entries,
    first: Network,
    last: Network,
    cause: ChangeCause,
}

impl Stretch {
    /// `changes` follow each other in what [`Entries::compare`] gives for the two lists. `None` if their causes differ.
    pub fn of(changes: &[EntryChange], before: &Entries, after: &Entries) -> Option<Self> {
        let cause = changes.iter().map(|change| change.cause).all_equal_value().ok()?;
        let (first, last) = (changes.first()?.entry, changes.last()?.entry);
        Some(Self { before: before.clone(), after: after.clone(), first, last, cause })
    }

    pub fn pack(&self) -> Vec<u8> {
        let [old, new] =
            [&self.before, &self.after].map(|list| list.between(self.first, self.last).map(|(entry, _)| entry));
        let mut packed = Vec::new();
        for (entry, is_added) in differences(old, new) {
            EntryChange { entry, is_added, cause: self.cause }.pack(&mut packed);
        }
        packed
    }
}
