//! Which role each of the identity provider's groups gives.

use irdb_core::{Role, value::ExternalId, wire::RoleMapping};
use serde::Deserialize;
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Change, Editor, Routes},
    platform::{
        db::Fields,
        error::Result,
        http::{Created, Id, Json, NoContent, Patch, Tagged, collection},
        records::Record,
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/oidc-role-mappings", ADMIN, "List role mappings", collection::list::<RoleMapping>);
    routes.post("/oidc-role-mappings", ADMIN, "Map a group to a role", create);
    routes.get("/oidc-role-mappings/{id}", ADMIN, "Show a role mapping", collection::show::<RoleMapping>);
    routes.patch("/oidc-role-mappings/{id}", ADMIN, "Change a role mapping", update);
    routes.delete("/oidc-role-mappings/{id}", ADMIN, "Remove a role mapping", delete);
}

impl Record for RoleMapping {
    const TARGET: &str = "role_mapping";
    const TABLE: &str = "oidc_role_mappings";
    const COLUMNS: &str = "id, group_id, role, created_at";
    const UNIQUE: &str = "group_id";
    const EDITABLE: &[&str] = &["group_id", "role"];

    fn id(&self) -> i64 {
        self.id
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct RoleMappingInput {
    group_id: ExternalId,
    role: Role,
}

impl RoleMappingInput {
    fn fields(&self) -> Fields {
        fields! { group_id: self.group_id, role: self.role }
    }

    pub async fn create(&self, change: &mut Change) -> Result<RoleMapping> {
        change.create(self.fields().with(fields! { created_at: change.now })).await
    }

    pub async fn update(&self, change: &mut Change, before: &RoleMapping) -> Result<RoleMapping> {
        change.update("updated", before, self.fields()).await
    }
}

async fn create(editor: Editor, Json(input): Json<RoleMappingInput>) -> Result<Tagged<Created<RoleMapping>>> {
    let mut change = editor.begin().await?;
    let mapping = input.create(&mut change).await?;
    change.commit_with(Tagged::created(mapping)?).await
}

async fn update(editor: Editor, Id(id): Id, patch: Patch<RoleMappingInput>) -> Result<Tagged<Json<RoleMapping>>> {
    let mut change = editor.begin().await?;
    let before: RoleMapping = change.find_to_edit(id).await?;
    let after = patch.over(&before)?.update(&mut change, &before).await?;
    change.commit_with(Tagged::record(after)?).await
}

async fn delete(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let mapping: RoleMapping = change.find_to_edit(id).await?;
    change.delete(&mapping).await?;
    change.commit_with(NoContent).await
}
