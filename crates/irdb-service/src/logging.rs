//! Structured logs on standard error.

use std::io::{BufWriter, stderr};

use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::NonBlockingBuilder;
pub use tracing_appender::non_blocking::WorkerGuard;
use tracing_subscriber::{filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt};

use crate::settings::Settings;

irdb_core::word_enum!(
    /// The kind of deployment that `APP_ENV` names. Among other things, logs are JSON in production and plain text in
    /// development.
    AppEnv { Production = "production", Development = "development" }
);

/// The settings that decide the log's format and how much is logged.
#[derive(Clone, Copy, Debug)]
pub struct Logging {
    pub env: AppEnv,
    level: LevelFilter,
}

impl Logging {
    /// Reads `LOG_LEVEL` and `APP_ENV`, and notes a bad value as a problem in `settings`.
    pub fn read(settings: &mut Settings) -> Self {
        let level = settings.text("LOG_LEVEL", "info").to_lowercase().replace("warning", "warn").parse();
        if level.is_err() {
            settings.problem("LOG_LEVEL", "must be one of: error, warn, info, debug, trace");
        }
        Self { env: settings.word("APP_ENV", AppEnv::Production), level: level.unwrap_or(LevelFilter::INFO) }
    }

    /// Installs the global logger. A thread of its own writes the lines, and dropping the guard flushes the last of
    /// them. If whatever reads the log stalls, lines are dropped so that requests are not held up.
    pub fn start(self) -> WorkerGuard {
        let (writer, guard) =
            NonBlockingBuilder::default().buffered_lines_limit(32_768).finish(BufWriter::new(stderr()));
        // Below `warn`, libraries log URLs and statements, which can hold secrets.
        let filter = Targets::new().with_default(self.level.min(LevelFilter::WARN)).with_target("irdb", self.level);
        let layer = fmt::layer().with_writer(writer).with_target(false);
        let registry = tracing_subscriber::registry().with(filter);
        match self.env {
            AppEnv::Production => registry.with(layer.json().flatten_event(true)).init(),
            AppEnv::Development => registry.with(layer).init(),
        }
        guard
    }
}
