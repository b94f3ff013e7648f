//! Tells a database that is out of reach from a statement that is wrong.

use std::sync::Arc;

use sqlx::{error::DatabaseError, mysql::MySqlDatabaseError, sqlite::SqliteError};

use crate::platform::error::{Damaged, Error};

/// Busy, locked, out of memory, read-only, interrupted, I/O error, full, cannot open, locking protocol.
const SQLITE_PASSING: [u32; 9] = [5, 6, 7, 8, 9, 10, 13, 14, 15];
/// Failed writes, a full disk or table, too many connections, refused sign-ins, shutdowns, lock time-outs, deadlocks,
/// a read-only server, killed queries and statements past their deadline.
const MYSQL_PASSING: [u16; 22] = [
    3, 1021, 1026, 1030, 1040, 1044, 1045, 1047, 1049, 1053, 1114, 1180, 1203, 1205, 1213, 1226, 1290, 1317, 1836,
    1927, 1969, 3024,
];

const SQLITE_CORRUPT: u32 = 11;
const MYSQL_DEADLOCK: u16 = 1213;
const MYSQL_NO_TABLE: u16 = 1146;

/// Another node of a cluster has rolled the transaction back, and the server has not said so.
#[derive(Debug, thiserror::Error)]
#[error("the write lock was lost to another node of the cluster")]
pub(super) struct LostLock;

/// Without its extension.
fn sqlite_code(error: &dyn DatabaseError) -> Option<u32> {
    Some(error.try_downcast_ref::<SqliteError>()?.code()?.parse::<u32>().ok()? & 0xff)
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let passing = match &error {
            sqlx::Error::Database(error) => match error.try_downcast_ref::<MySqlDatabaseError>() {
                Some(error) => MYSQL_PASSING.contains(&error.number()),
                None => sqlite_code(&**error).is_some_and(|code| SQLITE_PASSING.contains(&code)),
            },
            sqlx::Error::Io(_)
            | sqlx::Error::Tls(_)
            | sqlx::Error::Protocol(_)
            | sqlx::Error::PoolTimedOut
            | sqlx::Error::PoolClosed
            | sqlx::Error::WorkerCrashed => true,
            _ => false,
        };
        if passing { Self::Unavailable(Arc::new(error.into())) } else { Self::internal(error) }
    }
}

impl Error {
    fn database_error(&self) -> Option<&dyn DatabaseError> {
        let (Self::Internal(cause) | Self::Unavailable(cause)) = self else { return None };
        cause.downcast_ref::<sqlx::Error>()?.as_database_error()
    }

    /// Whether the database itself refused a statement.
    pub(super) fn is_from_database(&self) -> bool {
        self.database_error().is_some()
    }

    fn mysql_number(&self) -> Option<u16> {
        Some(self.database_error()?.try_downcast_ref::<MySqlDatabaseError>()?.number())
    }

    /// Whether the transaction was rolled back whole, only because another was in its way.
    pub fn is_deadlock(&self) -> bool {
        self.mysql_number() == Some(MYSQL_DEADLOCK)
            || matches!(self, Self::Unavailable(cause) if cause.is::<LostLock>())
    }

    /// Whether stored data is damaged, so that trying again cannot help.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::Internal(cause) if cause.is::<Damaged>())
            || self.database_error().and_then(sqlite_code) == Some(SQLITE_CORRUPT)
    }

    pub fn is_missing_mysql_table(&self) -> bool {
        self.mysql_number() == Some(MYSQL_NO_TABLE)
    }

    /// Turns a broken unique key into a conflict on `field`, and leaves any other error as it is.
    pub fn taken(self, field: &str) -> Self {
        if self.database_error().is_some_and(|error| error.is_unique_violation()) {
            Self::conflict(field, "is already in use")
        } else {
            self
        }
    }
}
