//! An address's reports, merged by time with what was done to the blocks and allow entries that cover it.

use std::{cmp::Reverse, collections::HashMap};

use irdb_core::{
    Ip, Network, Timestamp,
    cursor::Cursor,
    wire::{ActorKind, AuditEntry, HistoryEvent, HistoryKind, ListEntry, Report},
};
use serde::Deserialize;
use serde_json::Value;

use crate::{
    access::audit,
    platform::{
        db::{COUNT_LIMIT, Conn, Sequence, Sql},
        error::Result,
    },
    reputation::reports::Reports,
    sources::entries::{self, Allowlist, ManualBlocks, Side},
};

/// Added to an audit entry's id in a cursor, to keep it apart from the ids of reports.
const AUDIT_IDS: i64 = 1 << 62;

pub struct History {
    ip: Ip,
    /// By audit id, the entry that each import brought for this address.
    imports: HashMap<i64, ListEntry>,
}

/// Selects the audit entries of changes to single entries that hold the address.
fn about(ip: Ip) -> [Sql; 2] {
    let covering = || Sql::list(Network::from(ip).with_supernets());
    [sql!("network_key IN").then(covering()), sql!("previous_network_key IN").then(covering())]
}

/// One side of an audited change, if that is an entry which holds the address.
fn holding(ip: Ip, state: Option<&Value>) -> Option<ListEntry> {
    ListEntry::deserialize(state?).ok().filter(|entry| entry.ip_or_cidr.contains(ip.into()))
}

impl History {
    /// An import's one audit entry names no addresses. It is found through what it brought: the entries that still
    /// stand, and those that the log shows to have been changed or removed.
    pub async fn of(conn: &mut Conn, ip: Ip) -> Result<Self> {
        let mut brought = entries::imported::<ManualBlocks>(conn, ip).await?;
        brought.extend(entries::imported::<Allowlist>(conn, ip).await?);
        // The oldest state comes last and wins, since it has the reason that was imported.
        let newest = Sql::any(about(ip)).then(sql!("ORDER BY id DESC LIMIT ?", COUNT_LIMIT));
        let changes = audit::entries(conn, newest).await?;
        brought.extend(changes.iter().filter_map(|change| holding(ip, change.details.before.as_ref())));
        let imports = brought.into_iter().filter_map(|entry| Some((entry.import_audit_id?, entry))).collect();
        Ok(Self { ip, imports })
    }

    fn audited(&self) -> Sql {
        Sql::any(about(self.ip).into_iter().chain(self.imports.keys().map(|id| sql!("id = ?", id))))
    }

    pub async fn count(&self, conn: &mut Conn) -> Result<u64> {
        let audited = audit::count(conn, self.audited()).await?;
        Ok(audited + Reports(self.ip).count(conn).await?)
    }

    fn changed(&self, entry: AuditEntry) -> HistoryEvent {
        let subject = holding(self.ip, entry.details.after.as_ref())
            .or_else(|| holding(self.ip, entry.details.before.as_ref()))
            .or_else(|| self.imports.get(&entry.id).cloned());
        let policy_ids = subject.as_ref().and_then(|it| it.policy_ids.clone());
        let (ip_or_cidr, reason) = subject.map(|it| (it.ip_or_cidr, it.reason)).unzip();
        HistoryEvent {
            at: entry.created_at,
            kind: if entry.target_type == Allowlist::TARGET {
                HistoryKind::Allowlist
            } else {
                HistoryKind::ManualBlock
            },
            action: entry.action,
            actor_kind: entry.actor_kind,
            actor_name: entry.actor_name,
            ip_or_cidr,
            reason,
            policy_ids,
            report: None,
            audit_id: Some(entry.id),
        }
    }
}

fn reported(report: Report) -> HistoryEvent {
    HistoryEvent {
        at: report.observed_at,
        kind: HistoryKind::Report,
        action: "reported".to_owned(),
        actor_kind: ActorKind::Reporter,
        actor_name: Some(report.reporter.clone()),
        ip_or_cidr: None,
        reason: None,
        policy_ids: None,
        report: Some(report),
        audit_id: None,
    }
}

impl Sequence for History {
    type Place = Cursor;
    type Item = HistoryEvent;

    async fn after(&self, conn: &mut Conn, place: Option<Cursor>, limit: u64) -> Result<Vec<(Cursor, HistoryEvent)>> {
        let mut clauses = self.audited();
        if let Some(Cursor { rank, id }) = place {
            let (at, id) = (Timestamp::from_unix(rank), id.saturating_sub(AUDIT_IDS));
            clauses = clauses.then(sql!("AND (created_at < ? OR (created_at = ? AND id < ?))", at, at, id));
        }
        let changes =
            audit::entries(conn, clauses.then(sql!("ORDER BY created_at DESC, id DESC LIMIT ?", limit))).await?;
        let changes = changes
            .into_iter()
            .map(|it| (Cursor { rank: it.created_at.unix(), id: it.id + AUDIT_IDS }, self.changed(it)));
        let reports = Reports(self.ip).after(conn, place, limit).await?;
        let mut events: Vec<_> = reports.into_iter().map(|(place, it)| (place, reported(it))).chain(changes).collect();
        events.sort_by_key(|(place, _)| Reverse(*place));
        events.truncate(limit as usize);
        Ok(events)
    }
}
