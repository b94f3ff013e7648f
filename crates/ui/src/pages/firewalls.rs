//! Whether the consumers have been sent what changed.

use std::collections::{BTreeMap, BTreeSet};

use irdb_core::{Ip, Timestamp};

use super::{
    peers::{Health, Peer},
    prelude::*,
};
use crate::view::duration;

pub struct Firewall {
    pub peer: Peer,
    pub consumer: Consumer,
    /// `None` while its list is being built.
    lag: Option<ConsumerLag>,
    /// Whether it has been sent the changes that the page is about, whatever it lacks besides.
    has_the_change: bool,
}

impl Firewall {
    pub fn is_caught_up(&self) -> bool {
        self.has_the_change || self.lag.as_ref().is_some_and(|lag| lag.changes_behind == Some(0))
    }

    /// When the first change that it lacks was made, or a little earlier.
    fn behind_since(&self, now: Timestamp) -> Option<Timestamp> {
        let seconds = self.lag.as_ref()?.seconds_behind?;
        (!self.is_caught_up()).then_some(now - seconds)
    }

    /// One that keeps calling and was never sent a list asks about each visitor, and has nothing to catch up with.
    pub fn keeps_no_list(&self) -> bool {
        self.peer.health == Health::Healthy && self.lag.as_ref().is_some_and(|lag| lag.changes_behind.is_none())
    }

    pub fn lag(&self) -> String {
        match self.lag.as_ref().map(|lag| lag.changes_behind.zip(lag.seconds_behind)) {
            _ if self.is_caught_up() => "Caught up".to_owned(),
            Some(Some((changes, seconds))) => {
                format!("{} behind, for {}", changes.of("change", "changes"), duration(seconds.max(1)))
            }
            Some(None) if self.keeps_no_list() => "Pulls no list".to_owned(),
            Some(None) => "No list on record".to_owned(),
            None => "Not known yet".to_owned(),
        }
    }
}

pub async fn with_lags(v: &Visit, consumers: &[Consumer]) -> ApiResult<Vec<Firewall>> {
    let mut lags = BTreeMap::new();
    for policy_id in consumers.iter().map(|it| it.policy_id).collect::<BTreeSet<_>>() {
        let found = unless_building(v.api.get::<ConsumerLags>(&format!("/policies/{policy_id}/consumers")).await)?;
        lags.extend(found.into_iter().flat_map(|found| found.items).map(|lag| (lag.consumer_id, lag)));
    }
    let firewall = |consumer: &Consumer| Firewall {
        peer: Peer::consumer(consumer),
        lag: lags.remove(&consumer.id),
        consumer: consumer.clone(),
        has_the_change: false,
    };
    Ok(consumers.iter().map(firewall).collect())
}

async fn active(v: &Visit) -> ApiResult<Vec<Firewall>> {
    let mut consumers: Vec<Consumer> = if v.is_operator() { v.api.all("/consumers").await? } else { Vec::new() };
    consumers.retain(|consumer| consumer.is_active);
    with_lags(v, &consumers).await
}

/// False where that is not known.
fn has_their_changes(firewall: &Firewall, addresses: &[AddressLookup], now: Timestamp) -> bool {
    let Some(behind_since) = firewall.behind_since(now) else { return false };
    let was_sent = |address: &AddressLookup| {
        let verdict = address.policies.iter().find(|it| it.policy_id == firewall.consumer.policy_id);
        verdict.is_some_and(|it| it.changed_at.is_none_or(|changed_at| changed_at < behind_since))
    };
    !addresses.is_empty() && addresses.iter().all(was_sent)
}

/// The active consumers, those that are behind first. A viewer may see none.
pub struct Firewalls(pub Vec<Firewall>);

impl Firewalls {
    /// A busy list is never quite caught up with, so only the changes to these addresses count. `now` must have been
    /// read before the lags are, so that an error is on the side of "behind".
    pub async fn for_addresses(v: &Visit, ips: &[Ip], now: Timestamp) -> ApiResult<Self> {
        let mut firewalls = active(v).await?;
        let oldest = firewalls.iter().filter_map(|it| it.behind_since(now)).min();
        if let Some(oldest) = oldest {
            let text = Vec::from_iter(ips.iter().map(Ip::to_string)).join(" ");
            let found = v.api.post::<Lookup>("/ips/lookup", &json!({"text": text, "at": oldest - 1})).await;
            let addresses = unless_building(found)?.map(|found| found.items).unwrap_or_default();
            firewalls.iter_mut().for_each(|it| it.has_the_change = has_their_changes(it, &addresses, now));
        }
        Ok(Self::in_order(firewalls))
    }

    pub async fn for_whole_lists(v: &Visit) -> ApiResult<Self> {
        active(v).await.map(Self::in_order)
    }

    fn in_order(mut firewalls: Vec<Firewall>) -> Self {
        firewalls.sort_by_key(|it| (it.keeps_no_list(), it.is_caught_up()));
        Self(firewalls)
    }

    /// How many have a list to be behind with.
    pub fn with_lists(&self) -> usize {
        self.0.iter().filter(|it| !it.keeps_no_list()).count()
    }

    pub fn caught_up(&self) -> usize {
        self.0.iter().filter(|it| it.is_caught_up()).count()
    }
}
