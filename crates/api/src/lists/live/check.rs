//! The verdict on one address. It never waits for the keeper: what memory cannot vouch for is asked of the database.

use irdb_core::{
    Ip, Network, Timestamp,
    score::Score,
    verdict::{Evidence, Measure, Verdict, verdict},
    wire::Policy,
};

use super::{Lists, Shared, state::Live};
use crate::{
    lists::evidence::nested_id,
    platform::{db::Lane, error::Result, records},
    reputation::scores::delisting::Listed,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    /// Only whether it is listed.
    Bare,
    Full,
}

pub struct Finding {
    pub verdict: Verdict,
    /// Of a listed address, those at or over their threshold.
    pub categories: Vec<String>,
}

impl Finding {
    fn new(verdict: Verdict, categories: impl Iterator<Item = String>) -> Self {
        Self { verdict, categories: categories.filter(|_| verdict.score.is_some()).collect() }
    }
}

/// A score at its threshold or over it.
struct Reached {
    subject: Network,
    category_id: i64,
    slug: String,
    score: Score,
    measure: Measure,
}

/// `None` if the policy is not known yet, or if the keeper has yet to read something that has come due: a score's
/// reports, or whether the address is still one of the install's own.
fn remembered(live: &Live, policy_id: i64, ip: Ip, now: Timestamp) -> Option<(Evidence<'static>, Vec<Reached>)> {
    let rules = live.facts.rules.get(&policy_id)?;
    live.facts.sources.own_addresses.get(ip.into()).all(|end| now < end.0).then_some(())?;
    let mut reached = Vec::new();
    for (subject, category, score) in live.facts.scores(rules, ip.into()) {
        let measure = category.measure(score, now);
        if measure.is_reached() {
            score.departed(now).is_none().then_some(())?;
            reached.push(Reached {
                subject,
                category_id: category.category_id,
                slug: category.slug.clone(),
                score,
                measure,
            });
        }
    }
    reached.sort_by(|a, b| a.slug.cmp(&b.slug));
    let agreement = reached.first().and_then(|it| live.facts.witnesses.agreement(rules, it.subject, now));
    Some((Evidence { agreement, ..live.facts.covering(rules, ip.into()) }, reached))
}

impl Lists {
    pub async fn check(&self, policy_id: i64, ip: Ip, detail: Detail) -> Result<Finding> {
        let Shared { lookup, inbox, kept, ends, .. } = &*self.0;
        let (clock, last_change) = (lookup.clock.now(), inbox.last_change());
        let live = kept.borrow().trusted(clock).filter(|live| live.ticket >= last_change).cloned();
        let now = live.as_ref().map_or(clock, |live| live.now.max(clock));
        let has_all_reports = live.as_ref().is_some_and(|live| !inbox.has_report_after(live.ticket, ip));

        if let Some((sources, mut reached)) = live.and_then(|live| remembered(&live, policy_id, ip, now)) {
            if detail == Detail::Full && has_all_reports {
                for it in &mut reached {
                    let Reached { subject, category_id, score, measure: Measure { threshold, .. }, .. } = *it;
                    let listed = Listed { subject, category_id, score, threshold, now };
                    it.measure.until = match score.delisted_at(threshold) {
                        Some(known) => Some(known),
                        None => Some(Box::pin(ends.of(listed)).await?),
                    };
                }
            }
            let scores: Vec<Measure> = reached.iter().map(|it| it.measure).collect();
            let verdict = verdict(&Evidence { scores: &scores, ..sources }, now);
            // One more report takes no address off a list.
            if has_all_reports || (detail == Detail::Bare && verdict.listed) {
                return Ok(Finding::new(verdict, reached.into_iter().map(|it| it.slug)));
            }
        }
        inbox.wake_keeper();
        Box::pin(self.check_stored(policy_id, ip)).await
    }

    /// The narrowest entry, nested ones included, that covered the address at the keeper's last pass.
    pub fn last_entry_for(&self, policy_id: i64, ip: Ip) -> Option<Network> {
        let kept = self.0.kept.borrow();
        let narrowest = |id: i64| kept.live.as_ref()?.lists.get(&id)?.entries.covering(ip.into()).last();
        narrowest(nested_id(policy_id)).or_else(|| narrowest(policy_id)).map(|(entry, _)| entry)
    }

    async fn check_stored(&self, policy_id: i64, ip: Ip) -> Result<Finding> {
        let mut conn = self.0.db.lane(Lane::Serving).snapshot().await?;
        let policy: Policy = records::find(&mut conn, policy_id).await?;
        let known = self.0.lookup.read(&mut conn, ip).await?;
        let reached = known.thresholds_reached(&mut conn, &policy).await?;
        let agreement = known.agreement(&mut conn, &policy).await?;
        Ok(Finding::new(known.verdict(&policy, &reached, agreement), reached.into_iter().map(|it| it.slug)))
    }
}
