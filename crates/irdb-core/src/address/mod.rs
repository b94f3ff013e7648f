//! Addresses, subnets and sets of them. The two families never mix.

mod ip;
mod network;
mod range;
mod search;
mod services;
mod set;
mod special;

pub use ip::{AddressError, Family, Ip};
pub use network::Network;
pub use range::IpRange;
pub use search::AddressQuery;
pub use services::{DNS_RESOLVERS, DNS_ROOTS, PUBLIC_SERVICES};
pub use set::IpSet;
pub use special::{PRIVATE, SPECIAL_PURPOSE, UNROUTABLE, special_purpose};
