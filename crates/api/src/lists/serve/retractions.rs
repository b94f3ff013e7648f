//! An admin's retraction, with what it takes off each list.

use axum::{
    extract::State,
    http::StatusCode,
    response::{IntoResponse, Response},
};
use futures_util::{FutureExt, future};
use irdb_core::{
    Network, Timestamp,
    value::{Line, Slug},
    wire::{ChangeCause, PolicyLoss, ReportFilter, RetractionResult},
};
use irdb_lists::{Engine, Entries, Snapshot, Update};
use serde::Deserialize;
use utoipa::ToSchema;

use super::{Parts, preview::tally};
use crate::{
    access::{Editor, OPERATOR, Routes},
    catalog::categories,
    lists::Lists,
    platform::{
        db::Db,
        error::{Error, Result},
        http::{Doc, Json, Output},
        workers::OwnThread,
    },
    reputation::{REPORTS_PER_STEP, Retractions, remaining, reports::Selection},
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/retractions", OPERATOR, "Make reports count for nothing, until they are restored", retract);
}

/// It takes the reports that meet all the conditions that are given. One at least is needed.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct RetractionInput {
    /// Needed unless it is a dry run.
    reason: Option<Line>,
    /// Says what would happen, and changes nothing.
    #[serde(default)]
    dry_run: bool,
    reporter_id: Option<i64>,
    /// An address or a range.
    ip: Option<Network>,
    category: Option<Slug>,
    /// Of `received_at`, which a reporter cannot choose.
    from: Option<Timestamp>,
    to: Option<Timestamp>,
    #[schema(min_items = 1, max_items = 5000)]
    report_ids: Option<Vec<i64>>,
}

struct Retracted(RetractionResult);

impl IntoResponse for Retracted {
    fn into_response(self) -> Response {
        let status = if self.0.id.is_some() { StatusCode::CREATED } else { StatusCode::OK };
        (status, axum::Json(self.0)).into_response()
    }
}

impl Output for Retracted {
    fn describe(doc: &mut Doc) {
        doc.json_reply::<RetractionResult>(200, "What a dry run found.");
        doc.json_reply::<RetractionResult>(201, "Retracted.");
    }
}

async fn retract(
    State(db): State<Db>,
    State(lists): State<Lists>,
    State(retractions): State<Retractions>,
    editor: Editor,
    Json(input): Json<RetractionInput>,
) -> Result<Retracted> {
    let RetractionInput { reason, dry_run, reporter_id, ip, category, from, to, report_ids } = input;
    let filter = ReportFilter { reporter_id, ip, category: category.map(|it| it.to_string()), from, to, report_ids };
    if filter == ReportFilter::default() {
        return Err(Error::invalid("body", "must have one of reporter_id, ip, category, from, to and report_ids"));
    }
    if reason.is_none() && !dry_run {
        return Err(Error::invalid("reason", "is required"));
    }
    let selection = Selection::of(&mut db.snapshot().await?, filter).await?;
    let mut result = foresee(&db, &lists, &selection).await?;
    if let Some(reason) = reason.filter(|_| !dry_run) {
        let retraction = retractions.retract(editor, &selection, &reason, (result.reports, result.addresses)).await?;
        (result.id, result.reports) = (Some(retraction.id), retraction.reports);
    }
    Ok(Retracted(result))
}

/// Returns how many reports a retraction would take, and their addresses.
async fn affected(db: &Db, selection: &Selection) -> Result<(u64, Entries)> {
    let (mut addresses, mut reports, mut after) = (Entries::default(), 0, 0);
    loop {
        let found = selection.unretracted_after(&mut db.snapshot().await?, after, REPORTS_PER_STEP).await?;
        let Some((last_id, _)) = found.last() else { return Ok((reports, addresses)) };
        (reports, after) = (reports + found.len() as u64, *last_id);
        addresses.include(found.into_iter().map(|(_, ip)| Network::from(ip)));
    }
}

/// Applies the retraction to a copy of the engine, which takes in one set of addresses while the next is read.
///
/// The addresses go in order, so that each set touches only a small part of the database and of the lists.
async fn foresee(db: &Db, lists: &Lists, selection: &Selection) -> Result<RetractionResult> {
    let (reports, addresses) = affected(db, selection).await?;
    let (before, thread) = (lists.engine().await?, OwnThread::start());
    let (mut applying, now) = (future::ok(before.clone()).boxed(), before.now());
    let mut waiting = addresses.clone().into_networks().map(Network::first).peekable();
    while waiting.peek().is_some() {
        let (ips, mut conn) = (Vec::from_iter(waiting.by_ref().take(REPORTS_PER_STEP)), db.snapshot().await?);
        let categories = categories::by_id(&mut conn, lists.lookup().cutoff).await?;
        let recounts = vec![(remaining(&mut conn, ips, selection, &categories, now).await?, ChangeCause::Retraction)];
        let mut engine: Engine = applying.await?;
        let apply = move || {
            engine.apply(Update { recounts, ..Update::default() }, now);
            engine
        };
        applying = thread.run(apply).boxed();
    }
    let after = applying.await?;
    let policies = before.snapshots().iter().zip(after.snapshots()).map(|(old, new)| loss(old, &new.entries)).collect();
    Ok(RetractionResult { id: None, reports, addresses: addresses.len() as u64, policies })
}

fn loss(Snapshot { listing, entries, .. }: &Snapshot, after: &Entries) -> PolicyLoss {
    let (removed, sample) = tally(entries.differences(after).filter(|(_, is_added)| !is_added).map(|(entry, _)| entry));
    PolicyLoss { policy_id: listing.rules.id, policy: listing.rules.name.clone(), removed, sample }
}
