//! The verdict on one address. It never waits for a build: what the engine cannot vouch for is read from the database.

use std::time::Duration;

use irdb_core::{Ip, Network, wire::Policy};
use irdb_lists::{Assessment, Listing, Verdict, nested_id};

use super::{Lists, Shared, state::Live};
use crate::{
    platform::{db::Lane, error::Result, records},
    reputation::scores::delisting::ListedScore,
};

/// How long a check waits for a pass that takes in the address's newest report.
const PASS_PATIENCE: Duration = Duration::from_millis(250);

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

impl From<Assessment> for Finding {
    fn from(assessment: Assessment) -> Self {
        let (verdict, categories) = (assessment.verdict(), assessment.high_scores.into_iter().map(|high| high.slug));
        Self { verdict, categories: categories.filter(|_| verdict.score.is_some()).collect() }
    }
}

impl Shared {
    /// `None` if the policy is not known yet, or if the updater has yet to read something that has come due.
    fn assess(&self, live: &Live, policy_id: i64, ip: Ip) -> Option<Assessment> {
        let listing = live.engine.listing(policy_id)?;
        let listing = Listing { now: listing.now.max(self.lookup.clock.now()), ..listing };
        Some(listing.assess(ip.into())).filter(|assessment| assessment.is_exact)
    }

    /// From the last pass, if that has seen all that bears on the address.
    fn assess_at_once(&self, policy_id: i64, ip: Ip, detail: Detail) -> Option<Assessment> {
        let last_change = self.inbox.last_change();
        let live =
            self.published.borrow().trusted(self.lookup.clock.now()).filter(|live| live.ticket >= last_change)?.clone();
        let assessment = self.assess(&live, policy_id, ip)?;
        // One more report takes no address off a list.
        let is_enough =
            !self.inbox.has_report_after(live.ticket, ip) || (detail == Detail::Bare && assessment.verdict().listed);
        is_enough.then_some(assessment)
    }

    /// From the next pass, unless a long one is under way.
    async fn assess_after_a_pass(&self, policy_id: i64, ip: Ip) -> Option<Assessment> {
        self.published.borrow().trusted(self.lookup.clock.now())?;
        self.assess(&*self.after(self.inbox.ask(), PASS_PATIENCE).await.ok()?, policy_id, ip)
    }

    async fn assess_stored(&self, policy_id: i64, ip: Ip) -> Result<Assessment> {
        self.inbox.wake_updater();
        let mut conn = self.db.lane(Lane::Serving).snapshot().await?;
        let policy: Policy = records::find(&mut conn, policy_id).await?;
        self.lookup.read(&mut conn, ip).await?.assess(&mut conn, &policy, None).await
    }
}

impl Lists {
    pub async fn check(&self, policy_id: i64, ip: Ip, detail: Detail) -> Result<Finding> {
        let assessment = match self.0.assess_at_once(policy_id, ip, detail) {
            None => Box::pin(self.0.assess_after_a_pass(policy_id, ip)).await,
            known => known,
        };
        let Some(mut assessment) = assessment else {
            return Box::pin(self.0.assess_stored(policy_id, ip)).await.map(Finding::from);
        };
        let now = assessment.now;
        for high in assessment.high_scores.iter_mut().filter(|_| detail == Detail::Full) {
            high.measure.until = match high.score.delisted_at(high.measure.threshold) {
                Some(known) => Some(known),
                None => Some(Box::pin(self.0.listed_until.of(ListedScore::of(high, now))).await?),
            };
        }
        Ok(assessment.into())
    }

    /// The narrowest entry, nested ones included, that covered the address at the last pass.
    pub fn last_entry_for(&self, policy_id: i64, ip: Ip) -> Option<Network> {
        let live = self.0.published.borrow().live.clone()?;
        let narrowest = |id: i64| live.engine.entries(id)?.covering(ip.into()).last();
        narrowest(nested_id(policy_id)).or_else(|| narrowest(policy_id)).map(|(entry, _)| entry)
    }
}
