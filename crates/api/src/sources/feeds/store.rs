use irdb_core::{
    Network, Timestamp,
    value::Name,
    wire::{Feed, FeedKind},
};
use irdb_service::secret::{MASK, mask_url};
use serde::Deserialize;
use url::Url;
use utoipa::ToSchema;

use super::{
    content,
    headers::{self, Headers},
};
use crate::{
    access::Change,
    platform::{
        db::{Conn, Fields},
        error::{Error, Result},
        events::Changed,
        records::{self, Record, yes},
    },
    sources::{geoip::Area, policy_ids::PolicyIds},
};

const MAX_URL_BYTES: usize = 2000;

impl Record for Feed {
    const TARGET: &str = "feed";
    const TABLE: &str = "feeds";
    const COLUMNS: &str = "id, name, url, kind, interval_seconds, address_column AS `column`, is_active, entry_count,
        skipped_count, last_attempt_at, last_success_at, last_error, next_attempt_at, created_at,
        NULLIF(policy_ids, '') AS policy_ids";
    const EDITABLE: &[&str] =
        &["name", "url", "headers", "kind", "policy_ids", "interval_seconds", "column", "is_active"];

    fn id(&self) -> i64 {
        self.id
    }

    fn news(&self) -> Option<Changed> {
        Some(Changed::Feed)
    }

