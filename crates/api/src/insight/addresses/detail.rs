//! All that is known of an address, with each policy's verdict on it as of now.

use irdb_core::{
    Ip,
    wire::{CategoryScore, IpDetail, Policy},
};
use irdb_lists::Snapshot;

use super::History;
use crate::{
    lists::StoredLookup,
    platform::{
        db::{Conn, Sequence},
        error::Result,
        records,
    },
    reputation::{origins, reports::Reports, scores::hours},
};

const RECENT_REPORTS: u64 = 20;
const RECENT_EVENTS: u64 = 50;

pub async fn read(lookup: &StoredLookup, conn: &mut Conn, lists: &[Snapshot], ip: Ip) -> Result<IpDetail> {
    let known = lookup.read(conn, ip).await?;
    let mut policies = Vec::new();
    for policy in records::all::<Policy>(conn).await? {
        let live = lists.iter().find(|list| list.listing.rules.id == policy.id).map(|list| &list.listing);
        policies.push(known.explain(conn, policy, live).await?);
    }

    let mut scores = Vec::new();
    for (pair, score) in &known.scores {
        scores.push(CategoryScore {
            category: known.categories[&pair.category_id].slug.clone(),
            score: score.value(),
            last_report_at: score.newest(),
            report_count_30d: hours::count_recent(conn, *pair, score, known.as_of).await?,
        });
    }
    scores.sort_by(|a, b| b.score.total_cmp(&a.score));

    let recent_reports = Reports(ip).after(conn, None, RECENT_REPORTS).await?;
    let history = History::of(conn, ip).await?.after(conn, None, RECENT_EVENTS).await?;
    Ok(IpDetail {
        ip,
        as_of: known.as_of,
        scores,
        recent_reports: recent_reports.into_iter().map(|(_, report)| report).collect(),
        manual_blocks: known.manual_blocks,
        allowlist: known.allowlist,
        feeds: known.feeds,
        enrichment: origins::stored(conn, ip).await?,
        history: history.into_iter().map(|(_, event)| event).collect(),
        policies,
    })
}
