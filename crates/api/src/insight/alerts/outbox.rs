//! Alerts wait here, in the database, until their receiver has taken them. Any replica may send any of them.

use std::{collections::HashSet, time::Duration};

use data_encoding::BASE64;
use futures_util::{StreamExt, stream::FuturesUnordered};
use hmac::{Hmac, KeyInit, Mac};
use irdb_core::{
    DAY, HOUR, MINUTE, Timestamp,
    wire::{AlertEvent, AlertState, Delivery, DeliveryStatus, Webhook, WebhookFormat},
};
use irdb_service::secret::random_text;
use reqwest::{StatusCode, header::RETRY_AFTER};
use serde::Deserialize;
use sha2::Sha256;
use url::Url;

use super::{formats, webhooks::SECRET_PREFIX};
use crate::platform::{
    clock::Clock,
    db::{Conn, Db},
    download,
    error::{Error, Result},
    guard::Guard,
    records::{self, Record},
};

const LOOK_EVERY: Duration = Duration::from_millis(500);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(3);
const TIMEOUT: Duration = Duration::from_secs(10);
/// An attempt that has left no outcome after this many seconds was cut off by a kill.
const CLAIM: i64 = 15;
/// The seconds after each failed attempt. The last stands for all later ones.
const PAUSES: [i64; 10] = [1, 2, 5, 10, 20, 30, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR];
/// It takes both, so that a clock which jumps ahead loses no alert.
const GIVE_UP_AFTER: i64 = 3 * DAY;
const LEAST_ATTEMPTS: usize = PAUSES.len();
/// The most that a receiver's `Retry-After` is granted.
const LONGEST_PAUSE: i64 = DAY;
const PRIVATE: &str = "the host is at a private address, which needs WEBHOOK_ALLOW_PRIVATE_URLS=true";

#[derive(Clone)]
pub struct Alert {
    pub event: AlertEvent,
    pub state: AlertState,
    pub subject: String,
    pub message: String,
}

impl Record for Delivery {
    const TARGET: &str = "delivery";
    const TABLE: &str = "webhook_deliveries";
    const COLUMNS: &str =
        "id, webhook_id, event, state, subject, message, status, attempts, next_attempt_at, last_error,
        created_at, delivered_at";
    const EDITABLE: &[&str] = &[];

    fn id(&self) -> i64 {
        self.id
    }
}

/// For each active webhook that wants it. `conn` holds the write lock.
pub async fn enqueue(conn: &mut Conn, alert: &Alert, now: Timestamp) -> Result<()> {
    for webhook in records::matching::<Webhook>(conn, sql!("t.is_active = 1")).await? {
        let is_about_itself = alert.event == AlertEvent::FailingWebhook && alert.subject == webhook.name;
        if !is_about_itself && webhook.events.is_none_or(|events| events.contains(&alert.event)) {
            insert(conn, webhook.id, alert, now).await?;
        }
    }
    Ok(())
}

pub(super) async fn insert(conn: &mut Conn, webhook_id: i64, alert: &Alert, now: Timestamp) -> Result<i64> {
    let row = fields! {
        webhook_id: webhook_id,
        message_id: format!("msg_{}", random_text(26)),
        event: alert.event,
        state: alert.state,
        subject: alert.subject,
        message: alert.message,
        status: DeliveryStatus::Pending,
        next_attempt_at: now,
        created_at: now,
    };
    conn.insert(row.insert_into(Delivery::TABLE)).await
}

/// Those of an inactive webhook are not being sent, and so are not late.
pub async fn pending(conn: &mut Conn) -> Result<i64> {
    let select = sql!(
        "SELECT COUNT(*) FROM webhook_deliveries d JOIN webhooks w ON w.id = d.webhook_id
         WHERE d.next_attempt_at IS NOT NULL AND w.is_active = 1"
    );
    conn.one(select).await
}

/// Removes up to `limit` deliveries from before `edge`, and says how many.
pub async fn prune(conn: &mut Conn, edge: Timestamp, limit: u64) -> Result<u64> {
    let old = sql!("SELECT id FROM webhook_deliveries WHERE created_at < ? LIMIT ?", edge, limit);
    conn.delete_selected(Delivery::TABLE, old).await
}

