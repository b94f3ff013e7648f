use std::sync::LazyLock;

use super::IpSet;

/// Space that no host on the public internet has, with what each range is for.
///
/// The documentation ranges are left out, so that examples and trials that use them behave like real addresses.
pub const SPECIAL_PURPOSE: [(&str, &str); 20] = [
    ("0.0.0.0/8", "This network"),
    ("10.0.0.0/8", "Private network"),
    ("100.64.0.0/10", "Carrier-grade NAT"),
    ("127.0.0.0/8", "Loopback"),
    ("169.254.0.0/16", "Link-local"),
    ("172.16.0.0/12", "Private network"),
    ("192.0.0.0/24", "Protocol assignments"),
    ("192.168.0.0/16", "Private network"),
    ("198.18.0.0/15", "Benchmarking"),
    ("224.0.0.0/4", "Multicast"),
    ("240.0.0.0/4", "Reserved and broadcast"),
    ("::", "Unspecified"),
    ("::1", "Loopback"),
    ("64:ff9b:1::/48", "Local NAT64"),
    ("100::/64", "Discard-only"),
    ("2001:2::/48", "Benchmarking"),
    ("fc00::/7", "Unique local"),
    ("fe80::/10", "Link-local"),
    ("fec0::/10", "Site-local"),
    ("ff00::/8", "Multicast"),
];

/// Loopback, link-local, unspecified, multicast and broadcast addresses. No list holds them, because blocking one cuts
/// a host off from its own link.
pub static UNROUTABLE: LazyLock<IpSet> = LazyLock::new(|| {
    IpSet::of_constants([
        "0.0.0.0/8 127.0.0.0/8 169.254.0.0/16 224.0.0.0/4 255.255.255.255",
        ":: ::1 fe80::/10 ff00::/8",
    ])
});

/// Private, carrier-grade NAT, unique-local and site-local space. The same address is a different host in each network.
pub static PRIVATE: LazyLock<IpSet> =
    LazyLock::new(|| IpSet::of_constants(["10.0.0.0/8 100.64.0.0/10 172.16.0.0/12 192.168.0.0/16 fc00::/7 fec0::/10"]));

/// Returns the ranges of `SPECIAL_PURPOSE` as a set, for testing whether an address is outside the public internet.
pub fn special_purpose() -> &'static IpSet {
    static SET: LazyLock<IpSet> = LazyLock::new(|| IpSet::of_constants(SPECIAL_PURPOSE.map(|(cidr, _)| cidr)));
    &SET
}
