//! `abuseConfidenceScore`: 100 if the policy lists an address, and below that its share of the nearest threshold.

use std::{collections::HashMap, time::Duration};

use axum::extract::FromRef;
use irdb_core::{Ip, Network, Timestamp};

use crate::{
    access::Caller,
    catalog::{Cutoff, categories},
    lists::{Lists, Version, policy_gone},
    platform::{
        clock::Clock,
        db::{Conn, Db},
        error::Result,
        http::SharedParts,
    },
    protocols::Parts,
    reputation::scores,
};

pub const LISTED: u8 = 100;
/// The lowest `confidenceMinimum` that a client can ask for.
pub const LEAST_MINIMUM: u8 = 25;

/// What every lookup goes by.
#[derive(Clone)]
pub struct Lookups {
    pub db: Db,
    lists: Lists,
    cutoff: Cutoff,
    clock: Clock,
}

impl FromRef<SharedParts<Parts>> for Lookups {
    fn from_ref(SharedParts(parts): &SharedParts<Parts>) -> Self {
        Self { db: parts.db.clone(), lists: parts.lists.clone(), cutoff: parts.cutoff, clock: parts.clock.clone() }
    }
}

/// One policy's view of the scores that have been added.
pub struct Confidences {
    pub version: Version,
    now: Timestamp,
    /// By address or IPv6 prefix, and category id.
    sums: HashMap<(Network, i64), f64>,
}

impl Lookups {
    pub async fn of(&self, caller: &Caller) -> Result<Confidences> {
        let version = self.lists.current(caller.lookup_policy_id()?, Duration::ZERO).await.map_err(policy_gone)?;
        Ok(Confidences { version, now: self.clock.now(), sums: HashMap::new() })
    }

    /// With the scores that bear on `network`, and the snapshot that they were read in.
    pub async fn around(&self, caller: &Caller, network: Network) -> Result<(Confidences, Conn)> {
        let mut confidences = self.of(caller).await?;
        let mut conn = self.db.snapshot().await?;
        let categories = categories::by_id(&mut conn, self.cutoff).await?;
        let subject = confidences.version.listing.rules.subject_of(network);
        for (pair, score) in scores::exact(&mut conn, subject, &categories, confidences.now()).await? {
            confidences.add(pair.ip, pair.category_id, score.value());
        }
        Ok((confidences, conn))
    }
}

impl Confidences {
    pub fn now(&self) -> Timestamp {
        self.now
    }

    pub fn add(&mut self, ip: Ip, category_id: i64, score: f64) {
        let subject = self.version.listing.rules.subject_of(ip.into());
        *self.sums.entry((subject, category_id)).or_default() += score;
    }

    pub fn is_allowed(&self, network: Network) -> bool {
        self.version.listing.is_allowed(network)
    }

    pub fn of(&self, network: Network) -> u8 {
        if self.version.entries.covering(network).next().is_some() {
            return LISTED;
        }
        let listing = &self.version.listing;
        if listing.is_allowed(network) || listing.is_protected(network) {
            return 0;
        }
        // Clients block from a confidence of their own choice, so one reporter alone must not reach any of those.
        let ceiling = if listing.lacks_agreement(network) { LEAST_MINIMUM } else { LISTED };
        let rules = &listing.rules;
        let subject = rules.subject_of(network);
        let shares =
            rules.thresholds.iter().filter_map(|it| Some(self.sums.get(&(subject, it.category_id))? / it.threshold));
        // The margin keeps a share of exactly a half from becoming 49 within its first second.
        ((shares.fold(0.0, f64::max) * 100.0 + 0.01) as u8).min(ceiling - 1)
    }
}
