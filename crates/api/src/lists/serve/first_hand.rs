//! The list that a partner gets: what a policy lists by this install's own reports and blocks, without its feeds.
//!
//! It has no journal. Its cursor names its content, and a partner whose cursor this replica no longer knows gets a reset.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Instant,
};

use irdb_lists::{Entries, Listing, Rules};
use irdb_service::sync::lock;

use super::difference::{Difference, RecentVersions};
use crate::{
    lists::{Version, journal::ListCursor},
    platform::{error::Result, workers},
};

/// Stands in a cursor where a step's id would, so that no other list takes it for its own.
const FIRST_HAND: i64 = i64::MIN;

#[derive(Default)]
pub struct FirstHand(Mutex<HashMap<i64, Arc<tokio::sync::Mutex<Recent>>>>);

/// Of one policy.
#[derive(Default)]
struct Recent {
    versions: RecentVersions,
    evidence_serial: u64,
    /// The newest will do until then, so that a long list is not built without pause.
    fresh_until: Option<Instant>,
}

impl Recent {
    /// Returns the newest version, which is built again if it is outdated.
    fn current(&mut self, version: &Version) -> (ListCursor, Entries) {
        let is_fresh = self.fresh_until.is_some_and(|until| Instant::now() < until);
        if let Some(newest) = self.versions.newest()
            && (is_fresh || self.evidence_serial == version.evidence_serial)
        {
            return newest;
        }
        let (began, mut entries) = (Instant::now(), version.entries.clone());
        if !version.listing.rules.feed_ids.is_empty() {
            let mut rules = Rules::clone(&version.listing.rules);
            rules.policy.feed_ids.clear();
            entries = Listing { rules: Arc::new(rules), ..version.listing.clone() }.entries();
        }
        let cursor = ListCursor::by_content(version.policy_id(), FIRST_HAND, &entries);
        self.versions.remember(cursor, entries.clone());
        (self.evidence_serial, self.fresh_until) = (version.evidence_serial, Some(began + began.elapsed() * 10));
        (cursor, entries)
    }
}

impl FirstHand {
    /// The list's cursor and its entries, with what has changed if `since` is known.
    pub async fn since(
        &self,
        version: Version,
        since: Option<ListCursor>,
    ) -> Result<(ListCursor, Entries, Option<Difference>)> {
        let recent = lock(&self.0).entry(version.policy_id()).or_default().clone();
        let mut recent = recent.lock_owned().await;
        let answer = move || {
            let (cursor, entries) = recent.current(&version);
            let before = since.and_then(|since| recent.versions.find(since));
            let difference = before.map(|before| Difference::between(&before, &entries));
            (cursor, entries, difference)
        };
        workers::LISTS.run(answer).await
    }
}
