//! One way to run a statement on SQLite or MySQL.
//!
//! Writing transactions run one at a time across all replicas, on MySQL as on SQLite. So a check made inside one still
//! holds at its commit, report ids rise in commit order, and IRDB's own writes cannot deadlock on one server.

#[macro_use]
mod sql;

mod conn;
pub mod copy;
pub mod deadlock;
mod dialect;
mod failure;
mod files;
mod lane;
mod link;
mod log_writer;
pub mod markers;
pub mod migrate;
mod pools;
mod row;
mod sequence;
mod write_health;

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

pub use conn::Conn;
pub use dialect::Upsert;
pub use lane::Lane;
use log_writer::LogWriter;
use pools::{Engine, Pools};
pub use row::{Blob, NetworkKey};
pub use sequence::{COUNT_LIMIT, Sequence};
pub use sql::{Bind, Fields, Fragment, LONGEST_RUN, ROWS_PER_STATEMENT, Sql, SqlText, Value, runs};
use tokio::sync::{Mutex, Semaphore};
use write_health::WriteHealth;

use crate::platform::{
    config::{DatabaseConfig, Driver},
    error::{Error, Result},
};

/// How many rows a long scan reads with one statement.
pub const SCAN_ROWS: u64 = 16_384;
/// How long a write waits for those ahead of it. The largest import takes a good part of this.
const TURN_TIMEOUT: Duration = Duration::from_secs(60);
const LOG_EMPTYING_ATTEMPTS: u32 = 3;

/// The database, as the readers of one [`Lane`] see it. All lanes share the one writer.
#[derive(Clone)]
pub struct Db {
    pub driver: Driver,
    lane: Lane,
    shared: Arc<Shared>,
}

struct Shared {
    /// By lane: its connections, and the places in its queue.
    readers: Vec<(pools::Pool, Semaphore)>,
    writer: pools::Pool,
    engine: Arc<Engine>,
    /// First come, first served, so that a job's short transactions alternate with groups of reports.
    turn: Arc<Mutex<()>>,
    write_health: Arc<WriteHealth>,
    log_writer: Option<Arc<LogWriter>>,
}

impl Db {
    /// In the lane of jobs and commands. `create` allows a new SQLite file.
    pub async fn open(config: &DatabaseConfig, create: bool) -> anyhow::Result<Self> {
        let Pools { writer, readers, engine } = pools::open(config, create).await?;
        let queues = Lane::ALL.map(|lane| Semaphore::new(lane.limits().queue));
        let readers = readers.into_iter().zip(queues).collect();
        let log_writer = (config.driver == Driver::Sqlite).then(|| Arc::new(LogWriter::new(&config.sqlite_path)));
        let shared = Shared {
            readers,
            writer,
            engine: Arc::new(engine),
            turn: Arc::default(),
            write_health: Arc::default(),
            log_writer,
        };
        Ok(Self { driver: config.driver, lane: Lane::Jobs, shared: Arc::new(shared) })
    }

    pub fn lane(&self, lane: Lane) -> Self {
        Self { lane, ..self.clone() }
    }

    /// For reads that need not agree with each other.
    pub async fn read(&self) -> Result<Conn> {
        self.shared.engine.require_files_in_place()?;
        let (pool, queue) = &self.shared.readers[self.lane as usize];
        let _place = queue.try_acquire().map_err(|_| Error::unavailable("too many reads are waiting"))?;
        Conn::for_reading(pool.acquire().await?, self.lane).await
    }

    /// For reads that all see one moment.
    pub async fn snapshot(&self) -> Result<Conn> {
        let mut conn = self.read().await?;
        conn.begin("BEGIN").await?;
        Ok(conn)
    }

    /// A transaction that holds the write lock. Dropping it uncommitted rolls it back.
    pub async fn write(&self) -> Result<Conn> {
        deadlock::retrying(|| self.lock()).await
    }

