//! Whether two values make a range: two addresses, or an address and a size.
//!
//! Reading a source and a destination as one range would block all between them.

use super::token;
use irdb_core::{IpRange, Network};

const SHORT: u128 = 1 << 16;
/// Fewer pairs may well be in order by chance.
const ROWS_FOR_A_PATTERN: usize = 3;

/// What the names of the two columns say.
#[derive(Clone, Copy)]
pub(super) enum Hint {
    /// Such as `from` and `to`.
    Likely,
    /// There are no names, but each row says something more of its pair.
    Described,
    Nothing,
}

/// One subnet of four addresses or more, which two unrelated addresses hardly ever span.
pub(super) fn is_subnet(networks: &[Network]) -> bool {
    matches!(networks, [only] if only.prefix() + 2 <= only.family().bits())
}

/// Made of whole /24s, or for IPv6 of whole /112s, or one subnet.
fn is_aligned(range: &IpRange) -> bool {
    let low_bits = if range.first().addr().is_ipv4() { 0xff } else { 0xffff };
    let is_whole = range.first().number() & low_bits == 0 && range.last().number() & low_bits == low_bits;
    is_whole || is_subnet(&range.networks().take(2).collect::<Vec<_>>())
}

pub(super) fn are_ranges<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>, hint: Hint) -> bool {
    let pairs = pairs.filter_map(|(first, last)| token::address(first).ok().zip(token::address(last).ok()));
    let Some(ranges) = pairs.map(|(first, last)| IpRange::new(first, last)).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let aligned = ranges.iter().filter(|range| is_aligned(range)).count();
    let none_is_odd = ranges.iter().all(|it| is_aligned(it) || it.last().number() - it.first().number() < SHORT);
    // As a published table of ranges is.
    let is_sorted = ranges.len() > 1 && ranges.is_sorted_by(|a, b| a.last() < b.first());
    let singles = ranges.iter().filter(|range| range.first() == range.last()).count();
    match hint {
        _ if ranges.is_empty() => false,
        _ if aligned > 0 && aligned + singles == ranges.len() => true,
        _ if is_sorted && aligned > 1 && aligned * 2 >= ranges.len() => true,
        Hint::Described if is_sorted && aligned * 2 >= ranges.len() => true,
        Hint::Likely => none_is_odd,
        Hint::Described => none_is_odd && is_sorted && ranges.len() >= ROWS_FOR_A_PATTERN,
        Hint::Nothing => false,
    }
}

/// Counts how well the numbers beside some addresses fit as the sizes of subnets that start there.
#[derive(Default)]
pub(super) struct Sizes {
    /// Those of four addresses or more. A smaller one fits too easily to show anything.
    pub subnets: usize,
    misfits: usize,
}

impl Sizes {
    /// Takes the number of addresses in one subnet, or `None` for a number that does not fit.
    pub fn see(&mut self, size: Option<u128>) {
        self.subnets += usize::from(size >= Some(4));
        self.misfits += usize::from(size.is_none());
    }

    /// Notes how a number fits as a prefix length. Beside IPv6 it can be nothing else, so that shows nothing.
    pub fn see_prefix(&mut self, first: &str, number: &str) {
        if !number.is_empty() && !first.contains(':') {
            self.see(token::prefix_size(first, number));
        }
    }

    /// Allows for one mistyped row beside every ten subnets.
    pub fn fit(&self) -> bool {
        self.misfits * 10 <= self.subnets
    }
}
