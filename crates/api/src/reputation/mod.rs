//! Reports, and the scores that they add up to. No other area touches their tables.
//!
//! Reports come in through [`Intake`], and each commit of them is told as a `ReportsStored` event.

pub mod counts;
mod input;
mod intake;
pub mod origins;
pub mod rates;
mod remaining;
mod removal;
pub mod reports;
mod routes;
pub mod scores;
pub mod search;
mod undo;

pub use input::CLOCK_SKEW;
pub use intake::Intake;
pub use remaining::remaining;
pub use removal::{has_reports, remove_category};
pub use scores::Recompute;
pub use undo::{REPORTS_PER_STEP, Retractions};

use crate::{
    access::Routes,
    platform::{clock::Clock, db::Db},
};

parts! {
    pub struct Parts {
        /// In the admins' lane.
        pub db: Db,
        pub intake: Intake,
        pub retractions: Retractions,
        pub clock: Clock,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    routes::routes(&mut routes);
    removal::routes(&mut routes);
    undo::routes(&mut routes);
    routes
}
