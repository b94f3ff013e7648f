//! Manual blocks and the allowlist, which differ only in what they do to a list.

mod for_lists;
mod import;
mod input;
mod presets;
mod store;
mod undo;

use std::marker::PhantomData;

use axum::extract::State;
pub use for_lists::{add_exceptions, for_all_after, in_force, lifetimes, read_again};
pub use import::import_blocks;
pub use input::EntryInput;
use irdb_core::wire::{FeedKind, ListEntry};
use itertools::Itertools;
use serde_json::json;
pub use store::{Entry, covering, forget_policy, imported, save, unexpired};
use store::{EntryFilter, Matching};
pub use undo::prune;

use super::Parts;
use crate::{
    access::{Editor, OPERATOR, Routes, VIEWER},
    platform::{
        db::Db,
        error::Result,
        http::{Created, Csv, Id, Json, NoContent, Paged, Paging, Patch, Query, Tagged},
        records::{self, Record},
    },
};

pub trait Side: Send + Sync + 'static {
    type Other: Side;
    const TABLE: &str;
    const TARGET: &str;
    const PATH: &str;
    /// What one entry is called in a sentence.
    const NOUN: &str;
    const KIND: FeedKind;
    const BLOCKS: bool = matches!(Self::KIND, FeedKind::Block);
}

pub struct ManualBlocks;
pub struct Allowlist;

impl Side for ManualBlocks {
    type Other = Allowlist;
    const TABLE: &str = "manual_blocks";
    const TARGET: &str = "manual_block";
    const PATH: &str = "manual-blocks";
    const NOUN: &str = "manual block";
    const KIND: FeedKind = FeedKind::Block;
}

impl Side for Allowlist {
    type Other = ManualBlocks;
    const TABLE: &str = "allowlist";
    const TARGET: &str = "allowlist";
    const PATH: &str = "allowlist";
    const NOUN: &str = "allowlist entry";
    const KIND: FeedKind = FeedKind::Allow;
}

pub fn routes(routes: &mut Routes<Parts>) {
    side_routes::<ManualBlocks>(routes);
    side_routes::<Allowlist>(routes);
    presets::routes(routes);
}

fn side_routes<S: Side>(routes: &mut Routes<Parts>) {
    let (all, noun) = (format!("/{}", S::PATH), S::NOUN);
    let one = format!("{all}/{{id}}");
    routes.get(&all, VIEWER, "List the entries, newest first, expired ones too", list::<S>);
    routes.post(&all, OPERATOR, &format!("Create one {noun}"), create::<S>);
    routes.get(&one, VIEWER, &format!("Show one {noun}"), show::<S>);
    routes.patch(&one, OPERATOR, &format!("Change one {noun}"), update::<S>);
    routes.delete(&one, OPERATOR, &format!("Remove one {noun}"), delete::<S>);
    routes.post(&format!("{all}/import"), OPERATOR, "Import a file of addresses", import::import::<S>);
    routes.delete(
        &format!("{all}/imports/{{id}}"),
        OPERATOR,
        "Undo an import, but for what was changed since",
        undo::undo::<S>,
    );
    routes.get(&format!("{all}/export"), VIEWER, "Export the entries as CSV", export::<S>);
}

async fn list<S: Side>(
    State(db): State<Db>,
    paging: Paging,
    Query(filter): Query<EntryFilter>,
) -> Result<Paged<ListEntry>> {
    let page = paging.records::<Entry<S>>(&db, filter.condition(), "t.id DESC").await?;
    Ok(page.map(|record| record.entry))
}

async fn show<S: Side>(State(db): State<Db>, Id(id): Id) -> Result<Tagged<Json<ListEntry>>> {
    let found: Entry<S> = records::find(&mut db.read().await?, id).await?;
    Ok(Tagged { etag: found.etag()?, reply: Json(found.entry) })
}

async fn create<S: Side>(editor: Editor, Json(input): Json<EntryInput>) -> Result<Tagged<Created<ListEntry>>> {
    let mut change = editor.begin().await?;
    let mut saved = store::save::<S>(&mut change, None, &input).await?;
    saved.entry.warnings = store::warnings::<S>(&mut change, &saved.entry).await?;
    change.commit_with(Tagged { etag: saved.etag()?, reply: Created(saved.entry) }).await
}

async fn update<S: Side>(editor: Editor, Id(id): Id, patch: Patch<EntryInput>) -> Result<Tagged<Json<ListEntry>>> {
    let mut change = editor.begin().await?;
    let before: Entry<S> = change.find_to_edit(id).await?;
    let input = if patch.names("ip") || patch.names("cidr") {
        let ListEntry { reason, expires_at, policy_ids, .. } = &before.entry;
        patch.over(&json!({ "reason": reason, "expires_at": expires_at, "policy_ids": policy_ids }))?
    } else {
        patch.over(&before)?
    };
    let mut saved = store::save(&mut change, Some(&before), &input).await?;
    saved.entry.warnings = store::warnings::<S>(&mut change, &saved.entry).await?;
    change.commit_with(Tagged { etag: saved.etag()?, reply: Json(saved.entry) }).await
}

async fn delete<S: Side>(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let entry: Entry<S> = change.find_to_edit(id).await?;
    change.delete(&entry).await?;
    change.commit_with(NoContent).await
}

/// The file has a fourth column only if it needs one. An import refuses that column, and so cannot widen an entry.
async fn export<S: Side>(State(db): State<Db>, Query(filter): Query<EntryFilter>) -> Result<Csv> {
    let table = S::TABLE;
    let exceptions = sql!([table] "{table} WHERE policy_ids <> '' AND").then(filter.condition());
    let entries = Matching::<S>(filter, PhantomData);
    if !db.read().await?.exists(exceptions).await? {
        let cells = |entry: ListEntry| [entry.ip_or_cidr.to_string(), entry.reason, Csv::cell(entry.expires_at)];
        return Csv::stream(db, S::PATH, entries, ["ip_or_cidr", "reason", "expires_at"], cells).await;
    }
    let cells = |it: ListEntry| {
        [it.ip_or_cidr.to_string(), it.reason, Csv::cell(it.expires_at), it.policy_ids.iter().flatten().join(" ")]
    };
    Csv::stream(db, S::PATH, entries, ["ip_or_cidr", "reason", "expires_at", "policy_ids"], cells).await
}
