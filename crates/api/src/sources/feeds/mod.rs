//! Lists that others publish, fetched on a schedule.

mod content;
mod fetch;
mod following;
mod headers;
mod networks;
mod partner;
mod refresh;
mod schedule;
mod store;

use axum::extract::State;
pub use content::{ActiveFeed, StaleAfter, active, allowed, covering, each_chunk, expiring, unexpired};
pub use following::follow_partners;
use irdb_core::{
    Timestamp,
    wire::{Feed, Removable},
};
pub use refresh::Refresher;
pub use schedule::next_due;
use serde::Deserialize;
pub use store::{FeedInput, add_as_fetched, forget_policy, remove};
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Editor, Routes},
    platform::{
        clock::Clock,
        db::Db,
        error::Result,
        http::{Created, Id, Json, NoContent, Paged, Paging, Patch, Query, Tagged, collection},
        records,
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/feeds", ADMIN, "List feeds", list);
    routes.post("/feeds", ADMIN, "Create a feed, which the next tick fetches", create);
    routes.get("/feeds/{id}", ADMIN, "Show a feed", show);
    routes.patch("/feeds/{id}", ADMIN, "Change a feed", update);
    routes.delete("/feeds/{id}", ADMIN, "Remove a feed that no policy uses", delete);
    routes.get("/feeds/{id}/removable", ADMIN, "Whether a feed can be removed", removable);
    routes.post("/feeds/{id}/refresh", ADMIN, "Fetch a feed now; `last_error` tells how it went", refresh);
}

#[derive(Deserialize, ToSchema)]
struct RefreshQuery {
    /// Accepts content that has shrunk to under a tenth, or grown to cover far more addresses.
    #[serde(default)]
    force: bool,
}

fn shown(feed: Feed, stale_after: StaleAfter, now: Timestamp) -> Feed {
    Feed { is_stale: stale_after.is_stale(&feed, now), ..feed }
}

async fn list(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(stale_after): State<StaleAfter>,
    paging: Paging,
) -> Result<Paged<Feed>> {
    let page = collection::list(State(db), paging).await?;
    Ok(page.map(|feed| shown(feed, stale_after, clock.now())))
}

async fn show(
    State(db): State<Db>,
    State(clock): State<Clock>,
    State(stale_after): State<StaleAfter>,
    Id(id): Id,
) -> Result<Tagged<Json<Feed>>> {
    let feed = records::find(&mut db.read().await?, id).await?;
    Tagged::record(shown(feed, stale_after, clock.now()))
}

async fn create(editor: Editor, Json(input): Json<FeedInput>) -> Result<Tagged<Created<Feed>>> {
    let mut change = editor.begin().await?;
    let feed = input.create(&mut change).await?;
    change.commit_with(Tagged::created(feed)?).await
}

async fn update(
    editor: Editor,
    State(stale_after): State<StaleAfter>,
    Id(id): Id,
    patch: Patch<FeedInput>,
) -> Result<Tagged<Json<Feed>>> {
    let mut change = editor.begin().await?;
    let before: Feed = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before).await?;
    let reply = Tagged::record(shown(after, stale_after, change.now))?;
    change.commit_with(reply).await
}

async fn delete(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let feed: Feed = change.find_to_edit(id).await?;
    remove(&mut change, &feed).await?;
    change.commit_with(NoContent).await
}

async fn removable(State(db): State<Db>, Id(id): Id) -> Result<Json<Removable>> {
    let mut conn = db.snapshot().await?;
    records::find::<Feed>(&mut conn, id).await?;
    collection::removable(store::require_unused(&mut conn, id, "feed").await)
}

async fn refresh(
    editor: Editor,
    State(refresher): State<Refresher>,
    Id(id): Id,
    Query(query): Query<RefreshQuery>,
) -> Result<Json<Feed>> {
    let download = refresher.download(id, query.force, 0).await?;
    let feed = refresher.store(editor, download).await?;
    Ok(Json(shown(feed, refresher.stale_after, refresher.clock.now())))
}
