use super::{Family, Ip, Network};

/// The addresses from `first` to `last`, both included. They are of one family and in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct IpRange {
    pub(super) first: Ip,
    pub(super) last: Ip,
}

impl IpRange {
    /// Makes a range, or returns `None` if the addresses are of different families or out of order.
    pub fn new(first: Ip, last: Ip) -> Option<Self> {
        (first.family() == last.family() && first <= last).then_some(Self { first, last })
    }

    /// Returns the lowest address in the range.
    pub fn first(self) -> Ip {
        self.first
    }

    /// Returns the highest address in the range.
    pub fn last(self) -> Ip {
        self.last
    }

    /// Extends this range to include `next` if the two overlap or touch, and returns whether they do. `next` must not
    /// start before this range.
    pub fn absorb(&mut self, next: Self) -> bool {
        let joins =
            self.first.family() == next.first.family() && next.first.number() <= self.last.number().saturating_add(1);
        if joins {
            self.last = self.last.max(next.last);
        }
        joins
    }

    /// Returns the fewest CIDRs that cover exactly this range. A whole family comes as two halves, as ipset refuses a
    /// /0.
    pub fn networks(self) -> impl Iterator<Item = Network> {
        let family = self.first.family();
        let last = self.last.number();
        let mut next = Some(self.first.number());
        std::iter::from_fn(move || {
            let start = next?;
            let fits = (last - start).checked_add(1).map_or(128, u128::ilog2);
            let host_bits = start.trailing_zeros().min(fits).min(u32::from(family.bits()) - 1);
            next = start.checked_add(1 << host_bits).filter(|next| *next <= last);
            Some(Network::around(Ip::from_number(family, start), family.bits() - host_bits as u8))
        })
        // A piece of an IPv6 range that falls inside mapped space would be read back as IPv4.
        .filter(|piece| piece.family() == Family::V4 || piece.first().number() >> 32 != 0xffff)
    }
}
