//! Runs the list engine on the database, and serves what it lists. The rules themselves are in `irdb-lists`.
//!
//! [`live`] keeps the engine current, [`journal`] stores the changes to its lists, and [`serve`] answers consumers and
//! admins.

mod full_build;
pub mod journal;
mod live;
pub mod scorecards;
mod serve;
mod stored_lookup;

pub use full_build::full_build;
pub use live::{Lists, Version};
pub use serve::{Followers, Parts, Variants, only_in, policy_gone, routes, tally};
pub use stored_lookup::{StoredLookup, rules_of};
