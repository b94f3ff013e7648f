//! What operators ask about: addresses, backtests, the dashboard, events, alerts, jobs, health and metrics.

pub mod addresses;
pub mod alerts;
mod backtest;
mod dashboard;
mod events;
mod host_status;
mod results;
mod schedule;
mod status;
mod warnings;

pub use schedule::Schedule;
pub use status::{Configuration, Probe};

use crate::{
    access::Routes,
    catalog::hosts::Statuses,
    lists::{Lists, StoredLookup},
    platform::{clock::Clock, db::Db, http::RequestCounts, tasks::Tasks},
    reputation::Intake,
    sources::Geoip,
};

parts! {
    pub struct Parts {
        pub db: Db,
        pub clock: Clock,
        pub lookup: StoredLookup,
        pub lists: Lists,
        pub geoip: Geoip,
        pub intake: Intake,
        pub schedule: Schedule,
        pub statuses: Statuses,
        pub probe: Probe,
        pub requests: RequestCounts,
        pub configuration: Configuration,
        pub tasks: Tasks,
        pub outbox: alerts::Outbox,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    addresses::routes(&mut routes);
    alerts::routes(&mut routes);
    backtest::routes(&mut routes);
    dashboard::routes(&mut routes);
    events::routes(&mut routes);
    host_status::routes(&mut routes);
    results::routes(&mut routes);
    status::routes(&mut routes);
    routes
}
