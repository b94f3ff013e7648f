//! The firewalls and proxies that pull a policy's list.

mod store;

use irdb_core::wire::Consumer;
pub use store::{ConsumerInput, add_dropped, remove};

use super::Parts;
use crate::{
    access::{ADMIN, Editor, OPERATOR, Routes},
    platform::{
        error::Result,
        http::{
            Created, Id, Json, NoContent, Patch, Query, Tagged,
            collection::{self, Removal},
        },
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/consumers", OPERATOR, "List consumers", collection::list::<Consumer>);
    routes.post("/consumers", ADMIN, "Create a consumer", create);
    routes.get("/consumers/{id}", OPERATOR, "Show a consumer", collection::show::<Consumer>);
    routes.patch("/consumers/{id}", ADMIN, "Change a consumer", update);
    routes.delete("/consumers/{id}", ADMIN, "Deactivate or remove a consumer", delete);
}

async fn create(editor: Editor, Json(input): Json<ConsumerInput>) -> Result<Tagged<Created<Consumer>>> {
    let mut change = editor.begin().await?;
    let consumer = input.create(&mut change).await?;
    change.commit_with(Tagged::created(consumer)?).await
}

async fn update(editor: Editor, Id(id): Id, patch: Patch<ConsumerInput>) -> Result<Tagged<Json<Consumer>>> {
    let mut change = editor.begin().await?;
    let before: Consumer = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before).await?;
    change.commit_with(Tagged::record(after)?).await
}

async fn delete(editor: Editor, Id(id): Id, Query(removal): Query<Removal>) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let consumer: Consumer = change.find_to_edit(id).await?;
    if removal.hard {
        store::remove(&mut change, &consumer).await?;
    } else {
        change.update("deactivated", &consumer, fields! { is_active: false }).await?;
    }
    change.commit_with(NoContent).await
}
