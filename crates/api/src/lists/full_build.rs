//! A policy's list worked out from nothing, in the plainest way. The live list must always equal it.

use std::collections::{HashMap, HashSet};

use irdb_core::{
    DAY, Family, IpSet, Network, Timestamp,
    address::{PRIVATE, PUBLIC_SERVICES, UNROUTABLE},
    score::meets,
    wire::{FeedKind, Policy},
};

use super::StoredLookup;
use crate::{
    access::addresses,
    catalog::categories,
    platform::{
        db::Conn,
        error::{Error, Result},
        records,
    },
    reputation::scores::{self, PlainReport},
    sources::{
        PolicyIds,
        entries::{self, Allowlist, ManualBlocks},
        feeds, known_good,
    },
};

/// `conn` is a snapshot.
pub async fn full_build(conn: &mut Conn, lookup: &StoredLookup, policy_id: i64) -> Result<Vec<Network>> {
    let policy: Policy = records::find(conn, policy_id).await?;
    let categories = categories::by_id(conn, lookup.cutoff).await?;
    let now = lookup.clock.now();

    // By subject and category id: the score, the last report, and the first that still counts.
    let mut sums: HashMap<(Network, i64), (f64, Timestamp, Timestamp)> = HashMap::new();
    let mut reporters: HashMap<Network, HashSet<i64>> = HashMap::new();
    let mut bans: Vec<(Network, Network, i64)> = Vec::new();
    let take = |report: PlainReport| {
        let prefix =
            Network::new(report.ip, policy.ipv6_prefix_length).ok().filter(|_| report.ip.family() == Family::V6);
        let subject = prefix.unwrap_or(report.ip.into());
        let (sum, last, first) =
            sums.entry((subject, report.category_id)).or_insert((0.0, Timestamp::MIN, Timestamp::MAX));
        (*sum, *last) = (*sum + report.adds, report.observed.max(*last));
        if report.is_in_window {
            *first = report.observed.min(*first);
        }
        if report.weight > 0.0 && now - report.observed <= i64::from(policy.agreement_days) * DAY {
            reporters.entry(subject).or_default().insert(report.reporter_id);
        }
        if report.weight > 0.0 && policy.honour_bans && report.banned_until.is_some_and(|until| now < until) {
            bans.push((report.ip.into(), subject, report.category_id));
        }
    };
    scores::each_plainly(conn, &categories, now, take).await?;

    let own = addresses::protected(conn, None, now).await?.into_iter().map(|own| own.ip.into());
    let private = PRIVATE.networks().filter(|_| !policy.list_private);
    let services = PUBLIC_SERVICES.networks().filter(|_| !policy.list_public_services);
    let protected: IpSet = own.chain(private).chain(services).collect();

    let only_this = PolicyIds::of(&Some(vec![policy_id]));
    let mut allowed = entries::in_force::<Allowlist>(conn, &only_this, now).await?;
    allowed.extend(feeds::allowed(conn, &only_this, now).await?);
    allowed.extend(UNROUTABLE.networks());
    let allowed = IpSet::from_iter(allowed);

    let threshold_of = |category_id: i64| {
        let category = categories.get(&category_id).filter(|category| category.is_active)?;
        policy.thresholds.get(&category.slug).copied()
    };
    let is_agreed = |subject: Network| {
        policy.min_reporters == 1
            || reporters.get(&subject).is_some_and(|all| all.len() >= policy.min_reporters as usize)
    };
    let mut blocked: Vec<Network> = Vec::new();
    let mut subnets: HashMap<Network, (HashSet<Network>, Vec<Timestamp>)> = HashMap::new();
    for ((subject, category_id), (score, last, first)) in sums {
        let is_recent = policy.max_listed_days.is_none_or(|days| now - last < i64::from(days) * DAY);
        if is_recent && is_agreed(subject) && threshold_of(category_id).is_some_and(|threshold| meets(score, threshold))
        {
            protected.cut_from(subject, &mut blocked);
            if subject.family() == Family::V4 && !protected.covers(subject) && !allowed.covers(subject) {
                let (addresses, times) =
                    subnets.entry(Network::new(subject.first(), 24).map_err(Error::internal)?).or_default();
                addresses.insert(subject);
                times.extend([first, last]);
            }
        }
    }
    let spared: IpSet =
        known_good::all(conn, now).await?.rows().map(|(ip, _)| ip).chain(protected.networks()).collect();
    for (subnet, (addresses, times)) in subnets {
        let spans_a_day = times.iter().any(|last| times.iter().any(|first| *last - *first >= DAY));
        if spans_a_day && policy.subnet_min_addresses.is_some_and(|least| addresses.len() >= least as usize) {
            spared.cut_from(subnet, &mut blocked);
        }
    }
    for (address, subject, category_id) in bans {
        if is_agreed(subject) && threshold_of(category_id).is_some() {
            protected.cut_from(address, &mut blocked);
        }
    }
    if policy.include_manual_blocks {
        blocked.extend(entries::in_force::<ManualBlocks>(conn, &only_this, now).await?);
    }
    for feed in feeds::active(conn, lookup.stale_after).await? {
        if feed.kind == FeedKind::Block && policy.feed_ids.contains(&feed.id) && now < feed.stale_at {
            blocked.extend(feeds::unexpired(conn, feed.id, now).await?);
        }
    }
    Network::drop_nested(&mut blocked);

    let mut list = Vec::new();
    for network in blocked {
        allowed.cut_from(network, &mut list);
    }
    Ok(list)
}
