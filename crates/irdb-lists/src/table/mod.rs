//! Networks with values, in order. A clone costs nothing, and a change copies only the piece that it falls in.
//!
//! So a reader holds one version for as long as it likes, while the engine moves on.

mod buffered;
mod piece;

use std::{
    net::IpAddr,
    sync::{Arc, OnceLock},
};

pub(crate) use buffered::Buffered;
use irdb_core::{Network, Timestamp};
use itertools::Itertools;
use piece::{Cutter, Placed, Rows};
pub use piece::{Piece, Value};

use crate::iterators::only_if;

/// A sorted, copy-on-write table of networks with values. A network may have several rows, and may lie within another.
#[derive(Clone)]
pub struct Table<V: Value> {
    pieces: Arc<Vec<Placed<V>>>,
    len: usize,
    prefixes: Prefixes,
}

/// For each family, a bit for each prefix length that a table has ever held.
#[derive(Clone, Copy, Default)]
struct Prefixes([u128; 2]);

impl Prefixes {
    fn note(&mut self, network: Network) {
        self.0[network.family() as usize] |= 1 << (network.prefix() - 1);
    }

    /// `network` and those around it that are of these lengths, widest first.
    fn supernets(self, network: Network) -> impl Iterator<Item = Network> {
        let mut prefixes = self.0[network.family() as usize] & (u128::MAX >> (128 - network.prefix()));
        std::iter::from_fn(move || {
            let prefix = prefixes.trailing_zeros() as u8 + 1;
            prefixes &= prefixes.checked_sub(1)?;
            Network::new(network.first(), prefix).ok()
        })
    }
}

impl<V: Value> Default for Table<V> {
    fn default() -> Self {
        Self { pieces: Arc::default(), len: 0, prefixes: Prefixes::default() }
    }
}

/// From rows that come in order.
impl<V: Value> FromIterator<(Network, V)> for Table<V> {
    fn from_iter<I: IntoIterator<Item = (Network, V)>>(rows: I) -> Self {
        let (mut cutter, mut prefixes) = (Cutter::default(), Prefixes::default());
        for (network, value) in rows {
            prefixes.note(network);
            cutter.push(network, value);
        }
        let pieces = cutter.finish();
        Self { len: pieces.iter().map(|(_, piece)| piece.len()).sum(), pieces: Arc::new(pieces), prefixes }
    }
}

impl<V: Value> Table<V> {
    /// Returns the number of rows, which may be more than the number of networks.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Returns whether the table has no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Returns in order the runs of rows that make up the table, which other versions of it may share.
    pub fn pieces(&self) -> impl Iterator<Item = &Arc<Piece<V>>> {
        self.pieces.iter().map(|(_, piece)| piece)
    }

    /// Returns every row, in the order of the networks.
    pub fn rows(&self) -> impl Iterator<Item = (Network, V)> {
        self.pieces().flat_map(|piece| piece.rows())
    }

    /// The index of the piece in which `network` has its rows, or would have them.
    fn piece_for(&self, network: Network) -> usize {
        self.pieces.partition_point(|(first, _)| *first <= network).saturating_sub(1)
    }

    /// Where `network` has its rows, or would have them. That may be the end of a piece.
    fn place_of(&self, network: Network) -> Place<'_, V> {
        let pieces = &self.pieces[self.piece_for(network)..];
        Place(pieces, pieces.first().map_or(0, |(_, piece)| piece.count_below(network)))
    }

    /// Returns the values of exactly this network, and not of those around it or inside it.
    pub fn get(&self, network: Network) -> impl Iterator<Item = V> {
        self.place_of(network).rows_up_to(network).map(|(_, value)| value)
    }

    /// Returns the rows of `network` and of all networks inside it, in order.
    pub fn within(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        self.place_of(network).rows_up_to(network.last().into())
    }

    /// Returns the last network that does not sort after `network`.
    pub(crate) fn last_up_to(&self, network: Network) -> Option<Network> {
        let Place(pieces, index) = self.place_of(network);
        let piece = &pieces.first()?.1;
        (index.saturating_sub(1)..piece.len().min(index + 1)).map(|it| piece.get(it).0).rfind(|it| *it <= network)
    }

    /// Returns the rows of `network` and of all networks that contain it, widest first.
    pub fn covering(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        let supernets = self.prefixes.supernets(network);
        supernets.flat_map(|supernet| self.place_of(supernet).rows_up_to(supernet))
    }

    /// Returns the rows that share an address with `network`, in order.
    pub fn overlapping(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        let inside = move || self.within(network).skip_while(move |(inner, _)| *inner == network);
        self.covering(network).chain(only_if(!network.is_single(), inside))
    }

    /// Calls `edit` with each item and the values of its network, which it may change. The items of one network are
    /// taken in the order given.
    pub fn edit<T>(&mut self, items: impl IntoIterator<Item = (Network, T)>, mut edit: impl FnMut(T, &mut Vec<V>)) {
        let mut edited = Vec::new();
        for (network, items) in &items.into_iter().sorted_by_key(|item| item.0).chunk_by(|item| item.0) {
            // All rows of a network are in one piece.
            let found @ Place(_, place) = self.place_of(network);
            let old = Vec::from_iter(found.rows_up_to(network).map(|(_, value)| value));
            let mut values = old.clone();
            items.for_each(|(_, item)| edit(item, &mut values));
            self.len = self.len + values.len() - old.len();
            self.prefixes.note(network);
            edited.extend((values != old).then_some((network, place..place + old.len(), values)));
        }
        if edited.is_empty() {
            return;
        }

        // Each piece is copied once, however many of its networks have changed.
        let (mut cutter, mut edited) = (Cutter::default(), edited.into_iter().peekable());
        let mut pieces = Arc::unwrap_or_clone(std::mem::take(&mut self.pieces)).into_iter().peekable();
        while let Some((first, piece)) = pieces.next() {
            let (end, mut copied) = (pieces.peek().map(|(end, _)| *end), None);
            while let Some((network, replaced, values)) =
                edited.next_if(|(network, ..)| end.is_none_or(|end| *network < end))
            {
                cutter.copy(&piece, copied.unwrap_or(0)..replaced.start);
                copied = Some(replaced.end);
                values.into_iter().for_each(|value| cutter.push(network, value));
            }
            match copied {
                Some(copied) => cutter.copy(&piece, copied..piece.len()),
                None => cutter.keep(first, piece),
            }
        }
        edited.for_each(|(network, _, values)| values.into_iter().for_each(|value| cutter.push(network, value)));
        self.pieces = Arc::new(cutter.finish());
    }

    /// Replaces the values of each network with the one given, or removes the network if that is `None`.
    pub fn set(&mut self, rows: impl IntoIterator<Item = (Network, Option<V>)>) {
        self.edit(rows, |value, values| *values = Vec::from_iter(value));
    }

    /// Returns whether one table is a clone of the other, and neither has changed since.
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pieces, &other.pieces)
    }

    /// Returns in order each network that only one of two tables has, with `true` if that table is `newer`.
    ///
    /// It is for tables with one row for each network. The pieces that the two share are not looked at.
    pub fn differences<'a>(&'a self, newer: &'a Self) -> impl Iterator<Item = (Network, bool)> {
        let (mut old, mut new) = (Place(&self.pieces, 0), Place(&newer.pieces, 0));
        std::iter::from_fn(move || {
            while let Some((ours, theirs)) = old.0.first().zip(new.0.first())
                && let equal @ 1.. = ours.1.equal_run(old.1, &theirs.1, new.1)
            {
                old.skip(equal);
                new.skip(equal);
            }
            let is_new = old.network().is_none_or(|gone| new.network().is_some_and(|come| come <= gone));
            let place = if is_new { &mut new } else { &mut old };
            let network = place.network()?;
            place.skip(1);
            Some((network, is_new))
        })
    }
}

