//! A run of a table's rows. It never changes, so any number of versions of the table can share it.

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    ops::Range,
    sync::Arc,
};

use irdb_core::{Family, Ip, Network};

/// A type that a table can store with each network. It sets the size of the table's pieces and what they cache.
pub trait Value: Copy + PartialEq {
    /// What is worked out about a piece when it is first needed, and kept with it.
    type Note: Default;
    /// The average number of rows in a piece. A change copies one piece, and a new version of the table copies the list
    /// of pieces.
    const ROWS_PER_PIECE: u64;
}

/// Packed, so that an IPv4 network takes five bytes.
#[derive(Clone, Copy, PartialEq)]
#[repr(C, packed)]
pub(super) struct Row<A: Copy, V: Copy> {
    first: A,
    prefix: u8,
    value: V,
}

impl<A: Copy, V: Copy> Row<A, V> {
    fn key(&self) -> (A, u8) {
        (self.first, self.prefix)
    }
}

/// Rows of one family; the other vector is empty.
pub(super) struct Rows<V: Copy> {
    v4: Vec<Row<u32, V>>,
    v6: Vec<Row<u128, V>>,
}

impl<V: Copy> Default for Rows<V> {
    fn default() -> Self {
        Self { v4: Vec::new(), v6: Vec::new() }
    }
}

impl<V: Value> Rows<V> {
    /// Returns the number of rows, whichever family they are of.
    pub fn len(&self) -> usize {
        self.v4.len() + self.v6.len()
    }

    /// Unpacks the row at `index`, and panics if there is none.
    pub fn get(&self, index: usize) -> (Network, V) {
        let (first, prefix, value) = match self.v4.get(index) {
            Some(row) => (IpAddr::V4(Ipv4Addr::from_bits(row.first)), row.prefix, row.value),
            None => {
                let row = self.v6[index];
                (IpAddr::V6(Ipv6Addr::from_bits(row.first)), row.prefix, row.value)
            }
        };
        (Network::new(Ip::from(first), prefix).expect("a row is made from a network"), value)
    }

    /// Appends a row, whose network must be of the same family as the others.
    pub fn push(&mut self, network: Network, value: V) {
        let prefix = network.prefix();
        match network.first().addr() {
            IpAddr::V4(first) => self.v4.push(Row { first: first.to_bits(), prefix, value }),
            IpAddr::V6(first) => self.v6.push(Row { first: first.to_bits(), prefix, value }),
        }
    }

    /// Sorts the rows by network. Those of one network may end up in any order.
    pub fn sort(&mut self) {
        self.v4.sort_unstable_by_key(Row::key);
        self.v6.sort_unstable_by_key(Row::key);
    }

    fn extend_from(&mut self, other: &Self, range: Range<usize>) {
        if other.v6.is_empty() {
            self.v4.extend_from_slice(&other.v4[range]);
        } else {
            self.v6.extend_from_slice(&other.v6[range]);
        }
    }
}

/// An immutable run of a table's rows, all of one family, which versions of the table share.
pub struct Piece<V: Value> {
    rows: Rows<V>,
    /// What has been computed about these rows and cached with them.
    pub note: V::Note,
}

impl<V: Value> Piece<V> {
    /// Returns the number of rows, which is never zero.
    #[expect(clippy::len_without_is_empty, reason = "no piece is empty")]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Returns the address family that all the piece's rows have.
    pub fn family(&self) -> Family {
        if self.rows.v6.is_empty() { Family::V4 } else { Family::V6 }
    }

    /// Returns the row at `index` within the piece, and panics if there is none.
    pub fn get(&self, index: usize) -> (Network, V) {
        self.rows.get(index)
    }

    /// Returns the piece's networks with their values, in order.
    pub fn rows(&self) -> impl Iterator<Item = (Network, V)> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Returns the values alone, which saves unpacking the networks.
    pub fn values(&self) -> impl Iterator<Item = V> {
        self.rows.v4.iter().map(|row| row.value).chain(self.rows.v6.iter().map(|row| row.value))
    }

