//! Reads from the database what the engine has to be told.

use std::{collections::BTreeMap, sync::Arc};

use futures_util::FutureExt;
use irdb_core::{
    Ip, Network, Timestamp,
    wire::{ChangeCause, FeedKind, Policy},
};
use irdb_lists::{
    Cause, End, Engine, Entries, Feed, ManualEntries, Recount, Reputation, ReputationBuilder, Rules, Scope, Sources,
    Update,
    table::{Sorter, Table},
};

use itertools::Itertools;

use super::Shared;
use crate::{
    access::addresses,
    catalog::categories,
    lists::stored_lookup::rules_of,
    platform::{
        db::Conn,
        error::Result,
        events::{Changed, ReportsStored},
        records,
        workers::OwnThread,
    },
    reputation::{
        reports::{self, bans, sightings},
        scores::{self, ScoreSaver, Settled},
    },
    sources::{
        entries::{self, Allowlist, ManualBlocks, Side},
        feeds::{self, ActiveFeed},
        known_good,
    },
};

/// Reading one address's scores costs about as much as scanning this many.
const SCANNED_PER_READ: usize = 16;
/// So many addresses are always read one by one.
const FEW_ADDRESSES: usize = 20_000;
/// The same for manual blocks and allowlist entries.
const FEW_ENTRIES: usize = 200;
/// Deleting a feed also removes it from every policy, so it counts as an edit.
const EDITS: [(Changed, ChangeCause); 3] = [
    (Changed::Policy, ChangeCause::PolicyEdit),
    (Changed::Category, ChangeCause::CategoryEdit),
    (Changed::Feed, ChangeCause::Feed),
];

/// Reads all of an update in one database snapshot.
pub struct Loader<'a> {
    pub shared: &'a Shared,
    pub conn: Conn,
    pub now: Timestamp,
}

