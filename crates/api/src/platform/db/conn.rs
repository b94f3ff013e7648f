//! A connection to either engine, in a transaction or not.
//!
//! Transactions are plain statements here. sqlx's own count their depth, and lose count when SQLite rolls back by
//! itself on a full disk or when a `BEGIN` is cancelled.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use futures_util::future::{BoxFuture, join, lazy};
use serde::de::DeserializeOwned;
use tokio::{
    sync::OwnedMutexGuard,
    time::{error::Elapsed, timeout},
};

use super::{
    Lane, Sql, SqlText, Upsert, Value,
    failure::LostLock,
    link::{Bound, Link, Visit},
    log_writer::LogWriter,
    pools::Engine,
    sql::{next_run, placeholders},
    write_health::WriteHealth,
};
use crate::platform::{
    config::Driver,
    error::{Error, Result},
};

/// A server that has vanished sends neither an answer nor a reset, and would be waited for for ever.
const MYSQL_WRITER_DEADLINE: Duration = Duration::from_secs(60);

pub(super) struct Writing {
    pub _turn: OwnedMutexGuard<()>,
    pub began: Instant,
    pub health: Arc<WriteHealth>,
    pub log_writer: Option<Arc<LogWriter>>,
    pub engine: Arc<Engine>,
}

/// It may be dropped at any await: a statement that is under way ends, and so does its transaction.
pub struct Conn {
    pub driver: Driver,
    /// Taken only by `drop`.
    link: Option<Link>,
    /// For each statement.
    deadline: Duration,
    in_transaction: bool,
    /// Stays set after a statement that was dropped, or that passed its deadline.
    in_statement: bool,
    interrupt: Option<Arc<AtomicBool>>,
    writing: Option<Writing>,
    /// In a Galera cluster, the number that this transaction has written into the row of the write lock.
    pub(super) galera_claim: Option<i64>,
}

impl Conn {
    fn new(link: Link, deadline: Duration, writing: Option<Writing>) -> Self {
        let driver = if matches!(link, Link::Sqlite(_)) { Driver::Sqlite } else { Driver::MySql };
        Self {
            driver,
            link: Some(link),
            deadline,
            in_transaction: false,
            in_statement: false,
            interrupt: None,
            galera_claim: None,
            writing,
        }
    }

    pub(super) async fn for_reading(mut link: Link, lane: Lane) -> Result<Self> {
        let interrupt = lane.runs_long().then(Arc::<AtomicBool>::default);
        if let Some(interrupt) = &interrupt {
            link.obey(interrupt.clone()).await?;
        }
        let mut conn = Self::new(link, lane.limits().deadline, None);
        conn.interrupt = interrupt;
        Ok(conn)
    }

    pub(super) fn for_writing(link: Link, writing: Writing) -> Self {
        let deadline = if matches!(link, Link::MySql(_)) { MYSQL_WRITER_DEADLINE } else { Duration::MAX };
        Self::new(link, deadline, Some(writing))
    }

    pub fn with_deadline(mut self, deadline: Duration) -> Self {
        self.deadline = deadline;
        self
    }

    fn start_statement(&mut self) -> Result<&mut Link> {
        let was_idle = !std::mem::replace(&mut self.in_statement, true);
        self.link.as_mut().filter(|_| was_idle).ok_or_else(|| Error::unavailable("an earlier statement was given up"))
    }

    fn end_statement<T>(&mut self, outcome: Result<Result<T, impl Into<Error>>, Elapsed>) -> Result<T> {
        let outcome = match outcome {
            Ok(Ok(value)) => {
                self.in_statement = false;
                return Ok(value);
            }
            Ok(Err(error)) => error.into(),
            Err(_) => Error::unavailable("a statement passed its deadline"),
        };
        // Only a refusal by the server is sure to leave the connection in step with it.
        self.in_statement = !outcome.is_from_database();
        if let (Error::Unavailable(_), Some(writing)) = (&outcome, &self.writing)
            && !outcome.is_deadlock()
        {
            writing.health.failed(Instant::now());
        }
        Err(outcome)
    }

