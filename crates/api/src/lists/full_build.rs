//! A policy's list worked out from nothing, in the plainest way. The live list must always equal it.

use std::collections::{HashMap, HashSet};

use irdb_core::{
    DAY, Family, IpSet, Network,
    address::{PRIVATE, PUBLIC_SERVICES, UNROUTABLE},
    score::meets,
    wire::{FeedKind, Policy},
};

use super::StoredLookup;
use crate::{
    access::addresses,
    catalog::categories,
    platform::{db::Conn, error::Result, records},
    reputation::scores::{self, PlainReport},
    sources::{
        entries::{self, Allowlist, ManualBlocks},
        feeds,
    },
};

/// `conn` is a snapshot.
pub async fn full_build(conn: &mut Conn, lookup: &StoredLookup, policy_id: i64) -> Result<Vec<Network>> {
    let policy: Policy = records::find(conn, policy_id).await?;
    let categories = categories::by_id(conn, lookup.cutoff).await?;
    let now = lookup.clock.now();

    let mut sums: HashMap<(Network, i64), f64> = HashMap::new();
    let mut reporters: HashMap<Network, HashSet<i64>> = HashMap::new();
    let take = |report: PlainReport| {
        let prefix =
            Network::new(report.ip, policy.ipv6_prefix_length).ok().filter(|_| report.ip.family() == Family::V6);
        let subject = prefix.unwrap_or(report.ip.into());
        *sums.entry((subject, report.category_id)).or_default() += report.adds;
        if report.weight > 0.0 && now - report.observed <= i64::from(policy.agreement_days) * DAY {
            reporters.entry(subject).or_default().insert(report.reporter_id);
        }
    };
    scores::each_plainly(conn, &categories, now, take).await?;

    let own = addresses::protected(conn, None, now).await?.into_iter().map(|own| own.ip.into());
    let private = PRIVATE.networks().filter(|_| !policy.list_private);
    let services = PUBLIC_SERVICES.networks().filter(|_| !policy.list_public_services);
    let protected: IpSet = own.chain(private).chain(services).collect();

    let mut blocked: Vec<Network> = Vec::new();
    for ((subject, category_id), score) in sums {
        let category = categories.get(&category_id).filter(|category| category.is_active);
        let threshold = category.and_then(|category| policy.thresholds.get(&category.slug));
        let is_agreed = policy.min_reporters == 1
            || reporters.get(&subject).is_some_and(|all| all.len() >= policy.min_reporters as usize);
        if is_agreed && threshold.is_some_and(|threshold| meets(score, *threshold)) {
            protected.cut_from(subject, &mut blocked);
        }
    }
    if policy.include_manual_blocks {
        blocked.extend(entries::in_force::<ManualBlocks>(conn, now).await?);
    }
    for feed in feeds::active(conn, lookup.stale_after).await? {
        if feed.kind == FeedKind::Block && policy.feed_ids.contains(&feed.id) && now < feed.stale_at {
            blocked.extend(feeds::unexpired(conn, feed.id, now).await?);
        }
    }
    Network::drop_nested(&mut blocked);

    let mut allowed = entries::in_force::<Allowlist>(conn, now).await?;
    allowed.extend(feeds::allowed(conn, now).await?);
    allowed.extend(UNROUTABLE.networks());
    let allowed = IpSet::from_iter(allowed);
    let mut list = Vec::new();
    for network in blocked {
        allowed.cut_from(network, &mut list);
    }
    Ok(list)
}
