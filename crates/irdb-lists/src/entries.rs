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

/// An entry is only its network.
#[derive(Clone, Copy, PartialEq)]
pub struct Entry;

impl Value for Entry {
    type Note = Note;
    const ROWS_PER_PIECE: u64 = 512;
}

/// A set of networks, in order.
pub type Entries = Table<Entry>;

/// A piece outlasts most changes to its list, so one new address is hashed and compressed with one piece only.
#[derive(Default)]
pub struct Note {
    hash: OnceLock<[u8; 32]>,
    most_host_bits: OnceLock<u8>,
    attached: OnceLock<Box<dyn Any + Send + Sync>>,
}

impl Note {
    /// A place for the caller's own cache about this piece. It must ask for the same type each time.
    pub fn attached<T: Any + Default + Send + Sync>(&self) -> &T {
        self.attached.get_or_init(|| Box::new(T::default())).downcast_ref().expect("one type is attached")
    }
}

/// The whole address space. No network is a /0, so each family comes in two halves.
pub fn all_addresses() -> impl Iterator<Item = Network> {
    let v4 = [0, 1 << 31].map(|bits| IpAddr::V4(Ipv4Addr::from_bits(bits)));
    let v6 = [0, 1 << 127].map(|bits| IpAddr::V6(Ipv6Addr::from_bits(bits)));
    v4.into_iter().chain(v6).filter_map(|first| Network::new(first.into(), 1).ok())
}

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
    /// `networks` come in order.
    pub fn of(networks: impl IntoIterator<Item = Network>) -> Self {
        networks.into_iter().map(|network| (network, Entry)).collect()
    }

    pub fn networks(&self) -> impl Iterator<Item = Network> {
        self.networks_of(None)
    }

    /// As [`Entries::networks`], and borrows nothing.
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

    pub fn equals(&self, other: &Self) -> bool {
        self.len() == other.len() && (self.is_clone_of(other) || self.differences(other).next().is_none())
    }

    pub fn has(&self, network: Network) -> bool {
        self.get(network).next().is_some()
    }

    /// Whether every address of `network` is in some entry.
    pub fn covers(&self, network: Network) -> bool {
        self.covering(network).next().is_some()
            || self.within(network).map(|(entry, _)| entry).collect::<IpSet>().covers(network)
    }

    /// The pieces of one family, or of both.
    pub fn pieces_of(&self, family: Option<Family>) -> impl Iterator<Item = &Arc<Piece<Entry>>> {
        self.pieces().filter(move |piece| family.is_none_or(|family| piece.family() == family))
    }

    pub fn networks_of(&self, family: Option<Family>) -> impl Iterator<Item = Network> {
        self.pieces_of(family).flat_map(|piece| piece.rows()).map(|(network, _)| network)
    }

    pub fn count(&self, family: Option<Family>) -> usize {
        self.pieces_of(family).map(|piece| piece.len()).sum()
    }

    /// The first entry in private or special-purpose space.
    pub fn special_entry(&self) -> Option<Network> {
        let special = SPECIAL_PURPOSE.iter().filter_map(|(cidr, _)| cidr.parse::<Network>().ok());
        special.filter_map(|space| self.overlapping(space).next()).map(|(entry, _)| entry).min()
    }

    /// Equal for equal entries, however they came about.
    pub fn hash(&self, family: Option<Family>) -> [u8; 32] {
        self.pieces_of(family).fold(Sha256::new(), |all, piece| all.chain_update(hash(piece))).finalize().into()
    }

    /// Adds those of `networks` that are missing.
    pub fn include(&mut self, networks: impl IntoIterator<Item = Network>) {
        for some in &networks.into_iter().chunks(EDITED_AT_ONCE) {
            self.set(some.map(|network| (network, Some(Entry))));
        }
    }

    /// Adds those of `networks` that are missing, and removes those that are there. One that comes twice is left as it is.
    pub fn toggle(&mut self, networks: impl IntoIterator<Item = Network>) {
        for some in &networks.into_iter().chunks(EDITED_AT_ONCE) {
            self.edit(some.map(|network| (network, ())), |(), values| values.resize(1 - values.len(), Entry));
        }
    }
}
