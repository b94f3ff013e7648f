//! The lists as they would be without some reports. It is a draft like the keeper's, but is never handed out.

use std::sync::Arc;

use irdb_core::{Ip, wire::PolicyLoss};
use tokio::task::JoinHandle;

use super::{
    BUILD_PATIENCE, Lists,
    draft::{Cause, Draft},
    state::Live,
};
use crate::{
    catalog::{Cutoff, categories},
    lists::evidence::Rules,
    platform::{db::Conn, error::Result, workers::OwnThread},
    reputation::{Remaining, reports::Selection},
};

const SAMPLE_SIZE: u64 = 50;

pub struct Trial {
    before: Arc<Live>,
    /// It takes in one set of addresses while the next is read.
    draft: JoinHandle<Result<Draft>>,
    cutoff: Cutoff,
}

impl Lists {
    pub(in crate::lists) async fn trial(&self) -> Result<Trial> {
        let before = self.0.fresh(BUILD_PATIENCE).await?;
        let draft = Draft::new(Live::clone(&before), OwnThread::start());
        Ok(Trial { draft: tokio::spawn(async { Ok(draft) }), before, cutoff: self.0.lookup.cutoff })
    }
}

impl Trial {
    /// `conn` is a snapshot.
    pub async fn without(mut self, conn: &mut Conn, ips: Vec<Ip>, selection: &Selection) -> Result<Self> {
        let (now, categories) = (self.before.now, categories::by_id(conn, self.cutoff).await?);
        let Remaining { scores, sightings } = Remaining::read(conn, &ips, selection, &categories, now).await?;
        let draft = self.draft.await??;
        self.draft = tokio::spawn(draft.work(move |draft| draft.replace_reports(&ips, &scores, &sightings)));
        Ok(self)
    }

    pub async fn losses(self) -> Result<Vec<PolicyLoss>> {
        let (after, _) = self.draft.await??.list_scored_again(Cause::Scores).await?.finish();
        let loss = |(policy_id, rules): (&i64, &Arc<Rules>)| {
            let (mut removed, mut sample) = (0, Vec::new());
            let (before, after) = (self.before.lists.get(policy_id)?, after.lists.get(policy_id)?);
            before.entries.compare(&after.entries, |entry, is_added| {
                removed += u64::from(!is_added);
                sample.extend((!is_added && removed <= SAMPLE_SIZE).then_some(entry));
            });
            Some(PolicyLoss { policy_id: *policy_id, policy: rules.name.clone(), removed, sample })
        };
        Ok(after.facts.rules.range(0..).filter_map(loss).collect())
    }
}
