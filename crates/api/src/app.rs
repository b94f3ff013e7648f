//! Makes each part once, and gives it what it uses. Only the server and the commands see the whole.

use std::sync::Arc;

use irdb_core::Network;

use crate::{
    access::{Changes, Grants, addresses::OwnAddresses, tokens},
    catalog::{
        Cutoff,
        hosts::Statuses,
        mappings::{Arrivals, Mapper},
        seed,
    },
    configuration::Configurator,
    insight::{Schedule, alerts},
    jobs::Jobs,
    lists::{Lists, StoredLookup, full_build},
    platform::{
        clock::Clock,
        config::Config,
        db::{Db, Lane, markers, migrate},
        error::Result,
        events::Events,
        tasks::Tasks,
    },
    protocols::Bouncers,
    reputation::{Intake, Recompute, reports::Writer, scores::ScoreSaver},
    sources::{BulkLock, Geoip, Refresher, StaleAfter},
};

#[derive(Clone)]
pub struct App {
    pub config: Arc<Config>,
    pub clock: Clock,
    /// In the lane of jobs and commands.
    pub(crate) db: Db,
    pub(crate) tasks: Tasks,
    pub(crate) changes: Changes,
    pub(crate) own_addresses: OwnAddresses,
    pub(crate) cutoff: Cutoff,
    pub(crate) writer: Writer,
    pub(crate) intake: Intake,
    pub(crate) score_saver: ScoreSaver,
    pub(crate) lookup: StoredLookup,
    pub(crate) lists: Lists,
    pub(crate) jobs: Jobs,
    pub(crate) mapper: Mapper,
    pub(crate) arrivals: Arrivals,
    pub(crate) bouncers: Bouncers,
    pub(crate) statuses: Statuses,
}

impl App {
    /// Opens a database that has this program's schema.
    pub async fn open(config: Config, clock: Clock) -> anyhow::Result<Self> {
        let db = Db::open(&config.database, false).await?;
        migrate::require_current(&db).await?;
        require_whole(&db).await?;
        Ok(Self::new(config, clock, db))
    }

    /// Creates or migrates the database, seeds a new one, and stores the service token.
    pub async fn migrate(config: Config, clock: Clock) -> anyhow::Result<Self> {
        let db = Db::open(&config.database, true).await?;
        let applied = migrate::apply(&db).await?;
        tracing::info!(applied, "the schema is up to date");
        require_whole(&db).await?;
        let app = Self::new(config, clock, db);
        seed::first_time(&app.changes, app.cutoff).await?;
        if let Some(token) = &app.config.service_token {
            tokens::store_service_token(&app.changes, Some(token)).await?;
        }
        Ok(app)
    }

    pub(crate) fn new(config: Config, clock: Clock, db: Db) -> Self {
        let (tasks, events) = (Tasks::default(), Events::default());
        let cutoff = Cutoff { days: config.cutoff_days };
        let stale_after = StaleAfter { days: config.feed_stale_days };

        let grants = Grants::new(db.lane(Lane::Serving), clock.clone(), config.rate_limit, config.check_rate_limit);
        let changes = Changes { db: db.clone(), clock: clock.clone(), grants: grants.clone(), events: events.clone() };

        let own_addresses = OwnAddresses::new(db.clone(), clock.clone(), events.clone(), tasks.clone());

        let writer = Writer { clock: clock.clone(), cutoff, events: events.clone() };
        let intake = Intake::new(db.clone(), writer.clone(), tasks.clone());
        let score_saver = ScoreSaver::new(db.clone(), clock.clone());
        let recompute = Recompute::new(db.clone(), clock.clone(), cutoff, events, tasks.clone());

        let lookup = StoredLookup { clock: clock.clone(), cutoff, stale_after };
        let mapper = Mapper::new(db.lane(Lane::Serving), grants.clone());
        let bouncers = Bouncers::new(db.lane(Lane::Serving), clock.clone());
        let lists = Lists::new(db.clone(), lookup.clone(), grants, score_saver.clone());

        let geoip = Geoip::new(config.geoip.clone());
        let refresher = Refresher {
            db: db.clone(),
            clock: clock.clone(),
            bulk: BulkLock::default(),
            stale_after,
            allow_private_urls: config.feed_allow_private_urls,
            contact: config.feed_contact.clone(),
            geoip: geoip.clone(),
        };
        let jobs = Jobs {
            db: db.clone(),
            clock: clock.clone(),
            tasks: tasks.clone(),
            changes: changes.clone(),
            cutoff,
            schedule: Schedule { config: config.jobs, clock: clock.clone(), geoip: geoip.clone(), stale_after },
            recompute: Arc::new(recompute),
            refresher,
            geoip,
        };
        Self {
            config: Arc::new(config),
            mapper,
            own_addresses,
            arrivals: Arrivals::default(),
            statuses: Statuses::default(),
            bouncers,
            clock,
            db,
            tasks,
            changes,
            cutoff,
            writer,
            intake,
            score_saver,
            lookup,
            lists,
            jobs,
        }
    }

    /// A policy's list, worked out from the reports themselves. The tests hold the live list to it.
    pub async fn full_build(&self, policy_id: i64) -> anyhow::Result<Vec<Network>> {
        Ok(full_build(&mut self.db.snapshot().await?, &self.lookup, policy_id).await?)
    }

    pub(crate) fn configurator(&self) -> Configurator {
        Configurator {
            db: self.db.clone(),
            clock: self.clock.clone(),
            cutoff: self.cutoff,
            webhook_guard: alerts::guard(self.config.webhook_allow_private_urls),
            lists: self.lists.clone(),
        }
    }

    /// Keeps the lists current, and records their changes, until [`App::close`].
    pub(crate) fn keep_lists(&self) {
        self.changes.events.listen(self.lists.listener());
        self.tasks.keep_running(&self.lists, Lists::keep_current);
        self.tasks.keep_running(&self.lists, Lists::keep_recording);
        self.tasks.keep_running(&self.lists, Lists::keep_reading_listed_until);
    }

    /// Stores what requests have only noted in memory.
    pub(crate) async fn store_notes(&self) -> Result<()> {
        self.changes.grants.store_usage().await?;
        self.own_addresses.store().await?;
        self.lists.positions().store(&self.db).await?;
        self.lists.scorecards().store(&self.db).await?;
        self.bouncers.store().await?;
        self.statuses.store(&self.db).await?;
        self.arrivals.store(&self.db).await
    }

    /// Waits for work under way, then closes the database.
    pub async fn close(&self) {
        self.lists.flush().await;
        self.tasks.close().await;
        if let Err(error) = self.store_notes().await {
            tracing::warn!(%error, "cannot store when tokens were last used, and what they were sent");
        }
        self.db.close().await;
    }
}

async fn require_whole(db: &Db) -> anyhow::Result<()> {
    let is_whole = markers::get(&mut db.read().await?, markers::COPYING).await?.is_none();
    anyhow::ensure!(is_whole, "a copy into this database has not ended; run `irdb-api copy-database` again");
    Ok(())
}
