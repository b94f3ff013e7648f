//! What each consumer's list is made of.

mod store;
mod thresholds;

use axum::extract::State;
use irdb_core::{
    value::Name,
    wire::{Policy, Removable},
};
use serde::Deserialize;
pub use store::{PolicyInput, require_unused};
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Editor, Routes, VIEWER},
    platform::{
        db::{Conn, Db},
        error::Result,
        http::{Created, Id, Json, OptionalJson, Patch, Tagged, collection},
        records,
    },
};

/// Entries and feeds can name a policy, so the route that removes one is in `sources`.
pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/policies", VIEWER, "List policies", collection::list::<Policy>);
    routes.post("/policies", ADMIN, "Create a policy", create);
    routes.get("/policies/{id}", VIEWER, "Show a policy", collection::show::<Policy>);
    routes.patch("/policies/{id}", ADMIN, "Change a policy", update);
    routes.post("/policies/{id}/copy", ADMIN, "Create a policy with the rules of another", copy);
    routes.get("/policies/{id}/removable", ADMIN, "Whether a policy can be removed", removable);
    thresholds::routes(routes);
}

async fn create(editor: Editor, Json(input): Json<PolicyInput>) -> Result<Tagged<Created<Policy>>> {
    let mut change = editor.begin().await?;
    let policy = input.create(&mut change).await?;
    change.commit_with(Tagged::created(policy)?).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct CopyInput {
    /// Unless given, the original's name with `copy` after it.
    name: Option<Name>,
}

async fn copy(
    editor: Editor,
    Id(id): Id,
    OptionalJson(input): OptionalJson<CopyInput>,
) -> Result<Tagged<Created<Policy>>> {
    let mut change = editor.begin().await?;
    let original: Policy = change.find(id).await?;
    let name = match input.name {
        Some(name) => name.to_string(),
        None => free_name_for_copy(&mut change.conn, &original.name).await?,
    };
    let policy = Patch::<PolicyInput>::of("name", name.into()).over(&original)?.create(&mut change).await?;
    change.commit_with(Tagged::created(policy)?).await
}

async fn free_name_for_copy(conn: &mut Conn, original: &str) -> Result<String> {
    let (mut name, mut number) = (format!("{original} copy"), 1);
    while conn.exists(sql!("policies WHERE name = ?", name)).await? {
        number += 1;
        name = format!("{original} copy {number}");
    }
    Ok(name)
}

async fn update(editor: Editor, Id(id): Id, patch: Patch<PolicyInput>) -> Result<Tagged<Json<Policy>>> {
    let mut change = editor.begin().await?;
    let before: Policy = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before).await?;
    change.commit_with(Tagged::record(after)?).await
}

async fn removable(State(db): State<Db>, Id(id): Id) -> Result<Json<Removable>> {
    let mut conn = db.snapshot().await?;
    records::find::<Policy>(&mut conn, id).await?;
    collection::removable(store::require_unused(&mut conn, id).await)
}
