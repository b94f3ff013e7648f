//! Tells operators of warnings, retractions, sudden changes and each week's results, through webhooks.
//!
//! The [`Watcher`] finds what is new, and puts it into the [`Outbox`]. Both run in the API itself, so they outlast the
//! scheduler.

mod formats;
mod jumps;
mod outbox;
mod watcher;
mod webhooks;
mod weekly;

use axum::extract::State;
use irdb_core::wire::{AlertEvent, AlertState, Delivery, Webhook};
pub use outbox::{Alert, Outbox, enqueue, guard, pending, prune};
pub use watcher::Watcher;
pub use webhooks::WebhookInput;

use super::Parts;
use crate::{
    access::{ADMIN, Editor, Routes, Target},
    platform::{
        db::Db,
        error::Result,
        http::{Created, Id, Json, NoContent, Paged, Paging, Patch, Tagged, collection},
        records::{self, Record},
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/webhooks", ADMIN, "List webhooks", collection::list::<Webhook>);
    routes.post("/webhooks", ADMIN, "Create a webhook, whose secret is shown this once", create);
    routes.get("/webhooks/{id}", ADMIN, "Show a webhook", collection::show::<Webhook>);
    routes.patch("/webhooks/{id}", ADMIN, "Change a webhook", update);
    routes.delete("/webhooks/{id}", ADMIN, "Remove a webhook, with its deliveries", delete);
    routes.post("/webhooks/{id}/test", ADMIN, "Send a test; `status` tells how its first attempt went", test);
    routes.get("/webhooks/{id}/deliveries", ADMIN, "List a webhook's deliveries, newest first", deliveries);
}

async fn create(
    State(outbox): State<Outbox>,
    editor: Editor,
    Json(input): Json<WebhookInput>,
) -> Result<Tagged<Created<Webhook>>> {
    let mut change = editor.begin().await?;
    let webhook = input.create(&mut change, outbox.guard).await?;
    change.commit_with(Tagged::created(webhook)?).await
}

async fn update(
    State(outbox): State<Outbox>,
    editor: Editor,
    Id(id): Id,
    patch: Patch<WebhookInput>,
) -> Result<Tagged<Json<Webhook>>> {
    let mut change = editor.begin().await?;
    let before: Webhook = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before, outbox.guard).await?;
    change.commit_with(Tagged::record(after)?).await
}

async fn delete(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let webhook: Webhook = change.find_to_edit(id).await?;
    change.delete(&webhook).await?;
    change.commit_with(NoContent).await
}

async fn test(
    State(db): State<Db>,
    State(outbox): State<Outbox>,
    editor: Editor,
    Id(id): Id,
) -> Result<Json<Delivery>> {
    let mut change = editor.begin().await?;
    let webhook: Webhook = change.find(id).await?;
    let message = format!("This is a test of the webhook {}.", webhook.name);
    let alert = Alert { event: AlertEvent::Test, state: AlertState::Happened, subject: webhook.name, message };
    let delivery_id = outbox::insert(&mut change.conn, id, &alert, change.now).await?;
    let claimed = outbox::claim(&mut change.conn, delivery_id, change.now).await?;
    let target = Target { kind: Webhook::TARGET, id: Some(id), ..Target::default() };
    change.audit(target, "tested", None, Some(&serde_json::json!({ "name": alert.subject }))).await?;
    change.commit().await?;
    if let Some(claimed) = claimed {
        outbox.attempt(claimed).await?;
    }
    records::find(&mut db.read().await?, delivery_id).await.map(Json)
}

async fn deliveries(State(db): State<Db>, Id(id): Id, paging: Paging) -> Result<Paged<Delivery>> {
    records::find::<Webhook>(&mut db.read().await?, id).await?;
    paging.records(&db, sql!("t.webhook_id = ?", id), "t.id DESC").await
}
