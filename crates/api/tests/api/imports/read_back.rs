//! Whatever list IRDB writes, in whatever format, reads back to the same addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use irdb_core::{IpSet, Network, address::special_purpose};
use irdb_reader::{Options, Purpose, Side};
use sha2::{Digest, Sha256};

use super::import;
use crate::{formats::FORMATS, support::*};

/// How many entries each round's list has. Apache's format puts 100 on a line.
const SIZES: [usize; 16] = [1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 8, 20, 60, 150, 600];

/// Any network that may be blocked without force, and the same one for the same numbers.
fn random_network(round: usize, number: usize) -> Network {
    let bytes = Sha256::digest(format!("{round} {number}"));
    let bits = u128::from_be_bytes(bytes[..16].try_into().unwrap());
    let (address, widest, single) = match bytes[16] % 4 {
        0 => (IpAddr::from(Ipv6Addr::from_bits(bits)), 16, 128),
        // Runs of zeros shorten the text.
        1 => (IpAddr::from(Ipv6Addr::from_bits(bits & (0xffff << 112 | 0xff))), 16, 128),
        _ => (IpAddr::from(Ipv4Addr::from_bits(bits as u32)), 8, 32),
    };
    let prefix = if bytes[17] < 128 { single } else { widest + bytes[18] % (single - widest) };
    format!("{address}/{prefix}").parse().unwrap()
}

fn read_back(api: &Api, file: &[u8]) -> Result<IpSet, String> {
    let (mut networks, purpose) = (Vec::new(), Purpose { side: Side::Block, now: api.now() });
    let summary = irdb_reader::read(purpose, file, Options { column: None, notes: true }, &mut |line| {
        networks.extend(line.iter().map(|entry| entry.network));
        Ok(())
    });
    let problems = summary.map_err(|refusal| refusal.to_string())?.problems;
    if problems.is_empty() { Ok(networks.into_iter().collect()) } else { Err(format!("{problems:?}")) }
}

#[tokio::test]
async fn every_format_reads_back_to_the_same_addresses() {
    for (round, size) in SIZES.into_iter().enumerate() {
        let api = Api::start().await;
        let mut networks: Vec<Network> = (0..)
            .map(|number| random_network(round, number))
            .filter(|it| !special_purpose().overlaps(*it))
            .take(size)
            .collect();
        import(&api, "", Vec::from_iter(networks.iter().map(Network::to_string)).join("\n")).await.expect(200);
        let exported = api.admin.get("/manual-blocks/export").await;
        assert_eq!(read_back(&api, &exported.body), Ok(networks.iter().copied().collect()), "{}", exported.text());

        if round % 2 == 1 {
            api.reporter(1.0).await.report("203.0.113.7", "spam").await;
            networks.push("203.0.113.7".parse().unwrap());
        }
        let (expected, consumer) = (IpSet::from_iter(networks), api.consumer(PARANOID).await);
        for format in FORMATS {
            let commented = format!("aggregate=true&set_name=bad_guys&comment={}", format != "json");
            for options in ["", &commented] {
                let list = consumer.get(&format!("/blocklist?format={format}&{options}")).await;
                assert!(read_back(&api, &list.body).as_ref() == Ok(&expected), "{format}: {}", list.text());
            }
        }
    }
}
