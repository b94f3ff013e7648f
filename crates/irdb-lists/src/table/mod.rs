//! Networks with values, in order. A clone costs nothing, and a change copies only the piece that it falls in.
//!
//! So a reader holds one version for as long as it likes, while the engine moves on.

mod buffered;
mod piece;
#[cfg(test)]
mod tests;

use std::{
    net::IpAddr,
    ops::Range,
    sync::{Arc, OnceLock},
};

pub(crate) use buffered::Buffered;
use irdb_core::{Network, Timestamp};
use itertools::Either;
use piece::{Cutter, Placed, Rows, begins_piece};
pub use piece::{Piece, Value};

/// A network may have several rows, and may lie within another.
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
        let mut table = Self::default();
        table.append(rows);
        table
    }
}

impl<V: Value> Table<V> {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn pieces(&self) -> impl Iterator<Item = &Arc<Piece<V>>> {
        self.pieces.iter().map(|(_, piece)| piece)
    }

    pub fn rows(&self) -> impl Iterator<Item = (Network, V)> {
        self.pieces().flat_map(|piece| piece.rows())
    }

    /// The index of the piece in which `network` has its rows, or would have them.
    fn piece_for(&self, network: Network) -> usize {
        self.pieces.partition_point(|(first, _)| *first <= network).saturating_sub(1)
    }

    /// The rows from `first` to `last`, both included.
    pub fn between(&self, first: Network, last: Network) -> impl Iterator<Item = (Network, V)> {
        let pieces = self.pieces[self.piece_for(first)..].iter().take_while(move |(start, _)| *start <= last);
        let rows =
            pieces.flat_map(move |(_, piece)| (piece.count_below(first)..piece.len()).map(|index| piece.get(index)));
        rows.take_while(move |(network, _)| *network <= last)
    }

    /// The values of just this network.
    pub fn get(&self, network: Network) -> impl Iterator<Item = V> {
        // All rows of a network are in one piece.
        let piece = self.pieces.get(self.piece_for(network)).map(|(_, piece)| piece);
        piece.into_iter().flat_map(move |piece| piece.values_of(network))
    }

    /// The rows of `network` and of all inside it.
    pub fn within(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        match network.is_single() {
            true => Either::Left(self.get(network).map(move |value| (network, value))),
            false => Either::Right(self.between(network, network.last().into())),
        }
    }

    /// The rows of `network` and of all around it, widest first.
    pub fn covering(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        let supernets = self.prefixes.supernets(network);
        supernets.flat_map(|supernet| self.get(supernet).map(move |value| (supernet, value)))
    }

    /// The rows that share an address with `network`, in order.
    pub fn overlapping(&self, network: Network) -> impl Iterator<Item = (Network, V)> {
        let wider = self.prefixes.supernets(network).filter(move |wider| *wider != network);
        wider.flat_map(|wider| self.get(wider).map(move |value| (wider, value))).chain(self.within(network))
    }

    /// The pieces that have to be cut anew after a change from `first` to `last`.
    fn pieces_around(&self, first: Network, last: Network) -> Range<usize> {
        // If the row that begins a piece goes, the rest joins the piece before. And a piece that began only because its
        // family does must take in what comes before it.
        let start = self.pieces.partition_point(|(begins, _)| *begins < first).saturating_sub(1);
        let end = start + self.pieces[start..].iter().take_while(|(begins, _)| *begins <= last).count();
        start..end + usize::from(self.pieces.get(end).is_some_and(|(begins, _)| !begins_piece::<V>(*begins)))
    }

    fn splice(&mut self, old: Range<usize>, cutter: Cutter<V>) {
        let count = |pieces: &[Placed<V>]| pieces.iter().map(|(_, piece)| piece.len()).sum::<usize>();
        let new = cutter.finish();
        self.len = self.len + count(&new) - count(&self.pieces[old.clone()]);
        Arc::make_mut(&mut self.pieces).splice(old, new);
    }

    /// Puts `rows`, which come in order, in the place of all from `first` to `last`.
    pub fn replace(&mut self, first: Network, last: Network, rows: impl IntoIterator<Item = (Network, V)>) {
        let around = self.pieces_around(first, last);
        let old = &self.pieces[around.clone()];
        let mut cutter = Cutter::with_room_for(old, 1);
        if let Some((_, piece)) = old.first() {
            cutter.copy(piece, 0..piece.count_below(first));
        }
        for (network, value) in rows {
            self.prefixes.note(network);
            cutter.push(network, value);
        }
        for (_, piece) in old {
            cutter.copy(piece, piece.count_up_to(last)..piece.len());
        }
        self.splice(around, cutter);
    }

    /// Of `rows`, which come in order, adds those whose network is missing. The other networks lose their rows.
    pub fn toggle_rows(&mut self, rows: &[(Network, V)]) {
        self.exchange(rows, |value, is_present| (!is_present).then_some(value));
    }

    /// Gives each network of `rows`, which come in order, the values that it has there and no others.
    pub fn set_rows(&mut self, rows: &[(Network, Option<V>)]) {
        self.exchange(rows, |value, _| value);
    }

    /// Each network of `rows` loses the rows that it had. `new` is told whether it had any, and says what to add.
    fn exchange<T: Copy>(&mut self, mut rows: &[(Network, T)], new: impl Fn(T, bool) -> Option<V> + Copy) {
        while let Some((first, _)) = rows.first() {
            let end = self.pieces.get(self.piece_for(*first) + 1).map(|(end, _)| end);
            let in_piece = rows.iter().take_while(|(network, _)| end.is_none_or(|end| network < end)).count();
            self.exchange_neighbours(&rows[..in_piece], new);
            rows = &rows[in_piece..];
        }
    }

