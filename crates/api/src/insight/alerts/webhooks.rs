//! Where alerts go.

use data_encoding::BASE64;
use irdb_core::{
    value::Name,
    wire::{AlertEvent, Webhook, WebhookFormat},
};
use irdb_service::secret::{MASK, random_text};
use itertools::Itertools;
use serde::Deserialize;
use url::Url;
use utoipa::ToSchema;

use crate::{
    access::{Change, audit},
    platform::{
        db::{
            Conn, Fields,
            markers::{self, LAST_ALERTED_AUDIT},
        },
        error::{Error, Result},
        guard::Guard,
        records::{Record, yes},
    },
};

const MOST_WEBHOOKS: u64 = 100;
const MAX_URL_BYTES: usize = 2000;
const MASKED: &str = "is masked; give the whole URL again";
/// What Standard Webhooks puts before a key.
pub const SECRET_PREFIX: &str = "whsec_";

impl Record for Webhook {
    const TARGET: &str = "webhook";
    const TABLE: &str = "webhooks";
    const COLUMNS: &str = "id, name, url, format, is_active, created_at, last_delivered_at, last_error";
    const EDITABLE: &[&str] = &["name", "url", "format", "events", "is_active"];

    fn id(&self) -> i64 {
        self.id
    }

    async fn complete(&mut self, conn: &mut Conn) -> Result<()> {
        // Whoever has a chat's URL can post to it.
        let url: Url = self.url.parse().map_err(|_| Error::corrupt("webhook URL"))?;
        self.url = format!("{}/{MASK}", url.origin().ascii_serialization());
        let events: Option<String> = conn.one(sql!("SELECT events_json FROM webhooks WHERE id = ?", self.id)).await?;
        self.events = events.as_deref().map(serde_json::from_str).transpose()?;
        Ok(())
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct WebhookInput {
    name: Name,
    /// http or https. Replies mask all but its host, and a masked URL stays as it is.
    #[schema(examples("https://chat.example/hooks/key"))]
    url: String,
    #[serde(default = "json")]
    format: WebhookFormat,
    /// All, unless given.
    #[schema(min_items = 1)]
    events: Option<Vec<AlertEvent>>,
    #[serde(default = "yes")]
    is_active: bool,
}

fn json() -> WebhookFormat {
    WebhookFormat::Json
}

impl WebhookInput {
    fn fields(&self) -> Result<Fields> {
        if self.events.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::invalid("events", "must name at least one event, or be null for all"));
        }
        let events = self.events.as_ref().map(|events| serde_json::to_string(&events.iter().unique().collect_vec()));
        Ok(
            fields! { name: self.name, format: self.format, events_json: events.transpose()?, is_active: self.is_active },
        )
    }

    fn url_field(&self, guard: Guard, is_new: bool) -> Result<Fields> {
        let reason = match Url::parse(self.url.trim()) {
            // A configuration from another install can bring an inactive webhook, whose URL is given later.
            Ok(url) if url.as_str().contains(MASK) && (self.is_active || !is_new) => MASKED.to_owned(),
            Ok(url) if url.as_str().len() > MAX_URL_BYTES => "must be at most 2000 characters".to_owned(),
            Ok(url) if matches!(url.scheme(), "http" | "https") => match guard.check(&url) {
                Ok(()) => return Ok(fields! { url: url.as_str() }),
                Err(refused) => format!("is refused: {refused}"),
            },
            _ => "must be a URL that starts with http:// or https://".to_owned(),
        };
        Err(Error::invalid("url", reason))
    }

    /// The record that it returns is the only one with the secret.
    pub async fn create(&self, change: &mut Change, guard: Guard) -> Result<Webhook> {
        if change.conn.one::<u64>(sql!("SELECT COUNT(*) FROM webhooks")).await? >= MOST_WEBHOOKS {
            return Err(Error::conflict("name", format_args!("would be one more than the {MOST_WEBHOOKS} allowed")));
        }
        begin_watching(&mut change.conn).await?;
        let secret = format!("{SECRET_PREFIX}{}", BASE64.encode(random_text(48).as_bytes()));
        let fields =
            self.fields()?.with(self.url_field(guard, true)?).with(fields! { secret: secret, created_at: change.now });
        Ok(Webhook { secret: Some(secret), ..change.create(fields).await? })
    }

    pub async fn update(&self, change: &mut Change, before: &Webhook, guard: Guard) -> Result<Webhook> {
        begin_watching(&mut change.conn).await?;
        let mut fields = self.fields()?;
        if self.url != before.url {
            let unfailed =
                fields! { last_error: None::<&str>, failing_since: None::<&str>, paused_until: None::<&str> };
            fields = fields.with(self.url_field(guard, false)?).with(unfailed);
            let make_due = sql!(
                "UPDATE webhook_deliveries SET next_attempt_at = ? WHERE webhook_id = ? AND status = 'pending'",
                change.now,
                before.id
            );
            change.conn.execute(make_due).await?;
        } else if self.is_active
            && change.conn.exists(sql!("webhooks WHERE id = ? AND INSTR(url, ?) > 0", before.id, MASK)).await?
        {
            return Err(Error::invalid("url", MASKED));
        }
        change.update("updated", before, fields).await
    }
}

/// Nothing is watched while no webhook is active. The first is told of what is wrong now, and not of the past.
async fn begin_watching(conn: &mut Conn) -> Result<()> {
    if !any_is_active(conn).await? {
        conn.execute(sql!("DELETE FROM alert_conditions")).await?;
        let last_id = audit::last_id(conn).await?;
        markers::set(conn, LAST_ALERTED_AUDIT, last_id).await?;
    }
    Ok(())
}

pub(super) async fn any_is_active(conn: &mut Conn) -> Result<bool> {
    conn.exists(sql!("webhooks WHERE is_active = 1")).await
}
