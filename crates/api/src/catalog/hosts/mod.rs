//! Hosts that run the agent. Each has a reporter and a consumer of its own.

mod statuses;
mod store;

use axum::extract::State;
use irdb_core::{
    value::Name,
    wire::{HOST_SILENT_AFTER, Host, JoinRequest, Joined},
};
use serde::Deserialize;
pub use statuses::{Heard, Statuses};
pub use store::join;
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Access, Editor, OPERATOR, Routes},
    platform::{
        clock::Clock,
        db::Db,
        error::{Error, Result},
        http::{Created, Id, Json, NoContent, Paged, Paging, Query, collection},
    },
};

/// Taking a host's status needs the lists, so that route is in `insight`.
pub fn routes(routes: &mut Routes<Parts>) {
    routes.post("/join", Access::Join, "Make a host's reporter and consumer, and get their tokens", create);
    routes.get("/hosts", OPERATOR, "List hosts, by name", list);
    routes.get("/hosts/{id}", OPERATOR, "Show a host", collection::show::<Host>);
    routes.delete("/hosts/{id}", ADMIN, "Remove a host and free its name. Its reports stay", delete);
}

async fn create(editor: Editor, Json(JoinRequest { name }): Json<JoinRequest>) -> Result<Created<Joined>> {
    let key_id = editor.actor.id.ok_or(Error::Unauthorized)?;
    let mut change = editor.begin().await?;
    let (_, tokens) = join(&mut change, key_id, name).await?;
    change.commit_with(Created(tokens)).await
}

#[derive(Deserialize, ToSchema)]
struct HostFilter {
    /// A part of the name.
    q: Option<Name>,
    /// Only those that have a problem, or that have not been heard for five minutes.
    #[serde(default)]
    needs_attention: bool,
}

async fn list(
    State(db): State<Db>,
    State(clock): State<Clock>,
    paging: Paging,
    Query(HostFilter { q, needs_attention }): Query<HostFilter>,
) -> Result<Paged<Host>> {
    let heard_since = needs_attention.then(|| clock.now() - HOST_SILENT_AFTER);
    let condition = sql!("1 = 1")
        .and("t.consumer_id IN (SELECT id FROM consumers WHERE INSTR(LOWER(name), LOWER(?)) > 0)", q)
        .and("(t.problems IS NOT NULL OR t.heard_at IS NULL OR t.heard_at < ?)", heard_since);
    paging.records(&db, condition, "name").await
}

async fn delete(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let host = change.find_to_edit(id).await?;
    store::remove(&mut change, &host).await?;
    change.commit_with(NoContent).await
}
