//! Puts the areas together into one service.

mod cors;
mod openapi;
mod scripts;

use std::{sync::Arc, time::Duration};

use axum::{Router, middleware};
pub(crate) use openapi::document;

use crate::{
    access::{self, DefaultRole, Gate, Routes, tokens},
    app::App,
    catalog,
    configuration::{self, Configurator},
    insight::{
        self, Configuration, Probe,
        alerts::{Outbox, Watcher},
    },
    jobs,
    lists::{self, Followers, Variants},
    personal_data,
    platform::{
        db::{Db, Lane, deadlock},
        error::{Error, Result},
        http::{Observer, RequestCounts, observe},
    },
    protocols::{self, Bouncers, Lifetime, Reporting},
    reputation::{self, Recompute, Retractions, scores::ScoreSaver},
    sources::{self, Refresher, feeds},
};

const HOUSEKEEPING_EVERY: Duration = Duration::from_secs(1);

/// What only a running service has, beside the [`App`].
#[derive(Clone)]
pub struct Service {
    app: App,
    /// All reads on behalf of people go through this, and so stay in their own lane.
    admin_db: Db,
    requests: RequestCounts,
    probe: Probe,
    variants: Variants,
    followers: Followers,
    retractions: Retractions,
    outbox: Outbox,
}

pub fn routes() -> Routes<Service> {
    let mut routes = Routes::default();
    routes.mount(access::routes(), |Service { app, admin_db, .. }| access::Parts {
        db: admin_db.clone(),
        default_role: DefaultRole(app.config.default_role),
    });
    routes.mount(catalog::routes(), |Service { app, admin_db, .. }| catalog::Parts {
        db: admin_db.clone(),
        clock: app.clock.clone(),
        cutoff: app.cutoff,
        arrivals: app.arrivals.clone(),
    });
    routes.mount(reputation::routes(), |Service { app, admin_db, retractions, .. }| reputation::Parts {
        db: admin_db.clone(),
        retractions: retractions.clone(),
        intake: app.intake.clone(),
        clock: app.clock.clone(),
    });
    routes.mount(sources::routes(), |Service { app, admin_db, .. }| sources::Parts {
        db: admin_db.clone(),
        clock: app.clock.clone(),
        events: app.changes.events.clone(),
        bulk: app.jobs.refresher.bulk.clone(),
        stale_after: app.lookup.stale_after,
        refresher: Refresher { db: admin_db.clone(), ..app.jobs.refresher.clone() },
        geoip: app.jobs.geoip.clone(),
    });
    routes.mount(lists::routes(), |Service { app, admin_db, variants, followers, retractions, .. }| lists::Parts {
        db: admin_db.clone(),
        clock: app.clock.clone(),
        lists: app.lists.clone(),
        variants: variants.clone(),
        followers: followers.clone(),
        retractions: retractions.clone(),
    });
    routes.mount(insight::routes(), |Service { app, admin_db, requests, probe, outbox, .. }| insight::Parts {
        outbox: outbox.clone(),
        tasks: app.tasks.clone(),
        db: admin_db.clone(),
        clock: app.clock.clone(),
        lookup: app.lookup.clone(),
        lists: app.lists.clone(),
        geoip: app.jobs.geoip.clone(),
        intake: app.intake.clone(),
        schedule: app.jobs.schedule.clone(),
        statuses: app.statuses.clone(),
        probe: probe.clone(),
        requests: requests.clone(),
        configuration: Configuration(Arc::new(app.config.effective.clone())),
    });
    routes.mount(personal_data::routes(), |Service { app, admin_db, .. }| personal_data::Parts {
        db: admin_db.clone(),
        lookup: app.lookup.clone(),
        lists: app.lists.clone(),
    });
    routes.mount(configuration::routes(), |Service { app, admin_db, .. }| configuration::Parts {
        configurator: Configurator { db: admin_db.clone(), ..app.configurator() },
    });
    routes.mount(protocols::routes(), |Service { app, followers, .. }| protocols::Parts {
        db: app.db.lane(Lane::Lookups),
        clock: app.clock.clone(),
        cutoff: app.cutoff,
        app_secret: app.config.app_secret.clone(),
        grants: app.changes.grants.clone(),
        reporting: Reporting {
            intake: app.intake.clone(),
            mapper: app.mapper.clone(),
            arrivals: app.arrivals.clone(),
            clock: app.clock.clone(),
        },
        retractions: retractions(app, Lane::Lookups),
        lists: app.lists.clone(),
        followers: followers.clone(),
        geoip: app.jobs.geoip.clone(),
        bouncers: app.bouncers.clone(),
        lifetime: Lifetime(app.config.decision_seconds),
    });
    routes.mount(jobs::routes(), |Service { app, admin_db, .. }| jobs::Parts {
        db: admin_db.clone(),
        schedule: app.jobs.schedule.clone(),
        jobs: app.jobs.clone(),
    });
    routes.mount(openapi::routes(), |_| ());
    routes.mount(scripts::routes(), |_| ());
    routes
}

