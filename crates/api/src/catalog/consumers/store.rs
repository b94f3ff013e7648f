use irdb_core::{
    DAY, MINUTE, Timestamp,
    value::{Description, Name, RangeSize, StalledAfterSeconds},
    wire::{Consumer, Policy},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    access::Change,
    platform::{
        db::{Conn, Fields, Upsert},
        error::Result,
        events::Changed,
        records::{self, Record, yes},
    },
};

/// A follower calls at least each minute.
const FOLLOWER_PATIENCE: i64 = 15 * MINUTE;

impl Record for Consumer {
    const TARGET: &str = "consumer";
    const TABLE: &str = "consumers";
    const COLUMNS: &str =
        "id, name, description, policy_id, is_active, allow_url_token, created_at, created_by_user_id,
        last_pulled_at, stalled_after_seconds, is_following, expand_ranges_up_to, dropped_packets, dropped_bytes,
        (SELECT p.name FROM policies p WHERE p.id = t.policy_id) AS policy_name,
        (SELECT last_address FROM api_tokens WHERE consumer_id = t.id AND last_address IS NOT NULL
            ORDER BY last_used_at DESC, id LIMIT 1) AS last_address,
        (SELECT last_client FROM api_tokens WHERE consumer_id = t.id AND last_address IS NOT NULL
            ORDER BY last_used_at DESC, id LIMIT 1) AS last_client";
    const EDITABLE: &[&str] = &[
        "name",
        "description",
        "policy_id",
        "is_active",
        "allow_url_token",
        "stalled_after_seconds",
        "expand_ranges_up_to",
    ];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Consumer)
    }

    async fn complete(&mut self, _: &mut Conn) -> Result<()> {
        let usual_patience = if self.is_following { FOLLOWER_PATIENCE } else { DAY };
        let patience = self.stalled_after_seconds.map_or(usual_patience, i64::from);
        self.stalled_at = self.last_pulled_at.map(|last| last + patience + 1);

        Ok(())
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct ConsumerInput {
    pub name: Name,
    pub description: Option<Description>,
    pub policy_id: i64,
    #[serde(default = "yes")]
    pub is_active: bool,
    /// Lets its tokens be sent as `?token=`, where proxies may log them.
    #[serde(default)]
    pub allow_url_token: bool,
    /// How long it may go without a pull before it is warned of. Null for 15 minutes if it follows, and else a day.
    pub stalled_after_seconds: Option<StalledAfterSeconds>,
    /// With CrowdSec's and AbuseIPDB's protocols, a range of up to this many addresses is sent address by address.
    pub expand_ranges_up_to: Option<RangeSize>,
}

impl ConsumerInput {
    pub fn named(name: Name, policy_id: i64) -> Self {
        Self {
            name,
            description: None,
            policy_id,
            is_active: true,
            allow_url_token: false,
            stalled_after_seconds: None,
            expand_ranges_up_to: None,
        }
    }

    async fn fields(&self, conn: &mut Conn) -> Result<Fields> {
        records::referenced::<Policy>(conn, "policy_id", self.policy_id).await?;
        Ok(fields! {
            name: self.name,
            description: self.description,
            policy_id: self.policy_id,
            is_active: self.is_active,
            allow_url_token: self.allow_url_token,
            stalled_after_seconds: self.stalled_after_seconds.map(StalledAfterSeconds::get),
            expand_ranges_up_to: self.expand_ranges_up_to.map(RangeSize::get),
        })
    }

    pub async fn create(&self, change: &mut Change) -> Result<Consumer> {
        let fields = self.fields(&mut change.conn).await?;
        change.create(fields.with(change.authorship())).await
    }

    pub async fn update(&self, change: &mut Change, before: &Consumer) -> Result<Consumer> {
        let mut fields = self.fields(&mut change.conn).await?;
        if self.policy_id != before.policy_id {
            fields = fields.with(fields! { policy_set_at: change.now });
        }
        change.update("updated", before, fields).await
    }
}

pub async fn remove(change: &mut Change, consumer: &Consumer) -> Result<()> {
    change.conn.execute(sql!("DELETE FROM api_tokens WHERE consumer_id = ?", consumer.id)).await?;
    change.delete(consumer).await
}

/// Adds what a bouncer says it has dropped. The totals stop at what a JSON number holds exactly.
pub async fn add_dropped(conn: &mut Conn, id: i64, packets: u64, bytes: u64, now: Timestamp) -> Result<()> {
    const MOST: u64 = 1 << 53;
    /// More than a link carries between two calls. A year of such calls still fits the sum.
    const MOST_AT_ONCE: u64 = 1 << 33;
    let hour = [values![now.start_of_hour(), packets.min(MOST_AT_ONCE)]].into_iter();
    conn.insert_rows(
        "dropped_hours (hour, packets)",
        hour,
        Some(Upsert { key: "hour", replace: &[], add: &["packets"] }),
    )
    .await?;
    let select = sql!("SELECT dropped_packets, dropped_bytes FROM consumers WHERE id = ?", id);
    let (old_packets, old_bytes): (u64, u64) = conn.optional(select).await?.unwrap_or_default();
    let totals = fields! {
        dropped_packets: old_packets.saturating_add(packets).min(MOST),
        dropped_bytes: old_bytes.saturating_add(bytes).min(MOST),
    };
    conn.execute(totals.update(Consumer::TABLE, id)).await.map(drop)
}
