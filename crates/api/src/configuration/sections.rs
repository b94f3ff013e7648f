//! The document's sections. Each is a collection of the API, and is checked and saved by the same code.

use irdb_core::{
    Network, Timestamp,
    wire::{Category, CategoryMapping, ConfigurationAction, Consumer, Feed, Policy, Reporter, RoleMapping, Webhook},
};
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use super::{Configurator, item::Item};
use crate::{
    access::{Change, RoleMappingInput},
    catalog::{
        categories::CategoryInput,
        consumers::{self, ConsumerInput},
        mappings::MappingInput,
        policies::PolicyInput,
        reporters::{self, ReporterInput},
    },
    insight::alerts::WebhookInput,
    platform::{
        db::Conn,
        error::{Error, Result},
        records::{self, Record},
    },
    reputation::{has_reports, remove_category},
    sources::{
        entries::{self, Entry, EntryInput, Side},
        feeds::{self, FeedInput},
        remove_policy,
    },
};

/// Each is saved and audited by itself, under the write lock.
pub const MOST_ENTRIES: u64 = 10_000;

/// A field that holds names in the document, and ids in the API.
#[derive(Clone, Copy)]
pub struct Reference {
    pub field: &'static str,
    pub id_field: &'static str,
    /// The section, and the table, of the records that it names.
    pub target: &'static str,
}

const POLICIES: Reference = Reference { field: "policies", id_field: "policy_ids", target: Policy::TABLE };

pub trait Section: Record + Sized {
    const NAME: &str = Self::TABLE;
    /// The fields by which an item is matched with a record.
    const KEY: &[&str] = &["name"];
    const REFERENCE: Option<Reference> = None;
    /// For each field that is masked, the column that holds it.
    const SECRETS: &[(&str, &str)] = &[];
    type Input: DeserializeOwned + ToSchema + Send + Sync;

    fn stored(conn: &mut Conn, _now: Timestamp) -> impl Future<Output = Result<Vec<Self>>> + Send {
        records::all(conn)
    }

    fn save(
        change: &mut Change,
        before: Option<&Self>,
        input: Self::Input,
        with: &Configurator,
    ) -> impl Future<Output = Result<Self>> + Send;

    /// Whether `prune` would remove it.
    fn may_be_pruned(&self, _: &mut Conn) -> impl Future<Output = Result<bool>> + Send {
        async { Ok(true) }
    }

    fn prune(&self, change: &mut Change) -> impl Future<Output = Result<ConfigurationAction>> + Send {
        async { change.delete(self).await.map(|()| ConfigurationAction::Deleted) }
    }

    /// Turns the record's fields into the document's, where they differ.
    fn to_document(_: &mut Item) {}

    /// Turns the document's fields into those of `Input`.
    fn to_input(_: &mut Item) -> Result<()> {
        Ok(())
    }
}

/// Calls a generic function with each section, in the document's order.
macro_rules! each_section {
    ($function:ident $arguments:tt $($then:tt)*) => {{
        use irdb_core::wire::{Category, CategoryMapping, Consumer, Feed, Policy, Reporter, RoleMapping, Webhook};
        use $crate::sources::entries::{Allowlist, Entry, ManualBlocks};
        [
            $function::<Category> $arguments $($then)*,
            $function::<CategoryMapping> $arguments $($then)*,
            $function::<Feed> $arguments $($then)*,
            $function::<Policy> $arguments $($then)*,
            $function::<Reporter> $arguments $($then)*,
            $function::<Consumer> $arguments $($then)*,
            $function::<RoleMapping> $arguments $($then)*,
            $function::<Webhook> $arguments $($then)*,
            $function::<Entry<ManualBlocks>> $arguments $($then)*,
            $function::<Entry<Allowlist>> $arguments $($then)*,
        ]
    }};
}
pub(super) use each_section;

/// `save` for an input that needs nothing but the change.
macro_rules! save_plainly {
    () => {
        async fn save(
            change: &mut Change,
            before: Option<&Self>,
            input: Self::Input,
            _: &Configurator,
        ) -> Result<Self> {
            match before {
                Some(before) => input.update(change, before).await,
                None => input.create(change).await,
            }
        }
    };
}

async fn deactivate<R: Record>(change: &mut Change, record: &R) -> Result<ConfigurationAction> {
    change.update("deactivated", record, fields! { is_active: false }).await.map(|_| ConfigurationAction::Deactivated)
}

impl Section for Category {
    const KEY: &[&str] = &["slug"];
    type Input = CategoryInput;

    async fn save(
        change: &mut Change,
        before: Option<&Self>,
        input: CategoryInput,
        with: &Configurator,
    ) -> Result<Self> {
        match before {
            Some(before) => input.update(change, before).await,
            None => input.create(change, with.cutoff).await,
        }
    }

    async fn may_be_pruned(&self, conn: &mut Conn) -> Result<bool> {
        Ok(self.is_active || !has_reports(conn, "category_id", self.id).await?)
    }

    async fn prune(&self, change: &mut Change) -> Result<ConfigurationAction> {
        if has_reports(&mut change.conn, "category_id", self.id).await? {
            return deactivate(change, self).await;
        }
        if change.conn.exists(sql!("category_mappings WHERE category_id = ?", self.id)).await? {
            return Err(Error::conflict("category", "is used by a mapping"));
        }
        remove_category(change, self).await.map(|()| ConfigurationAction::Deleted)
    }
}

