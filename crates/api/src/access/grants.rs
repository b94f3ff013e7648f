//! Remembers what each token grants, and when it was used, so that a request waits for the database to do neither.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use irdb_core::{Role, Timestamp, wire::TokenKind};
use irdb_service::sync::lock;
use serde::Deserialize;
use tokio::{sync::watch, time::timeout_at};

use super::{
    Caller,
    secret::{Offered, TokenHash},
    usage::{self, Usage},
};
use crate::platform::{
    clock::Clock,
    db::{Db, Lane},
    error::{Error, Result},
};

/// How long another replica's change to a token can go unseen.
const MAX_AGE: Duration = Duration::from_secs(4);
const REREAD_PATIENCE: Duration = Duration::from_secs(6);

#[derive(Deserialize)]
pub(super) struct StoredToken {
    pub id: i64,
    pub kind: TokenKind,
    pub token_prefix: String,
    pub role: Option<Role>,
    pub expires_at: Option<Timestamp>,
    pub revoked_at: Option<Timestamp>,
    pub reporter_id: Option<i64>,
    pub consumer_id: Option<i64>,
    pub policy_id: Option<i64>,
    pub policy_set_at: Option<Timestamp>,
    pub owner_is_active: bool,
    pub allow_url_token: bool,
    pub lookup_policy_id: Option<i64>,
    pub expand_ranges_up_to: Option<u32>,
}

pub(super) struct Grant {
    pub token: StoredToken,
    pub usage: Arc<Usage>,
    hash: TokenHash,
    read_at: Duration,
    generation: u64,
}

/// Holds only tokens that exist, so a flood of made-up ones takes no memory.
#[derive(Clone)]
pub struct Grants(Arc<Known>);

struct Known {
    db: Db,
    clock: Clock,
    rate_limit: u32,
    check_rate_limit: u32,
    by_hash: Mutex<HashMap<TokenHash, Arc<Grant>>>,
    generation: watch::Sender<u64>,
}

impl Grants {
    /// The two limits are requests and checks in a second.
    pub fn new(db: Db, clock: Clock, rate_limit: u32, check_rate_limit: u32) -> Self {
        let (by_hash, generation) = Default::default();
        Self(Arc::new(Known { db, clock, rate_limit, check_rate_limit, by_hash, generation }))
    }

    /// Makes every token be read again before its next use.
    pub fn invalidate(&self) {
        self.0.generation.send_modify(|generation| *generation += 1);
    }

    /// Tells of each [`Grants::invalidate`] from now on.
    pub fn invalidations(&self) -> watch::Receiver<u64> {
        self.0.generation.subscribe()
    }

    /// The caller whose token this is, if it is good and of one of these kinds.
    pub async fn admit(&self, offered: Option<Offered>, kinds: &[TokenKind]) -> Result<Caller> {
        let offered = offered.ok_or(Error::Unauthorized)?;
        let grant = self.find(offered.hash, Lane::Serving).await?;
        if !kinds.contains(&grant.token.kind) || (offered.in_url && !grant.token.allow_url_token) {
            return Err(Error::Unauthorized);
        }
        self.use_now(&grant)?;
        Ok(Caller(grant))
    }

    /// The same caller with what their token grants now, for a follower that has waited. Thousands wake at once, so their
    /// tokens are read in a lane that other callers do not need.
    pub async fn renew(&self, caller: &Caller) -> Result<Caller> {
        let grant = self.find(caller.0.hash, Lane::Followers).await?;
        self.use_now(&grant)?;
        Ok(Caller(grant))
    }

    /// Refuses a token that is no longer good, and notes the use of one that is.
    fn use_now(&self, grant: &Grant) -> Result<()> {
        let (token, now) = (&grant.token, self.0.clock.now());
        if token.expires_at.is_some_and(|expiry| expiry <= now) {
            return Err(Error::Unauthorized);
        }
        if token.revoked_at.is_some() || !token.owner_is_active {
            return Err(Error::Forbidden);
        }
        grant.usage.used.note(now);
        Ok(())
    }

    async fn find(&self, hash: TokenHash, lane: Lane) -> Result<Arc<Grant>> {
        let (generation, asked_at) = (*self.0.generation.borrow(), self.0.clock.steady());
        match self.fresh(hash, generation, asked_at) {
            Some(grant) => Ok(grant),
            // Boxed, or each request would carry the room for it.
            None => Box::pin(self.read(hash, lane, generation, asked_at)).await,
        }
    }

    fn fresh(&self, hash: TokenHash, generation: u64, asked_at: Duration) -> Option<Arc<Grant>> {
        let known = lock(&self.0.by_hash).get(&hash).cloned();
        known.filter(|grant| grant.generation >= generation && asked_at.saturating_sub(grant.read_at) < MAX_AGE)
    }

    async fn read(&self, hash: TokenHash, lane: Lane, generation: u64, asked_at: Duration) -> Result<Arc<Grant>> {
        let Known { db, clock, rate_limit, check_rate_limit, by_hash, .. } = &*self.0;
        let usage = lock(by_hash).get(&hash).map(|grant| grant.usage.clone());
        // Thousands of followers may share a token, and wake at once. One reads it again, and all the others go on
        // together when that ends. In a queue they would take so long that the token had to be read once more.
        let deadline = tokio::time::Instant::now() + REREAD_PATIENCE;
        let _reading = loop {
            if let Some(grant) = self.fresh(hash, generation, asked_at) {
                return Ok(grant);
            }
            match usage.as_ref().map(|usage| usage.begin_rereading()).transpose() {
                Ok(reading) => break reading,
                Err(mut other) => timeout_at(deadline, other.changed())
                    .await
                    .map(drop)
                    .map_err(|_| Error::unavailable("a token cannot be read"))?,
            }
        };
        let read_at = clock.steady();
        let select = sql!(
            "SELECT t.id, t.kind, t.token_prefix, t.role, t.expires_at, t.revoked_at, t.reporter_id, t.consumer_id,
                c.policy_id, c.policy_set_at, COALESCE(r.is_active, c.is_active, 1) AS owner_is_active,
                COALESCE(c.allow_url_token, 1) AS allow_url_token, r.lookup_policy_id, c.expand_ranges_up_to
            FROM api_tokens t LEFT JOIN reporters r ON r.id = t.reporter_id LEFT JOIN consumers c ON c.id = t.consumer_id
            WHERE t.token_hash = ?",
            hash.hex()
        );
        let token = db.lane(lane).read().await?.optional(select).await?;
        let mut by_hash = lock(by_hash);
        let earlier = by_hash.remove(&hash);
        let token = token.ok_or(Error::Unauthorized)?;
        let unused = || Arc::new(Usage::new(*rate_limit, *check_rate_limit, clock));
        let usage = earlier.map_or_else(unused, |grant| grant.usage.clone());
        let grant = Arc::new(Grant { token, usage, hash, read_at, generation });
        by_hash.insert(hash, grant.clone());
        Ok(grant)
    }

    /// Writes what has been noted of each token's use.
    pub async fn store_usage(&self) -> Result<()> {
        let grants: Vec<Arc<Grant>> = lock(&self.0.by_hash).values().cloned().collect();
        let unstored = grants.iter().map(|it| it.usage.unstored(it.token.id, it.token.consumer_id));
        usage::store(&self.0.db, unstored.collect()).await
    }
}
