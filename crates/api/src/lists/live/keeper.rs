//! The task that brings the lists up to the database and the clock, one pass at a time.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use irdb_core::{
    Ip, Timestamp,
    wire::{ChangeCause, FeedKind},
};
use irdb_service::sync::lock;
use tokio::time::{sleep, timeout};

use super::{
    Shared,
    draft::{Cause, Draft, Touched},
    state::{Kept, Live, Position},
    unrecorded::Unrecorded,
};
use crate::{
    lists::evidence::{Needs, Rules},
    platform::{
        clock::TOLERANCE,
        db::Conn,
        error::Result,
        events::{self, Changed, ReportsStored},
    },
    reputation::{
        reports::sightings,
        scores::{self, Settled},
    },
};

/// How often it looks for other replicas' changes, and at the clock.
const LOOK_EVERY: Duration = Duration::from_millis(150);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(250);
/// Reading one address's scores costs about as much as scanning this many.
const SCANNED_PER_READ: usize = 16;
/// So many addresses are always read one by one.
const FEW_ADDRESSES: usize = 20_000;
/// The same for manual blocks and allowlist entries.
const FEW_ENTRIES: usize = 200;

pub async fn run(shared: &Shared) {
    loop {
        let before = shared.kept.borrow().live.clone();
        let ticket = shared.inbox.last_ticket();
        match pass(shared, before.as_deref(), ticket).await {
            Ok(draft) => publish(shared, before, draft),
            Err(error) => {
                if shared.kept.borrow().failure.is_none() {
                    tracing::error!(%error, "cannot keep the lists current");
                }
                shared.kept.send_modify(|kept| kept.failure = Some((ticket, error)));
                sleep(PAUSE_AFTER_FAILURE).await;
            }
        }
        timeout(LOOK_EVERY, shared.inbox.wanted()).await.ok();
    }
}

fn publish(shared: &Shared, before: Option<Arc<Live>>, draft: Draft) {
    let (live, steps) = draft.finish();
    let live = Arc::new(live);
    let start_step_id = before.as_ref().unwrap_or(&live).position.journal.id;
    let (start, first) =
        before.map_or_else(|| (live.lists.clone(), Some(live.clone())), |before| (before.lists.clone(), None));
    let mut changes = Unrecorded { start, start_step_id, first, end: live.clone(), has_facts: true, steps };
    let mut waiting = lock(&shared.unrecorded);
    changes.prepend(waiting.take());
    *waiting = Some(changes);
    drop(waiting);
    shared.kept.send_replace(Kept { live: Some(live), failure: None });
    shared.recorder_has_work.notify_one();
}

/// A list's time never steps back a little, nor lags behind the journal's. Otherwise two replicas whose clocks differ
/// would take turns to remove an entry and to put it back.
fn list_time(clock: Timestamp, earlier: [Timestamp; 2]) -> Timestamp {
    earlier.into_iter().filter(|time| *time - clock <= TOLERANCE).fold(clock, Timestamp::max)
}

/// It works on a copy, so a pass that fails leaves nothing half done.
async fn pass(shared: &Shared, before: Option<&Live>, ticket: u64) -> Result<Draft> {
    let read_at = Instant::now();
    let mut conn = shared.db.snapshot().await?;
    let position = Position::read(&mut conn).await?;
    let last = before.cloned().unwrap_or_else(Live::empty);
    let (last_position, last_now, next_due) = (last.position, last.now, last.next_due);
    let now = list_time(shared.lookup.clock.now(), [last_now, position.journal.at]);

    let can_follow = before.is_some() && last_now <= now && last_position.leads_to(position, &mut conn).await?;
    let news =
        if can_follow { events::between(&mut conn, last_position.event_id, position.event_id).await? } else { None };
    let draft = Draft::new(Live { now, position, read_at, ticket, pass: last.pass + 1, ..last }, shared.thread.clone());
    let mut reader = Reader { shared, conn, now };
    let Some(news) = news else { return reader.read_all(draft).await };

    let mut draft = draft;
    // First, so that a report of a new caller's address does not list it for a moment.
    let callers_have_changed = news.iter().any(|change| matches!(change, Changed::Callers | Changed::Consumer));
    if callers_have_changed || (next_due <= now && draft.live.facts.sources.own_addresses.next_due() <= now) {
        draft = reader.follow_own_addresses(draft).await?;
    }
    if next_due <= now {
        draft = draft.work(move |draft| draft.end_expired_sources(last_now)).await?;
    }
    if next_due <= now || last_position.report_id < position.report_id {
        draft = reader.follow_scores(draft, last_position.report_id).await?;
    }
    reader.follow_news(draft, &news).await
}

