//! A write and its audit entry, in one transaction.

use irdb_core::{Network, Timestamp, wire::AuditDetails};
use irdb_service::secret::MASK;
use serde::Serialize;
use url::Url;

use crate::{
    access::{Actor, Grants},
    platform::{
        clock::Clock,
        db::{Conn, Db, Fields},
        error::{Error, Result},
        events::{Changed, Events},
        records::{self, Record},
    },
};

/// Where every audited write begins.
#[derive(Clone)]
pub struct Changes {
    pub db: Db,
    pub clock: Clock,
    pub grants: Grants,
    pub events: Events,
}

impl Changes {
    pub fn by(&self, actor: Actor) -> Editor {
        Editor { actor, if_match: Vec::new(), changes: self.clone() }
    }

    /// For a job or a command.
    pub fn by_system(&self) -> Editor {
        self.by(Actor::system())
    }
}

/// Someone who has been let in to make changes.
#[derive(Clone)]
pub struct Editor {
    pub actor: Actor,
    /// The lines of the request's `If-Match`.
    if_match: Vec<String>,
    changes: Changes,
}

impl Editor {
    pub fn if_match(self, if_match: Vec<String>) -> Self {
        Self { if_match, ..self }
    }

    pub fn now(&self) -> Timestamp {
        self.changes.clock.now()
    }

    /// Waits for the write lock.
    pub async fn begin(self) -> Result<Change> {
        let Self { actor, if_match, changes } = self;
        let conn = changes.db.write().await?;
        Ok(Change { conn, now: changes.clock.now(), actor, if_match, news: Vec::new(), changes })
    }
}

pub struct Change {
    pub conn: Conn,
    pub now: Timestamp,
    pub actor: Actor,
    if_match: Vec<String>,
    news: Vec<Changed>,
    changes: Changes,
}

/// What an audit entry is about.
#[derive(Default)]
pub struct Target<'a> {
    pub kind: &'a str,
    pub id: Option<i64>,
    pub network: Option<Network>,
    pub previous_network: Option<Network>,
}

impl Change {
    /// The record that the request is to change or remove, unless it has changed since the request's `If-Match`.
    pub async fn find_to_edit<R: Record>(&mut self, id: i64) -> Result<R> {
        let record: R = self.find(id).await?;
        let etag = record.etag()?;
        // A proxy that compresses replies marks their ETags as weak.
        let mut offered =
            self.if_match.iter().flat_map(|line| line.split(',')).map(|it| it.trim().trim_start_matches("W/"));
        if self.if_match.is_empty() || offered.any(|it| it == "*" || it == etag) {
            Ok(record)
        } else {
            Err(Error::ChangedMeanwhile)
        }
    }

    /// Tells the lists, on every replica, once this is committed. Writes of single records do so by themselves.
    pub fn announce(&mut self, news: impl IntoIterator<Item = Changed>) {
        for change in news {
            if !self.news.contains(&change) {
                self.news.push(change);
            }
        }
    }

    pub async fn find<R: Record>(&mut self, id: i64) -> Result<R> {
        records::find(&mut self.conn, id).await
    }

    /// `created_at` and `created_by_user_id`.
    pub fn authorship(&self) -> Fields {
        fields! { created_at: self.now, created_by_user_id: self.actor.user_id() }
    }

    /// Adds a row, and leaves it to the caller to [`Change::record`] it once its parts are in place.
    pub async fn insert<R: Record>(&mut self, fields: Fields) -> Result<i64> {
        self.conn.insert(fields.insert_into(R::TABLE)).await.map_err(|error| error.taken(R::UNIQUE))
    }

    pub async fn create<R: Record>(&mut self, fields: Fields) -> Result<R> {
        let id = self.insert::<R>(fields).await?;
        self.record("created", id, None).await
    }

    pub async fn update<R: Record>(&mut self, verb: &str, before: &R, fields: Fields) -> Result<R> {
        self.conn.execute(fields.update(R::TABLE, before.id())).await.map_err(|error| error.taken(R::UNIQUE))?;
        self.record(verb, before.id(), Some(before)).await
    }

    pub async fn delete<R: Record>(&mut self, before: &R) -> Result<()> {
        let table = R::TABLE;
        self.conn.execute(sql!([table] "DELETE FROM {table} WHERE id = ?", before.id())).await?;
        self.announce(before.news());
        self.audit(target(before, None), "deleted", Some(before), None).await.map(drop)
    }

    /// Audits the record as it now stands, and returns it.
    pub async fn record<R: Record>(&mut self, verb: &str, id: i64, before: Option<&R>) -> Result<R> {
        let after: R = self.find(id).await?;
        self.announce(before.and_then(R::news).into_iter().chain(after.news()));
        self.audit(target(&after, before), verb, before, Some(&after)).await?;
        Ok(after)
    }

    /// Returns the entry's id.
    pub async fn audit<T: Serialize + Sync>(
        &mut self,
        target: Target<'_>,
        verb: &str,
        before: Option<&T>,
        after: Option<&T>,
    ) -> Result<i64> {
        let details = AuditDetails {
            before: before.map(serde_json::to_value).transpose()?,
            after: after.map(serde_json::to_value).transpose()?,
        };
        let entry = fields! {
            actor_kind: self.actor.kind,
            actor_id: self.actor.id,
            actor_name: self.actor.name,
            action: format!("{}.{verb}", target.kind),
            target_type: target.kind,
            target_id: target.id,
            details_json: serde_json::to_string(&without_secrets(target.kind, details))?,
            ip_address: self.actor.ip.map(|ip| ip.to_string()),
            network_key: target.network,
            previous_network_key: target.previous_network,
            created_at: self.now,
        };
        self.conn.insert(entry.insert_into("audit_log")).await
    }

    /// When this returns, the change shows on this replica.
    pub async fn commit(self) -> Result<()> {
        let outcome = self.changes.events.commit(self.conn, &self.news, self.now).await;
        // A retraction or a feed changes no token, and any reporter or partner can bring one about.
        let spares_tokens = |news: &Changed| matches!(news, Changed::Reports { .. } | Changed::Feed);
        if self.news.is_empty() || !self.news.iter().all(spares_tokens) {
            // Even after an error, which does not prove that the commit was lost.
            self.changes.grants.invalidate();
        }
        outcome
    }

    /// For a dry run: the transaction, which is rolled back when it is dropped, and what lists would have been told.
    pub fn abandon(self) -> (Conn, Vec<Changed>) {
        (self.conn, self.news)
    }

    /// Commits, and passes `reply` through.
    pub async fn commit_with<T>(self, reply: T) -> Result<T> {
        self.commit().await.map(|()| reply)
    }
}

fn target<R: Record>(record: &R, before: Option<&R>) -> Target<'static> {
    Target {
        kind: R::TARGET,
        id: Some(record.id()),
        network: record.network(),
        previous_network: before.and_then(R::network).filter(|previous| Some(*previous) != record.network()),
    }
}

/// Viewers read the log, and any part of a feed's URL after its host may be a key.
fn without_secrets(target_type: &str, mut details: AuditDetails) -> AuditDetails {
    let states = [&mut details.before, &mut details.after].into_iter().flatten().filter(|_| target_type == "feed");
    for url in states.filter_map(|feed| feed.get_mut("url")) {
        match url.as_str().and_then(|url| Url::parse(url).ok()) {
            Some(known) if known.scheme() == "geoip" => {}
            Some(known) => *url = format!("{}/{MASK}", known.origin().ascii_serialization()).into(),
            None => *url = MASK.into(),
        }
    }
    details
}
