//! The engine under seeded random work, held to a plain model that judges each address by itself from its reports.

#![allow(clippy::unwrap_used)]

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use fastrand::Rng;
use irdb_core::{
    DAY, HOUR, Ip, Network, Timestamp,
    score::{Curve, DecayFunction, Score, meets},
    wire::{ChangeCause, FeedKind, Policy},
};
use irdb_lists::{
    AddressScore, Ban, CategoryThreshold, Cause, End, Engine, Entries, Feed, ManualEntries, Recount, ReputationBuilder,
    Rules, Scope, Sighting, Snapshot, Sources, Update, nested_id, table::Table,
};

const POLICIES: [i64; 3] = [1, 2, 3];

struct Report {
    ip: Ip,
    category_id: i64,
    reporter_id: i64,
    observed: Timestamp,
    weight: f64,
    banned_until: Option<Timestamp>,
}

/// Stands in for the database.
#[derive(Default)]
struct Model {
    now: Timestamp,
    reports: Vec<Report>,
    rules: Vec<Rules>,
    /// Manual blocks, the allowlist, own addresses, a block feed, an allow feed and known-good addresses, each with its entries' ends.
    entries: [BTreeMap<Network, Timestamp>; 6],
    feed_stale_at: Timestamp,
    /// The manual blocks and the allowlist entries that name their policies, with their ends.
    exceptions: [Vec<(Vec<i64>, Network, Timestamp)>; 2],
    allow_feed_policies: Option<Vec<i64>>,
}

fn curve(category_id: i64) -> Curve {
    Curve::new([DecayFunction::Linear, DecayFunction::Exponential][category_id as usize], 6.0, 20)
}

fn addresses() -> impl Iterator<Item = Network> {
    (0..16)
        .flat_map(|host| [format!("192.0.{}.{}", 2 + host / 8, host % 8), format!("2001:db8::{host:x}")])
        .map(|text| text.parse().unwrap())
}

fn network(random: &mut Rng, most_host_bits: u8) -> Network {
    let address = addresses().nth(random.usize(..32)).unwrap();
    Network::new(address.first(), address.prefix() - random.u8(..=most_host_bits)).unwrap()
}

fn rules(random: &mut Rng, policy_id: i64) -> Rules {
    let threshold = |category_id: i64| CategoryThreshold {
        category_id,
        slug: category_id.to_string(),
        threshold: f64::from(random.u32(1..10)) / 4.0,
    };
    let thresholds = [0, 1].map(threshold).into_iter().skip(random.usize(..5) / 4).collect();
    let policy = Policy {
        id: policy_id,
        name: policy_id.to_string(),
        include_manual_blocks: random.u8(..4) > 0,
        feed_ids: random.bool().then_some(1).into_iter().collect(),
        min_reporters: random.choice([1, 1, 2, 3]).unwrap(),
        agreement_days: random.u32(1..8),
        ipv6_prefix_length: random.choice([128, 128, 126, 125]).unwrap(),
        honour_bans: random.bool(),
        subnet_min_addresses: random.choice([None, Some(2), Some(5)]).unwrap(),
        max_listed_days: random.choice([None, None, Some(1), Some(4)]).unwrap(),
        ..Policy::default()
    };
    Rules { policy, thresholds }
}

impl Model {
    fn covers(&self, source: usize, address: Network) -> bool {
        self.entries[source].iter().any(|(entry, end)| entry.contains(address) && self.now < *end)
    }

    fn has_entry(&self, source: usize, rules: &Rules, address: Network) -> bool {
        let mut own = self.exceptions[source].iter().filter(|(ids, ..)| ids.contains(&rules.id));
        self.covers(source, address) || own.any(|(_, entry, end)| entry.contains(address) && self.now < *end)
    }

    fn is_allowed(&self, rules: &Rules, address: Network) -> bool {
        let has_feed = self.allow_feed_policies.as_ref().is_none_or(|ids| ids.contains(&rules.id));
        self.has_entry(1, rules, address) || (has_feed && self.covers(4, address))
    }

    /// The reports that are scored together with an address's.
    fn reports_around(&self, rules: &Rules, address: Network) -> impl Iterator<Item = &Report> + Clone {
        let length = if address.prefix() == 128 { rules.ipv6_prefix_length } else { 32 };
        let subject = Network::new(address.first(), length).unwrap();
        self.reports.iter().filter(move |report| subject.contains(report.ip.into()))
    }

