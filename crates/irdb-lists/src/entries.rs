//! The entries of a list or a feed, and what is remembered about each piece of them.

use std::{
    any::Any,
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    sync::{Arc, OnceLock},
};

use irdb_core::{Family, IpSet, Network, address::SPECIAL_PURPOSE};
use itertools::Itertools;
use sha2::{Digest, Sha256};

use crate::table::{Piece, Table, Value};

/// A long run of changes is made this many at a time, so that it takes little memory.
pub const EDITED_AT_ONCE: usize = 16_384;

/// The empty value of a row in `Entries`, where the network itself is all that is stored.
#[derive(Clone, Copy, PartialEq)]
pub struct Entry;

impl Value for Entry {
    type Note = Note;
    const ROWS_PER_PIECE: u64 = 512;
}

/// A set of networks, in order.
pub type Entries = Table<Entry>;

/// What is cached about one piece of a list, such as its hash. A piece outlasts most changes to its list, so a new
/// address means hashing and compressing only one piece again.
#[derive(Default)]
pub struct Note {
    hash: OnceLock<[u8; 32]>,
    most_host_bits: OnceLock<u8>,
    attached: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Note {
    /// Returns the caller's own cache for this piece, creating it on first use. It panics unless the same type is asked
    /// for each time.
    pub fn attached<T: Any + Default + Send + Sync>(&self) -> &T {
        self.attached.get_or_init(|| Box::new(T::default())).downcast_ref().expect("one type is attached")
    }
}

/// Returns networks that cover the whole address space. No network is a /0, so each family comes in two halves.
pub fn all_addresses() -> impl Iterator<Item = Network> {
    let v4 = [0, 1 << 31].map(|bits| IpAddr::V4(Ipv4Addr::from_bits(bits)));
    let v6 = [0, 1 << 127].map(|bits| IpAddr::V6(Ipv6Addr::from_bits(bits)));
    v4.into_iter().chain(v6).filter_map(|first| Network::new(first.into(), 1).ok())
}

/// Returns how many bits follow the prefix: 0 for a single address, and 8 for an IPv4 /24.
pub fn host_bits(network: Network) -> u8 {
    network.family().bits() - network.prefix()
}

fn hash(piece: &Piece<Entry>) -> &[u8; 32] {
    piece.note.hash.get_or_init(|| {
        let packed: Vec<_> = piece.rows().map(|(network, _)| network.pack()).collect();
        Sha256::digest(packed.as_flattened()).into()
    })
}

impl Entries {
    /// Builds the set from `networks`, which must already be in order.
    pub fn of(networks: impl IntoIterator<Item = Network>) -> Self {
        networks.into_iter().map(|network| (network, Entry)).collect()
    }

    /// Returns the entries in order, IPv4 first.
    pub fn networks(&self) -> impl Iterator<Item = Network> {
        self.networks_of(None)
    }

    /// Returns the entries in order, in an iterator that borrows nothing and can be sent to another thread.
    pub fn into_networks(self) -> impl Iterator<Item = Network> + Send + 'static {
        let pieces: Vec<_> = self.pieces().cloned().collect();
        pieces.into_iter().flat_map(|piece| (0..piece.len()).map(move |index| piece.get(index).0))
    }

    /// The first range that has more than `most` host bits.
    pub(crate) fn first_wider_than(&self, most: u8) -> Option<Network> {
        let widest = |piece: &Piece<Entry>| piece.rows().map(|(entry, _)| host_bits(entry)).max().unwrap_or(0);

        let piece = self.pieces().find(|piece| *piece.note.most_host_bits.get_or_init(|| widest(piece)) > most)?;
        piece.rows().map(|(entry, _)| entry).find(|entry| host_bits(*entry) > most)
    }

    /// Returns whether both sets have the same entries, without comparing the pieces that they share.
    pub fn equals(&self, other: &Self) -> bool {
        self.len() == other.len() && (self.is_clone_of(other) || self.differences(other).next().is_none())
    }

    /// Returns whether exactly this network is an entry. A wider entry around it does not count.
    pub fn has(&self, network: Network) -> bool {
        self.get(network).next().is_some()
    }

    /// Returns whether every address of `network` is in some entry.
    pub fn covers(&self, network: Network) -> bool {
        self.covering(network).next().is_some()
            || self.within(network).map(|(entry, _)| entry).collect::<IpSet>().covers(network)
    }

    /// Returns the pieces of one family, or of both if `family` is `None`.
    pub fn pieces_of(&self, family: Option<Family>) -> impl Iterator<Item = &Arc<Piece<Entry>>> {
        self.pieces().filter(move |piece| family.is_none_or(|family| piece.family() == family))
    }

    /// Returns in order the entries of one family, or of both if `family` is `None`.
    pub fn networks_of(&self, family: Option<Family>) -> impl Iterator<Item = Network> {
        self.pieces_of(family).flat_map(|piece| piece.rows()).map(|(network, _)| network)
    }

    /// Counts the entries of one family, or of both if `family` is `None`.
    pub fn count(&self, family: Option<Family>) -> usize {
        self.pieces_of(family).map(|piece| piece.len()).sum()
    }

    /// Returns the first entry that overlaps private or special-purpose space.
    pub fn special_entry(&self) -> Option<Network> {
        let special = SPECIAL_PURPOSE.iter().filter_map(|(cidr, _)| cidr.parse::<Network>().ok());
        special.filter_map(|space| self.overlapping(space).next()).map(|(entry, _)| entry).min()
    }

    /// Returns a SHA-256 hash of one family's entries, or of all. Equal entries have equal hashes, whatever edits led
    /// to them.
    pub fn hash(&self, family: Option<Family>) -> [u8; 32] {
        self.pieces_of(family).fold(Sha256::new(), |all, piece| all.chain_update(hash(piece))).finalize().into()
    }

    /// Adds those of `networks` that are missing.
    pub fn include(&mut self, networks: impl IntoIterator<Item = Network>) {
        for some in &networks.into_iter().chunks(EDITED_AT_ONCE) {
            self.set(some.map(|network| (network, Some(Entry))));
        }
    }

    /// Adds those of `networks` that are missing, and removes those that are there. A network that comes twice is left
    /// as it was.
    pub fn toggle(&mut self, networks: impl IntoIterator<Item = Network>) {
        for some in &networks.into_iter().chunks(EDITED_AT_ONCE) {
            self.edit(some.map(|network| (network, ())), |(), values| values.resize(1 - values.len(), Entry));
        }
    }
}
