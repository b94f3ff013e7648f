//! Public services that every network depends on, and that innocent traffic gets reported.

use std::sync::LazyLock;

use super::IpSet;

/// The big public DNS resolvers, each as its space-separated addresses and its name. A forged packet can get any of
/// them reported.
pub const DNS_RESOLVERS: [(&str, &str); 4] = [
    ("8.8.8.8 8.8.4.4 2001:4860:4860::8888 2001:4860:4860::8844", "Google Public DNS"),
    ("1.1.1.1 1.0.0.1 2606:4700:4700::1111 2606:4700:4700::1001", "Cloudflare's DNS resolver"),
    ("9.9.9.9 149.112.112.112 2620:fe::fe 2620:fe::9", "Quad9's DNS resolver"),
    ("208.67.222.222 208.67.220.220 2620:119:35::35 2620:119:53::53", "OpenDNS"),
];

/// The DNS root servers from IANA's root hints, each as its space-separated addresses and its name.
pub const DNS_ROOTS: [(&str, &str); 13] = [
    ("198.41.0.4 2001:503:ba3e::2:30", "a.root-servers.net"),
    ("170.247.170.2 2801:1b8:10::b", "b.root-servers.net"),
    ("192.33.4.12 2001:500:2::c", "c.root-servers.net"),
    ("199.7.91.13 2001:500:2d::d", "d.root-servers.net"),
    ("192.203.230.10 2001:500:a8::e", "e.root-servers.net"),
    ("192.5.5.241 2001:500:2f::f", "f.root-servers.net"),
    ("192.112.36.4 2001:500:12::d0d", "g.root-servers.net"),
    ("198.97.190.53 2001:500:1::53", "h.root-servers.net"),
    ("192.36.148.17 2001:7fe::53", "i.root-servers.net"),
    ("192.58.128.30 2001:503:c27::2:30", "j.root-servers.net"),
    ("193.0.14.129 2001:7fd::1", "k.root-servers.net"),
    ("199.7.83.42 2001:500:9f::42", "l.root-servers.net"),
    ("202.12.27.33 2001:dc3::35", "m.root-servers.net"),
];

/// From <https://www.cloudflare.com/ips/>. A site behind Cloudflare logs these in place of its visitors' addresses.
const CLOUDFLARE_EDGE: &str = "103.21.244.0/22 103.22.200.0/22 103.31.4.0/22 104.16.0.0/13 104.24.0.0/14 \
    108.162.192.0/18 131.0.72.0/22 141.101.64.0/18 162.158.0.0/15 172.64.0.0/13 173.245.48.0/20 188.114.96.0/20 \
    190.93.240.0/20 197.234.240.0/22 198.41.128.0/17 2400:cb00::/32 2405:8100::/32 2405:b500::/32 2606:4700::/32 \
    2803:f800::/32 2a06:98c0::/29 2c0f:f248::/32";

/// The big public resolvers, the DNS root servers and Cloudflare's edge.
pub static PUBLIC_SERVICES: LazyLock<IpSet> = LazyLock::new(|| {
    let dns = DNS_RESOLVERS.iter().chain(&DNS_ROOTS).map(|(addresses, _)| *addresses);
    IpSet::of_constants(dns.chain([CLOUDFLARE_EDGE]))
});
