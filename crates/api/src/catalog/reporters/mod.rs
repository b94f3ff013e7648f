//! The servers and detectors that report addresses.

mod store;

use irdb_core::wire::Reporter;
pub use store::{ReporterInput, remove};

use super::Parts;
use crate::{
    access::{ADMIN, Editor, OPERATOR, Routes},
    platform::{
        error::Result,
        http::{Created, Id, Json, Patch, Tagged, collection},
    },
};

/// Deleting one depends on its reports, so that route is in `reputation::removal`.
pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/reporters", OPERATOR, "List reporters", collection::list::<Reporter>);
    routes.post("/reporters", ADMIN, "Create a reporter", create);
    routes.get("/reporters/{id}", OPERATOR, "Show a reporter", collection::show::<Reporter>);
    routes.patch("/reporters/{id}", ADMIN, "Change a reporter", update);
}

async fn create(editor: Editor, Json(input): Json<ReporterInput>) -> Result<Tagged<Created<Reporter>>> {
    let mut change = editor.begin().await?;
    let reporter = input.create(&mut change).await?;
    change.commit_with(Tagged::created(reporter)?).await
}

async fn update(editor: Editor, Id(id): Id, patch: Patch<ReporterInput>) -> Result<Tagged<Json<Reporter>>> {
    let mut change = editor.begin().await?;
    let before: Reporter = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before).await?;
    change.commit_with(Tagged::record(after)?).await
}
