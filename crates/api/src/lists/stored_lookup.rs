//! What the database holds on one address. The engine judges that as it would the whole of the evidence.

use std::sync::Arc;

use irdb_core::{
    Ip, Timestamp,
    score::Score,
    wire::{FeedMatch, ListEntry, ListedSubnet, Policy, PolicyVerdict},
};
use irdb_lists::{
    Assessment, End, Entries, Evidence, Feed, Listing, ManualEntries, ReputationBuilder, Rules, Scope, Sources,
    table::Table,
};
use itertools::Itertools;

use crate::{
    access::addresses,
    catalog::{Categories, Cutoff, categories},
    platform::{clock::Clock, db::Conn, error::Result},
    reputation::{
        reports::{bans, sightings},
        scores::{
            self, Pair,
            delisting::{self, ListedScore},
            hours,
        },
    },
    sources::{
        StaleAfter,
        entries::{self, Allowlist, ManualBlocks},
        feeds, known_good,
    },
};

#[derive(Clone)]
pub struct StoredLookup {
    pub clock: Clock,
    pub cutoff: Cutoff,
    pub stale_after: StaleAfter,
}

/// What the database holds on an address, whatever the policy.
pub struct Known {
    lookup: StoredLookup,
    ip: Ip,
    /// Whether it is one of the install's own addresses.
    is_own: bool,
    /// Has it, if it is known-good.
    known_good: Table<End>,
    pub as_of: Timestamp,
    pub categories: Categories,
    pub scores: Vec<(Pair, Score)>,
    pub manual_blocks: Vec<ListEntry>,
    pub allowlist: Vec<ListEntry>,
    pub feeds: Vec<FeedMatch>,
}

pub fn rules_of(policy: Policy, categories: &Categories) -> Rules {
    Rules::of(policy, |slug| categories.iter().find(|(_, it)| it.is_active && it.slug == slug).map(|(id, _)| *id))
}

impl StoredLookup {
    /// `conn` is a snapshot.
    pub async fn read(&self, conn: &mut Conn, ip: Ip) -> Result<Known> {
        let categories = categories::by_id(conn, self.cutoff).await?;
        let now = self.clock.now();
        Ok(Known {
            lookup: self.clone(),
            ip,
            as_of: now,
            is_own: !addresses::protected(conn, Some(ip), now).await?.is_empty(),
            known_good: known_good::among(conn, &[ip], now)
                .await?
                .into_iter()
                .filter_map(|(ip, end)| Some((ip, end?)))
                .collect(),
            scores: scores::exact(conn, ip.into(), &categories, now).await?,
            categories,
            manual_blocks: entries::covering::<ManualBlocks>(conn, ip, now).await?,
            allowlist: entries::covering::<Allowlist>(conn, ip, now).await?,
            feeds: feeds::covering(conn, ip, self.stale_after, now).await?,
        })
    }
}

impl Known {
    /// Of this address and of these neighbours.
    fn sources(&self, neighbours: &[Self]) -> Sources {
        let all = || neighbours.iter().chain([self]);
        let table = |entries: fn(&Self) -> &Vec<ListEntry>| {
            let mut table = ManualEntries::default();
            for entry in all().flat_map(entries) {
                table
                    .include(&entry.policy_ids, &[(entry.ip_or_cidr, End(entry.expires_at.unwrap_or(Timestamp::MAX)))]);
            }
            table
        };
        let feed = |&FeedMatch { feed_id: id, kind, ip_or_cidr, ref policy_ids, .. }: &FeedMatch| Feed {
            id,
            kind,
            policy_ids: policy_ids.clone(),
            stale_at: Timestamp::MAX,
            content_hash: None,
            lasting: Entries::of([ip_or_cidr]),
            expiring: Table::default(),
        };
        Sources {
            manual_blocks: table(|known| &known.manual_blocks),
            allowlist: table(|known| &known.allowlist),
            feeds: Arc::new(all().flat_map(|known| &known.feeds).map(feed).collect()),
            known_good: self.known_good.clone(),
            own_addresses: all()
                .filter(|it| it.is_own)
                .map(|it| it.ip)
                .sorted()
                .map(|ip| (ip.into(), End(Timestamp::MAX)))
                .collect(),
        }
    }

