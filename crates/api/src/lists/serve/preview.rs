//! What a policy lists, and what a change to it would add and remove.

use std::{sync::Arc, time::Duration};

use axum::extract::State;
use irdb_core::{
    Network,
    wire::{AwaitingAgreement, DraftPreview, Policy, Preview},
};
use irdb_lists::{Agreement, Entries, Listing, Scope, Snapshot};
use serde_json::json;
use tokio::{
    sync::{Semaphore, SemaphorePermit},
    task::spawn_blocking,
    time::timeout,
};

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

#[derive(Default)]
struct Tally {
    count: u64,
    sample: Vec<Network>,
}

impl Tally {
    fn add(&mut self, network: Network) {
        self.count += 1;
        if self.sample.len() < SAMPLE_SIZE {
            self.sample.push(network);
        }
    }
}

fn awaiting_agreement(listing: &Listing) -> (u64, Vec<AwaitingAgreement>) {
    let mut all = listing.awaiting_agreement();
    let show =
        |(ip_or_cidr, agreement): (Network, Agreement)| AwaitingAgreement { ip_or_cidr, agreement: agreement.into() };
    let sample: Vec<_> = all.by_ref().take(SAMPLE_SIZE).map(show).collect();
    ((sample.len() + all.count()) as u64, sample)
}

async fn saved(State(lists): State<Lists>, Id(id): Id) -> Result<Json<Preview>> {
    let Snapshot { entries, listing, .. } = lists.current(id, Duration::ZERO).await?.snapshot;
    let (awaiting_agreement, awaiting_sample) = workers::SEARCHES.run(move || awaiting_agreement(&listing)).await?;
    let sample = entries.networks().take(SAMPLE_SIZE).collect();
    Ok(Json(Preview { count: entries.len() as u64, sample, awaiting_agreement, awaiting_sample }))
}

async fn take_turn() -> Result<SemaphorePermit<'static>> {
    let turn = timeout(TURN_PATIENCE, DRAFTS.acquire()).await;
    turn.map_err(|_| Error::unavailable("other previews took too long"))?.map_err(Error::internal)
}

async fn new_draft(
    State(db): State<Db>,
    State(lists): State<Lists>,
    patch: Patch<PolicyInput>,
) -> Result<Json<DraftPreview>> {
    let input = patch.or("name", json!("draft")).over(&json!({}))?;
    let _turn = take_turn().await?;
    let engine = lists.engine().await?;
    let mut conn = db.snapshot().await?;
    let draft = input.draft(&mut conn).await?;
    let rules = Arc::new(rules_of(&draft, &categories::by_id(&mut conn, lists.lookup().cutoff).await?));
    let (scope, mut listing) =
        (Scope::of([&*rules]), Listing { evidence: engine.evidence().clone(), rules, now: engine.now() });
    if !listing.evidence.reputation.scope().covers(&scope) {
        listing = lists.widened(&mut conn, &listing, scope).await?;
    }
    drop(conn);
    Ok(Json(spawn_blocking(move || compare(&Entries::default(), &listing)).await?))
}

async fn draft(
    State(db): State<Db>,
    State(lists): State<Lists>,
    Id(id): Id,
    patch: Patch<PolicyInput>,
) -> Result<Json<DraftPreview>> {
    let _turn = take_turn().await?;
    let snapshot = lists.current(id, Duration::ZERO).await?.snapshot;
    let mut conn = db.snapshot().await?;
    let saved: Policy = records::find(&mut conn, id).await?;
    let draft = patch.over(&saved)?.draft(&mut conn).await?;
    let rules = rules_of(&draft, &categories::by_id(&mut conn, lists.lookup().cutoff).await?);

    // The same evidence and the same moment for both, so that only the draft makes them differ.
    let (mut before, mut entries) = (snapshot.listing, Some(snapshot.entries));
    let scope = Scope::of([&rules, &*before.rules]);
    if !before.evidence.reputation.scope().covers(&scope) {
        (before, entries) = (lists.widened(&mut conn, &before, scope).await?, None);
    }
    drop(conn);
    let after = Listing { rules: Arc::new(rules), ..before.clone() };
    Ok(Json(spawn_blocking(move || compare(&entries.unwrap_or_else(|| before.entries()), &after)).await?))
}

fn compare(before: &Entries, draft: &Listing) -> DraftPreview {
    let (after, (awaiting_agreement, awaiting_sample)) = (&draft.entries(), awaiting_agreement(draft));
    let [mut added, mut removed]: [Tally; 2] = Default::default();
    // An entry that the other list covers with different ones changes nothing for a firewall.
    before.compare(after, |entry, is_added| match is_added {
        true if !before.covers(entry) => added.add(entry),
        false if !after.covers(entry) => removed.add(entry),
        _ => {}
    });
    DraftPreview {
        count: after.len() as u64,
        sample: after.networks().take(SAMPLE_SIZE).collect(),
        added: added.count,
        removed: removed.count,
        added_sample: added.sample,
        removed_sample: removed.sample,
        awaiting_agreement,
        awaiting_sample,
    }
}
