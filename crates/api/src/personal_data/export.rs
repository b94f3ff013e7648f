//! All that IRDB holds on an address, as one JSON file.

use axum::{
    extract::State,
    response::{IntoResponse, Response},
};
use futures_util::{StreamExt, TryStreamExt, stream};
use irdb_core::{
    Ip, Network, Timestamp,
    wire::{CategoryScore, Enrichment, FeedMatch, ListChange, ListEntry, PolicyVerdict, Report},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::mentions::{Mention, Mentions};
use crate::{
    access::{Editor, Target},
    insight::addresses::detail,
    lists::{Lists, StoredLookup, journal::History},
    platform::{
        db::{Conn, Db, Sql},
        error::Result,
        http::{Doc, JsonFile, Output, PathIp, chunks},
        records,
    },
    reputation::reports::Reports,
    sources::entries::{Allowlist, Entry, ManualBlocks, Side},
};

/// The three fields that are not serialised here can be of any length, and follow in pieces.
#[derive(Serialize, ToSchema)]
struct AddressExport {
    ip: Ip,
    exported_at: Timestamp,
    scores: Vec<CategoryScore>,
    enrichment: Option<Enrichment>,
    policies: Vec<PolicyVerdict>,
    /// Those that cover it, expired ones too.
    manual_blocks: Vec<ListEntry>,
    /// Those that cover it, expired ones too.
    allowlist: Vec<ListEntry>,
    feeds: Vec<FeedMatch>,
    /// Its successful logins at hosts, and its own calls to IRDB.
    visits: Vec<Visit>,
    /// In every state.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reports: Vec<Report>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    list_changes: Vec<PolicyChange>,
    /// The texts that name it, as in the audit log and in alerts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    mentions: Vec<Mention>,
}

#[derive(Serialize, Deserialize, ToSchema)]
struct Visit {
    /// `login` at a reporter, or a call with a `token` or as a `user`.
    kind: String,
    /// Of that reporter, token or user.
    id: i64,
    last_at: Timestamp,
}

#[derive(Serialize, ToSchema)]
struct PolicyChange {
    policy_id: i64,
    change: ListChange,
}

pub struct Exported(Response);

impl IntoResponse for Exported {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Output for Exported {
    fn describe(doc: &mut Doc) {
        doc.json_reply::<AddressExport>(200, "The file.");
    }
}

pub async fn export(
    State(db): State<Db>,
    State(lookup): State<StoredLookup>,
    State(lists): State<Lists>,
    editor: Editor,
    PathIp(ip): PathIp,
) -> Result<Exported> {
    let (role, mut change) = (editor.actor.role, editor.begin().await?);
    let subject = serde_json::json!({ "ip_or_cidr": ip });
    change.audit(Target { kind: "address", ..Target::default() }, "exported", None, Some(&subject)).await?;
    change.commit().await?;

    lists.flush().await;
    let (snapshots, mut conn) = (lists.snapshots().await, db.snapshot().await?);
    let detail = detail::read(&lookup, &mut conn, &snapshots, ip).await?;
    let visits = sql!(
        "SELECT 'login' AS kind, reporter_id AS id, last_login_at AS last_at FROM known_good WHERE ip_bin = ?
        UNION ALL SELECT 'token', token_id, seen_at FROM token_addresses WHERE ip_bin = ?
        UNION ALL SELECT 'user', user_id, seen_at FROM user_addresses WHERE ip_bin = ?",
        ip,
        ip,
        ip
    );
    let mut file = JsonFile::new(&AddressExport {
        ip,
        exported_at: detail.as_of,
        scores: detail.scores,
        enrichment: detail.enrichment,
        policies: detail.policies,
        manual_blocks: entries::<ManualBlocks>(&mut conn, ip).await?,
        allowlist: entries::<Allowlist>(&mut conn, ip).await?,
        feeds: detail.feeds,
        visits: conn.all(visits).await?,
        reports: Vec::new(),
        list_changes: Vec::new(),
        mentions: Vec::new(),
    })?;
    let policy_ids: Vec<i64> = conn.all(sql!("SELECT policy_id FROM list_heads WHERE policy_id > 0")).await?;

    file.add_array("reports", chunks(db.clone(), Reports(ip)));
    file.add_array("mentions", chunks(db.clone(), Mentions(ip, role)));
    let changes = stream::iter(policy_ids).flat_map(move |policy_id| {
        let history = History { policy_id, overlapping: Some(ip.into()), from: None, to: None, cause: None };
        let of_policy = move |change| PolicyChange { policy_id, change };
        chunks(db.clone(), history).map_ok(move |changes| changes.into_iter().map(of_policy).collect())
    });
    file.add_array("list_changes", changes);
    Ok(Exported(file.into_download("address.json")))
}

async fn entries<S: Side>(conn: &mut Conn, ip: Ip) -> Result<Vec<ListEntry>> {
    let covering = sql!("network_key IN").then(Sql::list(Network::from(ip).with_supernets()));
    Ok(records::matching::<Entry<S>>(conn, covering).await?.into_iter().map(|record| record.entry).collect())
}
