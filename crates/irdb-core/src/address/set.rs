use super::{Ip, IpRange, Network};

/// An immutable set of addresses. Its ranges are sorted, and no two overlap or touch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IpSet {
    ranges: Vec<IpRange>,
}

impl FromIterator<Network> for IpSet {
    fn from_iter<I: IntoIterator<Item = Network>>(networks: I) -> Self {
        let mut ranges: Vec<IpRange> = networks.into_iter().map(Network::range).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| kept.absorb(*next));
        ranges.shrink_to_fit();
        Self { ranges }
    }
}

impl IpSet {
    /// Each text holds CIDRs, with spaces between them.
    pub(super) fn of_constants(texts: impl IntoIterator<Item = &'static str>) -> Self {
        texts
            .into_iter()
            .flat_map(str::split_whitespace)
            .map(|cidr| cidr.parse().expect("a constant is a CIDR"))
            .collect()
    }

    fn overlapping(&self, network: Network) -> impl Iterator<Item = &IpRange> {
        let start = self.ranges.partition_point(|range| range.last < network.first());
        self.ranges[start..].iter().take_while(move |range| range.first <= network.last())
    }

    /// Returns whether the address is in the set, by a binary search of its ranges.
    pub fn contains(&self, ip: Ip) -> bool {
        self.overlaps(ip.into())
    }

    /// Returns whether at least one address of `network` is in the set.
    pub fn overlaps(&self, network: Network) -> bool {
        self.overlapping(network).next().is_some()
    }

    /// Returns whether every address of `network` is in the set.
    pub fn covers(&self, network: Network) -> bool {
        self.overlapping(network).next().is_some_and(|it| it.first <= network.first() && network.last() <= it.last)
    }

    /// Returns the set's ranges that overlap `network`, as CIDRs. They are not clipped to `network`.
    pub fn networks_around(&self, network: Network) -> impl Iterator<Item = Network> {
        self.overlapping(network).flat_map(|range| range.networks())
    }

    /// Appends what is left of `network` once this set is cut out of it, as the fewest CIDRs.
    pub fn cut_from(&self, network: Network, rest: &mut Vec<Network>) {
        let at = |number: u128| Ip::from_number(network.family(), number);
        let mut first = network.first();
        for hole in self.overlapping(network) {
            if first < hole.first {
                rest.extend(IpRange { first, last: at(hole.first.number() - 1) }.networks());
            }
            if hole.last >= network.last() {
                return;
            }
            first = at(hole.last.number() + 1);
        }
        rest.extend(IpRange { first, last: network.last() }.networks());
    }

    /// Returns the fewest CIDRs that cover the set, in order.
    pub fn networks(&self) -> impl Iterator<Item = Network> {
        self.ranges.iter().flat_map(|range| range.networks())
    }

    #[cfg(test)]
    fn ipv4_count(&self) -> u64 {
        let ipv4 = self.ranges.iter().take_while(|range| range.first.family() == super::Family::V4);
        ipv4.map(|range| (range.last.number() - range.first.number()) as u64 + 1).sum()
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;
    use crate::Family;

    /// Four blocks of 256 addresses, at both ends of both families, stand for the whole space.
    const BLOCKS: [(Family, u128); 4] =
        [(Family::V4, 0), (Family::V4, 0xffff_ff00), (Family::V6, 0), (Family::V6, u128::MAX - 255)];

    fn address(slot: usize) -> Ip {
        let (family, base) = BLOCKS[slot / 256];
        Ip::from_number(family, base + (slot % 256) as u128)
    }

    /// A first slot and a count of host bits.
    fn blocks() -> impl Strategy<Value = Vec<(usize, u8)>> {
        prop::collection::vec((0..1024usize, 0..=8u8).prop_map(|(slot, bits)| (slot >> bits << bits, bits)), 0..24)
    }

    fn network((slot, bits): (usize, u8)) -> Network {
        Network::new(address(slot), address(slot).family().bits() - bits).unwrap()
    }

    fn plain_array(blocks: &[(usize, u8)]) -> Vec<bool> {
        let mut array = vec![false; 1024];
        blocks.iter().for_each(|&(slot, bits)| array[slot..slot + (1 << bits)].fill(true));
        array
    }

    /// The fewest CIDRs, found by halving.
    fn halve(array: &[bool], (slot, bits): (usize, u8), found: &mut Vec<Network>) {
        if array[slot..slot + (1 << bits)].iter().all(|member| *member) {
            found.push(network((slot, bits)));
        } else if bits > 0 {
            halve(array, (slot, bits - 1), found);
            halve(array, (slot + (1 << (bits - 1)), bits - 1), found);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_set_agrees_with_a_plain_array(members in blocks(), probes in blocks()) {
            let set: IpSet = members.iter().copied().map(network).collect();
            let array = plain_array(&members);

            for (slot, member) in array.iter().enumerate() {
                prop_assert_eq!(set.contains(address(slot)), *member);
            }
            prop_assert_eq!(set.ipv4_count() as usize, array[..512].iter().filter(|member| **member).count());

            let mut fewest = Vec::new();
            (0..4).for_each(|block| halve(&array, (block * 256, 8), &mut fewest));
            prop_assert_eq!(set.networks().collect::<Vec<_>>(), fewest);

            let outside: Vec<bool> = array.iter().map(|member| !member).collect();
            for probe in probes {
                let slots = &array[probe.0..probe.0 + (1 << probe.1)];
                prop_assert_eq!(set.overlaps(network(probe)), slots.contains(&true));
                prop_assert_eq!(set.covers(network(probe)), !slots.contains(&false));

                let (mut rest, mut expected) = (Vec::new(), Vec::new());
                set.cut_from(network(probe), &mut rest);
                halve(&outside, probe, &mut expected);
                prop_assert_eq!(rest, expected);
            }
        }
    }

    fn set(networks: &[&str]) -> IpSet {
        networks.iter().map(|text| text.parse().unwrap()).collect()
    }

    #[test]
    fn a_whole_family_is_two_halves() {
        let halves = ["0.0.0.0/1", "128.0.0.0/1", "::/1", "8000::/1"];
        assert_eq!(set(&halves).networks().map(|half| half.to_string()).collect::<Vec<_>>(), halves);
    }

    #[test]
    fn cutting_an_ipv6_subnet_never_leaves_a_piece_that_reads_as_ipv4() {
        let mut rest = Vec::new();
        set(&["::fffe:0:0/96"]).cut_from("::fffe:0:0/95".parse().unwrap(), &mut rest);
        assert_eq!(rest, []);
    }
}