    async fn lock(&self) -> Result<Conn> {
        let mut conn = self.begin_write().await?;
        if self.driver == Driver::MySql {
            // A cluster shares no locks. But of two nodes that change one row at once, it lets only one commit.
            let claim = fastrand::i64(..);
            if conn.execute(sql!("UPDATE markers SET value = ? WHERE name = 'write_lock'", claim)).await? == 0 {
                return Err(Error::corrupt("write lock"));
            }
            conn.galera_claim = matches!(*self.shared.engine, Engine::Galera).then_some(claim);
        }
        Ok(conn)
    }

    async fn begin_write(&self) -> Result<Conn> {
        let Shared { writer, engine, turn, write_health, log_writer, .. } = &*self.shared;
        engine.require_files_in_place()?;
        let turn = tokio::time::timeout(TURN_TIMEOUT, turn.clone().lock_owned()).await;
        let turn = turn.map_err(|_| Error::unavailable("other writes held the database for too long"))?;
        let writing = conn::Writing {
            _turn: turn,
            began: Instant::now(),
            health: write_health.clone(),
            log_writer: log_writer.clone(),
            engine: engine.clone(),
        };
        let mut conn = Conn::for_writing(writer.acquire().await?, writing);
        conn.begin(if self.driver == Driver::Sqlite { "BEGIN IMMEDIATE" } else { "BEGIN" }).await?;
        Ok(conn)
    }

    /// Whether writes are failing for want of the database: a full disk, say, or a lock held by another program.
    pub fn writes_failing(&self) -> bool {
        self.shared.write_health.is_failing()
    }

    /// Without a write of its own, an idle service would never find out that the database takes them again.
    pub async fn probe_writes(&self) -> Result<()> {
        let mut conn = self.write().await?;
        markers::set(&mut conn, markers::WRITE_PROBE, fastrand::i64(..)).await?;
        conn.commit().await
    }

    /// Runs for the service's life, if the engine is SQLite.
    pub async fn keep_log_short(self) {
        if let Some(log_writer) = &self.shared.log_writer {
            log_writer.keep_short(&self).await;
        }
    }

    /// Writes an SQLite database anew and empties its log, so that neither holds anything that was deleted.
    ///
    /// All other writes wait meanwhile. SQLite's `secure_delete` would miss what was freed or moved before.
    pub async fn shred_deleted(&self) -> Result<()> {
        let Engine::Sqlite { files, .. } = &*self.shared.engine else { return Ok(()) };
        let _turn = self.shared.turn.lock().await;
        let mut link = self.shared.writer.acquire().await?;
        // The copy goes beside the database, since a container may have no other disk.
        let folder = files.folder().to_string_lossy().replace('\'', "''");
        link.script(&format!("PRAGMA temp_store_directory = '{folder}'; VACUUM")).await?;
        for _ in 0..LOG_EMPTYING_ATTEMPTS {
            // Each attempt waits a few seconds for those who still read the old pages.
            link.script("PRAGMA wal_checkpoint(TRUNCATE)").await?;
            if files.is_log_empty() {
                return Ok(());
            }
        }
        Err(Error::unavailable("a long read keeps the database's log in use"))
    }

    pub async fn close(&self) {
        for (pool, _) in &self.shared.readers {
            pool.close().await;
        }
        if self.driver == Driver::Sqlite {
            // It fails only if another process has the database open, and that one does the same when it stops.
            self.empty_log().await.ok();
        }
        self.shared.writer.close().await;
        if let Engine::Sqlite { last_connection, .. } = &*self.shared.engine {
            last_connection.close().await;
        }
    }

    /// Leaves all of a stopped SQLite database in its one file.
    async fn empty_log(&self) -> Result<()> {
        self.shared.engine.require_files_in_place()?;
        Ok(self
            .shared
            .writer
            .acquire()
            .await?
            .script("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)")
            .await?)
    }
}