    fn unprepared<'a>(&'a mut self, text: &'a str, deadline: Duration) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let outcome = timeout(deadline, self.start_statement()?.script(text)).await;
            self.end_statement(outcome)
        })
    }

    /// Runs statements that have no values, for however long they take.
    pub(super) async fn script(&mut self, text: &str) -> Result<()> {
        self.unprepared(text, Duration::MAX).await
    }

    /// Marks a place in a transaction.
    pub async fn savepoint(&mut self) -> Result<()> {
        self.unprepared("SAVEPOINT mark", self.deadline).await
    }

    /// Ends the savepoint, and keeps or undoes what was written since.
    pub async fn end_savepoint(&mut self, keep: bool) -> Result<()> {
        if !keep {
            self.unprepared("ROLLBACK TO SAVEPOINT mark", self.deadline).await?;
        }
        self.unprepared("RELEASE SAVEPOINT mark", self.deadline).await
    }

    fn run(&mut self, statement: Bound) -> BoxFuture<'_, Result<(u64, i64)>> {
        Box::pin(async move {
            let outcome = timeout(self.deadline, self.start_statement()?.execute(statement)).await;
            let outcome = self.end_statement(outcome);
            if outcome.as_ref().is_err_and(|error| error.is_from_database() && !error.is_deadlock()) {
                self.require_lock().await?;
            }
            outcome
        })
    }

    /// Another node's commit rolls back the transaction that holds the write lock here. MariaDB reports that as a
    /// deadlock, unless it happens while a statement is being prepared: the session then goes on without the lock.
    async fn require_lock(&mut self) -> Result<()> {
        let Some(claim) = self.galera_claim else { return Ok(()) };
        let is_held = self.exists(sql!("markers WHERE name = 'write_lock' AND value = ?", claim)).await?;
        is_held.then_some(()).ok_or_else(|| Error::Unavailable(Arc::new(LostLock.into())))
    }

    pub(super) fn visit<'a>(&'a mut self, sql: Sql, visit: Visit<'a>) -> BoxFuture<'a, Result<()>> {
        Box::pin(async move {
            let outcome = timeout(self.deadline, self.start_statement()?.visit(sql, visit)).await;
            self.end_statement(outcome)
        })
    }

    pub(super) async fn begin(&mut self, statement: &str) -> Result<()> {
        self.in_transaction = true;
        self.unprepared(statement, self.deadline).await
    }

    pub async fn commit(mut self) -> Result<()> {
        self.require_lock().await?;
        self.unprepared("COMMIT", self.deadline).await?;
        self.in_transaction = false;
        super::deadlock::note_commit();
        if let Some(writing) = &self.writing {
            writing.engine.require_files_in_place()?;
            writing.health.committed(Instant::now());
            if let Some(log_writer) = &writing.log_writer {
                log_writer.committed(writing.began.elapsed());
            }
        }
        Ok(())
    }

    /// Returns how many rows it matched.
    pub async fn execute(&mut self, sql: Sql) -> Result<u64> {
        Ok(self.run(Bound::new(self.driver, sql)).await?.0)
    }

    /// Returns the new row's id.
    pub async fn insert(&mut self, sql: Sql) -> Result<i64> {
        Ok(self.run(Bound::new(self.driver, sql)).await?.1)
    }

    /// `into` is the table and its columns in brackets. After a failure, the transaction must not be committed.
    pub async fn insert_rows<const WIDTH: usize>(
        &mut self,
        into: impl SqlText,
        rows: impl ExactSizeIterator<Item = [Value; WIDTH]> + Send,
        upsert: Option<Upsert<'_>>,
    ) -> Result<()> {
        let head = format!("{} INTO {}", self.driver.bulk_insert(), into.text());
        let tail = upsert.map(|upsert| self.driver.upsert(upsert)).unwrap_or_default();
        self.insert_in_runs(head, rows, tail).await.map(drop)
    }

    /// The same, but leaves out each row whose unique key is taken. Returns how many it added.
    pub async fn insert_missing<const WIDTH: usize>(
        &mut self,
        into: impl SqlText,
        rows: impl ExactSizeIterator<Item = [Value; WIDTH]> + Send,
    ) -> Result<u64> {
        let head = format!("{} INTO {}", self.driver.insert_missing(), into.text());
        self.insert_in_runs(head, rows, String::new()).await
    }

    async fn insert_in_runs<const WIDTH: usize>(
        &mut self,
        head: String,
        mut rows: impl ExactSizeIterator<Item = [Value; WIDTH]> + Send,
        tail: String,
    ) -> Result<u64> {
        let (driver, row) = (self.driver, placeholders(WIDTH));
        let mut next_statement = || {
            let count = Some(next_run(rows.len())).filter(|count| *count > 0)?;
            let text = format!("{head} VALUES {} {tail}", vec![row.as_str(); count].join(","));
            let mut values = Vec::with_capacity(count * WIDTH);
            rows.by_ref().take(count).for_each(|row| values.extend(row));
            Some(Bound::new(driver, Sql { text, values }))
        };
        // Each is made while the database runs the one before.
        let (mut next, mut matched) = (next_statement(), 0);
        while let Some(statement) = next {
            let (outcome, made) = join(self.run(statement), lazy(|_| next_statement())).await;
            matched += outcome?.0;
            next = made;
        }
        Ok(matched)
    }

    /// Deletes the rows whose `id` the statement selects, and says how many.
    pub async fn delete_selected(&mut self, table: &'static str, ids: Sql) -> Result<u64> {
        // MySQL takes neither a `LIMIT` nor the same table in a plain subquery.
        self.execute(
            sql!([table] "DELETE FROM {table} WHERE id IN (SELECT id FROM (").then(ids).then(sql!(") AS doomed)")),
        )
        .await
    }

    /// Hands over each row as it arrives. A row is read as a struct by name, a tuple by position, or its one value.
    pub async fn each<T: DeserializeOwned>(&mut self, sql: Sql, mut take: impl FnMut(T) + Send) -> Result<()> {
        self.visit(sql, &mut |row| row.read().map(&mut take)).await
    }

    pub async fn all<T: DeserializeOwned + Send>(&mut self, sql: Sql) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.each(sql, |row| rows.push(row)).await?;
        Ok(rows)
    }

    /// Up to `limit` rows of `select`, which ends in a condition, from the highest `rank` and `id` below `place` down.
    ///
    /// Ties are asked for apart, because neither engine enters an index in the middle of a run of them otherwise.
    pub async fn descend<T: DeserializeOwned + Send>(
        &mut self,
        select: Sql,
        (rank, id): (&'static str, &'static str),
        place: Option<(Value, i64)>,
        limit: u64,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        if let Some((tied, below)) = &place {
            let ties = sql!([rank, id] "AND {rank} = ? AND {id} < ? ORDER BY {id} DESC LIMIT ?", tied, below, limit);
            rows = self.all(select.clone().then(ties)).await?;
        }
        let lower = select.and(fragment!([rank] "{rank} < ?"), place.map(|(rank, _)| rank));
        let order = sql!([rank, id] "ORDER BY {rank} DESC, {id} DESC LIMIT ?", limit - rows.len() as u64);
        rows.extend(self.all(lower.then(order)).await?);
        Ok(rows)
    }

    pub async fn optional<T: DeserializeOwned + Send>(&mut self, sql: Sql) -> Result<Option<T>> {
        Ok(self.all(sql).await?.pop())
    }

    /// For a statement that always has a row.
    pub async fn one<T: DeserializeOwned + Send>(&mut self, sql: Sql) -> Result<T> {
        self.optional(sql).await?.ok_or_else(|| sqlx::Error::RowNotFound.into())
    }

    /// `from` is a statement's part after `FROM`.
    pub async fn exists(&mut self, from: Sql) -> Result<bool> {
        Ok(self.optional::<i64>(sql!("SELECT 1 FROM").then(from).then(sql!("LIMIT 1"))).await?.is_some())
    }

    /// Counts the rows of `select`, but no further than `limit`.
    pub async fn count_up_to(&mut self, select: Sql, limit: u64) -> Result<u64> {
        self.one(sql!("SELECT COUNT(*) FROM (").then(select).then(sql!("LIMIT ?) AS counted", limit))).await
    }
}

impl Drop for Conn {
    fn drop(&mut self) {
        let Some(link) = self.link.take() else { return };
        // SQLite's own thread finishes with a dropped statement, unless it has to be interrupted.
        if self.in_statement && (self.driver == Driver::MySql || self.interrupt.is_some()) {
            if let Some(interrupt) = &self.interrupt {
                interrupt.store(true, Ordering::Relaxed);
            }
            link.discard();
        } else if self.in_transaction {
            let (deadline, writing) = (self.deadline, self.writing.take());
            tokio::spawn(async move {
                link.roll_back(deadline).await;
                drop(writing);
            });
        }
    }
}
