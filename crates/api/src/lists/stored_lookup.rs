//! The verdict on one address, from the database. It serves explanations, and checks that memory cannot answer.

use irdb_core::{
    Ip, Timestamp,
    score::Score,
    verdict::{Agreement, Evidence, Measure, Verdict, verdict},
    wire::{FeedKind, FeedMatch, ListEntry, Policy, PolicyVerdict},
};

use super::evidence::{Listing, Needs, Rules};
use crate::{
    access::addresses,
    catalog::{Categories, Cutoff, categories},
    platform::{clock::Clock, db::Conn, error::Result},
    reputation::{
        reports::sightings,
        scores::{
            self, Pair,
            delisting::{self, Listed},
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

/// A score at its threshold or over it.
pub struct Reached {
    pub slug: String,
    pub until: Timestamp,
    measure: Measure,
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

fn last_end(entries: &[ListEntry]) -> Option<Timestamp> {
    entries.iter().map(|entry| entry.expires_at.unwrap_or(Timestamp::MAX)).max()
}

impl Known {
    /// In the order of their slugs.
    pub async fn thresholds_reached(&self, conn: &mut Conn, policy: &Policy) -> Result<Vec<Reached>> {
        let rules = Rules::of(policy, &self.categories);
        let subject = rules.subject_of(self.ip.into());
        let scores = match subject.is_single() {
            true => self.scores.clone(),
            false => scores::exact(conn, subject, &self.categories, self.as_of).await?,
        };
        let mut reached = Vec::new();
        for category in rules.thresholds {
            let mut own =
                scores.iter().filter(|(pair, _)| pair.category_id == category.category_id).map(|(_, score)| *score);
            let Some(mut sum) = own.next() else { continue };
            own.for_each(|score| sum.merge(score));
            let measure = category.measure(sum, self.as_of);
            if measure.is_reached() {
                let (category_id, threshold) = (category.category_id, measure.threshold);
                let listed = Listed { subject, category_id, score: sum, threshold, now: self.as_of };
                let until = delisting::of_one(conn, listed).await?;
                reached.push(Reached {
                    slug: category.slug,
                    until,
                    measure: Measure { until: Some(until), ..measure },
                });
            }
        }
        Ok(reached)
    }

    /// `None` if one reporter is enough.
    pub(super) async fn agreement(&self, conn: &mut Conn, policy: &Policy) -> Result<Option<Agreement>> {
        let rules = Rules::of(policy, &self.categories);
        let Some(since) = Needs::of([&rules]).sightings_since(self.as_of) else { return Ok(None) };
        let last_seen = sightings::last_times(conn, rules.subject_of(self.ip.into()), since).await?;
        Ok(rules.agreement(last_seen.into_iter(), self.as_of))
    }

    fn feed_ids(&self, policy: &Policy) -> Vec<i64> {
        self.feeds.iter().map(|feed| feed.feed_id).filter(|id| policy.feed_ids.contains(id)).collect()
    }

    pub(super) fn verdict(&self, policy: &Policy, reached: &[Reached], agreement: Option<Agreement>) -> Verdict {
        let by_allow_feed = self.feeds.iter().find(|feed| feed.kind == FeedKind::Allow).map(|_| Timestamp::MAX);
        let evidence = Evidence {
            allowed_until: last_end(&self.allowlist).max(by_allow_feed),
            blocked_until: last_end(&self.manual_blocks).filter(|_| policy.include_manual_blocks),
            fed_until: self.feed_ids(policy).first().map(|_| Timestamp::MAX),
            scores: &Vec::from_iter(reached.iter().map(|it| it.measure)),
            agreement,
            protection: Rules::of(policy, &self.categories).protection(self.ip.into(), self.is_own),
        };
        verdict(&evidence, self.as_of)
    }

    /// `live` is the policy's own listing. A busy address's reporters are taken from it, and not counted among its reports.
    pub async fn explain(&self, conn: &mut Conn, policy: Policy, live: Option<&Listing>) -> Result<PolicyVerdict> {
        let reached = self.thresholds_reached(conn, &policy).await?;
        let rules = Rules::of(&policy, &self.categories);
        let is_busy = self.scores.iter().any(|(_, score)| hours::is_busy(score));
        let agreement = match live.filter(|live| is_busy && *live.rules == rules) {
            Some(live) => live.facts.witnesses.agreement(&rules, rules.subject_of(self.ip.into()), self.as_of),
            None => self.agreement(conn, &policy).await?,
        };
        let verdict = self.verdict(&policy, &reached, agreement);
        Ok(PolicyVerdict {
            policy_id: policy.id,
            listed: verdict.listed,
            reason: verdict.reason,
            listed_until: verdict.until,
            categories: reached.into_iter().map(|it| it.slug).collect(),
            feed_ids: self.feed_ids(&policy),
            prefix: Some(rules.subject_of(self.ip.into())).filter(|subject| !subject.is_single()),
            agreement: agreement.map(Into::into),
            thresholds: rules.thresholds.into_iter().map(|it| (it.slug, it.threshold)).collect(),
            policy: policy.name,
        })
    }
}
