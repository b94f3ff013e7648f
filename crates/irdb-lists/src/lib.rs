//! The list engine. It decides what each policy lists, and has no I/O, no async code and no clock.
//!
//! The caller gives an [`Engine`] each [`Update`] together with the time, and gets a [`Delta`] for each list that has
//! changed. A [`Snapshot`] is one list at one moment, and its [`Listing`] explains any address. Where the engine lacks a
//! fact, it names what it needs and the caller fetches that: see [`Engine::outdated`] and [`Scope`].
//!
//! Everything here is cheap to clone, and a clone is not affected by later updates.

mod assessment;
pub mod backtest;
mod bans;
mod delta;
mod engine;
mod entries;
mod expansion;
mod iterators;
mod listing;
mod reputation;
mod rules;
mod scope;
mod scores;
mod sightings;
mod sources;
mod subnets;
pub mod table;
mod verdict;

pub use assessment::Explanation;
pub use bans::Ban;
pub use delta::{Cause, Delta, EntryChange};
pub use engine::{Engine, Snapshot, Update};
pub use entries::{Entries, Entry, all_addresses};
pub use expansion::Expansion;
pub use listing::{Evidence, Listing};
pub use reputation::{Arrivals, Recount, Reputation, ReputationBuilder};
pub use rules::{CategoryThreshold, Rules, nested_id};
pub use scope::Scope;
pub use scores::{AddressScore, value_at};
pub use sightings::{Agreement, Sighting};
pub use sources::{End, Feed, ManualEntries, Sources};
pub use verdict::{Assessment, Grounds, HighScore, Verdict};
