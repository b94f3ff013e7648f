//! What consumers and admins ask of the lists.

mod body;
mod changes;
mod check;
mod dates;
mod difference;
mod first_hand;
mod formats;
mod history;
mod lookup;
mod narrow;
mod options;
mod preview;
mod pull;
mod retractions;
mod variant;

pub use changes::Followers;
pub use preview::{only_in, tally};
pub use variant::Variants;

use super::Lists;
use crate::{
    access::{Access, Routes},
    platform::{clock::Clock, db::Db, error::Error},
    reputation::Retractions,
};

parts! {
    pub struct Parts {
        /// In the admins' lane.
        pub db: Db,
        pub clock: Clock,
        pub lists: Lists,
        pub variants: Variants,
        pub followers: Followers,
        pub retractions: Retractions,
    }
}

pub fn routes() -> Routes<Parts> {
    let mut routes = Routes::default();
    routes.get("/blocklist", Access::Pull, "Pull the list of the consumer's policy", pull::pull);
    routes.get(
        "/blocklist/changes",
        Access::Pull,
        "Follow the list: what has changed since a cursor",
        changes::changes,
    );
    routes.get("/check", Access::Check, "Ask whether one address is listed", check::check);
    routes.get("/forward-auth", Access::ForwardAuth, "Let a proxy ask about its visitor", check::forward_auth);
    routes.get("/forward-auth/{ip}", Access::ForwardAuth, "The same, with the visitor in the path", check::by_path);
    routes.get(
        "/forward-auth/x-real-ip",
        Access::ForwardAuth,
        "The same, with the visitor in X-Real-Ip",
        check::by_real_ip,
    );
    history::routes(&mut routes);
    lookup::routes(&mut routes);
    preview::routes(&mut routes);
    retractions::routes(&mut routes);
    routes
}

/// For a consumer, a policy that is gone means that it was moved to another a moment ago.
pub fn policy_gone(error: Error) -> Error {
    match error {
        Error::NotFound => Error::unavailable("the policy has just been removed"),
        other => other,
    }
}
