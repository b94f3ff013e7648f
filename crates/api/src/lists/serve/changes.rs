//! Following a list: only what has changed since a cursor, as soon as there is any.

use std::{sync::Arc, time::Duration};

use axum::{
    extract::State,
    http::{HeaderMap, header},
    response::{IntoResponse, Response},
};
use irdb_core::{Family, Network};
use irdb_lists::Entries;
use serde::{Deserialize, Serialize};
use tokio::time::{Instant, sleep_until};
use utoipa::ToSchema;

use super::{
    body::Text,
    difference::{self, Difference, SentUnrecorded},
    first_hand::FirstHand,
    formats::{EntryWriter, Outline},
    policy_gone,
    pull::{CURSOR_HEADER, PULL_PATIENCE, accepts_gzip, with_body},
};
use crate::{
    access::{Caller, Grants, Pull},
    lists::{
        Lists,
        journal::{ListCursor, Recorded},
        live::Version,
    },
    platform::{
        db::{Db, Lane},
        error::{Error, Result},
        http::{Doc, Output, Query},
        tasks::Tasks,
        workers,
    },
};

const LONGEST_WAIT: u32 = 60;
/// Longer than a pull's, since a follower is used to waiting and a lasting cursor is what it came for.
const FOLLOWER_PATIENCE: Duration = Duration::from_secs(15);
/// A report of an address that a feed has changes no list, so a partner is not woken but looks again.
const PARTNER_LOOKS_EVERY: Duration = Duration::from_millis(500);
/// A shorter reply is not worth compressing.
const LEAST_ENTRIES_TO_GZIP: usize = 64;

#[derive(Deserialize, ToSchema)]
pub struct ChangesQuery {
    /// From the last reply, or from a pull's `X-Blocklist-Cursor`.
    since: Option<String>,
    /// How many seconds to wait for a change if there is none yet.
    #[serde(default)]
    #[schema(maximum = 60, default = 0)]
    wait: u32,
    /// Only this family.
    family: Option<Family>,
    /// Leaves out what the policy has only from its feeds. Another IRDB asks so.
    #[serde(default)]
    first_hand: bool,
}

/// What turns the list of `since` into today's.
#[derive(Serialize, ToSchema)]
pub struct BlocklistChanges {
    /// The next request's `since`.
    cursor: String,
    /// Whether `add` is the whole list, to be loaded in the place of whatever the caller has.
    reset: bool,
    add: Vec<Network>,
    remove: Vec<Network>,
}

pub struct Followed(Response);

impl IntoResponse for Followed {
    fn into_response(self) -> Response {
        self.0
    }
}

impl Output for Followed {
    fn describe(doc: &mut Doc) {
        doc.json_reply::<BlocklistChanges>(200, "The changes, none if the wait is over, or the whole list.");
    }
}

/// What it takes to answer followers.
#[derive(Clone)]
pub struct Followers {
    db: Db,
    lists: Lists,
    grants: Grants,
    tasks: Tasks,
    sent: Arc<SentUnrecorded>,
    first_hand: Arc<FirstHand>,
}

/// `difference` is `None` for a reset.
struct Answer {
    version: Version,
    difference: Option<Difference>,
}

/// For a client that acknowledges nothing, and so may hold the list of its cursor or any later one.
pub struct ChangedEntries {
    pub version: Version,
    /// All that have entered or left since the cursor, however often. `None` if nothing is known of the cursor.
    pub entries: Option<Entries>,
    /// Of a step that is no later than the version.
    pub cursor: Option<ListCursor>,
}

/// A follower whose changes cannot be read gets the whole list, as one with an unknown cursor does.
fn unless_damaged<T>(changes: Result<Option<T>>) -> Result<Option<T>> {
    changes.or_else(|error| if error.is_damage() { Ok(None) } else { Err(error) })
}

impl Followers {
    pub fn new(db: &Db, lists: Lists, grants: Grants, tasks: Tasks) -> Self {
        Self { db: db.lane(Lane::Followers), lists, grants, tasks, sent: Arc::default(), first_hand: Arc::default() }
    }

    /// Notes that the caller now has this version, and returns its cursor.
    pub fn note_sent(&self, caller: &Caller, version: &Version, pull: Pull) -> Result<ListCursor> {
        let cursor = version.cursor();
        caller.note_pull(self.lists.lookup().clock.now(), pull);
        self.lists.positions().note(caller.consumer_id()?, cursor);
        self.sent.remember(cursor, &version.entries);
        Ok(cursor)
    }

    /// The list now, which is no older than the one of `since`.
    async fn version(&self, policy_id: i64, since: Option<ListCursor>, patience: Duration) -> Result<Version> {
        // It may be from another replica, which has seen more than this one. An unrecorded cursor does not tell.
        let known = self.lists.last_cursor(policy_id).map_or(0, |last| last.step_id);
        if since.is_some_and(|it| it.policy_id == policy_id && !(0..=known).contains(&it.step_id)) {
            // A journal that has not caught up is not waited for a second time.
            if !self.lists.catch_up(patience).await? {
                return self.lists.current(policy_id, Duration::ZERO).await;
            }
        }
        self.lists.current(policy_id, patience).await
    }

    async fn look(&self, policy_id: i64, since: Option<ListCursor>) -> Result<Answer> {
        let version = self.version(policy_id, since, FOLLOWER_PATIENCE).await?;
        let Some(since) = since else { return Ok(Answer { version, difference: None }) };
        let difference = unless_damaged(difference::since(&self.db, &self.sent, since, &version).await)?;
        Ok(Answer { version, difference })
    }

