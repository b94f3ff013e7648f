//! Hosts that have joined. One of them has a log that has stopped matching.

use anyhow::Context;
use irdb_core::wire::{HostStatus, Policy};
use serde_json::{from_value, json};

use crate::{
    access::join_keys::JoinKeyInput,
    app::App,
    catalog::hosts::{self, Heard},
    platform::records,
};

const HOSTS: [(&str, u64, Option<&str>); 2] = [
    ("app-1", 5214, None),
    (
        "app-2",
        4873,
        Some("The log /var/log/nginx/*access*.log has stopped matching: its last 200 lines were not understood."),
    ),
];

/// The key and the tokens are never shown, so nobody can use them.
pub async fn add(app: &App) -> anyhow::Result<()> {
    let mut change = app.changes.by_system().begin().await?;
    let policy: Policy = records::named(&mut change.conn, "moderate").await?.context("a default policy is missing")?;
    let input: JoinKeyInput =
        from_value(json!({ "name": "Application servers", "policy_id": policy.id, "max_uses": 2 }))?;
    let (key, serial) = (input.create(&mut change).await?, app.lists.last_cursor(policy.id).map(|last| last.step_id));
    let entries =
        app.lists.snapshots().await.iter().find(|it| it.listing.rules.id == policy.id).map_or(0, |it| it.entries.len());
    for (name, dropped_packets, problem) in HOSTS {
        let (host, _) = hosts::join(&mut change, key.id, from_value(json!(name))?).await?;
        let status = HostStatus {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            entries: entries as u32,
            dropped_packets,
            dropped_bytes: dropped_packets * 60,
            problems: problem.into_iter().map(str::to_owned).collect(),
            ..HostStatus::default()
        };
        let heard = Heard { at: change.now, status, list_serial: serial, latest_serial: serial };
        heard.store(&mut change.conn, host.reporter_id).await?;
    }
    Ok(change.commit().await?)
}
