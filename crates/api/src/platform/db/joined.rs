//! Many rows read as a few long values, where a driver's cost for each row would be most of the work.

use std::str::FromStr;

/// Keeps each joined value well under MySQL's packet size.
pub const SCAN_ROWS: u64 = 16_384;

/// Of a `GROUP_CONCAT` of numbers. It stops at what is none, so the caller must check how many there are.
pub fn numbers<T: FromStr>(joined: String) -> Vec<T> {
    joined.split(',').map_while(|number| number.parse().ok()).collect()
}