    pub async fn touched(&self, policy_id: i64, since: Option<ListCursor>) -> Result<ChangedEntries> {
        // Read first, since the journal can pass a version that it had not taken yet.
        let earlier = self.lists.last_cursor(policy_id);
        let version = self.version(policy_id, since, PULL_PATIENCE).await?;
        let cursor = version.recorded.as_ref().and_then(|recorded| recorded.cursor(policy_id)).or(earlier);
        let entries = match since.filter(|since| since.policy_id == policy_id) {
            Some(since) => {
                unless_damaged(difference::changed_since(&self.db, since, &version, Entries::include).await)?
            }
            None => None,
        };
        Ok(ChangedEntries { version, entries, cursor })
    }

    /// Every entry that the cursor's list has had since, even if its policy has been removed.
    pub async fn all_since(&self, cursor: Option<ListCursor>) -> Result<Entries> {
        let Some(cursor) = cursor else { return Ok(Entries::default()) };
        let (mut all, changed) = match self.touched(cursor.policy_id, Some(cursor)).await {
            Err(Error::NotFound) => {
                let last = Recorded::default().read_on(&mut self.db.snapshot().await?, cursor.policy_id).await?;
                let changed = difference::changed_in_database(&self.db, cursor, last.last_step_id(), Entries::include);
                (last.entries.clone(), changed.await?)
            }
            outcome => outcome.map(|touched| (touched.version.snapshot.entries, touched.entries))?,
        };
        let included = move || {
            all.include(changed.unwrap_or_default().networks());
            all
        };
        workers::LISTS.run(included).await
    }

    /// Holds no connection while it waits.
    async fn wait(&self, caller: &mut Caller, mut since: Option<ListCursor>, query: &ChangesQuery) -> Result<Answer> {
        let deadline = Instant::now() + Duration::from_secs(query.wait.into());
        let mut invalidations = self.grants.invalidations();
        loop {
            // Before looking, so that no change falls between the look and the wait.
            let mut list = (query.wait > 0).then(|| self.lists.follow(caller.policy_id().unwrap_or_default()));
            let answer = self.look(caller.policy_id()?, since).await.map_err(policy_gone)?;
            let has_news = answer.difference.as_ref().is_none_or(|it| !it.is_empty(query.family));
            let Some(list) = list.as_mut().filter(|_| !has_news && Instant::now() < deadline) else {
                return Ok(answer);
            };

            since = Some(self.note_sent(caller, &answer.version, Pull::Following)?);
            // A version that is held for a minute would keep its memory that long.
            drop(answer);
            tokio::select! {
                _ = list.changed() => {}
                _ = invalidations.changed() => {}
                () = sleep_until(deadline) => {}
                () = self.tasks.stopped() => return self.look(caller.policy_id()?, since).await.map_err(policy_gone),
            }
            // The token may have been revoked meanwhile, or the consumer moved to another policy.
            *caller = self.grants.renew(caller).await?;
        }
    }

    /// The same for a partner. It returns the cursor, the whole list and, unless it is a reset, the difference.
    async fn wait_first_hand(
        &self,
        mut caller: Caller,
        since: Option<ListCursor>,
        query: &ChangesQuery,
    ) -> Result<(ListCursor, Entries, Option<Difference>)> {
        let deadline = Instant::now() + Duration::from_secs(query.wait.into());
        loop {
            let version = self.lists.current(caller.policy_id()?, Duration::ZERO).await.map_err(policy_gone)?;
            self.note_sent(&caller, &version, if query.wait > 0 { Pull::Following } else { Pull::Once })?;
            let answer = self.first_hand.since(version, since).await?;
            let has_news = answer.2.as_ref().is_none_or(|it| !it.is_empty(query.family));
            if has_news || Instant::now() >= deadline || self.tasks.is_stopping() {
                return Ok(answer);
            }
            sleep_until(deadline.min(Instant::now() + PARTNER_LOOKS_EVERY)).await;
            caller = self.grants.renew(&caller).await?;
        }
    }
}

pub async fn changes(
    State(followers): State<Followers>,
    mut caller: Caller,
    request: HeaderMap,
    Query(query): Query<ChangesQuery>,
) -> Result<Followed> {
    if query.wait > LONGEST_WAIT {
        return Err(Error::invalid("wait", format_args!("must be at most {LONGEST_WAIT} seconds")));
    }
    let since = query.since.as_deref().and_then(|since| since.parse().ok());
    let (cursor, entries, difference) = if query.first_hand {
        followers.wait_first_hand(caller, since, &query).await?
    } else {
        let Answer { version, difference } = followers.wait(&mut caller, since, &query).await?;
        let pull = if query.wait > 0 { Pull::Following } else { Pull::Once };
        (followers.note_sent(&caller, &version, pull)?, version.snapshot.entries, difference)
    };
    let reset = difference.is_none();
    let Difference { add, remove } = difference.unwrap_or(Difference { add: entries, ..Difference::default() });

    // A reset can hold millions of entries, so it is written by hand and in pieces. The shape is `BlocklistChanges`.
    let mut outline = Outline::default();
    outline.text(format!("{{\"cursor\":\"{cursor}\",\"reset\":{reset},\"add\":["));
    outline.entries(&add, query.family);
    outline.text("],\"remove\":[");
    outline.entries(&remove, query.family);
    outline.text("]}\n");

    let gzip = accepts_gzip(&request) && add.len() + remove.len() >= LEAST_ENTRIES_TO_GZIP;
    let reply = Response::builder()
        .header(header::CONTENT_TYPE, "application/json")
        .header(header::CACHE_CONTROL, "no-store")
        .header(CURSOR_HEADER, cursor.to_string());
    with_body(reply, Text::new(EntryWriter::Quoted, outline.0, gzip), gzip).await.map(Followed)
}
