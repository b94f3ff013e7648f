//! Undoing an import. An import's id is that of its audit entry, and it can be undone for as long as that is kept.
//!
//! An entry's `changed_by` is null while it is as it was made, 0 after an edit by hand, and else the id of the last
//! import that changed it. An undo touches only the entries that are still as its import left them.

use std::collections::BTreeSet;

use irdb_core::wire::ListEntry;
use serde_json::json;

use super::Side;
use crate::{
    access::{Editor, Target},
    platform::{
        db::{Conn, Fragment, Sql},
        error::{Error, Result},
        events::Changed,
        http::{Id, NoContent},
    },
};

pub const BY_HAND: i64 = 0;
/// All that an import can change of an entry that is there.
const KEPT: [&str; 6] = ["reason", "expires_at", "created_at", "created_by_user_id", "import_audit_id", "changed_by"];

/// Notes how the entries of a `WHERE` clause are, before the import changes them.
pub async fn remember<S: Side>(conn: &mut Conn, import_id: i64, which: Sql) -> Result<()> {
    let (table, kept) = (S::TABLE, Fragment::columns(&KEPT));
    let copy = sql!(
        [table, kept] "INSERT INTO entries_before_import (import_id, network_key, {kept})
        SELECT ?, network_key, {kept} FROM {table}",
        import_id
    );
    conn.execute(copy.then(which)).await.map(drop)
}

fn audited<S: Side>(verb: &str) -> Sql {
    sql!("audit_log WHERE target_type = ? AND action = ?", S::TARGET, format!("{}.{verb}", S::TARGET))
}

async fn is_undone<S: Side>(conn: &mut Conn, import_id: i64) -> Result<bool> {
    conn.exists(audited::<S>("import_undone").and("target_id = ?", Some(import_id))).await
}

pub async fn undo<S: Side>(editor: Editor, Id(import_id): Id) -> Result<NoContent> {
    let mut change = editor.begin().await?;
    if !change.conn.exists(audited::<S>("imported").and("id = ?", Some(import_id))).await? {
        return Err(Error::NotFound);
    }
    if is_undone::<S>(&mut change.conn, import_id).await? {
        return Err(Error::conflict("import", "has been undone already"));
    }

    // Putting an entry back may uncover the work of an earlier import, whose own undo had to pass over it.
    let (mut removed, mut restored, mut imports) = (0, 0, BTreeSet::from([import_id]));
    while let Some(id) = imports.pop_last() {
        let (more_removed, more_restored) = put_back::<S>(&mut change.conn, id).await?;
        (removed, restored) = (removed + more_removed, restored + more_restored);
        let below = sql!(
            "SELECT DISTINCT COALESCE(changed_by, import_audit_id, 0) FROM entries_before_import WHERE import_id = ?",
            id
        );
        for earlier in change.conn.all::<i64>(below).await? {
            imports.extend(is_undone::<S>(&mut change.conn, earlier).await?.then_some(earlier));
        }
    }
    let summary = json!({ "import_id": import_id, "removed": removed, "restored": restored });
    let target = Target { kind: S::TARGET, id: Some(import_id), ..Target::default() };
    change.audit(target, "import_undone", None, Some(&summary)).await?;
    change.announce([Changed::Entries { side: S::KIND }]);
    change.commit_with(NoContent).await
}

/// Returns how many entries it removed, and how many it made what they were.
async fn put_back<S: Side>(conn: &mut Conn, import_id: i64) -> Result<(u64, u64)> {
    let table = S::TABLE;
    let added = sql!([table] "DELETE FROM {table} WHERE import_audit_id = ? AND changed_by IS NULL", import_id);
    let assign = |column: &'static str| {
        sql!(
            [table, column] "{column} = (
                SELECT b.{column} FROM entries_before_import b WHERE b.import_id = ? AND b.network_key = {table}.network_key
            )",
            import_id
        )
    };
    let assignments =
        KEPT.map(assign).into_iter().reduce(|all, next| all.then(sql!(",")).then(next)).unwrap_or_default();
    let changed = sql!([table] "UPDATE {table} SET").then(assignments).then(sql!("WHERE changed_by = ?", import_id));
    Ok((conn.execute(added).await?, conn.execute(changed).await?))
}

/// The earlier states of these entries that imports brought, and the imports that only changed their end.
pub async fn earlier_imports(conn: &mut Conn, entries: &[ListEntry]) -> Result<Vec<ListEntry>> {
    let mut earlier = Vec::new();
    for entry in entries {
        let select = sql!(
            "SELECT import_id, import_audit_id, reason FROM entries_before_import WHERE network_key = ?",
            entry.ip_or_cidr
        );
        for (changed_by, import_audit_id, reason) in conn.all(select.then(sql!("ORDER BY import_id"))).await? {
            earlier.push(ListEntry { import_audit_id, reason, ..entry.clone() });
            earlier.push(ListEntry { import_audit_id: Some(changed_by), ..entry.clone() });
        }
    }
    Ok(earlier)
}

/// Forgets what one import that has left the audit log had changed.
pub async fn prune(conn: &mut Conn) -> Result<u64> {
    let oldest: Option<i64> = conn.one(sql!("SELECT MIN(import_id) FROM entries_before_import")).await?;
    let gone = sql!(
        "DELETE FROM entries_before_import WHERE import_id = ? AND NOT EXISTS (SELECT 1 FROM audit_log WHERE id = ?)",
        oldest,
        oldest
    );
    conn.execute(gone).await
}