impl Loader<'_> {
    /// Entries that ended after `since` are read too, to explain why they have left.
    pub async fn everything(&mut self, since: Timestamp) -> Result<Update> {
        self.shared.inbox.take_up_to(i64::MAX);
        self.shared.grants.invalidate();
        let rules = self.rules().await?;
        let sources = Sources {
            manual_blocks: self.entries::<ManualBlocks>(since).await?,
            allowlist: self.entries::<Allowlist>(since).await?,
            feeds: self.feeds(&[]).await?,
            own_addresses: self.own_addresses().await?,
            known_good: known_good::all(&mut self.conn, self.now).await?,
        };
        Ok(Update {
            sources: Some(sources),
            reputation: Some(self.reputation(Scope::of(&rules)).await?),
            rules: Some((rules, ChangeCause::PolicyEdit)),
            rebuild: Some(Cause::Unseen),
            ..Update::default()
        })
    }

    /// The `news`, and the reports after the id `seen` and up to `last_id`.
    pub async fn changes(&mut self, engine: &Engine, news: &[Changed], seen: i64, last_id: i64) -> Result<Update> {
        if news.contains(&Changed::Consumer) {
            self.shared.grants.invalidate();
        }
        let mut update = match self.reports(engine, news, seen, last_id).await? {
            Some(update) if !news.contains(&Changed::Scores) => update,
            Some(update) => Update { rebuild: Some(Cause::Known(ChangeCause::Recompute)), ..update },
            None => Update { rebuild: Some(Cause::Scores), ..Update::default() },
        };
        update.sources = self.sources(engine, news).await?;
        if let Some((_, cause)) = EDITS.iter().find(|(edit, _)| news.contains(edit)) {
            update.rules = Some((self.rules().await?, *cause));
        }
        let (kept, wanted) =
            (&*engine.evidence().reputation.scope, update.rules.as_ref().map(|(all, _)| Scope::of(all)));
        if update.rebuild.is_some() || wanted.as_ref().is_some_and(|wanted| !kept.covers(wanted)) {
            update.reputation = Some(self.reputation(wanted.unwrap_or_else(|| kept.clone())).await?);
        }
        Ok(update)
    }

    /// `None` if it is quicker to read all scores anew.
    async fn reports(&mut self, engine: &Engine, news: &[Changed], seen: i64, last_id: i64) -> Result<Option<Update>> {
        let reputation = &engine.evidence().reputation;
        let most = FEW_ADDRESSES.max(reputation.score_count() / SCANNED_PER_READ);
        let mut commits = self.shared.inbox.take_up_to(last_id);
        self.shared.scorecards.note(engine, &commits, self.now);
        commits.retain(|commit| commit.first_id > seen);
        commits.sort_by_key(|commit| commit.first_id);
        let gaps = gaps_between(&commits, seen, last_id);
        if gaps.iter().map(|(after, last)| last - after).sum::<i64>() > most as i64 {
            return Ok(None);
        }

        let (mut update, mut unread) = (Update::default(), Vec::new());
        for commit in commits {
            update.arrivals.scores.extend(&commit.arrivals.scores);
            update.arrivals.sightings.extend(&commit.arrivals.sightings);
            update.arrivals.bans.extend(&commit.arrivals.bans);
        }
        for (after, last) in gaps {
            let (ips, sightings) = sightings::between(&mut self.conn, after, last).await?;
            unread.extend(ips);
            update.arrivals.sightings.extend(sightings);
        }
        unread.extend(engine.outdated(&update.arrivals.scores, self.now).take(most + 1));
        if unread.len() > most {
            return Ok(None);
        }
        unread.sort_unstable();
        unread.dedup();
        update.exact_scores = self.recount(unread, None).await?;

        for change in news {
            if let Changed::Reports { addresses, cause } = change {
                let recount = self.recount(addresses.clone(), reputation.scope.sightings_since(self.now)).await?;
                update.recounts.push((recount, *cause));
            }
        }
        Ok(Some(update))
    }

    async fn recount(&mut self, ips: Vec<Ip>, sightings_since: Option<Timestamp>) -> Result<Recount> {
        let Settled { scores, were_read } = scores::of_addresses(&mut self.conn, &ips, self.now).await?;
        self.shared.score_saver.store_soon(&were_read);
        let sightings = match sightings_since {
            Some(since) => Some(sightings::of_addresses(&mut self.conn, &ips, since).await?),
            None => None,
        };
        Ok(Recount { bans: bans::of_addresses(&mut self.conn, &ips, self.now).await?, ips, scores, sightings })
    }

    async fn reputation(&mut self, scope: Scope) -> Result<Reputation> {
        read_reputation(&mut self.conn, scope, &self.shared.score_saver, &self.shared.thread, self.now).await
    }

    pub async fn rules(&mut self) -> Result<Vec<Rules>> {
        let categories = categories::by_id(&mut self.conn, self.shared.lookup.cutoff).await?;
        let policies: Vec<Policy> = records::all(&mut self.conn).await?;
        Ok(policies.into_iter().map(|policy| rules_of(policy, &categories)).collect())
    }

    /// `None` if none can have changed.
    pub async fn sources(&mut self, engine: &Engine, news: &[Changed]) -> Result<Option<Sources>> {
        let known = &engine.evidence().sources;
        // A call renews its address with no event, so one that has come due is read again.
        let may_be_renewed = engine.next_due() <= self.now && known.own_addresses.next_due() <= self.now;
        if news.is_empty() && !may_be_renewed {
            return Ok(None);
        }
        let mut sources = known.clone();
        if may_be_renewed || news.iter().any(|change| matches!(change, Changed::Callers | Changed::Consumer)) {
            sources.own_addresses = self.own_addresses().await?;
        }
        for change in news {
            if let Changed::KnownGood { addresses } = change {
                sources.known_good.set(known_good::among(&mut self.conn, addresses, self.now).await?);
            }
        }
        if news.contains(&Changed::Callers) {
            sources.known_good = known_good::all(&mut self.conn, self.now).await?;
        }
        self.follow::<Allowlist>(&mut sources.allowlist, FeedKind::Allow, news).await?;
        self.follow::<ManualBlocks>(&mut sources.manual_blocks, FeedKind::Block, news).await?;
        if news.contains(&Changed::Feed) {
            sources.feeds = self.feeds(&known.feeds).await?;
        }
        Ok(Some(sources))
    }

    async fn follow<S: Side>(&mut self, table: &mut ManualEntries, side: FeedKind, news: &[Changed]) -> Result<()> {
        let single = |change: &Changed| match change {
            Changed::Entry { side: its, network } if *its == side => Some(*network),
            _ => None,
        };
        let networks: Vec<Network> = news.iter().filter_map(single).collect();
        if networks.len() > FEW_ENTRIES || news.contains(&Changed::Entries { side }) {
            *table = self.entries::<S>(self.now).await?;
            return Ok(());
        }
        for network in networks {
            entries::read_again::<S>(&mut self.conn, table, network).await?;
        }
        Ok(())
    }

    /// All the entries of one side that end after `since`.
    async fn entries<S: Side>(&mut self, since: Timestamp) -> Result<ManualEntries> {
        let (mut sorter, mut place) = (Sorter::default(), None);
        loop {
            let rows = entries::for_all_after::<S>(&mut self.conn, place).await?;
            let Some((last, _)) = rows.last() else { break };
            place = Some(*last);
            rows.into_iter().filter(|(_, end)| end.0 > since).for_each(|(network, end)| sorter.push(network, end));
        }
        let for_all = self.shared.thread.run(|| sorter.into_rows().collect()).await?;
        let mut all = ManualEntries { for_all, ..ManualEntries::default() };
        entries::add_exceptions::<S>(&mut self.conn, &mut all, since).await?;
        Ok(all)
    }

    async fn own_addresses(&mut self) -> Result<Table<End>> {
        let all = addresses::protected(&mut self.conn, None, self.now).await?;
        let ends = all.iter().map(|own| (own.ip.into(), own.protected_until())).sorted();
        Ok(BTreeMap::from_iter(ends.map(|(address, end): (Network, _)| (address, End(end)))).into_iter().collect())
    }

    /// Reads the entries of only those feeds whose content is not `known`.
    async fn feeds(&mut self, known: &[Feed]) -> Result<Arc<Vec<Feed>>> {
        let (conn, mut all) = (&mut self.conn, Vec::new());
        for ActiveFeed { id, kind, policy_ids, content_hash, stale_at } in
            feeds::active(conn, self.shared.lookup.stale_after).await?
        {
            if let Some(same) = known.iter().find(|feed| (feed.id, &feed.content_hash) == (id, &content_hash)) {
                all.push(Feed { kind, policy_ids, stale_at, ..same.clone() });
                continue;
            }
            let mut lasting = Entries::default();
            feeds::each_chunk(conn, id, |chunk| lasting.include(chunk)).await?;
            let expiring =
                feeds::expiring(conn, id).await?.into_iter().map(|(network, end)| (network, End(end))).collect();
            all.push(Feed { id, kind, policy_ids, stale_at, content_hash, lasting, expiring });
        }
        Ok(Arc::new(all))
    }
}