    /// With only the evidence that bears on this address.
    async fn listing(&self, conn: &mut Conn, rules: Rules) -> Result<Listing> {
        let (reach, now) = (rules.reach_of(self.ip.into()), self.as_of);
        let scores = match reach.is_single() {
            true => self.scores.clone(),
            false => scores::exact(conn, reach, &self.categories, now).await?,
        };
        // In a subnet, each address has to be agreed on, allowed or protected by itself.
        let mut neighbours = Vec::new();
        let is_neighbour = |ip: &Ip| *ip != self.ip && rules.subject_of((*ip).into()).is_single();
        for ip in Vec::from_iter(scores.iter().map(|(pair, _)| pair.ip).filter(is_neighbour).unique()) {
            neighbours.push(self.lookup.read(conn, ip).await?);
        }
        let mut scope = Scope::of([&rules]);
        // Pages show how many have seen it, even past the number that must agree.
        scope.reporters = u32::MAX;
        let mut sightings = Vec::new();
        if let Some(since) = scope.sightings_since(now) {
            for known in neighbours.iter().chain([self]) {
                sightings.extend(sightings::last_within(conn, rules.subject_of(known.ip.into()), since).await?);
            }
        }
        let reputation = ReputationBuilder::new(scope, now)
            .with_scores(scores.into_iter().map(|(pair, score)| pair.with(score)))
            .with_sightings(sightings)
            .with_bans(&bans::of_addresses(conn, &[self.ip], now).await?)
            .finish();
        Ok(Listing {
            evidence: Arc::new(Evidence { sources: self.sources(&neighbours), reputation }),
            rules: Arc::new(rules),
            now,
        })
    }

    /// `live` is the policy's own listing. It answers for a busy address, a subnet or a prefix, whose reports are too many to read.
    pub async fn assess(&self, conn: &mut Conn, policy: Policy, live: Option<&Listing>) -> Result<Assessment> {
        let (rules, address) = (rules_of(policy, &self.categories), self.ip.into());
        let has_many_reports =
            !rules.reach_of(address).is_single() || self.scores.iter().any(|(_, score)| hours::is_busy(score));
        let live = live.filter(|live| has_many_reports && *live.rules == rules);
        let known = live.map(|live| Listing { now: live.now.max(self.as_of), ..live.clone() }.assess(address));
        let mut assessment = match known.filter(|assessment| assessment.is_exact) {
            Some(known) => known,
            None => self.listing(conn, rules).await?.assess(address),
        };
        for high in &mut assessment.high_scores {
            high.until = Some(delisting::of_one(conn, ListedScore::of(high, assessment.now)).await?);
        }
        Ok(assessment)
    }

    pub async fn explain(&self, conn: &mut Conn, policy: Policy, live: Option<&Listing>) -> Result<PolicyVerdict> {
        let (assessment, rules) = (self.assess(conn, policy.clone(), live).await?, rules_of(policy, &self.categories));
        let verdict = assessment.verdict();
        Ok(PolicyVerdict {
            policy_id: rules.id,
            listed: verdict.listed,
            reason: verdict.reason,
            listed_until: verdict.until,
            agreement: assessment.agreement.map(Into::into),
            banned_until: assessment.bans.iter().map(|(_, until)| *until).max(),
            subnet: assessment.subnet.map(|(cidr, neighbours)| {
                let verb = if neighbours == 1 { "is" } else { "are" };
                ListedSubnet { cidr, neighbours, summary: format!("{neighbours} of its neighbours {verb} listed") }
            }),
            max_listed_days: rules.max_listed_days,
            consumers: conn
                .one(sql!("SELECT COUNT(*) FROM consumers WHERE is_active = 1 AND policy_id = ?", rules.id))
                .await?,
            categories: assessment.high_scores.into_iter().map(|high| high.slug).collect(),
            feed_ids: self.feeds.iter().map(|feed| feed.feed_id).filter(|id| rules.feed_ids.contains(id)).collect(),
            prefix: Some(rules.subject_of(self.ip.into())).filter(|subject| !subject.is_single()),
            thresholds: rules.thresholds.into_iter().map(|it| (it.slug, it.threshold)).collect(),
            policy: rules.policy.name,
        })
    }
}
