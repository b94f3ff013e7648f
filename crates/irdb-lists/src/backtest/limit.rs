//! A backtest under a `limit`. Which entries that keeps depends on all regions, so it takes two runs through the reports.
//!
//! The first run finds the best entries at the start of each hour, as a firewall would pull them. In the second, an
//! entry counts if it was among those, or has risen above the last of them since.

use std::{cmp::Reverse, collections::BinaryHeap};

use irdb_core::{HOUR, Network, Timestamp};

use crate::{Entries, Listing};

/// In all the hours together. Past it, the entries are chosen less often than hourly.
const MOST_CHOSEN: usize = 2_000_000;

/// The better of two entries is the lesser.
type Ranked = (Reverse<u32>, Network);

/// Tracks which entries a firewall would have held if it pulled the list with a `limit`.
pub struct Limit {
    limit: usize,
    from: Timestamp,
    /// The seconds from one choice to the next.
    interval: i64,
    /// During the first run, each choice's best entries so far.
    best: Vec<BinaryHeap<Ranked>>,
    /// After it, each choice's entries in order, and its last one if the limit was reached.
    chosen: Vec<(Vec<Network>, Option<Ranked>)>,
}

impl Limit {
    /// Prepares to choose the best `limit` entries at regular times between `from` and `to`: hourly, or less often if
    /// that would take too much memory.
    pub fn new(limit: usize, from: Timestamp, to: Timestamp) -> Self {
        let interval = HOUR * ((to - from) / HOUR * limit as i64 / MOST_CHOSEN as i64 + 1);
        let best = (0..=(to - from) / interval).map(|_| BinaryHeap::new()).collect();
        Self { limit, from, interval, best, chosen: Vec::new() }
    }

    /// Offers `entries` as candidates for each choice from the listing's time to just before `until`. It advances the
    /// listing's time as it ranks them.
    pub fn offer(&mut self, entries: &Entries, listing: &mut Listing, until: Timestamp) {
        let [first, end] =
            [listing.now, until].map(|at| (((at - self.from) + self.interval - 1) / self.interval) as usize);
        let is_any_due = first < end.min(self.best.len());
        for entry in entries.networks().take_while(|_| is_any_due) {
            // Without reports a rank only falls, so it is worked out again only where it could still be enough.
            let mut ranked = (Reverse(u32::MAX), entry);
            for (index, best) in self.best.iter_mut().enumerate().take(end).skip(first) {
                if best.len() < self.limit || best.peek().is_some_and(|last| ranked < *last) {
                    listing.now = self.from + index as i64 * self.interval;
                    ranked.0 = Reverse(listing.rank(entry));
                    best.push(ranked);
                    if best.len() > self.limit {
                        best.pop();
                    }
                }
            }
        }
    }

    /// Ends a run. Returns true if it was the first and the limit was ever reached, so that a second is needed.
    pub fn choose(&mut self) -> bool {
        let is_first_run = !self.best.is_empty();
        for best in std::mem::take(&mut self.best) {
            let last = best.peek().copied().filter(|_| best.len() == self.limit);
            let mut entries = Vec::from_iter(best.into_iter().map(|(_, entry)| entry));
            entries.sort_unstable();
            self.chosen.push((entries, last));
        }
        is_first_run && self.is_reached()
    }

    fn is_reached(&self) -> bool {
        self.chosen.iter().any(|(_, last)| last.is_some())
    }

    fn choice_at(&self, at: Timestamp) -> Option<&(Vec<Network>, Option<Ranked>)> {
        self.chosen.get(((at - self.from) / self.interval) as usize)
    }

    /// Returns whether a firewall has this entry at the listing's time. In the first run, it has every entry.
    pub fn keeps(&self, entry: Network, listing: &Listing) -> bool {
        let Some((entries, Some(last))) = self.choice_at(listing.now) else { return true };
        entries.binary_search(&entry).is_ok() || (Reverse(listing.rank(entry)), entry) < *last
    }

    /// Returns the entries of the last choice up to this time, or `None` if the limit was not reached then.
    pub fn entries_at(&self, at: Timestamp) -> Option<&[Network]> {
        self.choice_at(at).and_then(|(entries, last)| last.map(|_| &entries[..]))
    }
}
