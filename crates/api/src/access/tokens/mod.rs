//! Making and revoking tokens. The service token is out of these routes' sight.

mod store;

use axum::extract::State;
use irdb_core::{
    value::Name,
    wire::{Token, TokenKind},
};
use serde::Deserialize;
use store::TokenFilter;
pub use store::{TokenInput, store_service_token};
use utoipa::ToSchema;

use super::Parts;
use crate::{
    access::{ADMIN, Editor, Routes},
    platform::{
        db::Db,
        error::{Error, Result},
        http::{Created, Id, Json, NoContent, Paged, Paging, Patch, Query, Tagged},
        records,
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.get("/tokens", ADMIN, "List tokens", list);
    routes.post("/tokens", ADMIN, "Create a token, which is shown this once", create);
    routes.get("/tokens/{id}", ADMIN, "Show a token's record", show);
    routes.patch("/tokens/{id}", ADMIN, "Change a token's label", relabel);
    routes.delete("/tokens/{id}", ADMIN, "Revoke a token", revoke);
}

fn visible(token: Token) -> Result<Token> {
    if token.kind == TokenKind::Service { Err(Error::NotFound) } else { Ok(token) }
}

async fn list(State(db): State<Db>, paging: Paging, Query(filter): Query<TokenFilter>) -> Result<Paged<Token>> {
    paging.records(&db, filter.condition(), "t.id").await
}

async fn create(editor: Editor, Json(input): Json<TokenInput>) -> Result<Created<Token>> {
    let mut change = editor.begin().await?;
    let token = input.create(&mut change).await?;
    change.commit_with(Created(token)).await
}

async fn show(State(db): State<Db>, Id(id): Id) -> Result<Tagged<Json<Token>>> {
    Tagged::record(visible(records::find(&mut db.read().await?, id).await?)?)
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct TokenLabel {
    label: Option<Name>,
}

async fn relabel(editor: Editor, Id(id): Id, patch: Patch<TokenLabel>) -> Result<Tagged<Json<Token>>> {
    let mut change = editor.begin().await?;
    let before = visible(change.find_to_edit(id).await?)?;
    let after = change.update("updated", &before, fields! { label: patch.over(&before)?.label }).await?;
    change.commit_with(Tagged::record(after)?).await
}

async fn revoke(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let token = visible(change.find_to_edit(id).await?)?;
    change.update("revoked", &token, fields! { revoked_at: token.revoked_at.unwrap_or(change.now) }).await?;
    change.commit_with(NoContent).await
}