    /// `rows` are not none, and all fall in one piece.
    fn exchange_neighbours<T: Copy>(&mut self, rows: &[(Network, T)], new: impl Fn(T, bool) -> Option<V>) {
        if self.pieces.is_empty() {
            return self.append(rows.iter().filter_map(|&(network, given)| Some((network, new(given, false)?))));
        }
        let (first, last) = (rows[0].0, rows[rows.len() - 1].0);
        let (around, own) = (self.pieces_around(first, last), self.piece_for(first));
        let around = around.start..around.end.max(own + 1);
        let mut cutter = Cutter::with_room_for(&self.pieces[around.clone()], rows.len());
        for index in around.clone() {
            let (piece, mut copied) = (&self.pieces[index].1, 0);
            for &(network, given) in rows.iter().filter(|_| index == own) {
                let place = piece.count_below(network);
                let present = (place..piece.len()).take_while(|row| piece.get(*row).0 == network).count();
                cutter.copy(piece, copied..place);
                copied = place + present;
                if let Some(value) = new(given, present > 0) {
                    self.prefixes.note(network);
                    cutter.push(network, value);
                }
            }
            cutter.copy(piece, copied..piece.len());
        }
        self.splice(around, cutter);
    }

    /// Gives one network these rows and no others.
    pub fn set(&mut self, network: Network, values: impl IntoIterator<Item = V>) {
        self.replace(network, network, values.into_iter().map(|value| (network, value)));
    }

    /// Adds rows that come in order, and after all that are there.
    pub fn append(&mut self, rows: impl IntoIterator<Item = (Network, V)>) {
        let mut rows = rows.into_iter().peekable();
        if let Some(&(first, _)) = rows.peek() {
            self.replace(first, first, rows);
        }
    }

    /// Whether one is a clone of the other, and neither has changed since.
    pub fn is_clone_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.pieces, &other.pieces)
    }

    pub fn equals(&self, other: &Self) -> bool {
        let is_equal = |(ours, theirs): (&Arc<Piece<V>>, &Arc<Piece<V>>)| {
            Arc::ptr_eq(ours, theirs) || ours.equal_run(0, theirs, 0) == ours.len().max(theirs.len())
        };
        // Equal rows are cut into equal pieces.
        self.is_clone_of(other) || (self.len == other.len && self.pieces().zip(other.pieces()).all(is_equal))
    }

    /// Hands over, in order, each network that only one of two tables has, and whether that is `newer`.
    ///
    /// For tables with one row for each network. Pieces that the two share are not looked at.
    pub fn compare(&self, newer: &Self, mut take: impl FnMut(Network, bool)) {
        let (mut old, mut new) = (Place::default(), Place::default());
        loop {
            let (ours, theirs) = (old.piece_in(self), new.piece_in(newer));
            if let (Some(ours), Some(theirs)) = (ours, theirs) {
                let is_shared = Arc::ptr_eq(ours, theirs) && old.row == new.row;
                let equal = if is_shared { ours.len() - old.row } else { ours.equal_run(old.row, theirs, new.row) };
                if equal > 0 {
                    old.row += equal;
                    new.row += equal;
                    continue;
                }
            }
            match (ours.map(|piece| piece.get(old.row).0), theirs.map(|piece| piece.get(new.row).0)) {
                (Some(gone), next) if next.is_none_or(|next| gone < next) => {
                    take(gone, false);
                    old.row += 1;
                }
                (_, Some(come)) => {
                    take(come, true);
                    new.row += 1;
                }
                (_, None) => return,
            }
        }
    }
}

#[derive(Default)]
struct Place {
    piece: usize,
    row: usize,
}

impl Place {
    /// Moves on to the next piece once it has passed the last row of one.
    fn piece_in<'a, V: Value>(&mut self, table: &'a Table<V>) -> Option<&'a Arc<Piece<V>>> {
        if self.row == table.pieces.get(self.piece)?.1.len() {
            *self = Self { piece: self.piece + 1, row: 0 };
        }
        table.pieces.get(self.piece).map(|(_, piece)| piece)
    }
}

/// A value that has to be looked at again at some time. Each piece notes its earliest, so no queue of timers is kept.
pub trait Timed: Value<Note = OnceLock<Timestamp>> {
    fn due(self) -> Timestamp;
}

fn earliest<V: Timed>(piece: &Piece<V>) -> Timestamp {
    *piece.note.get_or_init(|| piece.values().map(V::due).min().unwrap_or(Timestamp::MAX))
}

impl<V: Timed> Table<V> {
    pub fn next_due(&self) -> Timestamp {
        self.pieces().map(|piece| earliest(piece)).min().unwrap_or(Timestamp::MAX)
    }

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
    pub fn push(&mut self, network: Network, value: V) {
        let bucket = match network.first().addr() {
            IpAddr::V4(first) => first.octets()[0].into(),
            IpAddr::V6(_) => 256,
        };
        self.buckets[bucket].push(network, value);
    }

    pub fn finish(self) -> Table<V> {
        self.into_rows().collect()
    }

    pub fn into_rows(self) -> impl Iterator<Item = (Network, V)> {
        let in_order = |mut bucket: Rows<V>| {
            bucket.sort();
            (0..bucket.len()).map(move |index| bucket.get(index))
        };
        self.buckets.into_iter().flat_map(in_order)
    }
}
