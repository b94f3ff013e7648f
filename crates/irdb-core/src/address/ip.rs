use std::{
    cmp::Ordering,
    fmt,
    net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr},
    str::FromStr,
};

use serde::de;

word_enum!(
    /// The IP version of an address: 4 or 6.
    Family { V4 = "4", V6 = "6" }
);

impl Family {
    /// Returns the length of an address in bits, which is also the family's longest prefix.
    pub fn bits(self) -> u8 {
        match self {
            Self::V4 => 32,
            Self::V6 => 128,
        }
    }
}

/// Why a text is not a valid address or CIDR. Each message is worded to follow the name of the field at fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AddressError {
    #[error("must not be empty")]
    Empty,
    #[error("must be an address without a port")]
    Port,
    #[error("must be an address without a zone id")]
    Zone,
    #[error("must be an IP address, not a host name")]
    HostName,
    #[error("must be a single address, not a CIDR")]
    Cidr,
    #[error("must not have a zero-padded octet, which some programs read as octal")]
    ZeroPadded,
    #[error("is not an IPv4 or IPv6 address")]
    Malformed,
    #[error("has a prefix length that is not a number within its family's range")]
    Prefix,
    #[error("is a /0, which would cover every address")]
    Everything,
}

/// An IPv4 or IPv6 address. Addresses sort numerically, IPv4 first, and `::ffff:a.b.c.d` is always held as the IPv4
/// address.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ip(IpAddr);

/// The order of `IpAddr`, in few enough instructions to be inlined into a search.
impl Ord for Ip {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        match (self.0, other.0) {
            (IpAddr::V4(ours), IpAddr::V4(theirs)) => ours.to_bits().cmp(&theirs.to_bits()),
            (IpAddr::V6(ours), IpAddr::V6(theirs)) => ours.to_bits().cmp(&theirs.to_bits()),
            (IpAddr::V4(_), IpAddr::V6(_)) => Ordering::Less,
            (IpAddr::V6(_), IpAddr::V4(_)) => Ordering::Greater,
        }
    }
}

impl PartialOrd for Ip {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ip {
    /// Returns the 16 bytes that the database indexes, with IPv4 mapped into `::ffff:0:0/96`.
    #[inline]
    pub fn to_bin(self) -> [u8; 16] {
        match self.0 {
            IpAddr::V4(v4) => v4.to_ipv6_mapped().octets(),
            IpAddr::V6(v6) => v6.octets(),
        }
    }

    /// Decodes the 16 bytes of `to_bin`, turning a mapped address back into IPv4.
    #[inline]
    pub fn from_bin(bytes: [u8; 16]) -> Self {
        IpAddr::from(bytes).into()
    }

    /// Returns whether this is an IPv4 or an IPv6 address. One that was written in mapped form is IPv4.
    pub fn family(self) -> Family {
        if self.0.is_ipv4() { Family::V4 } else { Family::V6 }
    }

    /// Converts to the standard library's address type.
    pub fn addr(self) -> IpAddr {
        self.0
    }

    /// Returns the address as a number within its family, so an IPv4 address uses only the low 32 bits.
    #[inline]
    pub fn number(self) -> u128 {
        match self.0 {
            IpAddr::V4(v4) => v4.to_bits().into(),
            IpAddr::V6(v6) => v6.to_bits(),
        }
    }

    /// Keeps the family even inside mapped space, which the bounds of an IPv6 range may touch.
    #[inline]
    pub(super) fn from_number(family: Family, number: u128) -> Self {
        Self(match family {
            Family::V4 => Ipv4Addr::from_bits(number as u32).into(),
            Family::V6 => Ipv6Addr::from_bits(number).into(),
        })
    }
}

impl From<IpAddr> for Ip {
    #[inline]
    fn from(addr: IpAddr) -> Self {
        Self(addr.to_canonical())
    }
}

impl FromStr for Ip {
    type Err = AddressError;

