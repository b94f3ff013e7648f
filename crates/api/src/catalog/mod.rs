//! What admins define: categories, policies, reporters, consumers, hosts, and how other protocols' words map to categories.

pub mod categories;
pub mod consumers;
pub mod hosts;
pub mod mappings;
pub mod policies;
pub mod reporters;
pub mod seed;

pub use categories::{Categories, Cutoff};

use crate::{
    access::Routes,
    platform::{clock::Clock, db::Db},
};

parts! {
    pub struct Parts {
        pub db: Db,
        pub clock: Clock,
        pub cutoff: Cutoff,
        pub arrivals: mappings::Arrivals,
    }
}

/// Whether a category or a reporter may be removed depends on its reports, so `reputation` has those two routes.
pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    categories::routes(&mut routes);
    consumers::routes(&mut routes);
    hosts::routes(&mut routes);
    mappings::routes(&mut routes);
    policies::routes(&mut routes);
    reporters::routes(&mut routes);
    routes
}
