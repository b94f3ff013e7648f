//! Structured logs on standard error.

use std::io::{BufWriter, stderr};

use tracing::level_filters::LevelFilter;
use tracing_appender::non_blocking::NonBlockingBuilder;
pub use tracing_appender::non_blocking::WorkerGuard;
use tracing_subscriber::{filter::Targets, fmt, layer::SubscriberExt, util::SubscriberInitExt};

use crate::settings::Settings;

irdb_core::word_enum!(AppEnv { Production = "production", Development = "development" });

#[derive(Clone, Copy, Debug)]
pub struct Logging {
    pub env: AppEnv,
    level: LevelFilter,
}

impl Logging {
    pub fn read(settings: &mut Settings) -> Self {
        let level = settings.text("LOG_LEVEL", "info").to_lowercase().replace("warning", "warn").parse();
        if level.is_err() {
            settings.problem("LOG_LEVEL", "must be one of: error, warn, info, debug, trace");
        }
        Self { env: settings.word("APP_ENV", AppEnv::Production), level: level.unwrap_or(LevelFilter::INFO) }
    }

    /// Lines are written by a thread of their own, and the last of them when the guard is dropped. If whatever reads
    /// the log stalls, lines are dropped rather than requests.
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
