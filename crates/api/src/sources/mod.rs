//! What lists are made of besides scores: manual blocks, the allowlist, imports, feeds and known-good addresses.
//! GeoIP's files are here too.

pub mod entries;
pub mod feeds;
pub mod geoip;
pub mod known_good;
mod policy_ids;
mod policy_removal;

use std::sync::Arc;

pub use feeds::{Refresher, StaleAfter};
pub use geoip::Geoip;
pub use policy_ids::PolicyIds;
pub use policy_removal::remove_policy;
use tokio::sync::{Mutex, MutexGuard};

use crate::{
    access::Routes,
    platform::{clock::Clock, db::Db, events::Events},
};

/// Held while a file is turned into entries and stored, so that only one file's entries are ever in memory.
///
/// It is never held while a file arrives, since the sender decides how long that takes.
#[derive(Clone, Default)]
pub struct BulkLock(Arc<Mutex<()>>);

impl BulkLock {
    async fn hold(&self) -> MutexGuard<'_, ()> {
        self.0.lock().await
    }
}

parts! {
    pub struct Parts {
        pub db: Db,
        pub clock: Clock,
        pub events: Events,
        pub bulk: BulkLock,
        pub stale_after: StaleAfter,
        pub refresher: Refresher,
        pub geoip: Geoip,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    entries::routes(&mut routes);
    feeds::routes(&mut routes);
    geoip::routes(&mut routes);
    known_good::routes(&mut routes);
    policy_removal::routes(&mut routes);
    routes
}
