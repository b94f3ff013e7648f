//! Sends small ranges address by address, for clients that take a range for its first address.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use irdb_core::{Ip, Network};
use serde::{Deserialize, Serialize};

use crate::entries::{Entries, host_bits};

/// A consumer's `expand_ranges_up_to`: the size of the largest range that it is sent address by address. The networks
/// that are sent for an entry are called its values.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Expansion(pub Option<u32>);

impl Expansion {
    fn most_host_bits(self) -> u8 {
        self.0.and_then(u32::checked_ilog2).unwrap_or(0) as u8
    }

    /// Returns the first range of a list that is too large to be expanded.
    pub fn first_too_large(self, list: &Entries) -> Option<Network> {
        list.first_wider_than(self.most_host_bits())
    }

    /// Returns whether the entry is small enough to be sent address by address, as a single address always is.
    pub fn takes_apart(self, entry: Network) -> bool {
        host_bits(entry) <= self.most_host_bits()
    }

    /// Returns what is sent for an entry: each of its addresses if it is small enough, or else the entry itself.
    pub fn values(self, entry: Network) -> impl Iterator<Item = Network> + Send {
        let is_expanded = !entry.is_single() && self.takes_apart(entry);
        let count = if is_expanded { 1 << host_bits(entry) } else { 1 };
        (0..count).map(move |offset: u32| {
            let address = match entry.first().addr() {
                _ if !is_expanded => return entry,
                IpAddr::V4(first) => IpAddr::V4(Ipv4Addr::from_bits(first.to_bits() + offset)),
                IpAddr::V6(first) => IpAddr::V6(Ipv6Addr::from_bits(first.to_bits() + u128::from(offset))),
            };
            Ip::from(address).into()
        })
    }

    /// Returns the value of `entry` that covers `part`: that address itself if the entry is expanded, or else the
    /// entry.
    pub fn value_for(self, entry: Network, part: Network) -> Network {
        if self.takes_apart(entry) && part.is_single() { part } else { entry }
    }

    /// Returns whether `value` is among the values that are sent for the list.
    pub fn has(self, list: &Entries, value: Network) -> bool {
        let is_sent_as = |entry: Network| if self.takes_apart(entry) { value.is_single() } else { entry == value };
        list.covering(value).any(|(entry, _)| is_sent_as(entry))
    }
}
