//! What a token's requests note in memory, and how that is written behind them.

use std::sync::{
    Mutex,
    atomic::{AtomicBool, AtomicI64, Ordering::Relaxed},
};

use irdb_core::{Ip, Timestamp};
use irdb_service::sync::lock;
use tokio::sync::watch;

use super::{limiter::Bucket, share::Share};
use crate::platform::{
    clock::Clock,
    db::{Db, Sql},
    error::Result,
};

const MOST_CLIENT_BYTES: usize = 200;

/// Outlives each rereading of its token.
pub(super) struct Usage {
    requests: Bucket,
    checks: Bucket,
    pub used: LastTime,
    pub pulled: LastTime,
    pub is_following: AtomicBool,
    pub last_call: LastCall,
    /// Its sender lives for as long as a request is reading the token again.
    rereading: Mutex<Option<watch::Receiver<()>>>,
    pub share: Share,
}

#[derive(Default)]
pub(super) struct LastTime {
    seen: AtomicI64,
    stored: AtomicI64,
}

impl LastTime {
    pub fn note(&self, now: Timestamp) {
        // A store would take the value from the other cores' caches, even if it is the same.
        if self.seen.load(Relaxed) != now.unix() {
            self.seen.store(now.unix(), Relaxed);
        }
    }

    fn unstored(&self) -> Option<Timestamp> {
        let seen = self.seen.load(Relaxed);
        (seen != self.stored.load(Relaxed)).then(|| Timestamp::from_unix(seen))
    }

    fn mark_stored(&self, at: Option<Timestamp>) {
        at.inspect(|at| self.stored.store(at.unix(), Relaxed));
    }
}

#[derive(Clone, PartialEq)]
struct Call {
    ip: Ip,
    /// The start of its `User-Agent`.
    client: Vec<u8>,
    at: Timestamp,
}

#[derive(Default)]
pub(super) struct LastCall(Mutex<Option<Call>>);

impl LastCall {
    /// False if it was known already, to the second.
    pub fn note(&self, ip: Ip, client: &[u8], at: Timestamp) -> bool {
        let (client, mut last) = (&client[..client.len().min(MOST_CLIENT_BYTES)], lock(&self.0));
        let is_news = last.as_ref().is_none_or(|last| (last.ip, last.at) != (ip, at) || last.client != client);
        if is_news {
            *last = Some(Call { ip, client: client.to_vec(), at });
        }
        is_news
    }
}

/// What has moved since it was last written.
pub(super) struct Unstored<'a> {
    usage: &'a Usage,
    token_id: i64,
    consumer_id: Option<i64>,
    used: Option<Timestamp>,
    pulled: Option<Timestamp>,
}

impl Usage {
    pub fn new(rate_limit: u32, check_rate_limit: u32, clock: &Clock) -> Self {
        Self {
            requests: Bucket::new(rate_limit, clock),
            checks: Bucket::new(check_rate_limit, clock),
            used: LastTime::default(),
            pulled: LastTime::default(),
            is_following: AtomicBool::new(false),
            last_call: LastCall::default(),
            rereading: Default::default(),
            share: Share::default(),
        }
    }

    /// The reading lasts until the sender is dropped. If another is under way, the error tells when that ends.
    pub fn begin_rereading(&self) -> Result<watch::Sender<()>, watch::Receiver<()>> {
        let mut rereading = lock(&self.rereading);
        if let Some(other) = rereading.clone().filter(|other| other.has_changed().is_ok()) {
            return Err(other);
        }
        let (sender, receiver) = watch::channel(());
        *rereading = Some(receiver);
        Ok(sender)
    }

    pub fn bucket(&self, is_check: bool) -> &Bucket {
        if is_check { &self.checks } else { &self.requests }
    }

    pub fn unstored(&self, token_id: i64, consumer_id: Option<i64>) -> Unstored<'_> {
        Unstored { usage: self, token_id, consumer_id, used: self.used.unstored(), pulled: self.pulled.unstored() }
    }
}

impl Unstored<'_> {
    /// Another replica may have written a later time.
    fn updates(&self) -> impl Iterator<Item = Sql> {
        let of_token = self.used.map(|at| {
            let mut fields = fields! { last_used_at: at };
            if let Some(Call { ip, client, .. }) = lock(&self.usage.last_call.0).clone() {
                let client = Some(String::from_utf8_lossy(&client).into_owned()).filter(|it| !it.is_empty());
                fields = fields.with(fields! { last_address: ip, last_client: client });
            }
            fields.update("api_tokens", self.token_id).then(sql!("AND (last_used_at IS NULL OR last_used_at <= ?)", at))
        });
        let of_consumer = self.pulled.zip(self.consumer_id).map(|(at, id)| {
            let fields = fields! { last_pulled_at: at, is_following: self.usage.is_following.load(Relaxed) };
            fields.update("consumers", id).then(sql!("AND (last_pulled_at IS NULL OR last_pulled_at <= ?)", at))
        });
        of_token.into_iter().chain(of_consumer)
    }
}

pub(super) async fn store(db: &Db, all: Vec<Unstored<'_>>) -> Result<()> {
    let updates: Vec<Sql> = all.iter().flat_map(Unstored::updates).collect();
    if updates.is_empty() {
        return Ok(());
    }
    let mut conn = db.write().await?;
    for update in updates {
        conn.execute(update).await?;
    }
    conn.commit().await?;
    for Unstored { usage, used, pulled, .. } in all {
        usage.used.mark_stored(used);
        usage.pulled.mark_stored(pulled);
    }
    Ok(())
}
