//! The formats that IRDB writes for mail servers and Suricata read back to the same addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use irdb_core::{Family, Network};
use proptest::{prelude::*, test_runner::RngSeed};

use crate::support::*;

fn network() -> impl Strategy<Value = Network> {
    let ipv4 = any::<u32>().prop_map(|bits| (IpAddr::from(Ipv4Addr::from_bits(bits)), 8u8, 32u8));
    // Runs of zeros shorten the text, at its start too.
    let masks = prop::sample::select(&[u128::MAX, 0xffff << 112 | 0xff, 0xffff_ffff, 0xf << 112 | 1][..]);
    let ipv6 = (any::<u128>(), masks).prop_map(|(bits, mask)| (Ipv6Addr::from_bits(bits & mask).into(), 16, 128));
    (prop_oneof![ipv4, ipv6], any::<Option<u8>>()).prop_map(|((address, widest, single), length)| {
        let prefix = length.map_or(single, |length| widest + length % (single - widest));
        format!("{address}/{prefix}").parse().unwrap()
    })
}

fn zone(networks: &[Network], family: Family) -> String {
    let line =
        |network: &Network| format!("{}{network}\n", if network.to_string().starts_with(':') { "0" } else { "" });
    let lines: String = networks.iter().filter(|network| network.family() == family).map(line).collect();
    format!(":127.0.0.2:Listed by IRDB\n{lines}")
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(14), cases: 400, ..ProptestConfig::default() })]

    #[test]
    fn postfix_rbldnsd_and_suricata_read_back(mut networks in prop::collection::vec(network(), 1..5)) {
        Network::drop_nested(&mut networks);
        let lines = |tail: &str| networks.iter().map(|network| format!("{network}{tail}\n")).collect::<String>();
        let [ipv4, ipv6] = [Family::V4, Family::V6].map(|family| zone(&networks, family));
        let family = networks[0].family();
        for (file, only) in [
            (lines(" REJECT Listed by IRDB"), None),
            (lines(",1,127"), None),
            (format!("$DATASET ip4trie @\n{ipv4}$DATASET ip6trie @\n{ipv6}"), None),
            (zone(&networks, family), Some(family)),
        ] {
            let written = networks.iter().filter(|network| only.is_none_or(|it| it == network.family()));
            let expected: Vec<String> = written.map(Network::to_string).collect();
            for file in [format!("# IRDB blocklist\n{file}"), file] {
                let outcome = read_with(file.as_bytes(), None).map(|(found, problems)| (found, problems.len()));
prop_assert_eq!(outcome, Ok((expected.clone(), 0)), "{}", file);
            }
        }
    }
}
