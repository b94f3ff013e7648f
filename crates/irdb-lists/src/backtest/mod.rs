//! Runs one policy over past reports, by their observed times.
//!
//! A report bears only on its own address, its subnet or its prefix. So the past is replayed one such region after
//! another, and only one region's reports are in memory at a time. A manual block is a region too.

mod limit;
mod replay;
mod tally;

use std::{
    collections::{BTreeMap, HashSet},
    sync::Arc,
};

use irdb_core::{Ip, Network, Timestamp, score::Curve, wire};
use limit::Limit;
use replay::Replay;
use tally::Tally;

use crate::{
    entries::Entries,
    listing::Evidence,
    rules::Rules,
    scope::Scope,
    table::{Table, Value},
};

/// A stored report that counts, with just the fields that a backtest replays.
#[derive(Clone, Copy)]
pub struct PastReport {
    pub ip: Ip,
    pub observed: Timestamp,
    /// The report's id, which orders the reports of one second.
    pub id: i64,
    pub category_id: i64,
    pub reporter_id: i64,
    pub weight: f64,
    pub banned_until: Option<Timestamp>,
}

/// When a manual block, an allowlist entry or a known-good address began to count, and the first second at which it no
/// longer counted.
#[derive(Clone, Copy, PartialEq)]
pub struct Lifetime(pub Timestamp, pub Timestamp);

impl Value for Lifetime {
    type Note = ();
    const ROWS_PER_PIECE: u64 = 256;
}

/// What is to be tested, and on which part of the past.
pub struct Setting {
    pub rules: Arc<Rules>,
    /// The decay curve of each category, by category id.
    pub curves: BTreeMap<i64, Curve>,
    pub manual_blocks: Table<Lifetime>,
    pub allowlist: Table<Lifetime>,
    /// When each address was known-good by its logins.
    pub logins: Table<Lifetime>,
    /// Addresses that should never be blocked. The result tells when any of them was listed.
    pub known_good: Entries,
    /// The most entries that a consumer would pull, if there is a limit.
    pub limit: Option<usize>,
    /// The start of the tested period, which includes both `from` and `to`. Earlier reports only build up the scores.
    pub from: Timestamp,
    pub to: Timestamp,
}

/// A backtest in progress, which must be given all reports in the order of their addresses. Under a limit, it may ask
/// for them a second time.
pub struct Backtest {
    setting: Setting,
    nothing: Evidence,
    tally: Tally,
    limit: Option<Limit>,
    /// The regions with a manual block that have been replayed.
    blocked: HashSet<Network>,
    region: Option<Network>,
    reports: Vec<PastReport>,
}

impl Backtest {
    /// Starts a backtest with no reports yet. The manual blocks are ignored unless the policy includes them.
    pub fn new(mut setting: Setting) -> Self {
        if !setting.rules.include_manual_blocks {
            setting.manual_blocks = Table::default();
        }
        let limit = setting.limit.map(|limit| Limit::new(limit, setting.from, setting.to));
        let (mut nothing, tally) = (Evidence::default(), Tally::new(setting.from, setting.to));
        nothing.reputation.scope = Arc::new(Scope::of([&*setting.rules]));
        Self { blocked: HashSet::new(), setting, nothing, tally, limit, region: None, reports: Vec::new() }
    }

    /// Returns the region whose reports are being gathered and how many it has so far, so that the caller can bound the
    /// memory that they take.
    pub fn gathered(&self) -> Option<(Network, usize)> {
        Some((self.region?, self.reports.len()))
    }

    fn region_of(&self, network: Network) -> Network {
        let reach = self.setting.rules.reach_of(network);
        self.setting.manual_blocks.covering(reach).next().map_or(reach, |(widest, _)| widest)
    }

    /// Takes the next reports in address order, and replays each region once all its reports have come.
    pub fn take(&mut self, reports: impl IntoIterator<Item = PastReport>) {
        for report in reports {
            if self.region.is_none_or(|region| !region.contains(report.ip.into())) {
                self.enter(Some(self.region_of(report.ip.into())));
            }
            self.reports.push(report);
        }
    }

    /// Replays the region that has been gathered, and begins the next.
    fn enter(&mut self, next: Option<Network>) {
        let Some(region) = std::mem::replace(&mut self.region, next) else { return };
        if self.setting.manual_blocks.overlapping(region).next().is_some() {
            self.blocked.insert(region);
        }
        self.reports.sort_unstable_by_key(|report| (report.observed, report.id));
        Replay::new(&self.setting, &self.nothing, region, &mut self.tally, self.limit.as_mut()).run(&self.reports);
        self.reports.clear();
    }

    /// Returns the result, after the last report has been given. `None` means that all reports have to be given once
    /// more.
    pub fn finish(&mut self) -> Option<wire::Backtest> {
        self.enter(None);
        for (block, _) in self.setting.manual_blocks.clone().rows() {
            self.region = Some(self.region_of(block)).filter(|region| !self.blocked.contains(region));
            self.enter(None);
        }
        self.blocked.clear();

        let tally = std::mem::replace(&mut self.tally, Tally::new(self.setting.from, self.setting.to));
        match self.limit.as_mut().is_some_and(Limit::choose) {
            true => None,
            false => Some(tally.finish(self.limit.as_ref())),
        }
    }
}