    fn may_be_listed(&self, rules: &Rules, address: Network) -> bool {
        let is_recent = |report: &&Report| self.now - report.observed <= i64::from(rules.agreement_days) * DAY;
        let reporters =
            BTreeSet::from_iter(self.reports_around(rules, address).filter(is_recent).map(|it| it.reporter_id));
        (rules.min_reporters == 1 || reporters.len() >= rules.min_reporters as usize) && !self.covers(2, address)
    }

    /// The times of the reports behind the scores that list an address.
    fn listing_reports(&self, rules: &Rules, address: Network) -> Vec<Timestamp> {
        let mut times = Vec::new();
        for &CategoryThreshold { category_id: id, threshold, .. } in &rules.thresholds {
            let reports = self.reports_around(rules, address).filter(|it| it.category_id == id);
            let score = reports.clone().map(|it| it.weight * curve(id).factor(self.now - it.observed)).sum();
            let ages = reports.map(|it| self.now - it.observed).filter(|age| *age <= curve(id).window());
            let is_recent =
                rules.max_listed_days.is_none_or(|days| ages.clone().any(|age| age < i64::from(days) * DAY));
            if meets(score, threshold) && is_recent && self.may_be_listed(rules, address) {
                times.extend(ages.map(|age| self.now - age));
            }
        }
        times
    }

    fn is_reported(&self, rules: &Rules, address: Network) -> bool {
        let bans = |it: &Report| {
            it.ip == address.first()
                && it.banned_until > Some(self.now)
                && rules.threshold_for(it.category_id).is_some()
        };
        !self.listing_reports(rules, address).is_empty()
            || (rules.honour_bans && self.reports.iter().any(bans) && self.may_be_listed(rules, address))
    }

    fn is_in_listed_subnet(&self, rules: &Rules, address: Network) -> bool {
        let Some(least) = rules.subnet_min_addresses.filter(|_| address.prefix() == 32) else { return false };
        let subnet = Network::new(address.first(), 24).unwrap();
        let neighbours = addresses().filter(|it| subnet.contains(*it) && !self.is_allowed(rules, *it));
        let listed =
            Vec::from_iter(neighbours.map(|it| self.listing_reports(rules, it)).filter(|times| !times.is_empty()));
        let times = listed.concat();
        listed.len() >= least as usize
            && *times.iter().max().unwrap() - *times.iter().min().unwrap() >= DAY
            && !self.covers(2, address)
            && !self.covers(5, address)
    }

    fn is_listed(&self, rules: &Rules, address: Network) -> bool {
        let is_blocked = rules.include_manual_blocks && self.has_entry(0, rules, address);
        let is_fed = rules.feed_ids == [1] && self.now < self.feed_stale_at && self.covers(3, address);
        !self.is_allowed(rules, address)
            && (is_blocked || is_fed || self.is_reported(rules, address) || self.is_in_listed_subnet(rules, address))
    }

    fn recount(&self, ips: Vec<Ip>) -> Recount {
        let (mut scores, mut sightings, mut bans) = (BTreeMap::new(), Vec::new(), Vec::new());
        for &Report { ip, category_id, reporter_id, observed, weight, banned_until } in
            self.reports.iter().filter(|it| ips.contains(&it.ip))
        {
            scores
                .entry((ip, category_id))
                .or_insert(Score::new(curve(category_id), self.now))
                .add(observed, weight, 1);
            sightings.push(Sighting { ip, reporter_id, observed });
            bans.extend(banned_until.map(|until| Ban { ip, category_id, until }));
        }
        let scores = scores.into_iter().map(|((ip, category_id), score)| AddressScore { ip, category_id, score });
        Recount { ips, scores: scores.collect(), sightings: Some(sightings), bans }
    }

