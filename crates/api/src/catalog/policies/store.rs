use std::collections::{BTreeMap, BTreeSet};

use irdb_core::{
    Timestamp,
    value::{
        AgreementDays, Description, Ipv6PrefixLength, MaxListedDays, MinReporters, Name, SubnetMinAddresses, Threshold,
    },
    wire::{Category, Feed, FeedKind, Policy},
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::{
    access::Change,
    platform::{
        db::{Conn, Fields},
        error::{Error, Result},
        events::Changed,
        records::{self, Record, yes},
    },
};

impl Record for Policy {
    const TARGET: &str = "policy";
    const TABLE: &str = "policies";
    const COLUMNS: &str =
        "id, name, description, include_manual_blocks, min_reporters, agreement_days, ipv6_prefix_length,
        list_private, list_public_services, honour_bans, subnet_min_addresses, max_listed_days, created_at";
    const EDITABLE: &[&str] = &[
        "name",
        "description",
        "include_manual_blocks",
        "min_reporters",
        "agreement_days",
        "ipv6_prefix_length",
        "list_private",
        "list_public_services",
        "honour_bans",
        "subnet_min_addresses",
        "max_listed_days",
        "thresholds",
        "feed_ids",
    ];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Policy)
    }

    async fn complete(&mut self, conn: &mut Conn) -> Result<()> {
        let thresholds = sql!(
            "SELECT c.slug, t.threshold FROM policy_category_thresholds t JOIN categories c ON c.id = t.category_id
            WHERE t.policy_id = ?",
            self.id
        );
        self.thresholds = conn.all::<(String, f64)>(thresholds).await?.into_iter().collect();
        let feeds = sql!("SELECT feed_id FROM policy_feeds WHERE policy_id = ? ORDER BY feed_id", self.id);
        self.feed_ids = conn.all(feeds).await?;
        Ok(())
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct PolicyInput {
    pub name: Name,
    pub description: Option<Description>,
    #[serde(default = "yes")]
    pub include_manual_blocks: bool,
    /// A score lists an address only if this many reporters have reported it within `agreement_days`. 1 unless given.
    #[serde(default)]
    pub min_reporters: MinReporters,
    /// 30 unless given. It counts only if `min_reporters` is over 1.
    #[serde(default)]
    pub agreement_days: AgreementDays,
    /// Scores within an IPv6 prefix of this length add up, and the prefix is listed. 128 unless given.
    #[serde(default)]
    pub ipv6_prefix_length: Ipv6PrefixLength,
    /// Whether a score can list an address in private, carrier-grade NAT or unique-local space. False unless given.
    #[serde(default)]
    pub list_private: bool,
    /// Whether a score can list a big public resolver, a DNS root server or Cloudflare's edge. False unless given.
    #[serde(default)]
    pub list_public_services: bool,
    /// Whether a report's `ban_seconds` lists its address for that long, whatever its score. True unless given.
    #[serde(default = "yes")]
    pub honour_bans: bool,
    /// An IPv4 /24 is listed while scores list this many of its addresses, and their reports span a day. Off unless given.
    pub subnet_min_addresses: Option<SubnetMinAddresses>,
    /// A score lists an address for at most this long after its last report. Off unless given.
    pub max_listed_days: Option<MaxListedDays>,
    /// By category slug. When given, it replaces all thresholds.
    pub thresholds: Option<BTreeMap<String, Threshold>>,
    /// Block feeds. When given, it replaces all of them.
    #[schema(value_type = Option<Vec<i64>>)]
    pub feed_ids: Option<BTreeSet<i64>>,
}

impl PolicyInput {
    fn fields(&self) -> Fields {
        fields! {
            name: self.name,
            description: self.description,
            include_manual_blocks: self.include_manual_blocks,
            min_reporters: self.min_reporters.get(),
            agreement_days: self.agreement_days.get(),
            ipv6_prefix_length: self.ipv6_prefix_length.get(),
            list_private: self.list_private,
            list_public_services: self.list_public_services,
            honour_bans: self.honour_bans,
            subnet_min_addresses: self.subnet_min_addresses.map(SubnetMinAddresses::get),
            max_listed_days: self.max_listed_days.map(MaxListedDays::get),
        }
    }

    /// Checks what it refers to, and returns its thresholds by category id.
    async fn resolve(&self, conn: &mut Conn) -> Result<Vec<(i64, f64)>> {
        for id in self.feed_ids.iter().flatten() {
            if records::referenced::<Feed>(conn, "feed_ids", *id).await?.kind != FeedKind::Block {
                return Err(Error::invalid("feed_ids", "must be block feeds; an allow feed names its policies itself"));
            }
        }
        let categories: Vec<Category> = records::all(conn).await?;
        let by_id = |(slug, threshold): (&String, &Threshold)| {
            let category = categories.iter().find(|category| category.slug == *slug);
            Ok((category.ok_or_else(|| unknown_category(slug))?.id, threshold.get()))
        };
        self.thresholds.iter().flatten().map(by_id).collect()
    }

    /// The policy that saving this would make. It has the exceptions of the policy with this `id`.
    pub async fn draft(self, conn: &mut Conn, id: Option<i64>) -> Result<Policy> {
        self.resolve(conn).await?;
        Ok(Policy {
            id: id.unwrap_or(0),
            name: self.name.to_string(),
            description: None,
            created_at: Timestamp::MIN,
            include_manual_blocks: self.include_manual_blocks,
            min_reporters: self.min_reporters.get(),
            agreement_days: self.agreement_days.get(),
            ipv6_prefix_length: self.ipv6_prefix_length.get() as u8,
            list_private: self.list_private,
            list_public_services: self.list_public_services,
            honour_bans: self.honour_bans,
            subnet_min_addresses: self.subnet_min_addresses.map(SubnetMinAddresses::get),
            max_listed_days: self.max_listed_days.map(MaxListedDays::get),
            thresholds: self.thresholds.into_iter().flatten().map(|(slug, it)| (slug, it.get())).collect(),
            feed_ids: self.feed_ids.into_iter().flatten().collect(),
        })
    }

    async fn store_parts(&self, conn: &mut Conn, id: i64) -> Result<()> {
        let thresholds = self.resolve(conn).await?.into_iter().map(|(category, it)| values![id, category, it]);
        conn.execute(sql!("DELETE FROM policy_category_thresholds WHERE policy_id = ?", id)).await?;
        conn.insert_rows("policy_category_thresholds (policy_id, category_id, threshold)", thresholds, None).await?;
        let feeds = self.feed_ids.clone().unwrap_or_default().into_iter().map(|feed| values![id, feed]);
        conn.execute(sql!("DELETE FROM policy_feeds WHERE policy_id = ?", id)).await?;
        conn.insert_rows("policy_feeds (policy_id, feed_id)", feeds, None).await
    }

    pub async fn create(&self, change: &mut Change) -> Result<Policy> {
        let id = change.insert::<Policy>(self.fields().with(fields! { created_at: change.now })).await?;
        self.store_parts(&mut change.conn, id).await?;
        change.record("created", id, None).await
    }

    pub async fn update(&self, change: &mut Change, before: &Policy) -> Result<Policy> {
        self.store_parts(&mut change.conn, before.id).await?;
        change.update("updated", before, self.fields()).await
    }
}

pub(super) fn unknown_category(slug: &str) -> Error {
    Error::invalid(&format!("thresholds.{slug}"), "names no category")
}

pub async fn require_unused(conn: &mut Conn, id: i64) -> Result<()> {
    if conn.exists(sql!("consumers WHERE policy_id = ?", id)).await? {
        return Err(Error::conflict("policy", "is used by a consumer"));
    }
    if conn.exists(sql!("reporters WHERE lookup_policy_id = ?", id)).await? {
        return Err(Error::conflict("policy", "is used for a reporter's lookups"));
    }
    if conn.exists(sql!("join_keys WHERE policy_id = ? AND revoked_at IS NULL", id)).await? {
        return Err(Error::conflict("policy", "is used by a join key that has not been revoked"));
    }
    Ok(())
}
