//! What IRDB did within a period, and what each feed added to that.

use std::{cmp::Reverse, ops::Range};

use axum::extract::State;
use irdb_core::{
    Family, HOUR, Network, Timestamp,
    value::PeriodHours,
    wire::{self, FeedOverlap, FeedScorecard, PolicyResult, Results},
};
use irdb_lists::{Feed, Sources};
use itertools::Itertools;
use serde::Deserialize;
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Routes},
    lists::{
        Lists,
        scorecards::{self, Counts, Source},
        tally,
    },
    platform::{
        clock::Clock,
        db::{Conn, Db},
        error::Result,
        http::{Id, Json, Query},
        records, workers,
    },
};

const FEED_HOURS: u32 = 30 * 24;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get(
        "/feeds/{id}/scorecard",
        ADMIN,
        "How many of your attackers a feed held, and what else it holds",
        scorecard,
    );
}

#[derive(Deserialize, ToSchema)]
pub struct PeriodQuery {
    /// How many clock hours to look back, the present one among them.
    pub hours: Option<PeriodHours>,
}

pub fn last_hours(hours: u32, now: Timestamp) -> Range<Timestamp> {
    let end = now.start_of_hour() + HOUR;
    end - i64::from(hours) * HOUR..end
}

pub async fn read(conn: &mut Conn, period: &Range<Timestamp>) -> Result<Results> {
    let select = sql!(
        "SELECT p.id, p.name, COUNT(c.id) FROM policies p LEFT JOIN consumers c ON c.policy_id = p.id AND c.is_active = 1
        GROUP BY p.id, p.name ORDER BY COUNT(c.id) DESC, p.id"
    );
    let mut policies = Vec::new();
    for (id, name, consumers) in conn.all(select).await? {
        let Counts { attackers, held, .. } = scorecards::counts(conn, Source::Policy, id, period).await?;
        policies.push(PolicyResult { id, name, consumers, attackers, held });
    }
    let (from, to) = (period.start, period.end);
    let dropped = sql!("SELECT COALESCE(SUM(packets), 0) FROM dropped_hours WHERE hour >= ? AND hour < ?", from, to);
    let made = sql!("AND created_at >= ? AND created_at < ?", from, to);
    let retractions = sql!("SELECT COUNT(*) FROM retractions WHERE restored_at IS NULL").then(made.clone());
    let allowances = sql!("SELECT COUNT(*) FROM audit_log WHERE action = 'allowlist.created'").then(made);
    Ok(Results {
        from,
        attackers: scorecards::counts(conn, Source::All, 0, period).await?.attackers,
        policies,
        dropped_packets: conn.one(dropped).await?,
        mistakes_undone: conn.one::<u64>(retractions).await? + conn.one::<u64>(allowances).await?,
    })
}

async fn scorecard(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(lists): State<Lists>,
    Id(id): Id,
    Query(PeriodQuery { hours }): Query<PeriodQuery>,
) -> Result<Json<FeedScorecard>> {
    let (sources, now) = (lists.engine().await?.evidence().sources.clone(), clock.now());
    lists.store_scorecards(&db).await;
    let (mut conn, period) = (db.snapshot().await?, last_hours(hours.map_or(FEED_HOURS, PeriodHours::get), now));
    records::find::<wire::Feed>(&mut conn, id).await?;
    let Counts { attackers, held, held_alone } = scorecards::counts(&mut conn, Source::Feed, id, &period).await?;
    let names: Vec<(i64, String)> = conn.all(sql!("SELECT id, name FROM feeds")).await?;
    drop(conn);

    let describe = move || {
        let Sources { feeds, allowlist, own_addresses, known_good, .. } = &sources;
        let has_any_of = |feed: &Feed, network: Network| feed.overlapping(network, now).next().is_some();
        let own = feeds.iter().find(|feed| feed.id == id);
        let entries = || own.into_iter().flat_map(|feed| feed.entries(now));
        let overlap = |other: &Feed| {
            let name = names.iter().find(|(id, _)| *id == other.id)?.1.clone();
            let entries = entries().filter(|entry| has_any_of(other, *entry)).count() as u64;
            (entries > 0).then_some(FeedOverlap { feed_id: other.id, name, kind: other.kind, entries })
        };
        let overlaps = feeds.iter().filter(|other| other.id != id).filter_map(overlap);
        let is_held = |network: &Network| own.is_some_and(|feed| has_any_of(feed, *network));
        let (allowed, allowed_sample) =
            tally(allowlist.tables().map(|it| it.rows().map(|row| row.0)).kmerge().dedup().filter(is_held));
        let good = own_addresses.rows().map(|row| row.0).merge(known_good.rows().map(|row| row.0)).dedup();
        let (known_good, known_good_sample) = tally(good.filter(is_held));
        let outermost = entries().coalesce(|kept, next| if kept.contains(next) { Ok(kept) } else { Err((kept, next)) });
        FeedScorecard {
            from: period.start,
            attackers,
            held,
            held_alone,
            entries: entries().count() as u64,
            ipv4_count: outermost.filter(|it| it.family() == Family::V4).map(|it| 1 << (32 - it.prefix())).sum(),
            overlaps: overlaps.sorted_by_key(|overlap| Reverse(overlap.entries)).collect(),
            allowed,
            allowed_sample,
            known_good,
            known_good_sample,
        }
    };
    workers::SEARCHES.run(describe).await.map(Json)
}
