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
use itertools::{Either, Itertools};
use piece::{Cutter, Placed, Rows};
pub use piece::{Piece, Value};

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

    /// The rows from `first` to `last`, both included.
    fn between(&self, first: Network, last: Network) -> impl Iterator<Item = (Network, V)> {
        let pieces = self.pieces[self.piece_for(first)..].iter().take_while(move |(start, _)| *start <= last);
        let rows =
            pieces.flat_map(move |(_, piece)| (piece.count_below(first)..piece.len()).map(|index| piece.get(index)));
        rows.take_while(move |(network, _)| *network <= last)
    }

    /// Returns the values of exactly this network, and not of those around it or inside it.
    pub fn get(&self, network: Network) -> impl Iterator<Item = V> {
        self.find(network).1
    }

    /// The index within its piece at which `network` has its rows, or would have them, and their values.
    fn find(&self, network: Network) -> (usize, impl Iterator<Item = V>) {
        // All rows of a network are in one piece.
        let piece = self.pieces.get(self.piece_for(network)).map(|(_, piece)| piece);
        let place = piece.map_or(0, |piece| piece.count_below(network));
        let rows = piece.into_iter().flat_map(move |piece| (place..piece.len()).map(|index| piece.get(index)));
        (place, rows.map_while(move |(found, value)| (found == network).then_some(value)))
    }

    /// Returns the rows of `network` and of all networks inside it, in order.
    pub fn within(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        match network.is_single() {
            true => Either::Left(self.get(network).map(move |value| (network, value))),
            false => Either::Right(self.between(network, network.last().into())),
        }
    }

    /// Returns the rows of `network` and of all networks that contain it, widest first.
    pub fn covering(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        let supernets = self.prefixes.supernets(network);
        supernets.flat_map(|supernet| self.get(supernet).map(move |value| (supernet, value)))
    }

    /// Returns the rows that share an address with `network`, in order.
    pub fn overlapping(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        let inside = move || self.within(network).skip_while(move |(inner, _)| *inner == network);
        self.covering(network).chain((!network.is_single()).then(inside).into_iter().flatten())
    }

    /// Calls `edit` with each item and the values of its network, which it may change. The items of one network are
    /// taken in the order given.
    pub fn edit<T>(&mut self, items: impl IntoIterator<Item = (Network, T)>, mut edit: impl FnMut(T, &mut Vec<V>)) {
        let mut edited = Vec::new();
        for (network, items) in &items.into_iter().sorted_by_key(|item| item.0).chunk_by(|item| item.0) {
            let (place, old) = self.find(network);
            let old = Vec::from_iter(old);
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
struct Place<'a, V: Value>(&'a [Placed<V>], usize);

impl<V: Value> Place<'_, V> {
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
