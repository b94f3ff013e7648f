//! What the lists would be if a transaction were committed.

use irdb_core::{Timestamp, wire::ChangeCause};
use irdb_lists::{Engine, Scope, Update};

use super::{
    Lists,
    load::{Loader, read_reputation},
};
use crate::{
    access::Change,
    catalog::categories,
    platform::{db::Lane, error::Result, workers::OwnThread},
    reputation::{remaining, reports::Selection, scores::pairs},
};

impl Lists {
    /// For a command, in which nothing keeps the lists current: an engine that is built from the database.
    pub async fn build_engine(&self) -> Result<Engine> {
        let (conn, now) = (self.0.db.snapshot().await?, self.0.lookup.clock.now());
        let update = Loader { shared: &self.0, conn, now }.everything(now).await?;
        applied(&self.0.thread, Engine::default(), update, now).await
    }

    /// `engine` with the change applied. The change is rolled back before the long work begins.
    pub async fn dry_run(&self, engine: &Engine, change: Change) -> Result<Engine> {
        let ((conn, news), now, cutoff) = (change.abandon(), engine.now(), self.0.lookup.cutoff);
        let mut loader = Loader { shared: &self.0, conn, now };
        let (sources, rules) = (loader.sources(engine, &news).await?, loader.rules().await?);
        let categories = categories::by_id(&mut loader.conn, cutoff).await?;
        drop(loader);

        let (db, scope, thread) = (self.0.db.lane(Lane::Admin), Scope::of(&rules), OwnThread::start());
        let mut conn = db.snapshot().await?;
        let mut saved = categories::by_id(&mut conn, cutoff).await?;
        let mut update = Update { sources, rules: Some((rules, ChangeCause::PolicyEdit)), ..Update::default() };
        if !engine.evidence().reputation.scope.covers(&scope) {
            update.reputation = Some(read_reputation(&mut conn, scope, &self.0.score_saver, &thread, now).await?);
        }
        let mut engine = applied(&thread, engine.clone(), update, now).await?;

        // The scores in a category with another decay are summed again from their reports.
        saved.retain(|id, before| categories.get(id).is_some_and(|after| after.curve != before.curve));
        let (redecayed, nothing, mut after) =
            (Vec::from_iter(saved.into_keys()), serde_json::from_str(Selection::NOTHING)?, None);
        while !redecayed.is_empty() {
            let ips = pairs::addresses_in(&mut conn, &redecayed, after).await?;
            let Some(last) = ips.last() else { break };
            after = Some(*last);
            let recount = remaining(&mut conn, ips, &nothing, &categories, now).await?;
            let update = Update { recounts: vec![(recount, ChangeCause::CategoryEdit)], ..Update::default() };
            engine = applied(&thread, engine, update, now).await?;
        }
        Ok(engine)
    }
}

async fn applied(thread: &OwnThread, mut engine: Engine, update: Update, now: Timestamp) -> Result<Engine> {
    let apply = move || {
        engine.apply(update, now);
        engine
    };
    thread.run(apply).await
}