/// Reads all the scores and sightings within a scope. `thread` sorts each chunk in while the next is read.
pub async fn read_reputation(
    conn: &mut Conn,
    scope: Scope,
    saver: &ScoreSaver,
    thread: &OwnThread,
    now: Timestamp,
) -> Result<Reputation> {
    let (floors, all_ipv6, since) = (scope.floors(), scope.sums_prefixes(), scope.sightings_since(now));
    let mut building = thread.run(move || ReputationBuilder::new(scope, now)).boxed();
    let (mut after, mut moved) = (0, Vec::new());
    while let Some(Settled { scores, were_read }) = scores::above(conn, &floors, all_ipv6, &mut after, now).await? {
        moved.extend(were_read);
        let builder = building.await?;
        building = thread.run(move || builder.with_scores(scores)).boxed();
    }
    if let Some(since) = since {
        let last_id = reports::last_id(conn).await?;
        for ids in sightings::runs_of_ids(conn, since, last_id).await? {
            let (sightings, builder) = (sightings::scan(conn, since, ids).await?, building.await?);
            building = thread.run(move || builder.with_sightings(sightings)).boxed();
        }
    }
    // Only now, or storing them would take a core from the reading.
    saver.store_soon(&moved);
    let (bans, builder) = (bans::all(conn, now).await?, building.await?);
    thread.run(move || builder.with_bans(&bans).finish()).await
}

/// The runs of report ids after `seen` and up to `last_id` that are in none of `commits`, as the id before each run and
/// its last. They are other replicas' reports.
fn gaps_between(commits: &[Arc<ReportsStored>], seen: i64, last_id: i64) -> Vec<(i64, i64)> {
    let ends_before = std::iter::once(seen).chain(commits.iter().map(|commit| commit.last_id));
    let lasts = commits.iter().map(|commit| commit.first_id - 1).chain([last_id]);
    ends_before.zip(lasts).filter(|(after, last)| after < last).collect()
}
