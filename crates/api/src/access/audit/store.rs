use irdb_core::{
    Timestamp,
    cursor::Cursor,
    value::Name,
    wire::{ActorKind, AuditEntry},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::platform::{
    db::{COUNT_LIMIT, Conn, Sequence, Sql, markers},
    error::Result,
};

#[derive(Deserialize, ToSchema)]
pub struct Filter {
    actor_kind: Option<ActorKind>,
    actor_id: Option<i64>,
    action: Option<Name>,
    target_type: Option<Name>,
    target_id: Option<i64>,
    /// Entries at or after this time.
    from: Option<Timestamp>,
    /// Entries at or before this time.
    to: Option<Timestamp>,
}

#[derive(Deserialize)]
struct Row {
    id: i64,
    actor_kind: ActorKind,
    actor_id: Option<i64>,
    actor_name: Option<String>,
    action: String,
    target_type: String,
    target_id: Option<i64>,
    details_json: String,
    ip_address: Option<String>,
    created_at: Timestamp,
}

/// `clauses` follow `WHERE`.
pub async fn entries(conn: &mut Conn, clauses: Sql) -> Result<Vec<AuditEntry>> {
    let select = sql!(
        "SELECT id, actor_kind, actor_id, actor_name, action, target_type, target_id, details_json, ip_address,
            created_at
        FROM audit_log WHERE"
    );
    let entry = |row: Row| {
        Ok(AuditEntry {
            id: row.id,
            actor_kind: row.actor_kind,
            actor_id: row.actor_id,
            actor_name: row.actor_name,
            action: row.action,
            details: serde_json::from_str(&row.details_json)?,
            target_type: row.target_type,
            target_id: row.target_id,
            ip_address: row.ip_address,
            created_at: row.created_at,
        })
    };
    conn.all(select.then(clauses)).await?.into_iter().map(entry).collect()
}

/// How many entries meet `condition`, up to [`COUNT_LIMIT`].
pub async fn count(conn: &mut Conn, condition: Sql) -> Result<u64> {
    conn.count_up_to(sql!("SELECT 1 FROM audit_log WHERE").then(condition), COUNT_LIMIT).await
}

pub async fn last_id(conn: &mut Conn) -> Result<i64> {
    conn.one(sql!("SELECT COALESCE(MAX(id), 0) FROM audit_log")).await
}

/// Removes up to `limit` entries from before `edge`, and says how many.
pub async fn prune(conn: &mut Conn, edge: Timestamp, limit: u64) -> Result<u64> {
    if let Some(last) = conn.one(sql!("SELECT MAX(id) FROM audit_log WHERE created_at < ?", edge)).await? {
        markers::raise(conn, markers::AUDIT_KEPT_AFTER, last).await?;
    }
    conn.delete_selected("audit_log", sql!("SELECT id FROM audit_log WHERE created_at < ? LIMIT ?", edge, limit)).await
}

impl Filter {
    pub fn condition(&self) -> Sql {
        sql!("1 = 1")
            .and("actor_kind = ?", self.actor_kind)
            .and("actor_id = ?", self.actor_id)
            .and("action = ?", self.action.as_ref())
            .and("target_type = ?", self.target_type.as_ref())
            .and("target_id = ?", self.target_id)
            .and("created_at >= ?", self.from)
            .and("created_at <= ?", self.to)
    }
}

impl Sequence for Filter {
    type Place = Cursor;
    type Item = AuditEntry;

    async fn after(&self, conn: &mut Conn, place: Option<Cursor>, limit: u64) -> Result<Vec<(Cursor, AuditEntry)>> {
        let clauses = self.condition().and("id < ?", place.map(|place| place.id));
        let entries = entries(conn, clauses.then(sql!("ORDER BY id DESC LIMIT ?", limit))).await?;
        Ok(entries.into_iter().map(|entry| (Cursor { rank: 0, id: entry.id }, entry)).collect())
    }

    async fn place_of(&self, conn: &mut Conn, number: u64) -> Result<Option<Cursor>> {
        let select = sql!("SELECT id FROM audit_log WHERE").then(self.condition());
        let id = conn.optional(select.then(sql!("ORDER BY id DESC LIMIT 1 OFFSET ?", number - 1))).await?;
        Ok(id.map(|id| Cursor { rank: 0, id }))
    }
}
