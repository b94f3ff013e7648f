//! One region's past, moment by moment. Its evidence is judged as a live list's is.

use std::{
    collections::{BTreeMap, VecDeque},
    sync::Arc,
};

use irdb_core::{Ip, Network, Timestamp, score::Score};
use itertools::Itertools;

use super::{Lifetime, Limit, PastReport, Setting, Tally};
use crate::{AddressScore, Arrivals, Ban, End, Entries, Evidence, Listing, Recount, Sighting, Sources, table::Table};

/// An address's score in one category, with the time and the weight of each report that it still tracks.
struct Running(Score, VecDeque<(Timestamp, f64)>);

impl Running {
    fn at(&mut self, now: Timestamp) -> Score {
        let Self(score, tracked) = self;
        while let Some((observed, weight)) =
            tracked.pop_front_if(|(observed, _)| now - *observed > score.curve().window())
        {
            score.remove(observed, weight);
        }
        score.settle(now, tracked.front().map(|(observed, _)| *observed));
        *score
    }
}

/// Picks one of the sources' tables.
type TableOf = fn(&mut Sources) -> &mut Table<End>;

/// Replays the reports of one region in time order, and records in the tally what the policy would have listed.
pub struct Replay<'a> {
    setting: &'a Setting,
    region: Network,
    tally: &'a mut Tally,
    limit: Option<&'a mut Limit>,
    listing: Listing,
    entries: Entries,
    scores: BTreeMap<(Ip, i64), Running>,
    /// By address, the midnight before its last report.
    last_days: BTreeMap<Ip, Timestamp>,
    /// When each manual block, allowlist entry or known-good address begins or ends. The next is the last.
    edits: Vec<(Timestamp, Network, Lifetime, TableOf)>,
}

impl<'a> Replay<'a> {
    /// Prepares the replay of `region`. `nothing` is the starting evidence, which is empty but has the policy's scope.
    pub fn new(
        setting: &'a Setting,
        nothing: &Evidence,
        region: Network,
        tally: &'a mut Tally,
        limit: Option<&'a mut Limit>,
    ) -> Self {
        let sides: [(_, TableOf); 3] = [
            (&setting.manual_blocks, |sources| &mut sources.manual_blocks.for_all),
            (&setting.allowlist, |sources| &mut sources.allowlist.for_all),
            (&setting.logins, |sources| &mut sources.known_good),
        ];
        let entries =
            sides.into_iter().flat_map(|(table, table_of)| table.overlapping(region).map(move |row| (row, table_of)));
        let edits =
            entries.flat_map(|((network, life), table_of)| [life.0, life.1].map(|at| (at, network, life, table_of)));
        let edits = edits.sorted_by_key(|(at, ..)| std::cmp::Reverse(*at)).collect();

        let listing = Listing { evidence: Arc::new(nothing.clone()), rules: setting.rules.clone(), now: setting.from };
        let (entries, scores, last_days) = Default::default();
        Self { setting, region, tally, limit, listing, entries, scores, last_days, edits }
    }

    /// Replays the region's reports, which must come oldest first, up to the end of the tested period.
    pub fn run(mut self, reports: &[PastReport]) {
        let Setting { from, to, .. } = *self.setting;
        let (earlier, reports) = reports.split_at(reports.partition_point(|report| report.observed < from));
        self.last_days.extend(earlier.iter().map(|report| (report.ip, report.observed.start_of_day())));
        self.step(from, earlier);
        for report in reports.iter().take_while(|report| report.observed <= to) {
            self.advance(report.observed);
            let (day, entry) = (report.observed.start_of_day(), self.entries.covering(report.ip.into()).next());
            let is_pulled = |entry| self.limit.as_ref().is_none_or(|limit| limit.keeps(entry, &self.listing));
            let is_stopped = entry.is_some_and(|(entry, _)| is_pulled(entry));
            self.tally.count(report.observed, self.last_days.insert(report.ip, day) != Some(day), is_stopped);
            self.step(report.observed, std::slice::from_ref(report));
        }
        self.advance(to);
        self.pass_time(to + 1);
    }

    /// Takes all that time alone does, up to `now`.
    fn advance(&mut self, now: Timestamp) {
        loop {
            let next_edit = self.edits.last().map_or(Timestamp::MAX, |(at, ..)| *at);
            let due = self.listing.evidence.reputation.next_due().min(next_edit);
            if due > now {
                return self.pass_time(now);
            }
            self.step(due.max(self.listing.now), &[]);
        }
    }

    /// Nothing changes in the meantime, but for the ranks.
    fn pass_time(&mut self, now: Timestamp) {
        if let Some(limit) = &mut self.limit {
            limit.offer(&self.entries, &mut self.listing, now);
        }
        self.listing.now = now;
    }

    /// Moves to `now`, takes in these reports, and corrects the entries.
    fn step(&mut self, now: Timestamp, reports: &[PastReport]) {
        self.pass_time(now);
        let arrivals = self.arrivals_of(reports, now);
        let Evidence { sources, reputation } = Arc::make_mut(&mut self.listing.evidence);
        let mut exact = Vec::new();
        for ip in reputation.outdated(&[], now) {
            let of_address = self.scores.range_mut((ip, i64::MIN)..=(ip, i64::MAX));
            exact.extend(of_address.map(|(&(ip, category_id), it)| AddressScore {
                ip,
                category_id,
                score: it.at(now),
            }));
        }
        let arrivals = Arrivals { scores: [exact, arrivals.scores].concat(), ..arrivals };
        let mut touched = reputation.update(&arrivals, Recount::default(), now);

        let mut edited = Vec::new();
        while let Some((_, network, Lifetime(_, end), table_of)) = self.edits.pop_if(|(at, ..)| *at <= now) {
            table_of(sources).set([(network, Some(End(end)))]);
            edited.push(if network.contains(self.region) { self.region } else { network });
        }
        touched.retain(|address| self.listing.may_disagree(&self.entries, *address));
        touched.extend(edited);
        let toggled = Vec::from_iter(self.listing.corrections(&self.entries, touched));
        self.entries.toggle(toggled.iter().copied());
        self.tally.toggle(&toggled, &self.entries, &self.listing, &self.setting.known_good);
    }

    fn arrivals_of(&mut self, reports: &[PastReport], now: Timestamp) -> Arrivals {
        let (mut arrivals, mut moved) = (Arrivals::default(), Vec::new());
        for &PastReport { ip, observed, category_id, reporter_id, weight, banned_until, .. } in reports {
            if weight > 0.0 {
                arrivals.sightings.push(Sighting { ip, reporter_id, observed });
                arrivals.bans.extend(banned_until.map(|until| Ban { ip, category_id, until }));
            }
            let Some(curve) = self.setting.curves.get(&category_id) else { continue };
            let running =
                self.scores.entry((ip, category_id)).or_insert(Running(Score::new(*curve, observed), VecDeque::new()));
            running.at(observed);
            running.0.add(observed, weight, 1);
            running.1.push_back((observed, weight));
            moved.push((ip, category_id));
        }
        for (ip, category_id) in moved.into_iter().sorted_unstable().dedup() {
            let score = self.scores.get_mut(&(ip, category_id)).map(|running| running.at(now));
            arrivals.scores.extend(score.map(|score| AddressScore { ip, category_id, score }));
        }
        arrivals
    }
}
