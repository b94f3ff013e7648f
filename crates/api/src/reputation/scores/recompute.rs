//! Rewrites scores from the reports themselves, a few thousand pairs to a transaction.

use std::time::Duration;

use futures_util::future::BoxFuture;
use irdb_core::{DAY, HOUR, Ip, Timestamp};
use tokio::{sync::watch, time::timeout};

use super::{Pair, Saving, StoredScore, moving, pairs, scores_in, store};
use crate::{
    catalog::{Cutoff, categories},
    platform::{
        clock::{self, Clock},
        clock_record,
        db::{Db, markers},
        error::Result,
        events::{Changed, Events, Listener},
        progress::Progress,
        tasks::Tasks,
    },
    reputation::scores::hours,
};

const PAIRS_PER_TRANSACTION: usize = 2000;
const SPENT_BELOW: f64 = 0.005;
const SPENT_AFTER: i64 = 90 * DAY;
const RETRY_AFTER: Duration = Duration::from_secs(10);
/// How long the admin who changes a decay waits for the lists to show it. A longer rebuild goes on alone.
const REBUILD_PATIENCE: Duration = Duration::from_secs(5);

pub struct Recompute {
    db: Db,
    clock: Clock,
    cutoff: Cutoff,
    events: Events,
    tasks: Tasks,
    /// How many times a look for categories to rebuild was asked for, and the last of these that has been served.
    asked: watch::Sender<u64>,
    served: watch::Sender<u64>,
}

impl Recompute {
    pub fn new(db: Db, clock: Clock, cutoff: Cutoff, events: Events, tasks: Tasks) -> Self {
        Self { db, clock, cutoff, events, tasks, asked: Default::default(), served: Default::default() }
    }

    /// Sums outside the write lock, then adds under it the reports that arrived meanwhile.
    async fn rewrite(&self, pairs: &[Pair], with_hours: bool) -> Result<()> {
        let mut conn = self.db.snapshot().await?;
        let last_seen: Option<i64> = conn.one(sql!("SELECT MAX(id) FROM reports")).await?;
        let revision = markers::get(&mut conn, markers::REPORTS_REVISION).await?;
        let summed_with = categories::by_id(&mut conn, self.cutoff).await?;
        let mut stored_scores = store::sum(&mut conn, pairs, &summed_with, self.clock.now()).await?;
        drop(conn);

        let mut conn = self.db.write().await?;
        let now = self.clock.now();
        let (by_id, ids) = (conn.driver.by_id(), || pairs.iter().map(|pair| pair.id));
        let arrived = sql!(
            [by_id] "SELECT pair_id, ip_bin, category_id, observed_at, weight_at_report FROM reports {by_id}
            WHERE id > ? AND pair_id BETWEEN ? AND ?",
            last_seen.unwrap_or(0),
            ids().min(),
            ids().max()
        );
        conn.each(arrived, |(id, ip, category_id, observed, weight): (i64, Ip, i64, Timestamp, f64)| {
            stored_scores.entry(Pair { id, ip, category_id }).and_modify(|stored| stored.add(observed, weight, 1, now));
        })
        .await?;

        // Those ids tell nothing of reports that were retracted, restored or released meanwhile.
        if markers::get(&mut conn, markers::REPORTS_REVISION).await? != revision {
            stored_scores = store::sum(&mut conn, pairs, &summed_with, now).await?;
        }

        // A category that changed meanwhile has a rebuild of its own.
        let current = categories::by_id(&mut conn, self.cutoff).await?;
        stored_scores
            .retain(|pair, it| current.get(&pair.category_id).map(|category| category.curve) == Some(it.score.curve()));
        moving::settle(&mut conn, scores_in(&mut stored_scores), now).await?;
        if with_hours {
            hours::rebuild(&mut conn, &stored_scores).await?;
        }
        // Only a rebuild brings a dropped score back, so none is dropped by a clock that may have jumped.
        let is_clock_sure = now - clock_record::confirmed_time(&mut conn, now).await? <= DAY;
        let is_spent =
            |it: &StoredScore| is_clock_sure && it.score.value() < SPENT_BELOW && now - it.score.newest() > SPENT_AFTER;
        let spent: Vec<Pair> = stored_scores.extract_if(|_, stored| is_spent(stored)).map(|(pair, _)| pair).collect();
        super::forget(&mut conn, &spent).await?;
        store::save(&mut conn, &stored_scores, Saving::Recomputed, now).await?;
        // Until its rebuild ends, a category has rows of two cutoffs. Going back to the old one must rebuild it too.
        let mixed =
            sql!("UPDATE categories SET scored_cutoff_days = 0 WHERE scored_cutoff_days <> ?", self.cutoff.days);
        conn.execute(mixed).await?;
        conn.commit().await
    }

    /// The pairs reported since their last recompute and the rows over an hour old, oldest first.
    pub async fn outdated_pairs(&self, max_rows: u32, progress: &Progress) -> Result<()> {
        // The replica that changed a category may have died before it had rebuilt it.
        self.ask_for_rebuild();
        let select = sql!(
            "SELECT id, ip_bin, category_id FROM ip_scores WHERE is_dirty = 1 OR recomputed_at < ?
        ORDER BY recomputed_at, id LIMIT ?",
            self.clock.now() - HOUR,
            max_rows
        );
        let outdated = pairs::select(&mut self.db.read().await?, select).await?;
        for chunk in outdated.chunks(PAIRS_PER_TRANSACTION).take_while(|_| progress.may_go_on()) {
            self.rewrite(chunk, false).await?;
            progress.add(chunk.len() as u64);
        }
        Ok(())
    }

