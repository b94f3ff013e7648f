//! What the database holds on one address. The engine judges that as it would the whole of the evidence.

use std::sync::Arc;

use irdb_core::{
    Ip, Timestamp,
    score::Score,
    wire::{FeedMatch, ListEntry, Policy, PolicyVerdict},
};
use irdb_lists::{
    Assessment, End, Entries, Evidence, Feed, Listing, ReputationBuilder, Rules, Scope, Sources, table::Table,
};
use itertools::Itertools;

use crate::{
    access::addresses,
    catalog::{Categories, Cutoff, categories},
    platform::{clock::Clock, db::Conn, error::Result},
    reputation::{
        reports::sightings,
        scores::{
            self, Pair,
            delisting::{self, ListedScore},
            hours,
        },
    },
    sources::{
        StaleAfter,
        entries::{self, Allowlist, ManualBlocks},
        feeds,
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
    ip: Ip,
    /// Whether it is one of the install's own addresses.
    is_own: bool,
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
            ip,
            as_of: now,
            is_own: !addresses::protected(conn, Some(ip), now).await?.is_empty(),
            scores: scores::exact(conn, ip.into(), &categories, now).await?,
            categories,
            manual_blocks: entries::covering::<ManualBlocks>(conn, ip, now).await?,
            allowlist: entries::covering::<Allowlist>(conn, ip, now).await?,
            feeds: feeds::covering(conn, ip, self.stale_after, now).await?,
        })
    }
}

impl Known {
    fn sources(&self) -> Sources {
        let table = |entries: &[ListEntry]| {
            let ends = entries.iter().map(|entry| (entry.ip_or_cidr, End(entry.expires_at.unwrap_or(Timestamp::MAX))));
            Table::from_iter(ends.sorted_by_key(|(network, _)| *network))
        };
        let feed = |&FeedMatch { feed_id: id, kind, ip_or_cidr, .. }: &FeedMatch| Feed {
            id,
            kind,
            stale_at: Timestamp::MAX,
            content_hash: None,
            lasting: Entries::of([ip_or_cidr]),
            expiring: Table::default(),
        };
        Sources {
            manual_blocks: table(&self.manual_blocks),
            allowlist: table(&self.allowlist),
            feeds: Arc::new(self.feeds.iter().map(feed).collect()),
            own_addresses: self.is_own.then_some((self.ip.into(), End(Timestamp::MAX))).into_iter().collect(),
        }
    }

    /// With only the evidence that bears on this address.
    async fn listing(&self, conn: &mut Conn, rules: Rules) -> Result<Listing> {
        let (subject, now) = (rules.subject_of(self.ip.into()), self.as_of);
        let scores = match subject.is_single() {
            true => self.scores.clone(),
            false => scores::exact(conn, subject, &self.categories, now).await?,
        };
        let mut scope = Scope::of([&rules]);
        // Pages show how many have seen it, even past the number that must agree.
        scope.reporters = u32::MAX;
        let sightings = match scope.sightings_since(now) {
            Some(since) => sightings::last_within(conn, subject, since).await?,
            None => Vec::new(),
        };
        let reputation = ReputationBuilder::new(scope, now)
            .with_scores(scores.into_iter().map(|(pair, score)| pair.with(score)))
            .with_sightings(sightings)
            .finish();
        Ok(Listing {
            evidence: Arc::new(Evidence { sources: self.sources(), reputation }),
            rules: Arc::new(rules),
            now,
        })
    }

    /// `live` is the policy's own listing. It answers for a busy address or a prefix, whose reports are too many to read.
    pub async fn assess(&self, conn: &mut Conn, policy: Policy, live: Option<&Listing>) -> Result<Assessment> {
        let (rules, address) = (rules_of(policy, &self.categories), self.ip.into());
        let has_many_reports =
            !rules.subject_of(address).is_single() || self.scores.iter().any(|(_, score)| hours::is_busy(score));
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
            categories: assessment.high_scores.into_iter().map(|high| high.slug).collect(),
            feed_ids: self.feeds.iter().map(|feed| feed.feed_id).filter(|id| rules.feed_ids.contains(id)).collect(),
            prefix: Some(rules.subject_of(self.ip.into())).filter(|subject| !subject.is_single()),
            thresholds: rules.thresholds.into_iter().map(|it| (it.slug, it.threshold)).collect(),
            policy: rules.policy.name,
        })
    }
}
