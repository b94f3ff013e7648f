//! What the pages of reporters and consumers share: their health, and their last call.

use irdb_core::{Ip, Timestamp};
use serde::de::DeserializeOwned;

use super::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Health {
    Inactive,
    NeverCalled,
    /// Silent, or stalled.
    Stopped,
    /// It has reports that wait to be released or discarded.
    Held,
    /// It has lately sent far more than usual.
    Surging,
    Following,
    Healthy,
}

/// A reporter or a consumer.
pub struct Peer {
    pub kind: TokenKind,
    pub id: i64,
    pub name: String,
    pub description: Option<String>,
    pub health: Health,
    pub last_call_at: Option<Timestamp>,
    /// From when it counts as stopped, unless it calls again.
    pub stops_at: Option<Timestamp>,
    pub last_address: Option<Ip>,
    pub last_client: Option<String>,
}

fn health(is_active: bool, last_call_at: Option<Timestamp>, stops_at: Option<Timestamp>, well: Health) -> Health {
    match last_call_at {
        _ if !is_active => Health::Inactive,
        None => Health::NeverCalled,
        Some(_) if stops_at.has_passed() => Health::Stopped,
        Some(_) => well,
    }
}

impl Peer {
    pub fn reporter(it: &Reporter, warnings: &[Warning]) -> Self {
        let is_warned_of = |kind| warnings.iter().any(|warning| warning.kind == kind && warning.subject == it.name);
        let floods = [(WarningKind::ReportsHeld, Health::Held), (WarningKind::ReporterSurge, Health::Surging)];
        let well =
            floods.into_iter().find(|(kind, _)| is_warned_of(*kind)).map_or(Health::Healthy, |(_, health)| health);
        Self {
            kind: TokenKind::Reporter,
            id: it.id,
            name: it.name.clone(),
            description: it.description.clone(),
            health: health(it.is_active, it.last_seen_at, it.silent_at, well),
            last_call_at: it.last_seen_at,
            stops_at: it.silent_at,
            last_address: it.last_address,
            last_client: it.last_client.clone(),
        }
    }

    pub fn consumer(it: &Consumer) -> Self {
        let well = if it.is_following { Health::Following } else { Health::Healthy };
        Self {
            kind: TokenKind::Consumer,
            id: it.id,
            name: it.name.clone(),
            description: it.description.clone(),
            health: health(it.is_active, it.last_pulled_at, it.stalled_at, well),
            last_call_at: it.last_pulled_at,
            stops_at: it.stalled_at,
            last_address: it.last_address,
            last_client: it.last_client.clone(),
        }
    }

    pub fn url(&self) -> String {
        format!("/app/{}s/{}", self.kind, self.id)
    }

    pub fn is_active(&self) -> bool {
        self.health != Health::Inactive
    }

    pub fn status(&self) -> (Tone, &'static str) {
        let is_reporter = self.kind == TokenKind::Reporter;
        match self.health {
            Health::Inactive => (Tone::Plain, "Inactive"),
            Health::NeverCalled => (Tone::Warn, if is_reporter { "Never seen" } else { "Never pulled" }),
            Health::Stopped => (Tone::Bad, if is_reporter { "Silent" } else { "Stalled" }),
            Health::Held => (Tone::Warn, "Reports held"),
            Health::Surging => (Tone::Warn, "Surging"),
            Health::Following => (Tone::Good, "Following"),
            Health::Healthy => (Tone::Good, "Healthy"),
        }
    }

    /// `None` while Delete is not on offer anyway, which it is only after Deactivate.
    pub async fn removable(&self, v: &Visit) -> ApiResult<Option<Removable>> {
        match self.kind {
            _ if self.is_active() || !v.is_admin() => Ok(None),
            TokenKind::Reporter => v.api.get(&format!("/reporters/{}/removable", self.id)).await.map(Some),
            _ => Ok(Some(Removable { removable: true, reason: None })),
        }
    }
}

/// Opens a record by its name, which is all that a warning knows of it.
pub async fn open_named<T: DeserializeOwned>(v: Visit, collection: &str, name_and_id: fn(&T) -> (&str, i64)) -> Reply {
    let records: Vec<T> = v.api.all(collection).await?;
    let found = records.iter().map(name_and_id).find(|(name, _)| *name == v.query.get("name"));
    go_to(&found.map_or_else(|| format!("/app{collection}"), |(_, id)| format!("/app{collection}/{id}")))
}
