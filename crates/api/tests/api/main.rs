//! The API through its routes, on SQLite or on the MySQL server that `IRDB_TEST_MYSQL_URL` names.

#![allow(clippy::unwrap_used)]

mod abuseipdb;
mod access;
mod addresses;
mod admin;
mod alerts;
mod audit;
mod backtests;
mod blocklist;
mod commands;
mod compatibility;
mod configuration;
mod console;
mod crowdsec;
mod events;
mod exceptions;
mod feeds;
mod following;
mod formats;
mod geoip;
mod hosts;
mod imports;
mod jobs;
mod list_history;
mod list_options;
mod live_lists;
mod partners;
mod personal_data;
mod prevention;
mod protection;
mod reports;
mod retractions;
mod rules;
mod samples;
mod scorecards;
mod scoring;
mod support;
mod users;
