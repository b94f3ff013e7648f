//! Each policy's list, kept current, and the journal of its changes.
//!
//! From the bottom up: [`table`] holds sorted networks; [`evidence`] is what lists are made of; [`journal`] stores their
//! changes; [`live`] keeps the two in step; and [`serve`] answers consumers and admins.

mod entries;
mod evidence;
mod expansion;
mod full_build;
pub mod journal;
mod live;
mod serve;
mod stored_lookup;
mod table;

pub use entries::Entries;
pub use evidence::{Explanation, Listing, Sources, all_addresses, nested_id, value_at};
pub use expansion::Expansion;
pub use full_build::full_build;
pub use live::{Detail, Finding, Lists, Summary, Version};
pub use serve::{Followers, Parts, Renditions, policy_gone, routes};
pub use stored_lookup::StoredLookup;
