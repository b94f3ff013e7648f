//! A table for networks that arrive in great numbers and in no order.
//!
//! Each would copy a piece of its own, so that a few thousand make a second copy of most of a [`Table`]. Here they gather in
//! a small table, and move into the large one one part at a time.

use irdb_core::{Ip, Network, Timestamp};
use itertools::{Either, Itertools};

use super::{Table, Timed, Value};

/// Newcomers begin to move once they are one in this many of all rows.
const ROWS_PER_NEWCOMER: usize = 32;
/// A move copies one of this many parts of the large table.
const PARTS: usize = 16;

/// All rows of a network are in one of the two tables.
#[derive(Clone)]
pub struct Buffered<V: Value> {
    pub(super) settled: Table<V>,
    newcomers: Table<V>,
    /// The last network of the last move.
    moved_up_to: Option<Network>,
}

impl<V: Value> Default for Buffered<V> {
    fn default() -> Self {
        Table::default().into()
    }
}

impl<V: Value> From<Table<V>> for Buffered<V> {
    fn from(settled: Table<V>) -> Self {
        Self { settled, newcomers: Table::default(), moved_up_to: None }
    }
}

fn in_order<V>(
    some: impl Iterator<Item = (Network, V)>,
    others: impl Iterator<Item = (Network, V)>,
) -> impl Iterator<Item = (Network, V)> {
    some.merge_by(others, |(one, _), (other, _)| one <= other)
}

impl<V: Value> Buffered<V> {
    pub fn len(&self) -> usize {
        self.settled.len() + self.newcomers.len()
    }

    pub fn get(&self, network: Network) -> impl Iterator<Item = V> {
        self.settled.get(network).chain(self.newcomers.get(network))
    }

    pub fn within(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        match network.is_single() {
            true => Either::Left(self.get(network).map(move |value| (network, value))),
            false => Either::Right(in_order(self.settled.within(network), self.newcomers.within(network))),
        }
    }

    /// For each of `items`, has `edit` change its network's values. Those of one network are taken in their order.
    ///
    /// A piece is copied once, however many of its networks change.
    pub fn edit<T>(&mut self, items: impl IntoIterator<Item = (Network, T)>, mut edit: impl FnMut(T, &mut Vec<V>)) {
        let (mut of_settled, mut of_newcomers) = (Vec::new(), Vec::new());
        let (mut old, mut new) = (Vec::new(), Vec::new());
        for (network, items) in
            &items.into_iter().sorted_by_key(|(network, _)| *network).chunk_by(|(network, _)| *network)
        {
            old.clear();
            old.extend(self.settled.get(network));
            let is_settled = !old.is_empty();
            if !is_settled {
                old.extend(self.newcomers.get(network));
            }
            new.clone_from(&old);
            items.for_each(|(_, item)| edit(item, &mut new));
            if new != old {
                let rows = if is_settled { &mut of_settled } else { &mut of_newcomers };
                rows.extend(new.is_empty().then_some((network, None)));
                rows.extend(new.iter().map(|value| (network, Some(*value))));
            }
        }
        self.settled.set_rows(&of_settled);
        self.newcomers.set_rows(&of_newcomers);
    }

    pub fn remove(&mut self, ips: &[Ip]) {
        self.edit(ips.iter().map(|ip| ((*ip).into(), ())), |(), values| values.clear());
    }

    /// Moves the newcomers of the next part, if there are many.
    pub fn settle_some(&mut self) {
        if self.newcomers.len() * ROWS_PER_NEWCOMER <= self.len() {
            return;
        }
        let Self { settled, newcomers, moved_up_to } = self;
        let networks = || newcomers.rows().map(|(network, _)| network);
        let next = networks().find(|network| Some(*network) > *moved_up_to);
        let Some(first) = next.or_else(|| networks().next()) else { return };
        let end = settled.pieces.get(settled.piece_for(first) + 1 + settled.pieces.len() / PARTS);
        let last = networks().take_while(|network| end.is_none_or(|(end, _)| network < end)).last().unwrap_or(first);

        settled.toggle_rows(&Vec::from_iter(newcomers.between(first, last)));
        newcomers.replace(first, last, []);
        *moved_up_to = Some(last);
    }
}

impl<V: Timed> Buffered<V> {
    pub fn next_due(&self) -> Timestamp {
        self.settled.next_due().min(self.newcomers.next_due())
    }

    pub fn due_by(&self, now: Timestamp) -> impl Iterator<Item = (Network, V)> {
        in_order(self.settled.due_by(now), self.newcomers.due_by(now))
    }
}