    fn sources(&self) -> Sources {
        let table =
            |source: usize| Table::from_iter(self.entries[source].iter().map(|(entry, end)| (*entry, End(*end))));
        let feed = |id, kind, stale_at, source: usize| {
            let (lasting, expiring): (Vec<_>, Vec<_>) =
                table(source).rows().partition(|(_, end)| end.0 == Timestamp::MAX);
            let lasting = Entries::of(lasting.into_iter().map(|(entry, _)| entry));
            let policy_ids = self.allow_feed_policies.clone().filter(|_| kind == FeedKind::Allow);
            Feed {
                id,
                kind,
                policy_ids,
                stale_at,
                content_hash: None,
                lasting,
                expiring: expiring.into_iter().collect(),
            }
        };
        let feeds = vec![feed(1, FeedKind::Block, self.feed_stale_at, 3), feed(2, FeedKind::Allow, Timestamp::MAX, 4)];
        let manual = |source: usize| {
            let mut all = ManualEntries { for_all: table(source), ..ManualEntries::default() };
            for (ids, entry, end) in &self.exceptions[source] {
                all.include(&Some(ids.clone()), &[(*entry, End(*end))]);
            }
            all
        };
        Sources {
            manual_blocks: manual(0),
            allowlist: manual(1),
            own_addresses: table(2),
            known_good: table(5),
            feeds: Arc::new(feeds),
        }
    }

    fn everything(&self) -> Update {
        let Recount { scores, sightings, bans, .. } = self.recount(addresses().map(Network::first).collect());
        let builder = ReputationBuilder::new(Scope::of(&self.rules), self.now);
        Update {
            sources: Some(self.sources()),
            rules: Some((self.rules.clone(), ChangeCause::PolicyEdit)),
            reputation: Some(builder.with_scores(scores).with_sightings(sightings.unwrap()).with_bans(&bans).finish()),
            rebuild: Some(Cause::Unseen),
            ..Update::default()
        }
    }

    /// Does up to five things at once, and tells of them as the API would.
    fn act(&mut self, random: &mut Rng, engine: &Engine) -> Update {
        let mut update = Update::default();
        if random.bool() {
            let longest = random.choice([HOUR, DAY, 4 * DAY]).unwrap();
            self.now = self.now + random.i64(1..longest);
        }
        for _ in 0..random.usize(..12).saturating_sub(4) {
            let (ip, reporter_id, observed) =
                (network(random, 0).first(), random.i64(1..=3), self.now - random.i64(0..5 * DAY));
            let weight = random.choice([0.4, 1.0, 2.0]).unwrap();
            let (category_id, banned_until) =
                (random.i64(0..2), (random.u8(..4) == 0).then(|| observed + random.i64(1..8 * DAY)));
            self.reports.push(Report { ip, category_id, reporter_id, observed, weight, banned_until });
            update.arrivals.scores.extend(self.recount(vec![ip]).scores);
            update.arrivals.bans.extend(banned_until.map(|until| Ban { ip, category_id, until }));
            update.arrivals.sightings.push(Sighting { ip, reporter_id, observed });
        }
        let outdated = engine.outdated(&update.arrivals.scores, self.now).collect();
        update.exact_scores = Recount { sightings: None, ..self.recount(outdated) };
        if random.u8(..8) == 0 {
            let (range, reporter_id) = (network(random, 3), random.i64(1..=3));
            let gone = self.reports.extract_if(.., |it| range.contains(it.ip.into()) && it.reporter_id == reporter_id);
            let ips = gone.map(|report| report.ip).collect();
            update.recounts.push((self.recount(ips), ChangeCause::Retraction));
        }
        if random.u8(..3) == 0 {
            let source = random.choice([0, 0, 1, 2, 3, 3, 4, 5, 5]).unwrap();
            let (entry, end) = (network(random, [3, 1, 0, 3, 1, 0][source]), self.now + random.i64(1..6 * DAY));
            self.entries[source].retain(|_, _| random.u8(..4) > 0);
            self.entries[source].insert(entry, if random.u8(..3) == 0 { Timestamp::MAX } else { end });
            self.feed_stale_at = if source == 3 { self.now + 8 * DAY } else { self.feed_stale_at };
            update.sources = Some(self.sources());
        }
        if random.u8(..4) == 0 {
            let (source, ids) = (random.usize(..3), Vec::from_iter(POLICIES.into_iter().filter(|_| random.bool())));
            match self.exceptions.get_mut(source) {
                Some(all) => {
                    all.retain(|_| random.u8(..4) > 0);
                    all.push((ids, network(random, 3 - source as u8), self.now + random.i64(1..9 * DAY)));
                }
                None => self.allow_feed_policies = random.bool().then_some(ids),
            }
            update.sources = Some(self.sources());
        }
        if random.u8(..8) == 0 {
            let index = random.usize(..POLICIES.len());
            self.rules[index] = rules(random, POLICIES[index]);
            update.rules = Some((self.rules.clone(), ChangeCause::PolicyEdit));
            let is_covered = engine.evidence().reputation.scope.covers(&Scope::of(&self.rules));
            update.reputation = self.everything().reputation.filter(|_| !is_covered);
        }
        update
    }