    async fn complete(&mut self, conn: &mut Conn) -> Result<()> {
        let stored = stored_headers(conn, self.id).await?;
        self.headers = stored.into_keys().map(|name| (name, MASK.to_owned())).collect();
        self.is_partner = super::partner::is_partner(&self.url, self.kind);
        self.url = mask_url(&self.url.parse().map_err(|_| Error::corrupt("feed URL"))?);
        Ok(())
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FeedInput {
    name: Name,
    /// http, https, `geoip:country/SE` or `geoip:asn/1221`. It may hold credentials, which replies mask.
    #[schema(examples("https://feeds.example/drop.txt"))]
    url: String,
    /// For a service that wants a key in a header. Replies mask the values, and a masked value stays as it is.
    #[schema(value_type = Option<BTreeMap<String, String>>)]
    headers: Option<Headers>,
    kind: FeedKind,
    /// The policies that an allow feed counts for. Every policy, unless given.
    #[schema(max_items = 500)]
    policy_ids: Option<Vec<i64>>,
    #[serde(default = "hourly")]
    #[schema(minimum = 60, maximum = 2592000, default = 3600)]
    interval_seconds: u32,
    /// The header or number of the column to read, for a table with several address columns.
    column: Option<Name>,
    #[serde(default = "yes")]
    is_active: bool,
}

fn hourly() -> u32 {
    3600
}

/// For the demo: a feed that seems to have been fetched at `at`, and is never due again.
pub async fn add_as_fetched(
    change: &mut Change,
    input: &FeedInput,
    networks: Vec<Network>,
    at: Timestamp,
) -> Result<()> {
    let (id, content) = (input.create(change).await?.id, content::Content::of_area(networks, input.kind));
    let times = fields! { last_attempt_at: at, last_success_at: at, next_attempt_at: Timestamp::MAX };
    let fields = content::replace(&mut change.conn, id, &content).await?.with(times);
    change.conn.execute(fields.update(Feed::TABLE, id)).await.map(drop)
}

/// Makes the next tick fetch the feed whole.
fn due_afresh(now: Timestamp) -> Fields {
    fields! { next_attempt_at: now, http_etag: None::<&str>, http_last_modified: None::<&str> }
}

impl FeedInput {
    async fn fields(&self, conn: &mut Conn) -> Result<Fields> {
        let policies = PolicyIds::of(&self.policy_ids);
        if self.kind == FeedKind::Block && self.policy_ids.is_some() {
            return Err(Error::invalid("policy_ids", "is for allow feeds; a policy chooses its block feeds itself"));
        }
        // A feed whose last policy was removed is left inactive, with none.
        if self.is_active || !policies.is_empty() {
            policies.require_known(conn).await?;
        }
        if !(60..=2_592_000).contains(&self.interval_seconds) {
            return Err(Error::invalid("interval_seconds", "must be between 60 and 2592000"));
        }
        Ok(fields! {
            name: self.name,
            kind: self.kind,
            policy_ids: policies,
            interval_seconds: self.interval_seconds,
            address_column: self.column,
            is_active: self.is_active,
        })
    }

    fn url_field(&self) -> Result<Fields> {
        let reason = match Url::parse(self.url.trim()) {
            Ok(url) if url.as_str().contains(MASK) => "holds a masked credential; give the whole URL again",
            Ok(url) if url.as_str().len() > MAX_URL_BYTES => "must be at most 2000 characters",
            Ok(url) if url.scheme() == "geoip" => match url.as_str().parse::<Area>() {
                Ok(area) => return Ok(fields! { url: area.to_string() }),
                Err(reason) => reason,
            },
            Ok(url) if matches!(url.scheme(), "http" | "https") => return Ok(fields! { url: url.as_str() }),
            _ => "must be a URL that starts with http://, https:// or geoip:",
        };
        Err(Error::invalid("url", reason))
    }

    fn headers_over(&self, stored: &Headers) -> Result<Headers> {
        headers::unmasked(self.headers.as_ref().unwrap_or(&Headers::new()), stored)
    }

    pub async fn create(&self, change: &mut Change) -> Result<Feed> {
        let fields = self.fields(&mut change.conn).await?.with(self.url_field()?).with(due_afresh(change.now));
        let headers = serde_json::to_string(&self.headers_over(&Headers::new())?)?;
        change.create(fields.with(fields! { headers_json: headers, created_at: change.now })).await
    }

    pub async fn update(&self, change: &mut Change, before: &Feed) -> Result<Feed> {
        let mut fields = self.fields(&mut change.conn).await?;
        if self.url != before.url {
            // What the old server had asked for, and how it has been failing, says nothing of the new one.
            fields = fields.with(self.url_field()?).with(fields! { failures: 0_u32, not_before: None::<Timestamp> });
        }
        let stored = stored_headers(&mut change.conn, before.id).await?;
        if !is_same_server(&self.url, &before.url) {
            headers::require_given(self.headers.as_ref().unwrap_or(&Headers::new()))?;
        }
        let headers = self.headers_over(&stored)?;
        fields = fields.with(fields! { headers_json: serde_json::to_string(&headers)? });
        let is_another_list = (&self.url, self.column.as_deref()) != (&before.url, before.column.as_deref());
        if is_another_list {
            fields = fields.with(fields! { is_another_list: true });
        }
        if self.kind != before.kind {
            // What was fetched to be blocked must never count as allowed, nor the other way round.
            require_unused(&mut change.conn, before.id, "kind").await?;
            let emptied = content::replace(&mut change.conn, before.id, &content::Content::default()).await?;
            fields = fields.with(emptied).with(fields! { skipped_count: 0_u32, last_success_at: None::<Timestamp> });
        }
        if is_another_list
            || headers != stored
            || (self.kind, self.interval_seconds) != (before.kind, before.interval_seconds)
        {
            fields = fields.with(due_afresh(change.now));
        }
        change.update("updated", before, fields).await
    }
}

fn is_same_server(url: &str, other: &str) -> bool {
    let origin = |url: &str| Url::parse(url.trim()).ok().map(|url| url.origin().ascii_serialization());
    origin(url) == origin(other)
}

async fn stored_headers(conn: &mut Conn, id: i64) -> Result<Headers> {
    headers::parse(
        conn.one::<Option<String>>(sql!("SELECT headers_json FROM feeds WHERE id = ?", id)).await?.as_deref(),
    )
}

/// Makes the feeds that are read from the GeoIP files due, and returns the ids of the active ones.
pub async fn renew_geoip_feeds(conn: &mut Conn, now: Timestamp) -> Result<Vec<i64>> {
    conn.execute(sql!("UPDATE feeds SET next_attempt_at = ? WHERE url LIKE 'geoip:%'", now)).await?;
    conn.all(sql!("SELECT id FROM feeds WHERE url LIKE 'geoip:%' AND is_active = 1")).await
}

/// Takes a policy out of the allow feeds that name it. A feed that named no other becomes inactive.
pub async fn forget_policy(change: &mut Change, policy_id: i64) -> Result<()> {
    for feed in records::all::<Feed>(&mut change.conn).await? {
        let rest = PolicyIds::of(&feed.policy_ids).without(policy_id);
        if *rest.get() != feed.policy_ids {
            let fields = fields! { policy_ids: rest, is_active: feed.is_active && !rest.is_empty() };
            change.update("updated", &feed, fields).await?;
        }
    }
    Ok(())
}

pub async fn remove(change: &mut Change, feed: &Feed) -> Result<()> {
    require_unused(&mut change.conn, feed.id, "feed").await?;
    change.delete(feed).await
}

pub(super) async fn require_unused(conn: &mut Conn, id: i64, field: &str) -> Result<()> {
    if conn.exists(sql!("policy_feeds WHERE feed_id = ?", id)).await? {
        return Err(Error::conflict(field, "is in use by a policy; take the feed out of it first"));
    }
    Ok(())
}

/// What a refresh needs to know, with the URL unmasked.
#[derive(Clone, PartialEq, Deserialize)]
pub(super) struct Source {
    pub url: String,
    pub headers_json: Option<String>,
    /// Whether the URL or the column has changed since the content was fetched.
    pub is_another_list: bool,
    /// In a row.
    pub failures: u32,
    /// Since when each download has been an empty list.
    pub empty_since: Option<Timestamp>,
    pub kind: FeedKind,
    pub address_column: Option<String>,
    pub entry_count: u64,
    pub ipv4_count: u64,
    pub content_hash: Option<String>,
    pub http_etag: Option<String>,
    pub http_last_modified: Option<String>,
}

impl Source {
    pub fn is_same_file(&self, other: &Self) -> bool {
        (&self.url, self.kind, &self.address_column) == (&other.url, other.kind, &other.address_column)
    }
}

pub(super) async fn source(conn: &mut Conn, id: i64) -> Result<Source> {
    let select = sql!(
        "SELECT url, headers_json, is_another_list, failures, empty_since, kind, address_column, entry_count, ipv4_count, content_hash,
            http_etag, http_last_modified
        FROM feeds WHERE id = ?",
        id
    );
    conn.optional(select).await?.ok_or(Error::NotFound)
}