/// A delivery that no other replica will try for a while.
pub(super) struct Claimed {
    delivery: Delivery,
    envelope: Envelope,
}

#[derive(Deserialize)]
struct Envelope {
    message_id: String,
    url: String,
    format: WebhookFormat,
    secret: String,
}

/// `None` if it is no longer due. `conn` holds the write lock.
pub(super) async fn claim(conn: &mut Conn, id: i64, now: Timestamp) -> Result<Option<Claimed>> {
    let claim = sql!(
        "UPDATE webhook_deliveries SET attempts = attempts + 1, next_attempt_at = ? WHERE id = ? AND next_attempt_at <= ?",
        now + CLAIM,
        id,
        now
    );
    if conn.execute(claim).await? == 0 {
        return Ok(None);
    }
    let envelope = sql!(
        "SELECT d.message_id, w.url, w.format, w.secret
         FROM webhook_deliveries d JOIN webhooks w ON w.id = d.webhook_id WHERE d.id = ?",
        id
    );
    Ok(Some(Claimed { delivery: records::find(conn, id).await?, envelope: conn.one(envelope).await? }))
}

/// By the Standard Webhooks scheme.
fn signature(envelope: &Envelope, sent_at: Timestamp, body: &str) -> Option<String> {
    let key = BASE64.decode(envelope.secret.strip_prefix(SECRET_PREFIX)?.as_bytes()).ok()?;
    let mut hash = Hmac::<Sha256>::new_from_slice(&key).ok()?;
    hash.update(format!("{}.{}.{body}", envelope.message_id, sent_at.unix()).as_bytes());
    Some(format!("v1,{}", BASE64.encode(&hash.finalize().into_bytes())))
}

/// For how many seconds the whole webhook is to rest. A 429 that names no time gets the delivery's own `backoff`.
fn pause_asked_for(reply: &reqwest::Response, backoff: i64, now: Timestamp) -> Option<i64> {
    let header = reply.headers().get(RETRY_AFTER).filter(|_| !reply.status().is_success());
    let asked = header.and_then(|header| download::retry_after(header.to_str().ok()?, now));
    let unnamed = (reply.status() == StatusCode::TOO_MANY_REQUESTS).then_some(backoff.max(MINUTE));
    asked.or(unnamed).map(|pause| pause.min(LONGEST_PAUSE))
}

#[derive(Clone)]
pub struct Outbox {
    db: Db,
    clock: Clock,
    pub guard: Guard,
}

/// Decides which addresses a webhook may have.
pub fn guard(allow_private_urls: bool) -> Guard {
    Guard::new(allow_private_urls, PRIVATE)
}

impl Outbox {
    pub fn new(db: Db, clock: Clock, allow_private_urls: bool) -> Self {
        Self { db, clock, guard: guard(allow_private_urls) }
    }

    /// Runs for the service's life. Each webhook has one attempt at a time, so a slow receiver holds up no other.
    pub async fn keep_sending(self) {
        let (mut attempts, mut busy) = (FuturesUnordered::new(), HashSet::new());
        let mut was_failing = false;
        loop {
            let due = self.due().await;
            if let Some(error) = due.as_ref().err().filter(|_| !was_failing) {
                tracing::warn!(%error, "cannot read the alerts that wait to be sent");
            }
            was_failing = due.is_err();
            for (webhook_id, id) in due.unwrap_or_default() {
                if busy.insert(webhook_id) {
                    attempts.push(tokio::spawn(self.clone().send(webhook_id, id)));
                }
            }
            tokio::select! {
                Some(Ok(webhook_id)) = attempts.next() => drop(busy.remove(&webhook_id)),
                () = tokio::time::sleep(LOOK_EVERY) => {}
            }
        }
    }