    fn assert_agrees_with(&self, engine: &Engine, when: &str) {
        for (rules, snapshot) in self.rules.iter().zip(engine.snapshots()) {
            for address in addresses() {
                let (is_listed, assessment) = (self.is_listed(rules, address), snapshot.listing.assess(address));
                let when = format!("{when}, policy {}, {address}", rules.id);
                assert_eq!(snapshot.entries.covering(address).count(), usize::from(is_listed), "{when}");
                assert_eq!(snapshot.lists(address.first()), is_listed, "{when}");
                assert_eq!((assessment.verdict().listed, assessment.is_exact), (is_listed, true), "{when}");
                assert!(is_listed || snapshot.nested.covering(address).next().is_none(), "{when}");
                if is_listed && rules.subject_of(address).is_single() && self.is_reported(rules, address) {
                    assert!(snapshot.entries.has(address) || snapshot.nested.has(address), "{when}");
                }
            }
        }
    }
}

fn all_lists(engine: &Engine) -> BTreeMap<i64, BTreeSet<Network>> {
    engine.lists().map(|(id, entries)| (id, entries.networks().collect())).collect()
}

#[test]
fn lists_verdicts_and_deltas_agree_with_the_model_at_every_step() {
    let (mut causes, mut reasons) = (BTreeSet::new(), BTreeSet::new());
    for seed in 0..std::env::var("IRDB_TEST_SEEDS").map_or(12, |seeds| seeds.parse().unwrap()) {
        let (mut random, now) = (Rng::with_seed(seed), Timestamp::from_unix(1_900_000_000));
        let rules = POLICIES.map(|id| rules(&mut random, id)).into();
        let mut model = Model { now, rules, ..Model::default() };
        let mut engine = Engine::default();
        engine.apply(model.everything(), now);
        let mut followed = all_lists(&engine);

        for step in 0..100 {
            let (when, update) = (format!("seed {seed}, step {step}"), model.act(&mut random, &engine));
            for delta in engine.apply(update, model.now) {
                let copy = followed.get_mut(&delta.list_id).unwrap();
                delta.changes().for_each(|change| {
                    assert!(
                        if change.is_added { copy.insert(change.entry) } else { copy.remove(&change.entry) },
                        "{when}"
                    );
                    causes.insert(change.cause);
                });
            }
            model.assert_agrees_with(&engine, &when);
            for Snapshot { entries, listing, .. } in engine.snapshots() {
                reasons.extend(entries.networks().map(|entry| listing.explain(entry).reason));
            }
            let mut rebuilt = Engine::default();
            rebuilt.apply(model.everything(), model.now);
            assert_eq!([&all_lists(&engine), &followed], [&all_lists(&rebuilt); 2], "{when}");
        }
    }
    assert_eq!(causes.len(), 8, "the work must reach every kind of change: {causes:?}");
    assert_eq!(reasons.len(), 5, "and every reason for an entry: {reasons:?}");
}

#[test]
fn an_edit_of_one_policy_changes_no_other_list() {
    let (mut random, now) = (Rng::with_seed(1), Timestamp::from_unix(1_900_000_000));
    let plain = |id| {
        let mut rules = rules(&mut random, id);
        rules.policy = Policy { id, min_reporters: 1, ipv6_prefix_length: 128, ..Policy::default() };
        rules
    };
    let report = |address: Network| Report {
        ip: address.first(),
        category_id: 1,
        reporter_id: 1,
        observed: now,
        weight: 3.0,
        banned_until: None,
    };
    let (rules, reports) = (POLICIES.map(plain).into(), addresses().map(report).collect());
    let mut model = Model { now, reports, rules, ..Model::default() };
    let mut engine = Engine::default();
    engine.apply(model.everything(), now);

    model.rules[0].thresholds.iter_mut().for_each(|it| it.threshold = 9.0);
    let edit = Update { rules: Some((model.rules.clone(), ChangeCause::PolicyEdit)), ..Update::default() };
    assert_eq!(Vec::from_iter(engine.apply(edit, now).iter().map(|delta| delta.list_id)), [1]);
    assert_eq!([1, 2, nested_id(2)].map(|id| engine.entries(id).unwrap().len()), [0, 32, 0]);
}