    /// How many rows sort before `network`.
    pub(super) fn count_below(&self, network: Network) -> usize {
        let (Rows { v4, v6 }, prefix) = (&self.rows, network.prefix());
        match network.first().addr() {
            IpAddr::V4(first) => v4.partition_point(|row| row.key() < (first.to_bits(), prefix)),
            IpAddr::V6(first) => v4.len() + v6.partition_point(|row| row.key() < (first.to_bits(), prefix)),
        }
    }

    /// How many rows from `start` on equal those of `other` from `other_start` on.
    pub(super) fn equal_run(&self, start: usize, other: &Self, other_start: usize) -> usize {
        fn run<T: PartialEq>(ours: Option<&[T]>, theirs: Option<&[T]>) -> usize {
            ours.unwrap_or_default().iter().zip(theirs.unwrap_or_default()).take_while(|(a, b)| a == b).count()
        }
        if std::ptr::eq(self, other) && start == other_start {
            return self.len() - start;
        }
        let (ours, theirs) = (&self.rows, &other.rows);
        run(ours.v4.get(start..), theirs.v4.get(other_start..))
            + run(ours.v6.get(start..), theirs.v6.get(other_start..))
    }
}

/// Whether a piece begins at this network, wherever it stands.
///
/// So a table's pieces depend on its rows alone and not on its past. Equal lists then have equal hashes, piece by piece.
fn begins_piece<V: Value>(network: Network) -> bool {
    let number = network.first().number();
    // The finishing steps of SplitMix64, so that evenly spaced addresses are spread like random ones.
    let mut mixed = (number as u64 ^ (number >> 64) as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (mixed ^ (mixed >> 31)).is_multiple_of(V::ROWS_PER_PIECE)
}

/// A piece with its first network.
pub(super) type Placed<V> = (Network, Arc<Piece<V>>);

/// Cuts rows that come in order into pieces.
pub(super) struct Cutter<V: Value> {
    pieces: Vec<Placed<V>>,
    open: Rows<V>,
    last: Option<Network>,
}

impl<V: Value> Default for Cutter<V> {
    fn default() -> Self {
        Self { pieces: Vec::new(), open: Rows::default(), last: None }
    }
}

impl<V: Value> Cutter<V> {
    fn is_cut_before(&self, network: Network) -> bool {
        self.last
            .is_none_or(|last| last.family() != network.family() || (last != network && begins_piece::<V>(network)))
    }

    /// Appends the next row in order, starting a new piece if its network begins one.
    pub fn push(&mut self, network: Network, value: V) {
        debug_assert!(self.last <= Some(network), "rows come in order");
        if self.is_cut_before(network) {
            self.close();
        } else if let Some((_, kept)) = self.pieces.pop_if(|_| self.open.len() == 0) {
            self.open.extend_from(&kept.rows, 0..kept.len());
        }
        self.open.push(network, value);
        self.last = Some(network);
    }

    /// Appends a range of a piece's rows. Only the first of them can begin a piece, so the others are copied without
    /// being checked.
    pub fn copy(&mut self, piece: &Piece<V>, range: Range<usize>) {
        if !range.is_empty() {
            let (network, value) = piece.get(range.start);
            self.push(network, value);
            self.open.extend_from(&piece.rows, range.start + 1..range.end);
            self.last = Some(piece.get(range.end - 1).0);
        }
    }

    /// Takes over a whole piece, and shares it unless it has to join the one before.
    pub fn keep(&mut self, first: Network, piece: Arc<Piece<V>>) {
        if !self.is_cut_before(first) {
            return self.copy(&piece, 0..piece.len());
        }
        self.close();
        self.last = Some(first);
        self.pieces.push((first, piece));
    }

    fn close(&mut self) {
        if self.open.len() > 0 {
            // The copy has no spare room.
            let rows =
                Rows { v4: self.open.v4.drain(..).as_slice().into(), v6: self.open.v6.drain(..).as_slice().into() };
            self.pieces.push((rows.get(0).0, Arc::new(Piece { rows, note: V::Note::default() })));
        }
    }

    /// Closes the last piece, and returns all pieces in order.
    pub fn finish(mut self) -> Vec<Placed<V>> {
        self.close();
        self.pieces
    }
}
