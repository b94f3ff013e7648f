//! A download's networks, of which there can be millions, at five bytes for each one of IPv4.

use std::net::IpAddr;

use irdb_core::{Ip, Network};

/// The first address and then the prefix length, which sort as networks do.
type Packed = [u8; 5];

fn unpack([first @ .., prefix]: Packed) -> Network {
    Network::new(Ip::from(IpAddr::from(first)), prefix).expect("it was packed from a network")
}

#[derive(Default)]
pub struct Networks {
    v4: Vec<Packed>,
    v6: Vec<Network>,
}

impl Extend<Network> for Networks {
    fn extend<I: IntoIterator<Item = Network>>(&mut self, networks: I) {
        for network in networks {
            match network.first().addr() {
                IpAddr::V4(first) => {
                    let [a, b, c, d] = first.octets();
                    self.v4.push([a, b, c, d, network.prefix()]);
                }
                IpAddr::V6(_) => self.v6.push(network),
            }
        }
    }
}

impl Networks {
    /// Also puts them in order.
    pub fn drop_nested(&mut self) {
        self.v4.sort_unstable_by_key(|[first @ .., prefix]| (u32::from_be_bytes(*first), *prefix));
        self.v4.dedup_by(|later, kept| unpack(*kept).contains(unpack(*later)));
        Network::drop_nested(&mut self.v6);
    }

    pub fn len(&self) -> usize {
        self.v4.len() + self.v6.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Network> {
        self.v4.iter().copied().map(unpack).chain(self.v6.iter().copied())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_is_in_order_and_inside_no_other() {
        let parse = |text: &str| Vec::from_iter(text.split(' ').map(|network| network.parse::<Network>().unwrap()));
        let mut networks = Networks::default();
        networks
            .extend(parse("2001:db8::1 198.51.100.7 2001:db8::/64 198.51.100.0 198.51.100.0/24 192.0.2.1 192.0.2.1"));
        networks.drop_nested();
        assert_eq!(Vec::from_iter(networks.iter()), parse("192.0.2.1 198.51.100.0/24 2001:db8::/64"));
        assert_eq!(networks.len(), 3);
    }
}