    /// Each webhook's id with that of its first due delivery. The end of a condition never overtakes its start.
    async fn due(&self) -> Result<Vec<(i64, i64)>> {
        let now = self.clock.now();
        let select = sql!(
            "SELECT d.webhook_id, MIN(d.id) FROM webhook_deliveries d JOIN webhooks w ON w.id = d.webhook_id
             WHERE d.next_attempt_at <= ? AND w.is_active = 1
             AND (w.paused_until IS NULL OR w.paused_until <= ?) AND NOT EXISTS (
                 SELECT 1 FROM webhook_deliveries earlier
                 WHERE earlier.webhook_id = d.webhook_id AND earlier.status = 'pending' AND earlier.event = d.event
                     AND earlier.subject = d.subject AND earlier.id < d.id
             ) GROUP BY d.webhook_id",
            now,
            now
        );
        self.db.read().await?.all(select).await
    }

    /// Returns `webhook_id`.
    async fn send(self, webhook_id: i64, id: i64) -> i64 {
        let sent = async {
            let mut conn = self.db.write().await?;
            let Some(claimed) = claim(&mut conn, id, self.clock.now()).await? else { return Ok(()) };
            conn.commit().await?;
            self.attempt(claimed).await
        };
        if let Err::<(), Error>(error) = sent.await {
            tracing::warn!(%error, webhook_id, "cannot send an alert, or store how that went");
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
        webhook_id
    }

    /// An error is in words that hold no part of the URL.
    async fn post(&self, Claimed { delivery, envelope }: &Claimed) -> Result<reqwest::Response, String> {
        let url: Url = envelope.url.parse().map_err(|_| "the URL is not valid")?;
        self.guard.check(&url).map_err(|refused| refused.to_string())?;
        let client = self.guard.client().timeout(TIMEOUT).build();
        let client = client.map_err(|_| "this system has no TLS certificates to trust")?;

        let (message, now) = (formats::message(envelope.format, delivery), self.clock.now());
        let mut request = client
            .post(url)
            .header("webhook-id", &envelope.message_id)
            .header("webhook-timestamp", now.unix())
            .header("webhook-signature", signature(envelope, now, &message.body).ok_or("the secret is damaged")?);
        for (name, value) in message.headers {
            request = request.header(name, value);
        }
        request.body(message.body).send().await.map_err(|error| download::explain(&error))
    }

    pub(super) async fn attempt(&self, claimed: Claimed) -> Result<()> {
        let reply = self.post(&claimed).await;
        let failure = match &reply {
            Ok(reply) => (!reply.status().is_success()).then(|| format!("the server answered {}", reply.status())),
            Err(reason) => Some(reason.clone()),
        };
        let Delivery { id, webhook_id, attempts, created_at, .. } = claimed.delivery;
        let (mut conn, now) = (self.db.write().await?, self.clock.now());
        let backoff = PAUSES[(attempts as usize).clamp(1, PAUSES.len()) - 1];
        let paused_until = reply.ok().and_then(|reply| pause_asked_for(&reply, backoff, now)).map(|pause| now + pause);
        let (status, next_attempt_at) = match &failure {
            None => (DeliveryStatus::Delivered, None),
            Some(_) if now - created_at >= GIVE_UP_AFTER && attempts as usize >= LEAST_ATTEMPTS => {
                (DeliveryStatus::Failed, None)
            }
            Some(_) => (DeliveryStatus::Pending, paused_until.or(Some(now + backoff))),
        };
        let delivered_at = failure.is_none().then_some(now);
        let outcome = fields! { status: status, next_attempt_at: next_attempt_at, last_error: failure, delivered_at: delivered_at };
        conn.execute(outcome.update(Delivery::TABLE, id)).await?;

        let health = match &failure {
            None => sql!("last_error = NULL, failing_since = NULL, last_delivered_at = ?", now),
            Some(reason) => {
                tracing::warn!(webhook_id, attempts, reason, "an alert was not taken");
                sql!("last_error = ?, failing_since = COALESCE(failing_since, ?)", reason, now)
            }
        };
        conn.execute(
            sql!("UPDATE webhooks SET paused_until = ?,", paused_until)
                .then(health)
                .then(sql!("WHERE id = ?", webhook_id)),
        )
        .await?;
        conn.commit().await
    }
}
