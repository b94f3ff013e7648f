//! A list's past, for admins: what entered and left it, how long it was, and how far behind its consumers are.

use std::{collections::BTreeSet, time::Duration};

use axum::extract::State;
use irdb_core::{
    DAY, HOUR, Ip, Network, Timestamp,
    wire::{
        ChangeCause, ChangeSources, Consumer, ConsumerLags, ListAction, ListChange, ListSizes, PastListing, SizePoint,
    },
};
use serde::Deserialize;
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{OPERATOR, Routes, VIEWER},
    lists::{
        Lists,
        journal::{self, History},
    },
    platform::{
        db::{Db, Sequence},
        error::{Error, Result},
        http::{Id, Json, Paged, Paging, Query},
        records::{self, require_order},
    },
    reputation::counts,
};

pub(super) const HISTORY_PATIENCE: Duration = Duration::from_secs(5);
const MOST_POINTS: u32 = 500;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/policies/{id}/changes", VIEWER, "List what entered and left a policy's list, newest first", changes);
    routes.get("/policies/{id}/changes/sources", VIEWER, "What a period's changes to a list came of", sources);
    routes.get("/policies/{id}/listed", VIEWER, "Whether a policy listed an address at a given time", listed);
    routes.get("/policies/{id}/sizes", VIEWER, "The length of a policy's list over time", sizes);
    routes.get("/policies/{id}/consumers", OPERATOR, "How far behind each of a policy's consumers is", consumers);
}

#[derive(Deserialize, ToSchema)]
struct HistoryQuery {
    /// An address or a range. Entries that cover it are found, and so are those inside it.
    ip: Option<Network>,
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    cause: Option<ChangeCause>,
}

async fn changes(
    State(db): State<Db>,
    State(lists): State<Lists>,
    Id(policy_id): Id,
    paging: Paging,
    Query(HistoryQuery { ip, from, to, cause }): Query<HistoryQuery>,
) -> Result<Paged<ListChange>> {
    require_order(from, to)?;
    lists.current(policy_id, HISTORY_PATIENCE).await?;
    let history = History { policy_id, overlapping: ip, from, to, cause };
    let mut conn = db.snapshot().await?;
    let counted = history.count(&mut conn).await?;
    paging.walk(&mut conn, &history, counted).await
}

#[derive(Deserialize, ToSchema)]
struct SourcesQuery {
    /// A day before `to`, unless given.
    from: Option<Timestamp>,
    /// Now, unless given.
    to: Option<Timestamp>,
}

async fn sources(
    State(db): State<Db>,
    State(lists): State<Lists>,
    Id(policy_id): Id,
    Query(SourcesQuery { from, to }): Query<SourcesQuery>,
) -> Result<Json<ChangeSources>> {
    require_order(from, to)?;
    let to = to.unwrap_or(lists.current(policy_id, HISTORY_PATIENCE).await?.listing.now);
    let from = from.unwrap_or(to - DAY);
    let mut conn = db.snapshot().await?;
    let history = History { policy_id, overlapping: None, from: Some(from), to: Some(to), cause: None };
    let causes = history.causes(&mut conn).await?;
    Ok(Json(ChangeSources { causes, reporters: counts::top_reporters(&mut conn, from - HOUR, to).await? }))
}

#[derive(Deserialize, ToSchema)]
struct ListedQuery {
    ip: Ip,
    /// Now, unless given.
    at: Option<Timestamp>,
}

async fn listed(
    State(db): State<Db>,
    State(lists): State<Lists>,
    Id(policy_id): Id,
    Query(ListedQuery { ip, at }): Query<ListedQuery>,
) -> Result<Json<PastListing>> {
    let version = lists.current(policy_id, HISTORY_PATIENCE).await?;
    let at = at.unwrap_or(version.listing.now);
    let mut conn = db.snapshot().await?;
    let history_from = journal::reaches_back_to(&mut conn, policy_id).await?;
    if history_from.is_none_or(|from| at < from) {
        return Ok(Json(PastListing { ip, at, listed: None, last_change: None, history_from }));
    }

    let listed = journal::pasts(&mut conn, policy_id, version.journal()?, &[ip], Some(at)).await?[0].was_listed;
    // When a range is split or joined, one entry that covers the address leaves as another enters.
    let action = if listed == Some(true) { ListAction::Added } else { ListAction::Removed };
    let history = History { policy_id, overlapping: Some(ip.into()), from: None, to: Some(at), cause: None };
    let earlier = history.after(&mut conn, None, 2).await?;
    let last_change = earlier.into_iter().map(|(_, change)| change).find(|change| change.action == action);
    Ok(Json(PastListing { ip, at, listed, last_change, history_from }))
}

#[derive(Deserialize, ToSchema)]
struct SizesQuery {
    /// A day before `to`, unless given.
    from: Option<Timestamp>,
    /// Now, unless an earlier time is given.
    to: Option<Timestamp>,
    #[schema(minimum = 2, maximum = 500, default = 97)]
    points: Option<u32>,
}

async fn sizes(
    State(db): State<Db>,
    State(lists): State<Lists>,
    Id(policy_id): Id,
    Query(query): Query<SizesQuery>,
) -> Result<Json<ListSizes>> {
    require_order(query.from, query.to)?;
    let count = query.points.unwrap_or(97);
    if !(2..=MOST_POINTS).contains(&count) {
        return Err(Error::invalid("points", format_args!("must be between 2 and {MOST_POINTS}")));
    }
    let now = lists.current(policy_id, HISTORY_PATIENCE).await?.listing.now;
    let to = query.to.map_or(now, |to| to.min(now));
    let from = query.from.map_or(to - DAY, |from| from.min(to));
    let times: BTreeSet<Timestamp> =
        (0..count).map(|it| from + (to - from) * i64::from(it) / i64::from(count - 1)).collect();

    let (mut conn, mut points) = (db.snapshot().await?, Vec::new());
    for at in times {
        points.extend(journal::size_at(&mut conn, policy_id, at).await?.map(|entries| SizePoint { at, entries }));
    }
    Ok(Json(ListSizes { points }))
}

async fn consumers(State(db): State<Db>, State(lists): State<Lists>, Id(policy_id): Id) -> Result<Json<ConsumerLags>> {
    let now = lists.current(policy_id, HISTORY_PATIENCE).await?.listing.now;
    let (mut conn, mut items) = (db.snapshot().await?, Vec::new());
    for consumer in records::matching::<Consumer>(&mut conn, sql!("t.policy_id = ?", policy_id)).await? {
        items.push(lists.positions().lag(&mut conn, consumer, now).await?);
    }
    Ok(Json(ConsumerLags { items }))
}
