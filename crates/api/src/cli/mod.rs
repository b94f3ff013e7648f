//! The command line.

mod backup;
mod config;
mod copy;
mod demo;
mod init;
mod jobs;
mod token;

use std::{io::Write, path::PathBuf};

use clap::{Parser, Subcommand};
use irdb_core::wire::JobName;
use irdb_service::{client, server, settings::Settings};

use crate::{
    app::App,
    catalog::seed,
    configuration::json_schema,
    platform::{clock::Clock, config::Config},
};

#[derive(Parser)]
#[command(name = "irdb-api", version, about)]
pub struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the API (the default)
    #[command(visible_alias = "api")]
    Serve,
    /// Write .env with fresh secrets, and print the admin password
    Init {
        /// Print the file instead, with the password on standard error
        #[arg(long)]
        stdout: bool,
    },
    /// Create or upgrade the database; safe to repeat
    Migrate,
    /// Add the default categories and policies that are missing
    #[command(visible_alias = "db:seed")]
    Seed,
    /// Make a token, and its reporter or consumer if need be
    #[command(visible_aliases = ["auth:create-token", "tokens:create"])]
    CreateToken(token::Arguments),
    /// Export the configuration as a file, or compare and apply one
    #[command(subcommand)]
    Config(config::Command),
    /// Run one job, under its lock
    #[command(visible_alias = "jobs:run")]
    RunJob {
        /// recompute-scores, refresh-feeds, refresh-geoip, enrich-pending, cleanup-audit or tick
        name: JobName,
    },
    /// Recompute every score from its reports
    #[command(visible_alias = "scores:rebuild")]
    RebuildScores,
    /// Write a consistent copy of a live SQLite database to a new file
    Backup { file: PathBuf },
    /// Move a stopped SQLite install into the configured, empty MySQL database
    CopyDatabase {
        /// The SQLite database, which is left as it is
        #[arg(long, value_name = "FILE")]
        from_sqlite: PathBuf,
    },
    /// Fill an empty database with a month of made-up activity
    Demo,
    /// Print the OpenAPI document
    Openapi,
    /// Probe /healthz of the API that runs on this host
    Healthcheck,
}

impl Cli {
    pub async fn run(self) -> anyhow::Result<()> {
        let config = || Config::read(Settings::load()?);
        match self.command.unwrap_or(Command::Serve) {
            Command::Serve => {
                let mut settings = Settings::load()?;
                settings.require("APP_SECRET", "to serve (`irdb-api init` writes one)");
                with_app(Config::read(settings)?, serve).await
            }
            Command::Init { stdout } => init::init(stdout),
            Command::Migrate => {
                let config = config()?;
                let _log = config.logging.start();
                App::migrate(config, Clock::system()).await?.close().await;
                Ok(())
            }
            Command::Seed => with_app(config()?, add_defaults).await,
            Command::CreateToken(arguments) => {
                with_app(config()?, async |app| token::create(app, arguments).await).await
            }
            Command::Config(config::Command::Export { format, include }) => {
                with_app(config()?, async |app| config::export(app, &include, format).await).await
            }
            Command::Config(config::Command::Diff(file)) => {
                with_app(config()?, async |app| config::apply(app, file, true).await).await
            }
            Command::Config(config::Command::Apply(file)) => {
                with_app(config()?, async |app| config::apply(app, file, false).await).await
            }
            Command::Config(config::Command::Schema) => Ok(writeln!(std::io::stdout(), "{:#}", json_schema()?)?),
            Command::RunJob { name } => with_app(config()?, async |app| jobs::run(app, name).await).await,
            Command::RebuildScores => with_app(config()?, jobs::rebuild_scores).await,
            Command::Backup { file } => backup::backup(&config()?.database, &file).await,
            Command::CopyDatabase { from_sqlite } => copy::copy(config()?, config()?, &from_sqlite).await,
            Command::Demo => demo::fill(config()?).await,
            Command::Openapi => Ok(std::io::stdout().write_all(crate::server::document()?.as_bytes())?),
            Command::Healthcheck => client::healthcheck(config()?.listen).await,
        }
    }
}

async fn with_app(config: Config, work: impl AsyncFnOnce(&App) -> anyhow::Result<()>) -> anyhow::Result<()> {
    let _log = config.logging.start();
    let app = App::open(config, Clock::system()).await?;
    let outcome = async {
        crate::jobs::set_clock(&app.jobs).await?;
        work(&app).await
    }
    .await;
    app.close().await;
    outcome
}

async fn serve(app: &App) -> anyhow::Result<()> {
    let signal = server::stop_signal()?;
    let router = crate::server::start(app).await?;
    let listener = server::bind(app.config.listen)?;
    tracing::info!(listen = %listener.local_addr()?, database = %app.config.database.driver, "serving the API");
    let stop = async {
        signal.await;
        tracing::info!("stopping");
        app.tasks.stop();
    };
    server::serve(listener, router, stop).await;
    Ok(())
}

async fn add_defaults(app: &App) -> anyhow::Result<()> {
    println!("Added {} categories and policies.", seed::add_missing(&app.changes, app.cutoff).await?);
    Ok(())
}