/// Reads from one snapshot what has changed, and has the draft list it again.
struct Reader<'a> {
    shared: &'a Shared,
    conn: Conn,
    now: Timestamp,
}

impl Reader<'_> {
    async fn read_all(&mut self, mut draft: Draft) -> Result<Draft> {
        self.shared.inbox.take_up_to(i64::MAX);
        self.shared.grants.invalidate();
        // Entries that ended while no replica ran are read too, to explain why they have left.
        let Position { journal, .. } = draft.live.position;
        let since = if journal.id == 0 { self.now } else { journal.at.min(self.now) };

        let facts = &mut draft.live.facts;
        facts.rules = Arc::new(Rules::read_all(&mut self.conn, self.shared.lookup.cutoff).await?);
        facts.sources.read_side(&mut self.conn, FeedKind::Block, since).await?;
        facts.sources.read_side(&mut self.conn, FeedKind::Allow, since).await?;
        // If the clock has been set back, entries that were dropped as expired count again.
        facts.sources.feeds = Arc::default();
        facts.sources.read_feeds(&mut self.conn, self.shared.lookup.stale_after).await?;
        facts.sources.read_own_addresses(&mut self.conn, self.now).await?;
        self.read_all_scores(draft, Cause::Presumed).await
    }

    async fn read_all_scores(&mut self, mut draft: Draft, cause: Cause) -> Result<Draft> {
        let facts = std::mem::take(&mut draft.live.facts);
        let needs = Needs::of(facts.rules.values().map(Arc::as_ref));
        let Shared { db, mover, thread, .. } = self.shared;
        let twin = match needs.sightings_since(self.now) {
            // One connection will do, if the server has no other to spare.
            Some(_) => draft.live.position.twin(db).await.unwrap_or(None),
            None => None,
        };
        draft.live.facts = facts.with_reports(&mut self.conn, twin, needs, mover, thread, self.now).await?;
        draft.work(move |draft| draft.list_again(Touched::All, cause, |_| true)).await
    }

    /// New reports after `seen`, and scores whose time has come.
    async fn follow_scores(&mut self, draft: Draft, seen: i64) -> Result<Draft> {
        let (now, last_id) = (self.now, draft.live.position.report_id);
        let most = FEW_ADDRESSES.max(draft.live.facts.hits.len() / SCANNED_PER_READ);
        let mut commits = self.shared.inbox.take_up_to(last_id);
        commits.retain(|commit| commit.first_id > seen);
        commits.sort_by_key(|commit| commit.first_id);

        let gaps = gaps_between(&commits, seen, last_id);
        if gaps.iter().map(|(after, last)| last - after).sum::<i64>() > most as i64 {
            return self.read_all_scores(draft, Cause::Scores).await;
        }
        let (mut unread, mut foreign) = (Vec::<Ip>::new(), Vec::new());
        for (after, last) in gaps {
            let (ips, sightings) = sightings::between(&mut self.conn, after, last).await?;
            unread.extend(ips);
            foreign.extend(sightings);
        }
        let put = move |draft: &mut Draft| {
            let sightings = commits.iter().flat_map(|commit| &commit.sightings).chain(&foreign);
            draft.put_reports(commits.iter().flat_map(|commit| &commit.scores), sightings);
            draft.move_on();
        };
        let mut draft = draft.work(put).await?;
        unread.extend(draft.live.facts.hits.due_by(now).map(|moved| moved.ip).take(most + 1));
        if unread.len() > most {
            return self.read_all_scores(draft, Cause::Scores).await;
        }
        if !unread.is_empty() {
            unread.sort_unstable();
            unread.dedup();
            let Settled { scores, were_read } = scores::of_addresses(&mut self.conn, &unread, now).await?;
            self.shared.mover.store_soon(&were_read);
            draft = draft.work(move |draft| draft.replace_scores(&unread, &scores)).await?;
        }
        draft.list_scored_again(Cause::Scores).await
    }

    /// Reports of these addresses have been retracted, restored or released.
    async fn follow_addresses(&mut self, draft: Draft, ips: Vec<Ip>, cause: ChangeCause) -> Result<Draft> {
        let Settled { scores, were_read } = scores::of_addresses(&mut self.conn, &ips, self.now).await?;
        self.shared.mover.store_soon(&were_read);
        let sightings = match draft.live.facts.needs.sightings_since(self.now) {
            Some(since) => sightings::of_addresses(&mut self.conn, &ips, since).await?,
            None => Vec::new(),
        };
        let draft = draft.work(move |draft| draft.replace_reports(&ips, &scores, &sightings)).await?;
        draft.list_scored_again(Cause::Known(cause)).await
    }

    async fn follow_own_addresses(&mut self, mut draft: Draft) -> Result<Draft> {
        let sources = &mut draft.live.facts.sources;
        let before = sources.own_addresses.clone();
        sources.read_own_addresses(&mut self.conn, self.now).await?;
        draft.work(move |draft| draft.list_own_addresses_again(&before)).await
    }

    async fn follow_news(&mut self, mut draft: Draft, news: &[Changed]) -> Result<Draft> {
        if news.contains(&Changed::Consumer) {
            self.shared.grants.invalidate();
        }
        for change in news {
            if let Changed::Reports { addresses, cause } = change {
                draft = self.follow_addresses(draft, addresses.clone(), *cause).await?;
            }
        }
        for side in [FeedKind::Allow, FeedKind::Block] {
            draft = self.follow_entries(draft, news, side).await?;
        }
        if news.contains(&Changed::Feed) {
            let (before, now) = (draft.live.facts.sources.clone(), self.now);
            draft.live.facts.sources.read_feeds(&mut self.conn, self.shared.lookup.stale_after).await?;
            draft = draft.work(move |draft| draft.list_feeds_again(&before, now)).await?;
        }
        // A feed that goes takes its place in each policy with it.
        let edits = [
            (Changed::Policy, ChangeCause::PolicyEdit),
            (Changed::Category, ChangeCause::CategoryEdit),
            (Changed::Feed, ChangeCause::Feed),
        ];
        if let Some((_, cause)) = edits.iter().find(|(edit, _)| news.contains(edit)) {
            draft = self.follow_rules(draft, Cause::Known(*cause)).await?;
        }
        if news.contains(&Changed::Scores) {
            draft = self.read_all_scores(draft, Cause::Known(ChangeCause::Recompute)).await?;
        }
        Ok(draft)
    }

    async fn follow_entries(&mut self, mut draft: Draft, news: &[Changed], side: FeedKind) -> Result<Draft> {
        let single = |change: &Changed| match change {
            Changed::Entry { side: its, network } if *its == side => Some(*network),
            _ => None,
        };
        let networks: Vec<_> = news.iter().filter_map(single).collect();
        let sources = &mut draft.live.facts.sources;
        let before = sources.side(side).clone();
        if networks.len() > FEW_ENTRIES || news.contains(&Changed::Entries { side }) {
            sources.read_side(&mut self.conn, side, self.now).await?;
        } else if networks.is_empty() {
            return Ok(draft);
        } else {
            for network in networks {
                sources.read_entry(&mut self.conn, side, network).await?;
            }
        }
        draft.work(move |draft| draft.list_side_again(side, &before)).await
    }

    async fn follow_rules(&mut self, mut draft: Draft, cause: Cause) -> Result<Draft> {
        let rules = Arc::new(Rules::read_all(&mut self.conn, self.shared.lookup.cutoff).await?);
        let needs = Needs::of(rules.values().map(Arc::as_ref));
        let before = std::mem::replace(&mut draft.live.facts.rules, rules);
        if needs != *draft.live.facts.needs {
            return self.read_all_scores(draft, cause).await;
        }
        let has_changed = move |rules: &Rules| before.get(&rules.policy_id).is_none_or(|before| **before != *rules);
        draft.work(move |draft| draft.list_again(Touched::All, cause, has_changed)).await
    }
}

/// The runs of report ids after `seen` and up to `last_id` that are in none of `commits`, as the id before each run and
/// its last. They are other replicas' reports.
fn gaps_between(commits: &[Arc<ReportsStored>], seen: i64, last_id: i64) -> Vec<(i64, i64)> {
    let ends_before = std::iter::once(seen).chain(commits.iter().map(|commit| commit.last_id));
    let lasts = commits.iter().map(|commit| commit.first_id - 1).chain([last_id]);
    ends_before.zip(lasts).filter(|(after, last)| after < last).collect()
}
