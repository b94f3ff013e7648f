use std::{fmt, str::FromStr};

use super::{AddressError, Family, Ip, IpRange};

/// A subnet with no host bits set, never a /0. A single address is the narrowest one.
///
/// Ordered by first address, then widest first, so a subnet sorts just before those inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Network {
    first: Ip,
    prefix: u8,
}

impl Network {
    /// The length in bytes of the database key that `pack` writes.
    pub const PACKED_LEN: usize = 17;

    /// Makes the subnet of this prefix length around `ip`, clearing the host bits. It fails for a /0, and for a prefix
    /// that is too long for the family.
    #[inline]
    pub fn new(ip: Ip, prefix: u8) -> Result<Self, AddressError> {
        match prefix {
            0 => Err(AddressError::Everything),
            _ if prefix > ip.family().bits() => Err(AddressError::Prefix),
            _ => Ok(Self::around(ip, prefix)),
        }
    }

    #[inline]
    pub(super) fn around(ip: Ip, prefix: u8) -> Self {
        let first = ip.number() & !host_mask(ip.family(), prefix);
        Self { first: Ip::from_number(ip.family(), first), prefix }
    }

    /// Returns the lowest address of the subnet, which has no host bits set.
    pub fn first(self) -> Ip {
        self.first
    }

    /// Returns the highest address of the subnet, which has all host bits set.
    #[inline]
    pub fn last(self) -> Ip {
        Ip::from_number(self.family(), self.first.number() | host_mask(self.family(), self.prefix))
    }

    /// Returns the prefix length, such as 24 for a /24.
    pub fn prefix(self) -> u8 {
        self.prefix
    }

    /// Returns whether this is an IPv4 or an IPv6 network.
    pub fn family(self) -> Family {
        self.first.family()
    }

    /// Returns the same addresses as a range from the first to the last.
    pub fn range(self) -> IpRange {
        IpRange { first: self.first, last: self.last() }
    }

    /// Returns whether this is one address: a /32 in IPv4 or a /128 in IPv6.
    #[inline]
    pub fn is_single(self) -> bool {
        self.prefix == self.family().bits()
    }

    /// Returns whether it is wider than /8 (IPv4) or /16 (IPv6), which is more likely a mistake than intended.
    pub fn is_very_wide(self) -> bool {
        self.prefix < if self.family() == Family::V4 { 8 } else { 16 }
    }

    /// Returns whether every address of `other` is in this network. A network contains itself.
    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.first <= other.first && other.last() <= self.last()
    }

    /// Returns this network and every one that contains it, widest first.
    pub fn with_supernets(self) -> impl Iterator<Item = Self> {
        (1..=self.prefix).map(move |prefix| Self::around(self.first, prefix))
    }

    /// Cuts the IPv4-mapped space `::ffff:0:0/96` out of an IPv6 subnet that spans it, and returns the remaining CIDRs.
    /// For any other network it returns `None`.
    pub fn around_mapped_space(self) -> Option<impl Iterator<Item = Self>> {
        let at = |number: u128| Ip::from_number(Family::V6, number);
        let (below, above) = (at((0xffff << 32) - 1), at(1 << 48));
        let spans = self.first <= below && below < self.last();
        let sides = [IpRange::new(self.first, below), IpRange::new(above, self.last())];
        spans.then(|| sides.into_iter().flatten().flat_map(IpRange::networks))
    }

    /// Encodes an address or a subnet as one key that the database can index: the first address in the form of
    /// `ip_bin`, and then the prefix length.
    pub fn pack(self) -> [u8; Self::PACKED_LEN] {
        let mut bytes = [self.prefix; Self::PACKED_LEN];
        bytes[..16].copy_from_slice(&self.first.to_bin());
        bytes
    }

    /// Decodes what `pack` wrote, or returns `None` if the length or the prefix is invalid.
    pub fn unpack(bytes: &[u8]) -> Option<Self> {
        let (&prefix, first) = bytes.split_last()?;
        Self::new(Ip::from_bin(first.try_into().ok()?), prefix).ok()
    }

    /// Sorts, and drops each network that repeats or lies inside another. Neighbours stay apart.
    pub fn drop_nested(networks: &mut Vec<Self>) {
        networks.sort_unstable();
        networks.dedup_by(|later, kept| kept.contains(*later));
    }
}

#[inline]
fn host_mask(family: Family, prefix: u8) -> u128 {
    (1 << (family.bits() - prefix)) - 1
}

impl From<Ip> for Network {
    #[inline]
    fn from(ip: Ip) -> Self {
        Self { first: ip, prefix: ip.family().bits() }
    }
}

impl FromStr for Network {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let Some((address, prefix)) = text.trim().split_once('/') else {
            return text.parse::<Ip>().map(Self::from);
        };
        let ip: Ip = address.parse()?;
        let digits = Some(prefix).filter(|prefix| prefix.bytes().all(|byte| byte.is_ascii_digit()));
        let prefix: u8 = digits.and_then(|digits| digits.parse().ok()).ok_or(AddressError::Prefix)?;
        if ip.family() == Family::V6 || !address.contains(':') {
            return Self::new(ip, prefix);
        }
        // Written in mapped form: the prefix counts from the start of all 128 bits.
        match prefix.checked_sub(96) {
            Some(prefix) => Self::new(ip, prefix),
            None => Self::new(Ip::from_number(Family::V6, u128::from_be_bytes(ip.to_bin())), prefix),
        }
    }
}

/// A single address has no `/32`.
impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_single() { self.first.fmt(f) } else { write!(f, "{}/{}", self.first, self.prefix) }
    }
}

serde_as_text!(Network);
schema!(Network, String, |schema| schema.description(Some("An address or a CIDR.")).examples(["198.51.100.0/24"]));

#[cfg(test)]
mod tests {
    use super::*;

    fn network(text: &str) -> Network {
        text.parse().unwrap()
    }

    #[test]
    fn host_bits_are_cleared_and_mapped_subnets_are_ipv4() {
        for (given, stored) in [
            ("198.51.100.77/24", "198.51.100.0/24"),
            ("198.51.100.77/32", "198.51.100.77"),
            ("2001:DB8::1/128", "2001:db8::1"),
            ("::ffff:198.51.100.0/120", "198.51.100.0/24"),
            ("::ffff:0:0/80", "::/80"),
        ] {
            assert_eq!(network(given).to_string(), stored);
            assert_eq!(Network::unpack(&network(given).pack()), Some(network(stored)));
        }
    }

    #[test]
    fn bad_prefixes_are_refused() {
        for given in ["0.0.0.0/0", "::/0", "::ffff:0:0/96"] {
            assert_eq!(given.parse::<Network>(), Err(AddressError::Everything), "{given}");
        }
        for given in ["10.0.0.0/33", "::/129", "10.0.0.0/", "10.0.0.0/+8", "10.0.0.0/8/8"] {
            assert_eq!(given.parse::<Network>(), Err(AddressError::Prefix), "{given}");
        }
    }

    #[test]
    fn an_ipv6_subnet_over_mapped_space_holds_no_ipv4_address() {
        assert!(!network("::/16").contains(network("203.0.113.7")));
        assert!(network("::/16").contains(network("::1")));
    }
}
