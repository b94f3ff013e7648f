use std::{process::ExitCode, time::Duration};

use clap::Parser;
use irdb_api::{cli::Cli, with_causes};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// For a thread of the blocking pool. The allocator keeps what an idle thread has freed until that thread ends.
const MOST_IDLE: Duration = Duration::from_millis(100);

fn run(cli: Cli) -> anyhow::Result<()> {
    tokio::runtime::Builder::new_multi_thread().enable_all().thread_keep_alive(MOST_IDLE).build()?.block_on(cli.run())
}

fn main() -> ExitCode {
    match run(Cli::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("irdb-api: {}", with_causes(&error));
            ExitCode::FAILURE
        }
    }
}
