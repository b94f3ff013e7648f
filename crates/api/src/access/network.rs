//! What a request's peer and forwarding headers say of the way that it came.

use std::net::IpAddr;

use axum::http::HeaderMap;
use irdb_core::{Ip, IpSet, forwarded};
use irdb_service::server::forwarded_for;

const FORWARDING_HEADERS: [&str; 6] =
    ["x-forwarded-for", "forwarded", "x-real-ip", "x-forwarded-host", "x-forwarded-proto", "via"];

/// Whether a proxy in front of IRDB has passed a forward-auth call on. It has then put the asking proxy's address where
/// the visitor's was.
pub fn is_relayed(peer: Ip, headers: &HeaderMap, proxies: &IpSet) -> bool {
    let keeps_host = headers.get("x-forwarded-host").is_some_and(|host| Some(host) == headers.get("host"));
    // Caddy's own `forward_auth` also keeps the host, and names the visitor's URI. Only Traefik names its server.
    let is_caddy_asking = headers.contains_key("x-forwarded-uri") && !headers.contains_key("x-forwarded-server");
    proxies.contains(peer) || (keeps_host && !is_caddy_asking)
}

/// The network rule on `/internal`. It is a second line of defence: behind Docker's published ports, outsiders can
/// appear as the bridge's private address.
pub fn is_insider(peer: Ip, headers: &HeaderMap, proxies: &IpSet) -> bool {
    let client = if FORWARDING_HEADERS.iter().any(|name| headers.contains_key(*name)) {
        forwarded_for(headers).filter(|_| proxies.contains(peer)).and_then(|hops| forwarded::client(&hops, proxies))
    } else {
        Some(peer)
    };
    client.is_some_and(|client| match client.addr() {
        IpAddr::V4(v4) => v4.is_loopback() || v4.is_private(),
        IpAddr::V6(v6) => v6.is_loopback(),
    })
}
