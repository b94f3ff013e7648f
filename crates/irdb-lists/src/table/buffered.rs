//! A table for networks that arrive in great numbers and in no order.
//!
//! Each would copy a piece of its own, so a flood of new addresses would make several copies of most of a [`Table`] at
//! once. Here they gather in a small table, and move into the large one a part at a time. The benchmark's floor for
//! memory needs this.

use irdb_core::{Network, Timestamp};
use itertools::Itertools;

use super::{Table, Timed, Value};

/// Newcomers begin to move once they are one in this many of all rows.
const ROWS_PER_NEWCOMER: usize = 32;
/// One edit moves one of this many parts of them.
const PARTS: usize = 16;

/// A table that gathers new networks in a small second table, so that adding many copies little memory. All rows of a
/// network are in one of the two tables.
#[derive(Clone)]
pub struct Buffered<V: Value> {
    settled: Table<V>,
    newcomers: Table<V>,
    /// The last network of the last move.
    moved_up_to: Option<Network>,
}

impl<V: Value> Default for Buffered<V> {
    fn default() -> Self {
        Self::from_iter([])
    }
}

/// From rows that come in order.
impl<V: Value> FromIterator<(Network, V)> for Buffered<V> {
    fn from_iter<I: IntoIterator<Item = (Network, V)>>(rows: I) -> Self {
        Self { settled: rows.into_iter().collect(), newcomers: Table::default(), moved_up_to: None }
    }
}

/// Each method does what the [`Table`]'s of its name does.
impl<V: Value> Buffered<V> {
    fn merged<'a, I: Iterator<Item = (Network, V)>>(
        &'a self,
        rows: impl Fn(&'a Table<V>) -> I,
    ) -> impl Iterator<Item = (Network, V)> {
        rows(&self.settled).merge_by(rows(&self.newcomers), |(one, _), (other, _)| one <= other)
    }

    /// Returns the number of rows in both tables together.
    pub fn len(&self) -> usize {
        self.settled.len() + self.newcomers.len()
    }

    /// Returns the rows of both tables, merged in order.
    pub fn rows(&self) -> impl Iterator<Item = (Network, V)> {
        self.merged(Table::rows)
    }

    /// Returns the rows of `network` and of all networks inside it, in order.
    pub fn within(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        self.merged(move |table| table.within(network))
    }

    /// Returns the values of exactly this network, from whichever table has it.
    pub fn get(&self, network: Network) -> impl Iterator<Item = V> {
        self.settled.get(network).chain(self.newcomers.get(network))
    }

    /// Edits rows as `Table::edit` does. New networks go to the small table, and once that has grown large enough, a
    /// part of it moves to the large one.
    pub fn edit<T>(&mut self, items: impl IntoIterator<Item = (Network, T)>, mut edit: impl FnMut(T, &mut Vec<V>)) {
        let in_order = items.into_iter().sorted_by_key(|(network, _)| *network);
        let (known, new): (Vec<_>, Vec<_>) =
            in_order.partition(|(network, _)| self.settled.get(*network).next().is_some());
        let before = self.newcomers.len();
        self.settled.edit(known, &mut edit);
        self.newcomers.edit(new, edit);
        if self.newcomers.len() > before.max(self.len() / ROWS_PER_NEWCOMER) {
            self.settle_next_part();
        }
    }

    /// Removes all rows of exactly these networks.
    pub fn remove(&mut self, networks: &[Network]) {
        self.edit(networks.iter().map(|network| (*network, ())), |(), values| values.clear());
    }

    fn settle_next_part(&mut self) {
        let waiting = self.newcomers.rows().map(|(network, _)| network).skip_while(|it| Some(*it) <= self.moved_up_to);
        let part = Vec::from_iter(waiting.dedup().take(self.newcomers.len().div_ceil(PARTS)));
        self.moved_up_to = part.last().copied();
        let moved = part.iter().map(|network| (*network, self.newcomers.get(*network)));
        self.settled.edit(moved, |moved, values| values.extend(moved));
        self.newcomers.set(part.into_iter().map(|network| (network, None)));
    }
}

impl<V: Timed> Buffered<V> {
    /// Returns the earliest time at which a row of either table is due.
    pub fn next_due(&self) -> Timestamp {
        self.settled.next_due().min(self.newcomers.next_due())
    }

    /// Returns in order the rows that are due at or before `now`.
    pub fn due_by(&self, now: Timestamp) -> impl Iterator<Item = (Network, V)> {
        self.merged(move |table| table.due_by(now))
    }
}
