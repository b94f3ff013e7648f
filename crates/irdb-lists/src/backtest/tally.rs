//! Adds up what all regions of a backtest did.

use std::collections::BTreeMap;

use irdb_core::{
    DAY, Family, HOUR, Network, Timestamp,
    wire::{Backtest, BacktestDay, BacktestFigures, KnownGoodBlock},
};
use itertools::Itertools;

use super::Limit;
use crate::{Entries, Explanation, Listing, entries::host_bits};

const MOST_KNOWN_GOOD_BLOCKS: usize = 10_000;

/// How many there were, and how many of them were stopped.
#[derive(Clone, Copy, Default)]
struct Stopped(u64, u64);

/// The running totals of a backtest, to which the replay of each region adds.
pub struct Tally {
    from: Timestamp,
    to: Timestamp,
    /// By UTC day, the attackers and the reports.
    days: Vec<[Stopped; 2]>,
    /// For each whole hour after `from`, by how many entries and addresses the list has grown since the one before.
    growth: Vec<(i64, i64)>,
    blocks: Vec<KnownGoodBlock>,
    /// By known-good address, the index of its block that has not ended.
    open_blocks: BTreeMap<Network, usize>,
}

/// An IPv6 entry counts as one, or a single prefix would outweigh all else.
fn size_of(entry: Network) -> i64 {
    if entry.family() == Family::V4 { 1 << host_bits(entry) } else { 1 }
}

fn mean(sum: f64, count: usize) -> f64 {
    sum / count.max(1) as f64
}

impl Tally {
    /// Makes empty totals for each day and hour of the period.
    pub fn new(from: Timestamp, to: Timestamp) -> Self {
        let days = vec![Default::default(); ((to - from.start_of_day()) / DAY + 1) as usize];
        let growth = vec![(0, 0); ((to - from) / HOUR + 1) as usize];
        Self { from, to, days, growth, blocks: Vec::new(), open_blocks: BTreeMap::new() }
    }

    /// Counts one report, and counts its address as an attacker if this is that address's first report of the day.
    pub fn count(&mut self, observed: Timestamp, is_first_of_day: bool, is_stopped: bool) {
        let [attackers, reports] = &mut self.days[((observed - self.from.start_of_day()) / DAY) as usize];
        for Stopped(all, stopped) in is_first_of_day.then_some(attackers).into_iter().chain([reports]) {
            (*all, *stopped) = (*all + 1, *stopped + u64::from(is_stopped));
        }
    }

    /// Records that each of `toggled` has just entered or left `entries`, which changes the list's size and may begin
    /// or end the blocking of a known-good address.
    pub fn toggle(&mut self, toggled: &[Network], entries: &Entries, listing: &Listing, known_good: &Entries) {
        let hour = ((listing.now - self.from + HOUR - 1) / HOUR) as usize;
        for &entry in toggled {
            let sign = if entries.has(entry) { 1 } else { -1 };
            if let Some(growth) = self.growth.get_mut(hour) {
                *growth = (growth.0 + sign, growth.1 + sign * size_of(entry));
            }
            for (good, _) in known_good.overlapping(entry) {
                let ip = if good.contains(entry) { entry } else { good };
                self.follow(ip, entries.covering(ip).next().map(|(entry, _)| entry), listing);
            }
        }
    }

    /// `entry` is the one that now covers this known-good address.
    fn follow(&mut self, ip: Network, entry: Option<Network>, listing: &Listing) {
        match entry {
            Some(entry) if !self.open_blocks.contains_key(&ip) && self.blocks.len() < MOST_KNOWN_GOOD_BLOCKS => {
                let Explanation { reason, categories, .. } = listing.explain(ip);
                let categories = categories.into_iter().map(str::to_owned).collect();
                self.open_blocks.insert(ip, self.blocks.len());
                self.blocks.push(KnownGoodBlock { ip, at: listing.now, until: None, entry, reason, categories });
            }
            Some(_) => {}
            None => {
                self.open_blocks.remove(&ip).into_iter().for_each(|index| self.blocks[index].until = Some(listing.now))
            }
        }
    }

    /// Turns the totals into the backtest's result. Under a limit, only the entries that were pulled count.
    pub fn finish(mut self, limit: Option<&Limit>) -> Backtest {
        let (mut whole, mut sizes) = ((0, 0), Vec::new());
        for (at, growth) in (0..).map(|hour| self.from + hour * HOUR).zip(&self.growth) {
            whole = (whole.0 + growth.0, whole.1 + growth.1);
            let cut = limit.and_then(|limit| limit.entries_at(at));
            sizes.push((
                at,
                cut.map_or(whole, |entries| (entries.len() as i64, entries.iter().copied().map(size_of).sum())),
            ));
        }
        let was_pulled = |block: &KnownGoodBlock| {
            let hours = sizes
                .iter()
                .map(|(at, _)| *at)
                .filter(|at| block.at < *at + HOUR && block.until.is_none_or(|end| *at < end));
            let mut cuts = hours.map(|at| limit.and_then(|limit| limit.entries_at(at)));
            cuts.any(|cut| {
                cut.is_none_or(|cut| {
                    cut[..cut.partition_point(|it| *it <= block.ip)].last().is_some_and(|it| it.contains(block.ip))
                })
            })
        };
        self.blocks.retain(was_pulled);
        self.blocks.sort_by_key(|block| (block.at, block.ip));

        let figures = |days: &[[Stopped; 2]], start: Timestamp, end: Timestamp| {
            let sum = |kind: usize| days.iter().fold((0, 0), |sum, day| (sum.0 + day[kind].0, sum.1 + day[kind].1));
            let (attackers, reports) = (sum(0), sum(1));
            let sizes = Vec::from_iter(sizes.iter().filter(|(at, _)| (start..end).contains(at)).map(|(_, size)| size));
            BacktestFigures {
                attackers: attackers.0,
                attackers_stopped: mean(attackers.1 as f64, attackers.0 as usize),
                reports: reports.0,
                reports_stopped: mean(reports.1 as f64, reports.0 as usize),
                mean_entries: mean(sizes.iter().map(|size| size.0 as f64).sum(), sizes.len()),
                mean_addresses: mean(sizes.iter().map(|size| size.1 as f64).sum(), sizes.len()),
            }
        };
        let day = |(index, counts): (usize, &[Stopped; 2])| {
            let day = self.from.start_of_day() + index as i64 * DAY;
            let blocks = self.blocks.iter().filter(|it| it.at < day + DAY && it.until.is_none_or(|end| day < end));
            let known_good_blocked = blocks.map(|block| block.ip).sorted().dedup().collect();
            BacktestDay { day, figures: figures(&[*counts], day, day + DAY), known_good_blocked }
        };
        Backtest {
            from: self.from,
            to: self.to,
            figures: figures(&self.days, self.from, self.to + 1),
            days: self.days.iter().enumerate().map(day).collect(),
            known_good_blocked: self.blocks,
            notes: Vec::new(),
        }
    }
}
