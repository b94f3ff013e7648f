//! What a policy lists, and what a change to it would add and remove.

use std::time::Duration;

use axum::extract::State;
use irdb_core::{
    Network,
    wire::{AwaitingAgreement, DraftPreview, Policy, Preview},
};
use irdb_lists::{Entries, Listing, Rules, Snapshot};
use serde_json::json;
use tokio::{sync::Semaphore, task::spawn_blocking, time::timeout};

use super::Parts;
use crate::{
    access::{Routes, VIEWER},
    catalog::{categories, policies::PolicyInput},
    lists::{Lists, stored_lookup::rules_of},
    platform::{
        db::Db,
        error::{Error, Result},
        http::{Id, Json, Patch},
        records, workers,
    },
};

/// A draft can take a core, and a list's worth of memory.
static DRAFTS: Semaphore = Semaphore::const_new(1);
const TURN_PATIENCE: Duration = Duration::from_secs(30);
const SAMPLE_SIZE: usize = 50;

pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/policies/preview", VIEWER, "What a new policy would list, saving nothing", new_draft);
    routes.get("/policies/{id}/preview", VIEWER, "Count and sample what a policy lists now", saved);
    routes.post("/policies/{id}/preview", VIEWER, "Compare a draft with the saved policy, saving nothing", draft);
}

/// How many there are, and the first few.
pub fn tally<T>(mut all: impl Iterator<Item = T>) -> (u64, Vec<T>) {
    let sample = Vec::from_iter(all.by_ref().take(SAMPLE_SIZE));
    ((sample.len() + all.count()) as u64, sample)
}

/// Tallies the entries of one list that another lacks. One that is covered with different entries changes no firewall.
pub fn only_in(ours: &Entries, theirs: &Entries) -> (u64, Vec<Network>) {
    tally(theirs.differences(ours).filter(|(entry, is_ours)| *is_ours && !theirs.covers(*entry)).map(|it| it.0))
}

fn awaiting_agreement(listing: &Listing) -> (u64, Vec<AwaitingAgreement>) {
    tally(listing.awaiting_agreement().map(|(ip_or_cidr, it)| AwaitingAgreement { ip_or_cidr, agreement: it.into() }))
}

async fn saved(State(lists): State<Lists>, Id(id): Id) -> Result<Json<Preview>> {
    let Snapshot { entries, listing, .. } = lists.current(id, Duration::ZERO).await?.snapshot;
    let (awaiting_agreement, awaiting_sample) = workers::SEARCHES.run(move || awaiting_agreement(&listing)).await?;
    let sample = entries.networks().take(SAMPLE_SIZE).collect();
    Ok(Json(Preview { count: entries.len() as u64, sample, awaiting_agreement, awaiting_sample }))
}

async fn new_draft(
    State(db): State<Db>,
    State(lists): State<Lists>,
    patch: Patch<PolicyInput>,
) -> Result<Json<DraftPreview>> {
    compare(&db, &lists, None, patch.or("name", json!("draft")).over(&json!({}))?).await.map(Json)
}

async fn draft(
    State(db): State<Db>,
    State(lists): State<Lists>,
    Id(id): Id,
    patch: Patch<PolicyInput>,
) -> Result<Json<DraftPreview>> {
    let saved: Policy = records::find(&mut db.snapshot().await?, id).await?;
    compare(&db, &lists, Some(id), patch.over(&saved)?).await.map(Json)
}

async fn compare(db: &Db, lists: &Lists, saved_id: Option<i64>, input: PolicyInput) -> Result<DraftPreview> {
    let _turn = timeout(TURN_PATIENCE, DRAFTS.acquire())
        .await
        .map_err(|_| Error::unavailable("other previews took too long"))?;
    let (engine, mut conn) = (lists.engine().await?, db.snapshot().await?);
    let draft =
        rules_of(input.draft(&mut conn, saved_id).await?, &categories::by_id(&mut conn, lists.lookup().cutoff).await?);
    drop(conn);
    let saved = match saved_id {
        Some(id) => Rules::clone(&lists.current(id, Duration::ZERO).await?.listing.rules),
        None => Rules::of(Policy::default(), |_| None),
    };
    let [saved, draft] = lists.listings(&engine, [saved, draft]).await?;
    let preview = move || {
        let (before, after) = (saved.entries(), draft.entries());
        let ((added, added_sample), (removed, removed_sample)) = (only_in(&after, &before), only_in(&before, &after));
        let ((count, sample), (awaiting_agreement, awaiting_sample)) =
            (tally(after.networks()), awaiting_agreement(&draft));
        DraftPreview {
            count,
            sample,
            added,
            removed,
            added_sample,
            removed_sample,
            awaiting_agreement,
            awaiting_sample,
        }
    };
    Ok(spawn_blocking(preview).await?)
}