/// TOML has no null, so a mapping to no category says `ignore`.
impl Section for CategoryMapping {
    const NAME: &str = "mappings";
    const KEY: &[&str] = &["protocol", "pattern"];
    type Input = MappingInput;
    save_plainly!();

    fn to_document(item: &mut Item) {
        if !item.contains_key("category") {
            item.insert("ignore".into(), true.into());
        }
    }

    fn to_input(item: &mut Item) -> Result<()> {
        match item.shift_remove("ignore") {
            Some(Value::Bool(true)) if item.insert("category".into(), Value::Null).is_none() => Ok(()),
            None | Some(Value::Bool(false)) => Ok(()),
            Some(_) => Err(Error::invalid("ignore", "must be true, and stand in the place of category")),
        }
    }
}

impl Section for Feed {
    const REFERENCE: Option<Reference> = Some(POLICIES);
    const SECRETS: &[(&str, &str)] = &[("url", "url"), ("headers", "COALESCE(headers_json, '{}')")];
    type Input = FeedInput;
    save_plainly!();

    async fn prune(&self, change: &mut Change) -> Result<ConfigurationAction> {
        feeds::remove(change, self).await.map(|()| ConfigurationAction::Deleted)
    }
}

impl Section for Policy {
    const REFERENCE: Option<Reference> = Some(Reference { field: "feeds", id_field: "feed_ids", target: Feed::TABLE });
    type Input = PolicyInput;
    save_plainly!();

    async fn prune(&self, change: &mut Change) -> Result<ConfigurationAction> {
        remove_policy(change, self).await.map(|()| ConfigurationAction::Deleted)
    }
}

/// A host that has joined is never pruned, since no document can know of it beforehand.
impl Section for Reporter {
    const REFERENCE: Option<Reference> =
        Some(Reference { field: "lookup_policy", id_field: "lookup_policy_id", ..POLICIES });
    type Input = ReporterInput;
    save_plainly!();

    async fn may_be_pruned(&self, conn: &mut Conn) -> Result<bool> {
        let is_host = conn.exists(sql!("hosts WHERE reporter_id = ?", self.id)).await?;
        Ok(!is_host && (self.is_active || !has_reports(conn, "reporter_id", self.id).await?))
    }

    async fn prune(&self, change: &mut Change) -> Result<ConfigurationAction> {
        if has_reports(&mut change.conn, "reporter_id", self.id).await? {
            return deactivate(change, self).await;
        }
        reporters::remove(change, self).await.map(|()| ConfigurationAction::Deleted)
    }
}

impl Section for Consumer {
    const REFERENCE: Option<Reference> = Some(Reference { field: "policy", id_field: "policy_id", ..POLICIES });
    type Input = ConsumerInput;
    save_plainly!();

    async fn may_be_pruned(&self, conn: &mut Conn) -> Result<bool> {
        Ok(!conn.exists(sql!("hosts WHERE consumer_id = ?", self.id)).await?)
    }

    async fn prune(&self, change: &mut Change) -> Result<ConfigurationAction> {
        consumers::remove(change, self).await.map(|()| ConfigurationAction::Deleted)
    }
}

impl Section for RoleMapping {
    const NAME: &str = "role_mappings";
    const KEY: &[&str] = &["group_id"];
    type Input = RoleMappingInput;
    save_plainly!();
}

impl Section for Webhook {
    const SECRETS: &[(&str, &str)] = &[("url", "url")];
    type Input = WebhookInput;

    async fn save(
        change: &mut Change,
        before: Option<&Self>,
        input: WebhookInput,
        with: &Configurator,
    ) -> Result<Self> {
        match before {
            Some(before) => input.update(change, before, with.webhook_guard).await,
            None => input.create(change, with.webhook_guard).await,
        }
    }
}

/// Expired entries are no part of the configuration.
impl<S: Side> Section for Entry<S> {
    const KEY: &[&str] = &["ip_or_cidr", "policies"];
    const REFERENCE: Option<Reference> = Some(POLICIES);
    type Input = EntryInput;

    async fn stored(conn: &mut Conn, now: Timestamp) -> Result<Vec<Self>> {
        let in_force = sql!("1 = 1").then(entries::unexpired(now));
        let (all, count) = records::slice(conn, in_force, "t.id", (0, MOST_ENTRIES)).await?;
        if count > MOST_ENTRIES {
            let reason = format!(
                "has {count} entries on this install, and a configuration may have {MOST_ENTRIES}; use its own export and import"
            );
            return Err(Error::invalid(Self::NAME, reason));
        }
        Ok(all)
    }

    async fn save(change: &mut Change, before: Option<&Self>, input: EntryInput, _: &Configurator) -> Result<Self> {
        entries::save(change, before, &input).await
    }

    fn to_document(item: &mut Item) {
        if item["ip_or_cidr"].as_str().and_then(|text| text.parse().ok()).is_some_and(Network::is_very_wide) {
            item.insert("force".into(), true.into());
        }
    }

    fn to_input(item: &mut Item) -> Result<()> {
        if let Some(field) = ["ip", "cidr", "kind"].into_iter().find(|field| item.contains_key(*field)) {
            return Err(Error::invalid(field, "is not a known field; the address or the subnet is ip_or_cidr"));
        }
        let network = item.shift_remove("ip_or_cidr").ok_or_else(|| Error::invalid("ip_or_cidr", "is required"))?;
        item.insert("cidr".into(), network);
        Ok(())
    }
}
