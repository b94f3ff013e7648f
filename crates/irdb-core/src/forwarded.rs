//! Finding the client behind proxies.

use std::net::SocketAddr;

use crate::{Ip, IpSet};

/// Returns the hops of an `X-Forwarded-For` value, nearest first. A hop may carry a port, and one that is not an
/// address is `None`.
pub fn hops(header: &str) -> impl Iterator<Item = Option<Ip>> {
    header.rsplit(',').map(|hop| {
        let hop = hop.trim();
        let bare = hop.strip_prefix('[').and_then(|hop| hop.strip_suffix(']')).unwrap_or(hop);
        bare.parse().ok().or_else(|| hop.parse::<SocketAddr>().ok().map(|socket| socket.ip().into()))
    })
}

/// Returns the client according to a header that a trusted peer sent, which is the nearest hop that is not itself a
/// trusted proxy.
///
/// Anything further left was written by that client. The result is `None` when an unreadable hop comes first.
pub fn client(header: &str, trusted: &IpSet) -> Option<Ip> {
    let mut furthest = None;
    for hop in hops(header) {
        furthest = hop;
        if !trusted.contains(hop?) {
            break;
        }
    }
    furthest
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn client_of(header: &str) -> Option<String> {
        client(header, &IpSet::from_iter(["10.0.0.0/8".parse().unwrap()])).map(|ip| ip.to_string())
    }

    #[test]
    fn hops_are_read_from_the_right() {
        assert_eq!(client_of("192.0.2.1, 203.0.113.7:4711, 10.0.0.2").as_deref(), Some("203.0.113.7"));
        assert_eq!(client_of("[2001:db8::1]:443").as_deref(), Some("2001:db8::1"));
        assert_eq!(client_of("[2001:db8::1]").as_deref(), Some("2001:db8::1"));
        assert_eq!(client_of("10.0.0.3,10.0.0.2").as_deref(), Some("10.0.0.3"));
        assert_eq!(client_of("127.0.0.1, unknown, 10.0.0.2"), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(3), ..ProptestConfig::default() })]

        #[test]
        fn nothing_a_visitor_sends_hides_its_address(forged in "[0-9a-f:., \\[\\]\"]{0,60}|.*") {
            prop_assert_eq!(client_of(&format!("{forged}, 203.0.113.7, 10.0.0.2")), Some("203.0.113.7".to_owned()));
        }
    }
}
