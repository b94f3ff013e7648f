//! The `irdb-api` program. What is public here is for its own `main` and tests, and is no interface to build on.

#![doc(hidden)]

// Each of these imports only from those above it.
#[macro_use]
mod platform;

mod access;

mod catalog;

mod reputation;

mod sources;

mod lists;

mod insight;

mod personal_data;

mod configuration;

mod protocols;

mod jobs;

mod app;

pub mod server;

pub mod cli;

pub use app::App;
pub use platform::{clock::Clock, config::Config, error::with_causes};
