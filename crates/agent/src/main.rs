//! `irdb-agent`: reports what a Linux host's logs show, and drops what the host's policy lists.

mod client;
mod commands;
mod config;
mod daemon;
mod files;
mod firewall;
mod logs;
mod recognise;
mod spool;

use std::{path::PathBuf, process::ExitCode};

use clap::{Parser, Subcommand};
use irdb_core::Ip;

use crate::config::Config;

#[derive(Parser)]
#[command(version, about)]
struct Arguments {
    /// The settings, which `join` writes
    #[arg(long, global = true, value_name = "FILE", default_value = config::USUAL_PATH)]
    config: PathBuf,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Get this host's tokens from IRDB, write its settings, and start the service
    Join(commands::Join),
    /// Follow the logs and the list until it is stopped
    Run,
    /// Say whether this host is protected. The exit status is 1 if it is not
    Status,
    /// Explain whether this host blocks an address
    Check { address: Ip },
    /// Print the reports that a log would cause, as JSON Lines, and send nothing
    Scan {
        /// A log, which may be gzipped if its name ends in .gz. `-` is standard input
        file: PathBuf,
    },
    /// Stop the service, and remove its firewall rules
    Leave,
}

fn main() -> ExitCode {
    let Arguments { config: path, command } = Arguments::parse();
    let config = || Config::read(&path);
    let outcome = match command {
        Command::Join(join) => join.run(&path),
        Command::Run => config().and_then(daemon::run),
        Command::Status => config().and_then(|config| commands::status(&config)),
        Command::Check { address } => config().and_then(|config| commands::check(&config, address)),
        Command::Scan { file } => commands::scan(&path, &file),
        Command::Leave => commands::leave(&path),
    };
    outcome.inspect_err(|error| eprintln!("irdb-agent: {error:#}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}
