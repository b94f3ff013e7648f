//! Removing a category or a reporter, which is possible only while it has no reports.

use axum::extract::State;
use irdb_core::wire::{Category, Removable, Reporter};

use super::Parts;
use crate::{
    access::{ADMIN, Change, Editor, Routes},
    catalog::{categories, reporters},
    platform::{
        db::{Conn, Db},
        error::{Error, Result},
        http::{
            Id, Json, NoContent, Query,
            collection::{Removal, removable},
        },
        records,
    },
};

pub fn routes(routes: &mut Routes<Parts>) {
    routes.delete("/categories/{id}", ADMIN, "Remove a category that is not in use", category);
    routes.get("/categories/{id}/removable", ADMIN, "Whether a category can be removed", category_removable);
    routes.get("/reporters/{id}/removable", ADMIN, "Whether a reporter can be removed", reporter_removable);
    routes.delete("/reporters/{id}", ADMIN, "Deactivate or remove a reporter", reporter);
}

/// `column` is `category_id` or `reporter_id`.
pub async fn has_reports(conn: &mut Conn, column: &'static str, id: i64) -> Result<bool> {
    Ok(conn.exists(sql!([column] "report_hours WHERE {column} = ?", id)).await?
        || conn.exists(sql!([column] "set_aside_reports WHERE {column} = ?", id)).await?)
}

/// `noun` is what the refusal calls the owner.
async fn require_no_reports(conn: &mut Conn, column: &'static str, id: i64, noun: &str) -> Result<()> {
    if has_reports(conn, column, id).await? {
        return Err(Error::conflict(noun, "has reports, so it can only be deactivated"));
    }
    Ok(())
}

async fn require_unused_category(conn: &mut Conn, id: i64) -> Result<()> {
    require_no_reports(conn, "category_id", id, "category").await?;
    categories::require_no_threshold(conn, id).await
}

async fn category_removable(State(db): State<Db>, Id(id): Id) -> Result<Json<Removable>> {
    let mut conn = db.snapshot().await?;
    records::find::<Category>(&mut conn, id).await?;
    removable(require_unused_category(&mut conn, id).await)
}

async fn reporter_removable(State(db): State<Db>, Id(id): Id) -> Result<Json<Removable>> {
    let mut conn = db.snapshot().await?;
    records::find::<Reporter>(&mut conn, id).await?;
    removable(require_no_reports(&mut conn, "reporter_id", id, "reporter").await)
}

async fn category(editor: Editor, Id(id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let category: Category = change.find_to_edit(id).await?;
    remove_category(&mut change, &category).await?;
    change.commit_with(NoContent).await
}

pub async fn remove_category(change: &mut Change, category: &Category) -> Result<()> {
    require_unused_category(&mut change.conn, category.id).await?;
    // These can outlast the reports that were pruned.
    for table in ["ip_scores", "pairs"] {
        change.conn.execute(sql!([table] "DELETE FROM {table} WHERE category_id = ?", category.id)).await?;
    }
    change.delete(category).await
}

async fn reporter(editor: Editor, Id(id): Id, Query(removal): Query<Removal>) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    let reporter: Reporter = change.find_to_edit(id).await?;
    if removal.hard {
        require_no_reports(&mut change.conn, "reporter_id", id, "reporter").await?;
        reporters::remove(&mut change, &reporter).await?;
    } else {
        change.update("deactivated", &reporter, fields! { is_active: false }).await?;
    }
    change.commit_with(NoContent).await
}
