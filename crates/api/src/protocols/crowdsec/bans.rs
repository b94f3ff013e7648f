//! What a bouncer is sent of a policy: its list, and the addresses that are listed inside that list's ranges.

use irdb_core::Network;
use irdb_lists::{Entries, Expansion};
use itertools::Itertools;

use crate::lists::Version;

/// A policy's list and its nested list, which a bouncer gets as one. Or some of the entries of each.
#[derive(Clone, Default)]
pub struct Bans {
    pub outer: Entries,
    pub nested: Entries,
}

impl Bans {
    pub fn of(version: &Version) -> Self {
        Self { outer: version.entries.clone(), nested: version.nested.clone() }
    }

    pub fn len(&self) -> usize {
        self.outer.len() + self.nested.len()
    }

    pub fn has(&self, expansion: Expansion, value: Network) -> bool {
        expansion.has(&self.outer, value) || expansion.has(&self.nested, value)
    }

    /// In order, each once.
    pub fn into_values(self, expansion: Expansion) -> impl Iterator<Item = Network> + Send + use<> {
        // The values of an entry within one that is expanded have come with that.
        let is_repeat = move |first: &Network, later: &Network| {
            first == later || (expansion.takes_apart(*first) && first.contains(*later))
        };
        let entries = self.outer.into_networks().merge(self.nested.into_networks()).dedup_by(is_repeat);
        entries.flat_map(move |entry| expansion.values(entry))
    }
}
