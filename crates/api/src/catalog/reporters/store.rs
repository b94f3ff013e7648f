use irdb_core::{
    DAY,
    value::{Description, HourlyLimit, Name, TrustWeight},
    wire::{Policy, Reporter},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    access::Change,
    platform::{
        db::{Conn, Fields},
        error::Result,
        events::Changed,
        records::{self, Record, yes},
    },
};

impl Record for Reporter {
    const TARGET: &str = "reporter";
    const TABLE: &str = "reporters";
    const COLUMNS: &str =
        "id, name, description, trust_weight, hourly_limit, is_active, created_at, created_by_user_id,
        lookup_policy_id, (SELECT MAX(last_used_at) FROM api_tokens WHERE reporter_id = t.id) AS last_seen_at,
        (SELECT last_address FROM api_tokens WHERE reporter_id = t.id AND last_address IS NOT NULL
            ORDER BY last_used_at DESC, id LIMIT 1) AS last_address,
        (SELECT last_client FROM api_tokens WHERE reporter_id = t.id AND last_address IS NOT NULL
            ORDER BY last_used_at DESC, id LIMIT 1) AS last_client";
    const EDITABLE: &[&str] = &["name", "description", "trust_weight", "hourly_limit", "is_active", "lookup_policy_id"];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Callers)
    }

    async fn complete(&mut self, _: &mut Conn) -> Result<()> {
        self.silent_at = self.last_seen_at.map(|last| last + DAY + 1);

        Ok(())
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ReporterInput {
    pub name: Name,
    pub description: Option<Description>,
    #[serde(default)]
    pub trust_weight: TrustWeight,
    /// Reports past this many in a clock hour are held. Null for no limit.
    pub hourly_limit: Option<HourlyLimit>,
    #[serde(default = "yes")]
    pub is_active: bool,
    /// The policy by which it may look addresses up with AbuseIPDB's protocol. Null for no lookups.
    pub lookup_policy_id: Option<i64>,
}

impl ReporterInput {
    pub fn named(name: Name) -> Self {
        Self {
            name,
            description: None,
            trust_weight: TrustWeight::default(),
            hourly_limit: None,
            is_active: true,
            lookup_policy_id: None,
        }
    }

    async fn fields(&self, conn: &mut Conn) -> Result<Fields> {
        if let Some(id) = self.lookup_policy_id {
            records::referenced::<Policy>(conn, "lookup_policy_id", id).await?;
        }
        Ok(fields! {
            name: self.name,
            description: self.description,
            trust_weight: self.trust_weight.get(),
            hourly_limit: self.hourly_limit.map(HourlyLimit::get),
            is_active: self.is_active,
            lookup_policy_id: self.lookup_policy_id,
        })
    }

    pub async fn create(&self, change: &mut Change) -> Result<Reporter> {
        let fields = self.fields(&mut change.conn).await?;
        change.create(fields.with(change.authorship())).await
    }

    pub async fn update(&self, change: &mut Change, before: &Reporter) -> Result<Reporter> {
        let fields = self.fields(&mut change.conn).await?;
        change.update("updated", before, fields).await
    }
}

/// Of a reporter that has no reports.
pub async fn remove(change: &mut Change, reporter: &Reporter) -> Result<()> {
    change.conn.execute(sql!("DELETE FROM api_tokens WHERE reporter_id = ?", reporter.id)).await?;
    change.delete(reporter).await
}
