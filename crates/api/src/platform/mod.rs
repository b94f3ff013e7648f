//! What every area stands on: the database, the clock, settings, errors, HTTP plumbing, downloads and events.

#[macro_use]
pub mod db;
#[macro_use]
pub mod http;

pub mod budget;
pub mod clock;
pub mod clock_record;
pub mod config;
pub mod download;
pub mod error;
pub mod events;
pub mod guard;
pub mod job_runs;
pub mod progress;
pub mod records;
pub mod tasks;
pub mod workers;
