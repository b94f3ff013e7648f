//! The install's own addresses: those that reporters, consumers and signed-in users have lately called from.
//!
//! No score lists one of them, since a firewall that blocked it would cut off its own side.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use irdb_core::{DAY, HOUR, Ip, Timestamp, address::UNROUTABLE};
use irdb_service::sync::lock;
use serde::Deserialize;

use crate::platform::{
    clock::Clock,
    db::{Conn, Db, Upsert},
    error::Result,
    events::{Changed, Events},
    tasks::Tasks,
};

const PROTECTED_FOR: i64 = 7 * DAY;
/// Only an owner's latest addresses are protected, so that a stolen token cannot shield a botnet.
const MOST_PER_OWNER: usize = 32;
/// How long the first call from an address waits for its protection, if the database is busy.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Owner {
    Token(i64),
    User(i64),
}

impl Owner {
    /// The table of its addresses, the column that names it there, and its id.
    fn row_key(self) -> (&'static str, &'static str, i64) {
        match self {
            Self::Token(id) => ("token_addresses", "token_id", id),
            Self::User(id) => ("user_addresses", "user_id", id),
        }
    }
}

/// When an owner called from each of its addresses.
type Calls = HashMap<Owner, HashMap<Ip, Timestamp>>;

#[derive(Clone)]
pub struct OwnAddresses(Arc<Shared>);

struct Shared {
    db: Db,
    clock: Clock,
    events: Events,
    tasks: Tasks,
    /// The calls of the last hour. An address is written to the database once an hour.
    noted: Mutex<Calls>,
    unstored: Mutex<Calls>,
    storing: tokio::sync::Mutex<()>,
}

impl OwnAddresses {
    pub fn new(db: Db, clock: Clock, events: Events, tasks: Tasks) -> Self {
        let (noted, unstored, storing) = Default::default();
        Self(Arc::new(Shared { db, clock, events, tasks, noted, unstored, storing }))
    }

    /// Returns once the lists protect the address, so that not even this call's own report can list it.
    pub(super) async fn note(&self, owner: Owner, ip: Ip) {
        if !UNROUTABLE.contains(ip) && self.is_first_call(owner, ip) {
            let own = self.clone();
            // After a failure, the service's regular write-behind stores it.
            tokio::time::timeout(PATIENCE, self.0.tasks.finish_alone(async move { own.store().await })).await.ok();
        }
    }

    fn is_first_call(&self, owner: Owner, ip: Ip) -> bool {
        let (now, mut noted) = (self.0.clock.now(), lock(&self.0.noted));
        let calls = noted.entry(owner).or_default();
        let is_recent = |at: &Timestamp| (now - *at).abs() < HOUR;
        let last_call = calls.get(&ip).copied();
        if last_call.as_ref().is_some_and(is_recent) {
            return false;
        }
        calls.retain(|_, at| is_recent(at));
        if calls.len() == MOST_PER_OWNER {
            return false;
        }
        calls.insert(ip, now);
        lock(&self.0.unstored).entry(owner).or_default().insert(ip, now);
        last_call.is_none_or(|at| now - at >= PROTECTED_FOR)
    }

    /// Writes the calls that have been noted. Callers that wait at the same time share one transaction.
    pub async fn store(&self) -> Result<()> {
        let _alone = self.0.storing.lock().await;
        let unstored = lock(&self.0.unstored).clone();
        if unstored.is_empty() {
            return Ok(());
        }
        let (mut conn, now, mut has_changed) = (self.0.db.write().await?, self.0.clock.now(), false);
        for (owner, calls) in &unstored {
            has_changed |= store_calls(&mut conn, *owner, calls, now).await?;
        }
        self.0.events.commit(conn, has_changed.then_some(Changed::Callers).as_slice(), now).await?;
        lock(&self.0.unstored).retain(|owner, calls| unstored.get(owner) != Some(calls));
        Ok(())
    }
}

/// Returns false if it only renewed addresses that were protected already.
async fn store_calls(conn: &mut Conn, owner: Owner, calls: &HashMap<Ip, Timestamp>, now: Timestamp) -> Result<bool> {
    let (table, column, id) = owner.row_key();
    let select =
        sql!([table, column] "SELECT ip_bin, seen_at FROM {table} WHERE {column} = ? ORDER BY seen_at DESC", id);
    let mut stored: Vec<(Ip, Timestamp)> = conn.all(select).await?;
    let renewed = stored.extract_if(.., |(ip, _)| calls.contains_key(ip)).filter(|(_, at)| now - *at < PROTECTED_FOR);
    let has_new = renewed.count() < calls.len();

    let pushed_out = stored.get(MOST_PER_OWNER.saturating_sub(calls.len())..).unwrap_or_default();
    for (ip, _) in pushed_out {
        conn.execute(sql!([table, column] "DELETE FROM {table} WHERE {column} = ? AND ip_bin = ?", id, ip)).await?;
    }
    let key = if matches!(owner, Owner::Token(_)) { "token_id, ip_bin" } else { "user_id, ip_bin" };
    let rows = Vec::from_iter(calls.iter().map(|(ip, at)| values![id, ip, at]));
    let upsert = Upsert { key, replace: &["seen_at"], add: &[] };
    conn.insert_rows(fragment!([table, key] "{table} ({key}, seen_at)"), rows.into_iter(), Some(upsert)).await?;
    Ok(has_new || !pushed_out.is_empty())
}

#[derive(Deserialize)]
pub struct OwnAddress {
    pub ip: Ip,
    /// `reporter`, `consumer` or `user`.
    pub kind: String,
    pub name: String,
    seen_at: Timestamp,
}

impl OwnAddress {
    /// The first second at which it is no longer protected, unless its owner calls from it again.
    pub fn protected_until(&self) -> Timestamp {
        self.seen_at + PROTECTED_FOR
    }
}

/// The addresses that are protected now, of tokens and users that are still good. `only` narrows them to one.
pub async fn protected(conn: &mut Conn, only: Option<Ip>, now: Timestamp) -> Result<Vec<OwnAddress>> {
    let of_tokens = sql!(
        "SELECT a.ip_bin AS ip, t.kind, COALESCE(r.name, c.name) AS name, a.seen_at
        FROM token_addresses a JOIN api_tokens t ON t.id = a.token_id
        LEFT JOIN reporters r ON r.id = t.reporter_id LEFT JOIN consumers c ON c.id = t.consumer_id
        WHERE t.revoked_at IS NULL AND COALESCE(r.is_active, c.is_active) = 1"
    );
    let of_users = sql!(
        "SELECT a.ip_bin AS ip, 'user' AS kind, u.display_name AS name, a.seen_at
        FROM user_addresses a JOIN users u ON u.id = a.user_id WHERE u.is_active = 1"
    );
    let mut all = Vec::new();
    for select in [of_tokens, of_users] {
        all.extend(
            conn.all(select.then(sql!("AND a.seen_at > ?", now - PROTECTED_FOR)).and("a.ip_bin = ?", only)).await?,
        );
    }
    Ok(all)
}

pub async fn prune(conn: &mut Conn, now: Timestamp) -> Result<u64> {
    let mut pruned = 0;
    for table in ["token_addresses", "user_addresses"] {
        pruned += conn.execute(sql!([table] "DELETE FROM {table} WHERE seen_at <= ?", now - PROTECTED_FOR)).await?;
    }
    Ok(pruned)
}
