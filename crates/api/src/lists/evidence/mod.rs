//! All that lists are made of, in memory, and what each policy makes of it.

mod hits;
mod listing;
mod needs;
mod rules;
mod sources;
mod witnesses;

use std::{
    net::{IpAddr, Ipv4Addr, Ipv6Addr},
    sync::Arc,
};

use futures_util::future::try_join;
use hits::Hits;
pub use hits::value_at;
use irdb_core::{Ip, Network, Timestamp};
use itertools::Itertools;
pub use listing::{Explanation, Listing};
pub use needs::Needs;
use rules::AllRules;
pub use rules::{CategoryThreshold, Rules, nested_id};
pub use sources::{End, Sources};

use witnesses::Witnesses;

use crate::{
    platform::{db::Conn, error::Result, workers::OwnThread},
    reputation::{reports, scores::Mover},
};

/// No network is a /0, so each family comes in two halves.
pub fn all_addresses() -> impl Iterator<Item = Network> {
    let v4 = [0, 1 << 31].map(|bits| IpAddr::V4(Ipv4Addr::from_bits(bits)));
    let v6 = [0, 1 << 127].map(|bits| IpAddr::V6(Ipv6Addr::from_bits(bits)));
    v4.into_iter().chain(v6).filter_map(|first| Network::new(first.into(), 1).ok())
}

/// A clone costs next to nothing, and never changes.
#[derive(Clone, Default)]
pub struct Facts {
    pub rules: Arc<AllRules>,
    pub sources: Sources,
    /// What `hits` and `witnesses` were read for.
    pub needs: Arc<Needs>,
    pub hits: Hits,
    pub witnesses: Witnesses,
}

impl Facts {
    /// Reads all that comes of reports. `conn` is a snapshot.
    ///
    /// `twin` is a second one, whose reports differ only by newer ones. With it, scores and sightings are read side by side.
    pub async fn with_reports(
        mut self,
        conn: &mut Conn,
        twin: Option<Conn>,
        needs: Needs,
        mover: &Mover,
        thread: &OwnThread,
        now: Timestamp,
    ) -> Result<Self> {
        self.needs = Arc::new(needs);
        let last_id = reports::last_id(conn).await?;
        let hits = Hits::read(conn, self.needs.clone(), thread, now);
        let ((hits, outdated), witnesses) = match twin {
            Some(mut twin) => {
                try_join(hits, Witnesses::read(&mut twin, last_id, self.needs.clone(), thread, now)).await?
            }
            None => (hits.await?, Witnesses::read(conn, last_id, self.needs.clone(), thread, now).await?),
        };
        (self.hits, self.witnesses) = (hits, witnesses);
        // Only now, or storing them would take a core from the reading.
        mover.store_soon(&outdated);
        if !self.needs.sums_prefixes() {
            return Ok(self);
        }
        let summed = thread.run(move || {
            self.sum_prefixes(self.hits.clone().ipv6_addresses(), now);
            self
        });
        summed.await
    }

    /// Works out the prefixes around these addresses again.
    pub fn sum_prefixes(&mut self, ips: impl Iterator<Item = Ip>, now: Timestamp) {
        let prefixes: Vec<Network> = ips.flat_map(|ip| self.needs.prefixes_of(ip)).unique().collect();
        for prefix in &prefixes {
            self.hits.sum(*prefix, now);
            self.witnesses.gather(*prefix, now);
        }
    }

    /// The first second at which time alone may change a list.
    pub fn next_due(&self, now: Timestamp) -> Timestamp {
        self.hits.next_due().min(self.witnesses.next_due()).min(self.sources.next_due(now))
    }
}