/// The pieces that are left, and the index of a row in the first.
#[derive(Clone, Copy)]
struct Place<'a, V: Value>(&'a [Placed<V>], usize);

impl<V: Value> Place<'_, V> {
    /// The rows from here on, to the last one of the network `last`.
    fn rows_up_to(mut self, last: Network) -> impl Iterator<Item = (Network, V)> {
        std::iter::from_fn(move || {
            if self.1 == self.0.first()?.1.len() {
                self = Self(&self.0[1..], 0);
            }
            let (_, piece) = self.0.first().filter(|(first, _)| *first <= last)?;
            let row = Some(piece.get(self.1)).filter(|(network, _)| *network <= last)?;
            self.1 += 1;
            Some(row)
        })
    }

    fn network(&self) -> Option<Network> {
        Some(self.0.first()?.1.get(self.1).0)
    }

    /// It goes no further than the end of its piece.
    fn skip(&mut self, rows: usize) {
        *self = if self.1 + rows == self.0[0].1.len() { Self(&self.0[1..], 0) } else { Self(self.0, self.1 + rows) };
    }
}

/// A value that has to be looked at again at some time. Each piece caches its earliest such time, so no queue of timers
/// is kept.
pub trait Timed: Value<Note = OnceLock<Timestamp>> {
    /// Returns the time at which the value has to be looked at again, such as its expiry.
    fn due(self) -> Timestamp;
}

fn earliest<V: Timed>(piece: &Piece<V>) -> Timestamp {
    *piece.note.get_or_init(|| piece.values().map(V::due).min().unwrap_or(Timestamp::MAX))
}

impl<V: Timed> Table<V> {
    /// Returns the earliest time at which any row is due, or `Timestamp::MAX` if the table is empty.
    pub fn next_due(&self) -> Timestamp {
        self.pieces().map(|piece| earliest(piece)).min().unwrap_or(Timestamp::MAX)
    }

    /// Returns in order the rows that are due at or before `now`.
    pub fn due_by(&self, now: Timestamp) -> impl Iterator<Item = (Network, V)> {
        let pieces = self.pieces().filter(move |piece| earliest(piece) <= now);
        pieces.flat_map(|piece| piece.rows()).filter(move |(_, value)| value.due() <= now)
    }
}

/// Makes a table of rows that come in no order, with little more memory than the table takes.
pub struct Sorter<V: Value> {
    /// By the first byte of an IPv4 address, and then all of IPv6.
    buckets: Vec<Rows<V>>,
}

impl<V: Value> Default for Sorter<V> {
    fn default() -> Self {
        Self { buckets: (0..=256).map(|_| Rows::default()).collect() }
    }
}

impl<V: Value> Sorter<V> {
    /// Adds a row, in any order.
    pub fn push(&mut self, network: Network, value: V) {
        let bucket = match network.first().addr() {
            IpAddr::V4(first) => first.octets()[0].into(),
            IpAddr::V6(_) => 256,
        };
        self.buckets[bucket].push(network, value);
    }

    /// Returns all rows in the order of their networks, sorting and freeing one bucket at a time.
    pub fn into_rows(self) -> impl Iterator<Item = (Network, V)> {
        let in_order = |mut bucket: Rows<V>| {
            bucket.sort();
            (0..bucket.len()).map(move |index| bucket.get(index))
        };
        self.buckets.into_iter().flat_map(in_order)
    }
}
