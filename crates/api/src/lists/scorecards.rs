//! Notes which lists and which feeds already held each attacker, and keeps the sums by the hour.
//!
//! An attacker is an address on one UTC day. The updater notes each report that this replica has taken, before the
//! lists take it in. Whether it was the day's first is looked up later, so that reports never wait for it.

use std::{
    collections::{BTreeMap, HashSet},
    ops::Range,
    sync::{Arc, Mutex},
};

use irdb_core::{HOUR, Ip, Timestamp, wire::FeedKind, word_enum};
use irdb_lists::{Engine, Listing, Sighting, Snapshot};
use irdb_service::sync::lock;
use itertools::Itertools;
use serde::Deserialize;

use crate::{
    platform::{
        db::{Conn, Db, Upsert},
        error::Result,
        events::ReportsStored,
    },
    reputation::reports::replay,
};

/// An older report says nothing of today's lists, which did not exist when its attack came.
const OLDEST_REPORT: i64 = HOUR;
/// While the database takes no writes, reports past this many are not scored.
const MOST_WAITING: usize = 500_000;

word_enum!(Source { All = "all", Policy = "policy", Feed = "feed" });

#[derive(Clone, Copy, Default, Deserialize)]
pub struct Counts {
    pub attackers: u64,
    pub held: u64,
    pub held_alone: u64,
}

struct Attacker {
    ip: Ip,
    observed: Timestamp,
    /// Each with whether it is a feed that no other source stood beside.
    held_by: Vec<((Source, i64), bool)>,
}

/// One commit's attackers, and the sources that there were.
struct Noted {
    first_id: i64,
    sources: Arc<[(Source, i64)]>,
    attackers: Vec<Attacker>,
}

#[derive(Default)]
pub struct Scorecards {
    waiting: Mutex<Vec<Noted>>,
    storing: tokio::sync::Mutex<()>,
}

impl Scorecards {
    /// `engine` has not taken in these commits yet.
    pub(super) fn note(&self, engine: &Engine, commits: &[Arc<ReportsStored>], now: Timestamp) {
        if commits.is_empty() || lock(&self.waiting).iter().map(|it| it.attackers.len()).sum::<usize>() > MOST_WAITING {
            return;
        }
        let (lists, feeds) = (engine.snapshots(), &engine.evidence().sources.feeds);
        let policies = lists.iter().map(|list| (Source::Policy, list.listing.rules.id));
        let in_force = feeds.iter().filter(|feed| now < feed.stale_at).map(|feed| (Source::Feed, feed.id));
        let sources: Arc<[_]> = policies.chain(in_force).chain([(Source::All, 0)]).collect();

        let attacker = |&Sighting { ip, observed, .. }: &Sighting| {
            let verdict = |list: &Snapshot| Listing { now, ..list.listing.clone() }.assess(ip.into()).verdict();
            let holding = lists.iter().filter(|list| list.lists(ip)).map(|list| (list.listing.rules.id, verdict(list)));
            let holding = Vec::from_iter(holding.filter(|(_, verdict)| verdict.listed));
            let fed = Vec::from_iter(feeds.iter().filter(|feed| feed.covers_until(ip.into()) > Some(now)));
            let is_alone = fed.iter().filter(|feed| feed.kind == FeedKind::Block).count() == 1
                && !holding.iter().any(|(_, verdict)| verdict.grounds.is_manual || verdict.grounds.is_scored);
            let by_feeds = fed.iter().map(|feed| ((Source::Feed, feed.id), is_alone && feed.kind == FeedKind::Block));
            Attacker {
                ip,
                observed,
                held_by: holding.iter().map(|(id, _)| ((Source::Policy, *id), false)).chain(by_feeds).collect(),
            }
        };
        let noted = Vec::from_iter(commits.iter().map(|commit| {
            let fresh = commit.arrivals.sightings.iter().filter(|it| commit.received_at - it.observed <= OLDEST_REPORT);
            Noted { first_id: commit.first_id, sources: sources.clone(), attackers: fresh.map(attacker).collect() }
        }));
        lock(&self.waiting).extend(noted);
    }

    /// Adds what has been noted to the stored sums. After a failure, it waits for the next call.
    pub async fn store(&self, db: &Db) -> Result<()> {
        let _turn = self.storing.lock().await;
        let noted = std::mem::take(&mut *lock(&self.waiting));
        let outcome = store(db, &noted).await;
        if outcome.is_err() {
            lock(&self.waiting).extend(noted);
        }
        outcome
    }
}

async fn store(db: &Db, noted: &[Noted]) -> Result<()> {
    if noted.iter().all(|it| it.attackers.is_empty()) {
        return Ok(());
    }
    let (mut conn, mut sums) = (db.read().await?, BTreeMap::<((Source, i64), Timestamp), Counts>::new());
    for Noted { first_id, sources, attackers } in noted {
        for (day, of_day) in attackers.iter().into_group_map_by(|it| it.observed.start_of_day()) {
            let ips = Vec::from_iter(of_day.iter().map(|it| it.ip).sorted_unstable().dedup());
            let mut seen = HashSet::<Ip>::from_iter(replay::seen_on(&mut conn, &ips, day, *first_id).await?);
            let new = of_day.into_iter().filter(|it| seen.insert(it.ip));
            for (hour, new) in new.into_group_map_by(|it| it.observed.start_of_hour()) {
                sources
                    .iter()
                    .for_each(|source| sums.entry((*source, hour)).or_default().attackers += new.len() as u64);
                for (source, is_alone) in new.iter().flat_map(|it| &it.held_by) {
                    let counts = sums.entry((*source, hour)).or_default();
                    (counts.held, counts.held_alone) = (counts.held + 1, counts.held_alone + u64::from(*is_alone));
                }
            }
        }
    }
    drop(conn);
    if sums.is_empty() {
        return Ok(());
    }
    let mut conn = db.write().await?;
    let rows = sums
        .into_iter()
        .map(|(((source, id), hour), it)| values![source.as_str(), id, hour, it.attackers, it.held, it.held_alone]);
    let upsert = Upsert { key: "source, source_id, hour", replace: &[], add: &["attackers", "held", "held_alone"] };
    conn.insert_rows("scorecard_hours (source, source_id, hour, attackers, held, held_alone)", rows, Some(upsert))
        .await?;
    conn.commit().await
}

/// Of the hours that begin within `period`.
pub async fn counts(conn: &mut Conn, source: Source, id: i64, period: &Range<Timestamp>) -> Result<Counts> {
    conn.one(sql!(
        "SELECT COALESCE(SUM(attackers), 0) AS attackers, COALESCE(SUM(held), 0) AS held,
            COALESCE(SUM(held_alone), 0) AS held_alone
        FROM scorecard_hours WHERE source = ? AND source_id = ? AND hour >= ? AND hour < ?",
        source.as_str(),
        id,
        period.start,
        period.end
    ))
    .await
}

/// Removes the hours before `edge`, with the packets that were dropped in them, and says how many rows that took.
pub async fn prune(conn: &mut Conn, edge: Timestamp) -> Result<u64> {
    let scored = conn.execute(sql!("DELETE FROM scorecard_hours WHERE hour < ?", edge)).await?;
    Ok(scored + conn.execute(sql!("DELETE FROM dropped_hours WHERE hour < ?", edge)).await?)
}
