//! IRDB's domain, with no I/O: addresses, scores, and the types both services put on the wire.

#[macro_use]
mod macros;

pub mod address;
pub mod cursor;
pub mod forwarded;
pub mod score;
pub mod spreadsheet;
mod time;
pub mod value;
pub mod wire;

pub use address::{Family, Ip, IpRange, IpSet, Network};
pub use time::{DAY, HOUR, MINUTE, Timestamp};
pub use wire::Role;
