//! One connection out of either engine's pool.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use futures_util::{FutureExt, TryStreamExt};
use irdb_core::Timestamp;
use sqlx::{
    AssertSqlSafe, MySql, Sqlite, mysql::MySqlArguments, pool::PoolConnection, query::Query, sqlite::SqliteArguments,
};
use tokio::time::{sleep, timeout};

use super::{
    Sql, Value,
    row::{Row, mysql_cell, sqlite_cell},
};
use crate::platform::{config::Driver, error::Result};

/// About a millisecond of SQLite's work.
const STEPS_BETWEEN_LOOKS: i32 = 50_000;
/// Past this many rows, SQLite's thread is left to run ahead. Being woken for each row would take longer than reading it.
const FEW_ROWS: usize = 512;
const PAUSE_FOR_ROWS: Duration = Duration::from_millis(1);

pub enum Link {
    Sqlite(PoolConnection<Sqlite>),
    MySql(PoolConnection<MySql>),
}

pub type Visit<'a> = &'a mut (dyn FnMut(&Row) -> Result<()> + Send);

/// A statement with its values, in the form that its engine's driver takes.
pub enum Bound {
    Sqlite(Query<'static, Sqlite, SqliteArguments>),
    MySql(Query<'static, MySql, MySqlArguments>),
}

/// `$time` gives a time the engine's own form.
macro_rules! bound {
    ($sql:expr, $time:expr) => {{
        let in_own_form = &mut $time;
        $sql.values.into_iter().fold(sqlx::query(AssertSqlSafe($sql.text)), |query, value| match value {
            Value::Null => query.bind(None::<String>),
            Value::Int(number) => query.bind(number),
            Value::Real(number) => query.bind(number),
            Value::Text(text) => query.bind(text),
            Value::Blob(bytes) => query.bind(bytes),
            Value::Time(time) => query.bind(in_own_form(time)),
        })
    }};
}

impl Bound {
    pub fn new(driver: Driver, sql: Sql) -> Self {
        match driver {
            Driver::Sqlite => Self::Sqlite(bound!(sql, sqlite_times())),
            Driver::MySql => Self::MySql(bound!(sql, mysql_time)),
        }
    }
}

/// The rows of a large insert mostly have the same time, which is then written out once.
fn sqlite_times() -> impl FnMut(Timestamp) -> Arc<str> {
    let mut last: Option<(Timestamp, Arc<str>)> = None;
    move |time| {
        last.take_if(|(known, _)| *known != time);
        last.get_or_insert_with(|| (time, time.to_string().into())).1.clone()
    }
}

fn mysql_time(time: Timestamp) -> chrono::NaiveDateTime {
    time.to_datetime().naive_utc()
}

impl Link {
    pub async fn script(&mut self, text: &str) -> sqlx::Result<()> {
        match self {
            Self::Sqlite(conn) => sqlx::raw_sql(AssertSqlSafe(text)).execute(&mut **conn).await.map(drop),
            Self::MySql(conn) => sqlx::raw_sql(AssertSqlSafe(text)).execute(&mut **conn).await.map(drop),
        }
    }

    /// The number of rows matched, and the id of an inserted one.
    pub async fn execute(&mut self, statement: Bound) -> sqlx::Result<(u64, i64)> {
        Ok(match (self, statement) {
            (Self::Sqlite(conn), Bound::Sqlite(query)) => {
                let done = query.execute(&mut **conn).await?;
                (done.rows_affected(), done.last_insert_rowid())
            }
            (Self::MySql(conn), Bound::MySql(query)) => {
                let done = query.execute(&mut **conn).await?;
                (done.rows_affected(), done.last_insert_id() as i64)
            }
            _ => unreachable!("a connection binds for its own engine"),
        })
    }

    pub async fn visit(&mut self, sql: Sql, visit: Visit<'_>) -> Result<()> {
        let mut row = Row::default();
        match self {
            Self::Sqlite(conn) => {
                let mut rows = bound!(sql, sqlite_times()).fetch(&mut **conn);
                for count in 0.. {
                    let mut next = rows.try_next();
                    let native = match (&mut next).now_or_never() {
                        Some(ready) => ready,
                        None if count < FEW_ROWS => next.await,
                        None => sleep(PAUSE_FOR_ROWS).then(|()| next).await,
                    };
                    let Some(native) = native? else { break };
                    visit(row.load(&native, sqlite_cell)?)?;
                    tokio::task::consume_budget().await;
                }
            }
            Self::MySql(conn) => {
                let mut rows = bound!(sql, mysql_time).fetch(&mut **conn);
                while let Some(native) = rows.try_next().await? {
                    visit(row.load(&native, mysql_cell)?)?;
                }
            }
        }
        Ok(())
    }

    /// Makes SQLite give up its statement once `interrupt` is set. A MySQL session has a deadline of its own.
    pub async fn obey(&mut self, interrupt: Arc<AtomicBool>) -> sqlx::Result<()> {
        if let Self::Sqlite(conn) = self {
            let may_go_on = move || !interrupt.load(Ordering::Relaxed);
            conn.lock_handle().await?.set_progress_handler(STEPS_BETWEEN_LOOKS, may_go_on);
        }
        Ok(())
    }

    /// Ends the connection, and frees its place in the pool.
    ///
    /// A MySQL connection that was left in the middle of a reply is out of step with its server. The pool would wait
    /// for ever for the answer to its ping, so the socket is closed without a word.
    pub fn discard(self) {
        match self {
            Self::Sqlite(mut conn) => conn.close_on_drop(),
            Self::MySql(conn) => drop(conn.detach()),
        }
    }

    /// Ends the transaction, or else the connection.
    pub async fn roll_back(mut self, patience: Duration) {
        if !matches!(timeout(patience, self.script("ROLLBACK")).await, Ok(Ok(()))) {
            self.discard();
        }
    }
}