    /// The pairs whose scores a wrong clock has moved past `now`. Returns their number.
    pub async fn pairs_ahead_of(&self, now: Timestamp) -> Result<usize> {
        let (mut ahead, mut after) = (Vec::new(), 0);
        loop {
            let rows = store::scan(&mut self.db.read().await?, 0.0, false, after).await?;
            let Some(last_id) = rows.iter().map(|(pair, _)| pair.id).max() else { break };
            after = last_id;
            ahead.extend(
                rows.into_iter().filter(|(_, score)| score.as_of() - now > clock::TOLERANCE).map(|(pair, _)| pair),
            );
        }
        for chunk in ahead.chunks(PAIRS_PER_TRANSACTION) {
            self.rewrite(chunk, true).await?;
        }
        self.events.commit(self.db.write().await?, &[Changed::Scores], self.clock.now()).await?;
        Ok(ahead.len())
    }

    /// Every pair that has reports, in one category or in all. False if it had to stop before the end.
    async fn walk_reports(&self, category_id: Option<i64>, progress: &Progress) -> Result<bool> {
        let driver = self.db.driver;
        let (index, by_id, join) = (driver.by_index("reports_by_pair"), driver.by_id(), driver.ordered_join());
        let mut after = 0_i64;
        while progress.may_go_on() {
            let select = sql!(
                [index, join, by_id] "SELECT r.pair_id, r.ip_bin, r.category_id FROM (
                SELECT MIN(id) AS id FROM reports {index} WHERE pair_id > ? GROUP BY pair_id ORDER BY pair_id LIMIT ?
            ) AS firsts {join} reports r {by_id} ON r.id = firsts.id",
                after,
                PAIRS_PER_TRANSACTION
            );
            let mut chunk = pairs::select(&mut self.db.read().await?, select).await?;
            let Some(last) = chunk.iter().max() else { return Ok(true) };
            after = last.id;
            chunk.retain(|pair| category_id.is_none_or(|id| id == pair.category_id));
            if !chunk.is_empty() {
                self.rewrite(&chunk, true).await?;
                progress.add(chunk.len() as u64);
            }
        }
        Ok(false)
    }

    /// The id and revision of each category whose scores may be on another curve than its own.
    async fn pending_categories(&self) -> Result<Vec<(i64, i64)>> {
        let select = sql!(
            "SELECT id, decay_revision FROM categories WHERE scored_revision <> decay_revision OR scored_cutoff_days <> ?",
            self.cutoff.days
        );
        self.db.read().await?.all(select).await
    }

    async fn mark_rebuilt(&self, categories: &[(i64, i64)]) -> Result<()> {
        let mut conn = self.db.write().await?;
        for (id, revision) in categories {
            let fields = fields! { scored_revision: revision, scored_cutoff_days: self.cutoff.days };
            conn.execute(fields.update("categories", *id)).await?;
        }
        self.events.commit(conn, &[Changed::Scores], self.clock.now()).await
    }

    /// Every pair. False if it had to stop before the end.
    pub async fn all_pairs(&self, progress: &Progress) -> Result<bool> {
        let (started, pending) = (self.clock.now(), self.pending_categories().await?);
        if !self.walk_reports(None, progress).await? {
            return Ok(false);
        }
        self.mark_rebuilt(&pending).await?;

        // What the walk has not reached is a row whose reports were all pruned.
        let mut after = 0_i64;
        while progress.may_go_on() {
            let select = sql!(
                "SELECT id, ip_bin, category_id FROM ip_scores WHERE id > ? AND recomputed_at < ? ORDER BY id LIMIT ?",
                after,
                started,
                PAIRS_PER_TRANSACTION
            );
            let chunk = pairs::select(&mut self.db.read().await?, select).await?;
            let Some(last) = chunk.last() else { return Ok(true) };
            after = last.id;
            self.rewrite(&chunk, true).await?;
            progress.add(chunk.len() as u64);
        }
        Ok(false)
    }

    async fn rebuild_pending(&self) -> Result<()> {
        for category in self.pending_categories().await? {
            let progress = Progress::until(Timestamp::MAX, &self.clock, &self.tasks);
            if self.walk_reports(Some(category.0), &progress).await? {
                self.mark_rebuilt(&[category]).await?;
                tracing::info!(category_id = category.0, pairs = progress.items(), "rebuilt a category's scores");
            }
        }
        Ok(())
    }

    fn ask_for_rebuild(&self) -> u64 {
        self.asked.send_modify(|asked| *asked += 1);
        *self.asked.borrow()
    }

    /// Runs for the service's life. What is pending is in the database, so a restart takes up an unfinished rebuild.
    pub async fn keep_categories_rebuilt(&self) {
        let mut asked = self.asked.subscribe();
        loop {
            let request = *asked.borrow_and_update();
            let outcome = self.rebuild_pending().await;
            self.served.send_replace(request);
            match outcome {
                Ok(()) => drop(asked.changed().await),
                Err(error) => {
                    tracing::error!(%error, "cannot rebuild a category's scores");
                    tokio::time::sleep(RETRY_AFTER).await;
                }
            }
        }
    }
}

impl Listener for Recompute {
    fn changed<'a>(&'a self, changes: &'a [Changed]) -> BoxFuture<'a, ()> {
        Box::pin(async move {
            if changes.contains(&Changed::Category) {
                let (request, mut served) = (self.ask_for_rebuild(), self.served.subscribe());
                timeout(REBUILD_PATIENCE, served.wait_for(|served| *served >= request)).await.ok();
            }
        })
    }
}
