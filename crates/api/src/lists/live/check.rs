//! The verdict on one address. It never waits for a build: what the engine cannot vouch for is read from the database.

use std::time::Duration;

use irdb_core::{Ip, wire::Policy};
use irdb_lists::{Assessment, Listing};

use super::Lists;
use crate::{
    platform::{db::Lane, error::Result, records},
    reputation::scores::delisting::ListedScore,
};

/// How long a check waits for a pass that takes in the newest reports.
const PASS_PATIENCE: Duration = Duration::from_millis(250);

impl Lists {
    /// Where the end of a listing takes a reading of reports, it is left out.
    pub async fn assess(&self, policy_id: i64, ip: Ip) -> Result<Assessment> {
        if let Some(assessment) = self.assess_in_memory(policy_id, ip).await {
            return Ok(assessment);
        }
        self.0.inbox.wanted.notify_one();
        // Boxed, or each check would carry the room for it.
        Box::pin(async {
            let mut conn = self.0.db.lane(Lane::Serving).snapshot().await?;
            let policy: Policy = records::find(&mut conn, policy_id).await?;
            self.0.lookup.read(&mut conn, ip).await?.assess(&mut conn, policy, None).await
        })
        .await
    }

    /// `None` while a long pass is under way, or if the policy is not known yet.
    async fn assess_in_memory(&self, policy_id: i64, ip: Ip) -> Option<Assessment> {
        self.0.published.borrow().trusted(self.0.lookup.clock.now())?;
        let listing = self.0.fresh(PASS_PATIENCE).await.ok()?.engine.listing(policy_id)?;
        let listing = Listing { now: listing.now.max(self.0.lookup.clock.now()), ..listing };
        Some(listing.assess(ip.into())).filter(|assessment| assessment.is_exact)
    }

    /// With the end of its listing.
    pub async fn check(&self, policy_id: i64, ip: Ip) -> Result<Assessment> {
        let mut assessment = self.assess(policy_id, ip).await?;
        for high in assessment.high_scores.iter_mut().filter(|high| high.until.is_none()) {
            high.until = Some(Box::pin(self.0.listed_until.of(ListedScore::of(high, assessment.now))).await?);
        }
        Ok(assessment)
    }
}