/// Starts the background work, which ends with [`App::close`], and returns what answers requests.
pub async fn start(app: &App) -> anyhow::Result<Router> {
    tokens::store_service_token(&app.changes, app.config.service_token.as_ref()).await?;
    let outbox = Outbox::new(app.db.clone(), app.clock.clone(), app.config.webhook_allow_private_urls);
    start_background_work(app, outbox.clone());
    let service = Service {
        outbox,
        app: app.clone(),
        admin_db: app.db.lane(Lane::Admin),
        requests: RequestCounts::default(),
        probe: Probe::new(app.db.lane(Lane::Serving), app.jobs.schedule.clone()),
        retractions: retractions(app, Lane::Admin),
        variants: Variants::new(app.config.app_secret.clone()),
        followers: Followers::new(&app.db, app.lists.clone(), app.changes.grants.clone(), app.tasks.clone()),
    };
    let gate = Gate {
        db: service.admin_db.clone(),
        grants: app.changes.grants.clone(),
        changes: app.changes.clone(),
        tasks: app.tasks.clone(),
        own_addresses: app.own_addresses.clone(),
        trusted_proxies: app.config.trusted_proxies.clone(),
        internal_token: app.config.internal_token.clone(),
        app_secret: app.config.app_secret.clone(),
    };
    let observer = Observer { requests: service.requests.clone(), trusted_proxies: gate.trusted_proxies.clone() };
    let router = routes().into_router(&service, Arc::new(gate)).layer(cors::layer(&app.config.ui_origin)?);
    Ok(router.layer(middleware::from_fn_with_state(Arc::new(observer), observe)))
}

fn retractions(app: &App, lane: Lane) -> Retractions {
    Retractions { db: app.db.lane(lane), changes: app.changes.clone(), cutoff: app.cutoff, tasks: app.tasks.clone() }
}

fn start_background_work(app: &App, outbox: Outbox) {
    let (events, recompute) = (&app.changes.events, app.jobs.recompute.clone());

    events.listen(Arc::<Recompute>::downgrade(&recompute));
    app.keep_lists();
    let tasks = &app.tasks;
    tasks.keep_running(&app.jobs, jobs::keep_time);
    tasks.keep_running(&app.score_saver, ScoreSaver::keep_storing);
    tasks.keep_running(&retractions(app, Lane::Jobs), Retractions::keep_finishing);
    tasks.keep_running(&recompute, async |recompute| recompute.keep_categories_rebuilt().await);
    tasks.keep_running(app, |app| feeds::follow_partners(app.jobs.refresher, app.changes));
    tasks.keep_running(&app.bouncers, Bouncers::keep_storing);
    tasks.keep_running(app, |app| Watcher::new(app.db, app.lists, app.jobs.schedule).keep_watching());
    tasks.keep_running(&outbox, Outbox::keep_sending);
    tasks.keep_running(&app.db, Db::keep_log_short);
    tasks.keep_running(app, keep_house);
}

async fn keep_house(app: App) {
    loop {
        tokio::time::sleep(HOUSEKEEPING_EVERY).await;
        if let Err(error) = deadlock::retrying(|| write_behind(&app)).await {
            tracing::warn!(%error, "the database takes no writes");
        }
    }
}

async fn write_behind(app: &App) -> Result<()> {
    if app.db.writes_failing() {
        app.db.probe_writes().await?;
    }
    // The notes leave memory before they are written, so a stop must not cut this short.
    let owned = app.clone();
    app.tasks.finish_alone(async move { owned.store_notes().await }).await.map_err(Error::internal)?
}