    fn from_str(text: &str) -> Result<Self, AddressError> {
        let text = text.trim();
        text.parse::<IpAddr>().map(Self::from).map_err(|_| diagnose(text))
    }
}

fn diagnose(text: &str) -> AddressError {
    let leads_with_address = |mark: char| text.split_once(mark).is_some_and(|(ip, _)| ip.parse::<IpAddr>().is_ok());
    let octets: Vec<&str> = text.rsplit(':').next().unwrap_or(text).split('.').collect();
    let is_label = |label: &str| !label.is_empty() && label.chars().all(|c| c.is_alphanumeric() || c == '-');

    if text.is_empty() {
        AddressError::Empty
    } else if leads_with_address('/') {
        AddressError::Cidr
    } else if leads_with_address('%') {
        AddressError::Zone
    } else if text.parse::<SocketAddr>().is_ok() {
        AddressError::Port
    } else if octets.len() == 4
        && octets.iter().all(|octet| octet.parse::<u8>().is_ok())
        && octets.iter().any(|octet| octet.len() > 1 && octet.starts_with('0'))
    {
        AddressError::ZeroPadded
    } else if text.trim_end_matches('.').split('.').all(is_label) && text.chars().any(char::is_alphabetic) {
        AddressError::HostName
    } else {
        AddressError::Malformed
    }
}

impl fmt::Display for Ip {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl serde::Serialize for Ip {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// Reads text from the wire, or the 16 bytes of an `ip_bin` column.
impl<'de> serde::Deserialize<'de> for Ip {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;

        impl de::Visitor<'_> for Visitor {
            type Value = Ip;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Ip, E> {
                text.parse().map_err(E::custom)
            }

            fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Ip, E> {
                bytes.try_into().map(Ip::from_bin).map_err(E::custom)
            }
        }

        deserializer.deserialize_any(Visitor)
    }
}

schema!(Ip, String, |schema| schema.description(Some("One IPv4 or IPv6 address.")).examples(["203.0.113.42"]));

#[cfg(test)]
mod tests {
    use super::{AddressError::*, *};

    #[test]
    fn output_is_canonical() {
        for (given, canonical) in [
            (" 203.0.113.7\n", "203.0.113.7"),
            ("2001:0DB8:0:0:1:0:0:1", "2001:db8::1:0:0:1"),
            ("::FFFF:203.0.113.7", "203.0.113.7"),
            ("::ffff:cb00:7107", "203.0.113.7"),
        ] {
            let ip: Ip = given.parse().unwrap();
            assert_eq!(ip.to_string(), canonical);
            assert_eq!(Ip::from_bin(ip.to_bin()), ip);
        }
    }

    #[test]
    fn addresses_sort_by_number_and_ipv4_first() {
        let in_order =
            ["0.0.0.255", "0.0.1.0", "9.0.0.1", "255.255.255.255", "::", "::ff", "::100", "2001:db8::", "ff00::"];
        let ips = in_order.map(|text| text.parse::<Ip>().unwrap());
        for (one, ours) in ips.iter().enumerate() {
            for (other, theirs) in ips.iter().enumerate() {
                assert_eq!(ours.cmp(theirs), one.cmp(&other), "{ours} and {theirs}");
            }
        }
    }

    #[test]
    fn a_refusal_names_its_cause() {
        for (given, cause) in [
            (" ", Empty),
            ("203.0.113.7:22", Port),
            ("[2001:db8::1]:443", Port),
            ("fe80::1%eth0", Zone),
            ("example.com", HostName),
            ("localhost", HostName),
            ("203.0.113.7/32", Cidr),
            ("203.0.113.007", ZeroPadded),
            ("::ffff:010.0.0.1", ZeroPadded),
            ("203.0.113.256", Malformed),
            ("1.2.3.4.5", Malformed),
        ] {
            assert_eq!(given.parse::<Ip>(), Err(cause), "{given}");
        }
    }
}
